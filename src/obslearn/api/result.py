"""The states that a run estimated, and whether to trust them."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from obslearn.arrays import Array
from obslearn.filters.loop import Estimates
from obslearn.report.words import describe
from obslearn.storage.atomic import replacing
from obslearn.storage.states_file import column_names, mark_states, write_states
from obslearn.tables.readings import Readings

if TYPE_CHECKING:
    import pandas as pd

Observations: TypeAlias = Union[ArrayLike, "pd.DataFrame", str, os.PathLike[str]]


class Result:
    """Its arrays have one row per row of the observations. Print it for a summary in words."""

    def __init__(
        self,
        names: tuple[str, ...],
        readings: Readings,
        estimates: Estimates,
        summary: dict[str, Any],
    ) -> None:
        self._names, self._readings, self._estimates = names, readings, estimates
        self.log_likelihood: float = estimates.log_likelihood
        self.tracking: bool | None = summary["tracking"]
        """None if there are too few rows to tell."""
        self.summary: dict[str, Any] = summary
        """As in summary.json."""

    # Each of these is a copy if the table skips rows, so it is made only on demand.
    @cached_property
    def mean(self) -> Array:
        """Of the state, (rows, size)."""
        return self._readings.per_row(self._estimates.mean)

    @cached_property
    def std(self) -> Array:
        return self._readings.per_row(self._estimates.std)

    @cached_property
    def forecast_mean(self) -> Array:
        """Of the readings, from earlier rows alone, (rows, sensors)."""
        return self._readings.per_row(self._estimates.forecast_mean)

    @cached_property
    def forecast_std(self) -> Array:
        return self._readings.per_row(self._estimates.forecast_std)

    @cached_property
    def states(self) -> "pd.DataFrame":
        """With the columns of states.csv. Observations in a data frame lend it their index."""
        import pandas as pd

        time = self._readings.time
        columns = column_names(self._names, time)
        frame = pd.DataFrame(
            np.hstack([self.mean, self.std]), self._readings.index, columns[time is not None :]
        )
        if time is not None and not time.is_index:
            frame.insert(0, columns[0], time.cells.tolist() if time.given is None else time.given)
        return frame

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the states. If they are not to be trusted, PATH.not-tracking.txt says so."""
        with replacing(Path(path)) as draft:
            self._write_states(draft)
        mark_states(Path(path), self.tracking, self.summary["reason"])

    def _write_states(self, path: Path) -> None:
        write_states(path, self._names, self._readings, self._estimates)

    def __str__(self) -> str:
        return describe(self.summary)

    def __repr__(self) -> str:
        return f"<obslearn.{type(self).__name__}: {len(self.mean)} rows, tracking={self.tracking}>"
