"""Sums of learned curves as operator files of version 1 hold them. `responses` has the idea."""

from dataclasses import dataclass

import numpy as np

from obslearn.support.arrays import Array, Indices
from obslearn.support.compiled import kernel


@dataclass(frozen=True)
class RidgeNetwork:
    """Unit u adds curves[u], read at directions[u] @ x + shifts[u], to sensor targets[u].

    A curve has its knots at 0, 1, 2, ... and goes on straight beyond both ends. Shapes:
    directions (units, size), shifts and targets (units,), curves (units, knots).
    """

    directions: Array
    shifts: Array
    curves: Array
    targets: Indices
    sensors: int

    def __call__(self, ensemble: Array) -> Array:
        return _apply(
            self.directions, self.shifts, self.curves, self.targets, self.sensors, ensemble
        )


@kernel
def _apply(
    directions: Array, shifts: Array, curves: Array, targets: Indices, sensors: int, ensemble: Array
) -> Array:
    positions = np.dot(directions, ensemble)
    readings = np.zeros((sensors, ensemble.shape[1]))
    last = curves.shape[1] - 2.0
    for unit in range(len(targets)):
        curve, reading, shift = curves[unit], readings[targets[unit]], shifts[unit]
        for member in range(len(reading)):
            position = positions[unit, member] + shift
            knot = np.uint32(min(position, last) if position > 0 else 0.0)
            left = curve[knot]
            reading[member] += left + (position - knot) * (curve[knot + np.uint32(1)] - left)
    return readings
