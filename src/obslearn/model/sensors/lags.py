"""Sensors that answer late: by a dead time, then a first-order lag.

Between two rows the response is taken to change at a steady rate. What a late sensor shows is then
a weight times the present response, plus a part that rests on the past alone. That part is the
hidden state, so a lag of zero is exactly no lag.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from obslearn.model.expressions.graph import Op, apply, dot
from obslearn.support.arrays import Array, Indices

MOST_CELLS = 8
"""A longer dead time is also smeared, by up to a third of its length."""

_INSTANT = 1e-6  # Of dt: stands for the interval between replicates.


@dataclass(frozen=True)
class Lags:
    """All have shape (sensors,). Times are in units of dt, and 0 where there is none."""

    time_constants: Array
    dead_times: Array
    cells: Indices
    """The number of equal parts of the dead time, at whose ends the response is remembered."""

    @staticmethod
    def cells_for(dead_times: Array) -> Indices:
        """About one for each step."""
        cells = np.clip(np.rint(dead_times), 1, MOST_CELLS) * (dead_times > 0)
        return np.asarray(cells, np.int64)

    def count(self, sensor: int) -> int:
        """Of one sensor's hidden states: its cells, then its lag."""
        return int(self.cells[sensor]) + bool(self.time_constants[sensor] != 0)

    def stages(self, sensor: int, response: Any, hidden: Sequence[Any], interval: Any) -> list[Any]:
        """The response, what each cell holds, and what the lag does. The last is the reading."""
        cells, stages = int(self.cells[sensor]), [response]
        interval = apply(Op.MAXIMUM, interval, _INSTANT)
        for cell in range(1, 1 + cells):
            share = self.dead_times[sensor] * (cell / cells) / interval
            stages.append(hidden[cell - 1] + apply(Op.MAXIMUM, 1 - share, 0) * response)
        if len(hidden) > cells:
            stages.append(hidden[-1] + (1 - self._fading(sensor, interval)[1]) * stages[-1])
        return stages

    def carried(self, sensor: int, stages: Sequence[Any], interval: Any) -> list[Any]:
        """The hidden states after an interval, from the `stages` before it."""
        cells, hidden = int(self.cells[sensor]), []
        interval = apply(Op.MAXIMUM, interval, _INSTANT)
        moved = interval * cells / self.dead_times[sensor] if cells else 0.0
        for cell in range(1, 1 + cells):
            source = cell - moved
            weights = [apply(Op.MAXIMUM, 1 - abs(source - old), 0) for old in range(1 + cell)]
            within = dot(weights, stages[: 1 + cell])
            hidden.append(
                apply(Op.WHERE, apply(Op.LESS, source, 0), stages[0] * cell / moved, within)
            )
        if len(stages) > 1 + cells:
            left, mean = self._fading(sensor, interval)
            hidden.append(left * stages[-1] + (mean - left) * stages[-2])
        return hidden

    def _fading(self, sensor: int, interval: Any) -> tuple[Any, Any]:
        """What is left of a disturbance after the interval, and on average within it."""
        ratio = interval / self.time_constants[sensor]
        left = apply(Op.EXP, -ratio)
        return left, (1 - left) / ratio
