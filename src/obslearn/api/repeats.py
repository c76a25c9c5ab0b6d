"""Noticing a stuck sensor without looking ahead."""

import numpy as np

from obslearn.arrays import Array, Mask
from obslearn.learning.health import SHORTEST_STUCK_RUN


class Repeats:
    """Counts how often each sensor has given its latest value. Gaps do not end a run."""

    def __init__(self, sensors: int) -> None:
        self._latest, self._count = np.full(sensors, np.nan), np.zeros(sensors, np.int64)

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
                stuck[present, sensor] = counts >= SHORTEST_STUCK_RUN
                self._latest[sensor], self._count[sensor] = values[-1], counts[-1]
        return stuck
