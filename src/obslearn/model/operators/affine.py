"""Linear and affine operators."""

from dataclasses import dataclass

import numpy as np

from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel


@dataclass(frozen=True)
class Affine:
    """matrix @ x + offset, with shapes (sensors, size) and (sensors,)."""

    matrix: Array
    offset: Array

    def __call__(self, ensemble: Array) -> Array:
        return _apply(self.matrix, self.offset, ensemble)


@dataclass(frozen=True)
class Selection:
    """Reads the given components, at a cost that does not grow with the square of the size."""

    components: np.ndarray

    def __call__(self, ensemble: Array) -> Array:
        return ensemble.take(self.components, axis=0)


def linear(matrix: Array) -> Affine:
    """The operator of a matrix (sensors, size)."""
    return Affine(np.ascontiguousarray(matrix, dtype=np.float64), np.zeros(len(matrix)))


@kernel
def _apply(matrix: Array, offset: Array, ensemble: Array) -> Array:
    readings: Array = np.dot(matrix, ensemble)
    for sensor in range(readings.shape[0]):
        shift = offset[sensor]
        for member in range(readings.shape[1]):
            readings[sensor, member] += shift
    return readings
