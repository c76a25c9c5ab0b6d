"""The states that a run estimated, and whether to trust them."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from obslearn.api.notebook import summary_html
from obslearn.filters.loop import Estimates
from obslearn.report.words import describe
from obslearn.storage.atomic import replacing
from obslearn.storage.series_file import (
    Series,
    check_output,
    column_names,
    mark_series,
    write_series,
)
from obslearn.storage.series_formats import format_of, write_as
from obslearn.support.arrays import Array
from obslearn.support.paths import user_path
from obslearn.tables.placed import PlacedTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class _Dataset(Protocol):
    """Such as xarray's, which need not be installed."""

    @property
    def dims(self) -> Any: ...


_Table: TypeAlias = Union[ArrayLike, "pd.DataFrame", _Dataset, str, os.PathLike[str]]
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
        bounds: Array | None = None,
    ) -> None:
        self._names, self._table, self._estimates = names, table, estimates
        self._bounds = bounds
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
        self._write({user_path(path): (".csv", self._states)})

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """As `to_csv`, in the format that the name ends with: .parquet, .nc, .npz or .csv.gz."""
        check_output(user_path(path), "states", ())
        write_tables(self, user_path(path))

    def plot(self, names: str | Sequence[str] | None = None) -> "Figure":
        """Draw these components, or else the first eight, with two standard deviations."""
        from obslearn.api.figure import draw_states

        return draw_states(self._states, self._table, names, self.tracking, self._bounds)

    @property
    def _states(self) -> Series:
        return Series(self._names, self._estimates.mean, self._estimates.std)

    @property
    def _forecasts(self) -> Series:
        estimates = self._estimates
        return Series(self._table.sensor_names, estimates.forecast_mean, estimates.forecast_std)

    def _write_states(self, path: Path) -> None:
        write_series(path, self._states, self._table)

    def _write(self, outputs: Mapping[Path, tuple[str, Series]]) -> None:
        """Each series in its format. No file is replaced until all are complete."""
        with ExitStack() as drafts:
            for path, (ending, series) in outputs.items():
                draft = drafts.enter_context(replacing(path))
                write_as(ending, draft, series, self._table, self.tracking)
        for path in outputs:
            mark_series(path, self.tracking, self.summary["reason"])

    def __str__(self) -> str:
        return describe(self.summary)

    def __repr__(self) -> str:
        return f"<obslearn.{type(self).__name__}: {len(self.mean)} rows, tracking={self.tracking}>"

    def _repr_html_(self) -> str:
        return summary_html(str(self), self.tracking)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self) if len(printer.stack) < 2 else repr(self))  # Short within a list.


def write_tables(result: Result, states: Path, forecasts: Path | None = None) -> None:
    """Write the states and the forecast readings, each in the format that its name ends with."""
    series = {states: result._states} | ({forecasts: result._forecasts} if forecasts else {})
    result._write({path: (format_of(path), content) for path, content in series.items()})
