"""Leaving out the terms that a quadratic model of the likelihood has no clear use for."""

from collections.abc import Hashable, Mapping
from math import log
from typing import TypeVar

import numpy as np

from obslearn.arrays import Array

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

    def worth(term: _Term) -> float:
        places, price = left[term]
        values = best[places]
        return (
            float(values @ np.linalg.solve(covariance[np.ix_(places, places)], values)) / 2 - price
        )

    while left and worth(weakest := min(left, key=worth)) < 0:
        places, _ = left.pop(weakest)
        dropped.append(weakest)
        pull = np.linalg.solve(covariance[np.ix_(places, places)], covariance[places]).T
        best, covariance = best - pull @ best[places], covariance - pull @ covariance[places]
    return dropped, best, covariance
