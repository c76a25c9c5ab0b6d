"""The states that a run estimated, and whether to trust them."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from obslearn.arrays import Array
from obslearn.filters.loop import Estimates
from obslearn.report.words import describe
from obslearn.storage.atomic import replacing
from obslearn.storage.series_file import Series, column_names, mark_series, write_series
from obslearn.tables.placed import PlacedTable

if TYPE_CHECKING:
    import pandas as pd

_Table: TypeAlias = Union[ArrayLike, "pd.DataFrame", str, os.PathLike[str]]
Observations: TypeAlias = _Table | Sequence[_Table]


class Result:
    """Its arrays have one row per row of the tables, in their order, and per row ahead.

    Print it for a summary in words.
    """

    def __init__(
        self,
        names: tuple[str, ...],
        table: PlacedTable,
        estimates: Estimates,
        summary: dict[str, Any],
    ) -> None:
        self._names, self._table, self._estimates = names, table, estimates
        self.log_likelihood: float = estimates.log_likelihood
        self.tracking: bool | None = summary["tracking"]
        """None if there are too few readings to tell, as in a simulation."""
        self.summary: dict[str, Any] = summary
        """As in summary.json."""

    # Each of these is a copy if the table skips rows, so it is made only on demand.
    @cached_property
    def mean(self) -> Array:
        """Of the state, (rows, size)."""
        return self._table.per_row(self._estimates.mean)

    @cached_property
    def std(self) -> Array:
        """Of the state, (rows, size)."""
        return self._table.per_row(self._estimates.std)

    @cached_property
    def forecast_mean(self) -> Array:
        """Of the readings, from earlier rows alone, (rows, sensors)."""
        return self._table.per_row(self._estimates.forecast_mean)

    @cached_property
    def forecast_std(self) -> Array:
        """With the sensors' noise, (rows, sensors). A dead sensor's is infinite."""
        return self._table.per_row(self._estimates.forecast_std)

    @cached_property
    def states(self) -> "pd.DataFrame":
        """With the columns of states.csv. Observations in a data frame lend it their index."""
        import pandas as pd

        table, time = self._table, self._table.time
        columns = column_names(self._names, table)
        numbers = np.hstack([self.mean, self.std])
        frame = pd.DataFrame(numbers, table.index, columns[-numbers.shape[1] :])
        if time and not time.is_index:
            cells = time.cells.tolist() if time.given is None else time.given
            frame.insert(0, columns[bool(table.labels)], cells)
        if table.labels:
            names = pd.Series([label.name for label in table.labels])
            frame.insert(0, columns[0], names.to_numpy()[table.recording_of(table.steps)])
        return frame

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the states. If they are not to be trusted, PATH.not-tracking.txt says so."""
        write_tables(self, Path(path))

    def _write_states(self, path: Path) -> None:
        states = Series(self._names, self._estimates.mean, self._estimates.std)
        write_series(path, states, self._table)

    def _write_forecasts(self, path: Path) -> None:
        mean, std = self._estimates.forecast_mean, self._estimates.forecast_std
        write_series(path, Series(self._table.sensor_names, mean, std), self._table)

    def __str__(self) -> str:
        return describe(self.summary)

    def __repr__(self) -> str:
        return f"<obslearn.{type(self).__name__}: {len(self.mean)} rows, tracking={self.tracking}>"


def write_tables(result: Result, states: Path, forecasts: Path | None = None) -> None:
    """Write the states and the forecast readings. Neither is replaced until both are complete."""
    writers = {states: result._write_states}
    writers |= {forecasts: result._write_forecasts} if forecasts else {}
    with ExitStack() as drafts:
        for path, write in writers.items():
            write(drafts.enter_context(replacing(path)))
    for path in writers:
        mark_series(path, result.tracking, result.summary["reason"])
