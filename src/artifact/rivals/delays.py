"""Hamilton, Berry and Sauer (2019): the first guess's error as a function of the recent readings.

By Takens's theorem the last few readings stand for the state. So the error of the first guess at a
row is estimated by the mean residual of the rows that are nearest to it in delay coordinates. The
residuals come from a filter, which then runs again on the corrected readings.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from obslearn.support.arrays import Array

_ROWS_AT_ONCE = 256  # Their distances to all others then fit the processor's cache.


@dataclass(frozen=True)
class Delays:
    delays: int
    """Earlier rows in each vector."""
    group: int
    """So many adjacent sensors share vectors, of their readings and of one more on either side."""
    neighbours: int
    passes: int

    def corrected(
        self, readings: Array, learning_rows: int, guessed: Callable[[Array], Array]
    ) -> Array:
        """The readings (rows, sensors) less the estimated error of the first guess.

        `guessed` filters rows of readings, and returns the first guess at its estimates. It sees
        only the first `learning_rows`, and only those serve as neighbours.
        """
        rows, sensors = readings.shape
        groups = np.array_split(np.arange(sensors), -(-sensors // self.group))
        history = _history(readings, self.delays)
        averages = []
        for group in groups:
            near = np.unique(np.arange(group[0] - 1, group[-1] + 2) % sensors)
            vectors = history[:, :, near].reshape(rows, -1)
            averages.append(_weights(vectors, learning_rows, min(self.neighbours, learning_rows)))
        known, errors = readings[:learning_rows], np.zeros_like(readings)
        for _ in range(self.passes):
            residuals = known - guessed(known - errors[:learning_rows])
            for group, weights in zip(groups, averages, strict=True):
                present = weights @ ~np.isnan(residuals[:, group])
                errors[:, group] = weights @ np.nan_to_num(residuals[:, group]) / (present + 1e-300)
        return readings - errors


def _history(readings: Array, delays: int) -> Array:
    """(rows, delays + 1, sensors). A missing reading is stood in for by the one before it."""
    rows = np.arange(len(readings))[:, None]
    latest = np.maximum.accumulate(np.where(np.isnan(readings), 0, rows))
    filled = np.nan_to_num(np.take_along_axis(readings, latest, axis=0))
    return np.asarray(filled[np.maximum(rows - np.arange(delays + 1), 0)])


def _weights(vectors: Array, known: int, count: int) -> csr_array:
    """(rows, known): for each row its nearest known ones, weighted down with their distance."""
    squares = (vectors**2).sum(axis=1)
    found = np.empty((len(vectors), count), np.int64)
    weights = np.empty(found.shape)
    for first in range(0, len(vectors), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        apart = -2 * vectors[rows] @ vectors[:known].T
        apart += squares[:known]
        found[rows] = apart.argpartition(count - 1, axis=1)[:, :count]
        nearest = np.take_along_axis(apart, found[rows], axis=1) + squares[rows, None]
        distances = np.sqrt(nearest.clip(0))
        weights[rows] = np.exp(-2 * distances / (distances.mean(axis=1, keepdims=True) + 1e-300))
    starts = count * np.arange(len(vectors) + 1)
    return csr_array((weights.ravel(), found.ravel(), starts), shape=(len(vectors), known))
