"""Leaving out the terms that a quadratic model of the likelihood has no clear use for."""

from collections.abc import Hashable, Mapping
from math import log
from operator import itemgetter
from typing import TypeVar

import numpy as np

from obslearn.support.arrays import Array

_Term = TypeVar("_Term", bound=Hashable)


def clear_gain(rows: int) -> float:
    """In log-likelihood, for one more number: twice Schwarz's price, since many terms are tried."""
    return log(max(rows, 100))


def eliminate(
    best: Array, covariance: Array, terms: Mapping[_Term, tuple[list[int], float]]
) -> tuple[list[_Term], Array, Array]:
    """Drop, one at a time, the term that falls furthest short of its price.

    `terms` gives each one's places among the parameters and its price in log-likelihood. Returns
    those dropped, and the best parameters and their covariance with these held at zero.
    """
    left, dropped = dict(terms), []

    def weakest() -> tuple[float, _Term]:
        with np.errstate(all="ignore"):  # Dropped parameters have no variance.
            alone = (best**2 / np.diag(covariance)).tolist()
        worths = [
            (alone[places[0]] if len(places) == 1 else squared_distance(places)) / 2 - price
            for places, price in left.values()
        ]
        return min(zip(worths, left, strict=True), key=itemgetter(0))

    def squared_distance(places: list[int]) -> float:
        return float(best[places] @ np.linalg.solve(covariance[places][:, places], best[places]))

    while left and (found := weakest())[0] < 0:
        places, _ = left.pop(found[1])
        dropped.append(found[1])
        pull = np.linalg.solve(covariance[places][:, places], covariance[places]).T
        best, covariance = best - pull @ best[places], covariance - pull @ covariance[places]
    return dropped, best, covariance
