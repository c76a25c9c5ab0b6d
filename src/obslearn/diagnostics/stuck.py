"""Noticing a stuck sensor without looking ahead."""

import numpy as np

from obslearn.arrays import Array, Indices, Mask

_FEWEST_REPEATS = 5


def repeat_limits(rows: Array, stuck: Mask) -> Indices:
    """For each sensor, a run of one value twice as long as any that it gives in good health."""
    limits = np.full(rows.shape[1], _FEWEST_REPEATS)
    for sensor, column in enumerate(rows.T):
        values = column[~np.isnan(column) & ~stuck[:, sensor]]
        runs = np.diff(np.flatnonzero(np.diff(values)), prepend=-1, append=len(values) - 1)
        limits[sensor] = max(_FEWEST_REPEATS, 2 * runs.max() + 1)
    return limits


class Repeats:
    """Counts how often each sensor has given its latest value. Gaps do not end a run."""

    def __init__(self, limits: Indices) -> None:
        self._limits = limits
        self._latest, self._count = np.full(len(limits), np.nan), np.zeros_like(limits)

    def stuck(self, rows: Array) -> Mask:
        """For the next rows (steps, sensors); the answer does not depend on how they are split."""
        stuck = np.zeros(rows.shape, bool)
        for sensor, column in enumerate(rows.T):
            present = np.flatnonzero(~np.isnan(column))
            if len(present):
                values, places = column[present], np.arange(len(present))
                is_new = values != np.concatenate([[self._latest[sensor]], values[:-1]])
                run_starts = np.maximum.accumulate(np.where(is_new, places, -self._count[sensor]))
                counts = places - run_starts + 1
                stuck[present, sensor] = counts >= self._limits[sensor]
                self._latest[sensor], self._count[sensor] = values[-1], counts[-1]
        return stuck
