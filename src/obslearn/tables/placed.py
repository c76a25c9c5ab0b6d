"""The border between the user's rows and the model's steps, and the way back across it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obslearn.model.recording import Recording
from obslearn.support.arrays import Array, Indices
from obslearn.tables.columns.readings import Expected


@dataclass(frozen=True)
class TimeColumn:
    """The rows' times as the user gave them, to be handed back beside the states."""

    name: str
    cells: np.ndarray
    """(rows,): numbers, or dates as they were written."""
    spacing: float | None
    """The time that dt stands for; in seconds for dates."""
    is_index: bool
    given: Any
    """The column itself, if it comes from data frames, or whole numbers too long for a float."""
    exact: np.ndarray | None = None
    """(rows,): the numbers with all their digits, where `cells` has lost some."""

    @property
    def is_dated(self) -> bool:
        """Whether the cells are text."""
        return self.cells.dtype.kind != "f"

    @property
    def written(self) -> np.ndarray:
        """(rows,): the cells with nothing lost."""
        return self.cells if self.exact is None else self.exact

    def in_order(self, rows: Indices | slice) -> "TimeColumn":
        """With its rows in this order."""
        given, exact = (None if own is None else own[rows] for own in (self.given, self.exact))
        return replace(self, cells=self.cells[rows], given=given, exact=exact)


@dataclass(frozen=True)
class Label:
    """What one of several recordings is called, and the table that it came from."""

    name: Any
    source: str


@dataclass(frozen=True)
class PlacedTable:
    """A recording, and all that is needed to speak of its steps as the user's rows.

    The rows are those of the tables, in their order. A recording's last is followed by those
    that are forecast ahead.
    """

    source: str
    recording: Recording
    steps: Indices
    """(rows,): the step of each. They do not rise where recordings are interleaved, or the
    newest row comes first."""
    row_numbers: Indices
    """(rows,): as the user sees them in their own table, and 0 for a row ahead."""
    sensor_names: tuple[str, ...]
    has_names: bool
    """If not, the names are made up from the columns' positions."""
    time: TimeColumn | None
    labels: tuple[Label, ...]
    """One for each recording. Empty for one table without a recording column."""
    notes: tuple[str, ...]
    """What was taken for granted in reading the tables."""
    index: Any = None
    """That of the data frames."""
    unused: tuple[str, ...] = ()
    """The first table's columns that are no time, input or sensor."""

    def expected(self) -> Expected:
        """What later tables are held against."""
        time = self.time
        spacing, is_dated = (time.spacing, time.is_dated) if time else (None, False)
        return Expected(self.sensor_names, self.has_names, spacing, is_dated)

    def per_row(self, series: Array) -> Array:
        """From (steps, ...) to (rows, ...)."""
        is_plain = len(series) == len(self.steps) and len(self.labels) < 2 and self.steps[0] == 0
        return series if is_plain else series[self.steps]

    def recording_of(self, steps: Indices) -> Indices:
        """The place among `labels` of each of these steps."""
        return np.searchsorted(self.recording.starts, steps, "right") - 1

    def row_numbers_of(self, steps: Indices) -> Indices:
        """Of rising steps that are rows."""
        rows = np.flatnonzero(np.isin(self.steps, steps))
        return self.row_numbers[rows[np.argsort(self.steps[rows])]]
