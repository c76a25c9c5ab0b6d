"""Each sensor as an affine function plus curves, perhaps through an exponential.

A curve, or *ridge*, projects the variables on one direction and passes the result through a
piecewise linear function. Sums of ridges approximate any continuous function (projection pursuit;
Friedman and Stuetzle 1981), and one costs a look-up in a table. The *variables* are the state's
components, followed by the inputs if any sensor reads one.
"""

from dataclasses import dataclass
from math import exp

import numpy as np

from obslearn.support.arrays import Array, Indices
from obslearn.support.compiled import exact_kernel

LARGEST_EXPONENT = 100.0
"""An exponential response levels off here, so that a wild member cannot overflow it."""


@dataclass(frozen=True)
class Responses:
    """Several versions may stand side by side, in a batch. Each takes an equal share of the
    members, in order. The first entry along the last axis of a projection is its constant."""

    linear: Array
    """(batch, sensors, 1 + variables)"""
    projections: Array
    """(batch, ridges, 1 + variables): a ridge's position among its knots 0, 1, 2, ..."""
    curves: Array
    """(batch, ridges, knots). A curve goes on straight beyond both ends."""
    factors: Array
    """(ridges, 1 + variables): a projection that multiplies the curve, usually the constant 1."""
    targets: Indices
    """(ridges,): the sensor that each is added to."""
    exponential: Indices
    """The sensors that read the exponential of their sum."""

    def __call__(self, variables: Array) -> Array:
        ridges = self.projections, self.curves, self.factors, self.targets
        return _apply(self.linear, *ridges, self.exponential, variables)


@exact_kernel
def _project(weights: Array, variables: Array, first: int, result: Array) -> None:
    for member in range(len(result)):
        result[member] = weights[0]
    for row in range(len(variables)):
        weight = weights[1 + row]
        if weight != 0:
            values = variables[row, first:]
            for member in range(len(result)):
                result[member] += weight * values[member]


@exact_kernel
def _apply(
    linear: Array,
    projections: Array,
    curves: Array,
    factors: Array,
    targets: Indices,
    exponential: Indices,
    variables: Array,
) -> Array:
    batch_size, sensors, width = linear.shape
    if len(variables) != width - 1:
        raise ValueError("the responses were made for another number of variables")
    members, last = variables.shape[1] // batch_size, curves.shape[2] - 2.0
    readings = np.empty((sensors, variables.shape[1]))
    positions, scales = np.empty(members), np.empty(members)
    for item in range(batch_size):
        first = item * members
        for sensor in range(sensors):
            _project(
                linear[item, sensor], variables, first, readings[sensor, first : first + members]
            )
        for ridge in range(len(targets)):
            _project(projections[item, ridge], variables, first, positions)
            _project(factors[ridge], variables, first, scales)
            curve, reading = curves[item, ridge], readings[targets[ridge], first:]
            for member in range(members):
                position = positions[member]
                knot = np.uint32(min(position, last) if position > 0 else 0.0)
                left, right = curve[knot], curve[knot + np.uint32(1)]
                reading[member] += scales[member] * (left + (position - knot) * (right - left))
    for sensor in exponential:
        for member in range(readings.shape[1]):
            readings[sensor, member] = exp(min(readings[sensor, member], LARGEST_EXPONENT))
    return readings
