"""Choosing the terms of the responses by the filter's likelihood itself.

A regression on drawn states misses a term that precise sensors hide, and keeps one that joined by
mistake once the states have moved to suit it. One pass with every possible term in its lanes sees
both, since it lets the states change too.
"""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.inference.em.climb import Quadratic, curves_of
from obslearn.inference.responses.elimination import clear_gain, eliminate
from obslearn.inference.responses.response import Ridge
from obslearn.inference.responses.surrogate import Surrogate
from obslearn.support.arrays import Array

_TRIAL_STIFFNESS = 1e5  # In the middle of the range, from where `retuned` reaches both ends.


@dataclass(frozen=True)
class _Term:
    sensor: int
    is_ridge: bool
    place: int


def with_every_term(surrogate: Surrogate, features: Array, variables: bool) -> Surrogate:
    """The same operator, with a flat curve where there is none, and perhaps all `variables`."""
    responses = []
    for response, freedom in zip(surrogate.responses, surrogate.freedoms, strict=True):
        slope = response.linear[1 : freedom.width]
        if freedom.curves and not response.ridges and slope.any():
            ridge = Ridge.spanning(slope, features, turns=np.count_nonzero(slope) == 1)
            response = response.with_ridge(replace(ridge, stiffness=_TRIAL_STIFFNESS))
        responses.append(replace(response, uses=response.uses | (freedom.allowed & variables)))
    return replace(surrogate, responses=tuple(responses))


def selected(
    current: Surrogate, every: Surrogate, full: Quadratic, rows: int, doubt: float
) -> Surrogate:
    """With the terms of `full` that earn their price, which is raised by the factor `doubt`.

    `every` is the current surrogate with every term, before its curves were retuned.
    """
    surrogate, directions = full.slope.surrogate, full.slope.directions
    price, terms = doubt * clear_gain(rows), {}
    covariance = np.linalg.inv(full.precision).astype(np.float64)
    for sensor, (response, part) in enumerate(
        zip(surrogate.responses, surrogate.layout.responses, strict=True)
    ):
        in_use = current.responses[sensor]
        for feature in np.flatnonzero(surrogate.freedoms[sensor].optional & response.uses).tolist():
            if not in_use.is_built_on(feature):
                own = directions.within([part.start + p for p in response.places_of(feature)])
                terms[_Term(sensor, False, feature)] = own, price
    for sensor, place, curve, _ in curves_of(surrogate):
        own = directions.within(curve)
        prior = full.penalty[np.ix_(own, own)] + np.eye(len(own))
        occam = (
            -(np.linalg.slogdet(covariance[np.ix_(own, own)])[1] + np.linalg.slogdet(prior)[1]) / 2
        )
        terms[_Term(sensor, True, place)] = own, occam + price / 2
    here = directions.matrix @ surrogate.vector() / np.sum(directions.matrix**2, axis=1)
    dropped, best, _ = eliminate(here + full.step(), covariance, terms)
    curves = sum(term.is_ridge and term not in dropped for term in terms)
    # A new curve starts flat and stiff, and is left to the climb.
    moved = every if curves > len(curves_of(current)) else full.moved(best - here)
    responses = (
        response.without(
            [term.place for term in dropped if term.sensor == sensor and not term.is_ridge],
            [term.place for term in dropped if term.sensor == sensor and term.is_ridge],
        )
        for sensor, response in enumerate(moved.responses)
    )
    return replace(moved, responses=tuple(responses))


def price_of(surrogate: Surrogate, rows: int, doubt: float) -> float:
    """What its optional terms must have gained, roughly as `selected` counts it."""
    pairs = zip(surrogate.responses, surrogate.freedoms, strict=True)
    terms = sum((r.uses & freedom.optional).sum() + len(r.ridges) / 2 for r, freedom in pairs)
    return float(doubt * clear_gain(rows) * terms)
