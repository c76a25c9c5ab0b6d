"""From a table to the sensors' readings at each model step."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obslearn.arrays import Array, Indices
from obslearn.errors import InputError
from obslearn.limits import most_rows
from obslearn.model.system import LARGEST_VALUE
from obslearn.tables.arrays import INDEX_POSITION
from obslearn.tables.columns import default_sensors, find_column, find_time
from obslearn.tables.formats import load_table
from obslearn.tables.header import name_key
from obslearn.tables.options import ObservationsSection
from obslearn.tables.table import Column, Table
from obslearn.tables.times import Grid, place_dates, place_numbers
from obslearn.wording import counted, listed, quoted


@dataclass(frozen=True)
class TimeColumn:
    name: str
    cells: np.ndarray
    """Numbers, or dates as they were written."""
    spacing: float | None
    is_index: bool
    given: Any
    """The column itself, if it comes from a data frame."""

    @property
    def is_dated(self) -> bool:
        return self.cells.dtype.kind != "f"


@dataclass(frozen=True)
class Readings:
    source: str
    values: Array
    """(steps, sensors), with NaN for what is missing, skipped rows included."""
    steps: Indices
    """The step of each row of the table."""
    row_numbers: Indices
    row_word: str
    names: tuple[str, ...]
    has_names: bool
    """If not, the names are made up from the columns' positions."""
    time: TimeColumn | None
    notes: tuple[str, ...]
    """What was taken for granted in reading the table."""
    index: Any = None

    def expected(self) -> "Expected":
        time = self.time
        spacing, is_dated = (time.spacing, time.is_dated) if time else (None, False)
        return Expected(self.names, self.has_names, spacing, is_dated)

    def per_row(self, series: Array) -> Array:
        """Without the steps that the table skips."""
        return series if len(series) == len(self.steps) else series[self.steps]

    def row_number(self, step: int) -> int:
        return int(self.row_numbers[np.searchsorted(self.steps, step)])


@dataclass(frozen=True)
class Expected:
    """What an operator was learned from."""

    names: tuple[str, ...]
    has_names: bool
    spacing: float | None
    is_dated: bool


def load_readings(
    data: object, section: ObservationsSection, expected: Expected | None = None
) -> Readings:
    keys = [*(section.columns or ()), section.time]
    wanted = [key for key in keys if isinstance(key, str)]
    wanted += expected.names if expected and expected.has_names else ()
    table = load_table(data, wanted, section.decimal, section.sheet)
    notes: list[str] = []
    sensors = _named_sensors(table, section, expected)
    time = find_time(table, section.time, sensors)
    if time and time.position != INDEX_POSITION and not (section.time and table.has_names):
        if section.time is None and sensors and section.columns:
            notes.append(
                f"{quoted(time.label)} looks like the time, but observations.time is unset."
            )
            time = None
        elif not isinstance(section.time, int):
            notes.append(f"Took {quoted(time.label)} as the time.")
    time_columns = _with_time_of_day(table, time) if time else []
    if time and any(column is time for column in sensors):
        raise InputError(f"{table.source}: {quoted(time.label)} is both the time and a sensor.")
    sensors = sensors or default_sensors(table, time_columns, notes)
    names = _sensor_names(table, sensors, section, expected)

    rows = _timed_rows(table, time, sensors) if time else _untimed_rows(table, notes)
    steps, time_column = np.arange(len(rows)), None
    if time_columns:
        time_column, steps = _place_rows(table, time_columns, rows, len(sensors), expected)
    if skipped := int(steps[-1]) + 1 - len(rows):
        notes.append(f"The times skip {counted(skipped, 'row')}, treated as missing readings.")
    values = np.full((steps[-1] + 1, len(sensors)), np.nan)
    for place, column in enumerate(sensors):
        values[steps, place] = _numbers(table, column, section.missing, notes)[rows]
    return Readings(
        source=table.source,
        values=values,
        steps=steps,
        row_numbers=table.row_numbers[rows],
        row_word=table.row_word,
        names=names,
        has_names=table.has_names or _names_an_array(table, section),
        time=time_column,
        notes=tuple(notes),
        index=table.index,
    )


def _names_an_array(table: Table, section: ObservationsSection) -> bool:
    """An array with as many columns as the problem names holds them in that order."""
    named = section.columns and all(isinstance(key, str) for key in section.columns)
    return bool(named) and table.is_array and not table.has_names


def _named_sensors(
    table: Table, section: ObservationsSection, expected: Expected | None
) -> list[Column]:
    if expected and expected.has_names and table.has_names:
        return [find_column(table, name, "the operator") for name in expected.names]
    if _names_an_array(table, section):
        return []
    sensors = [find_column(table, key, "observations.columns") for key in section.columns or ()]
    for position, count in Counter(column.position for column in sensors).items():
        if count > 1:
            raise InputError(f"observations.columns names column {position} more than once.")
    return sensors


def _sensor_names(
    table: Table, sensors: Sequence[Column], section: ObservationsSection, expected: Expected | None
) -> tuple[str, ...]:
    names = [column.label for column in sensors]
    if expected and len(names) != len(expected.names):
        raise InputError(
            f"{table.source} has {counted(len(names), 'sensor')}, but the operator was learned "
            f"for {len(expected.names)}: {listed(expected.names)}."
        )
    if expected and expected.has_names:
        return expected.names
    if section.columns and _names_an_array(table, section):
        if len(names) != len(section.columns):
            raise InputError(
                f"{table.source} has {counted(len(names), 'sensor')} and no names, so the columns "
                f"{listed(section.columns)} cannot be found. Give positions from 1 in their place."
            )
        return tuple(map(str, section.columns))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"{table.source} has several columns named {listed(repeated)}; give each its own name."
        )
    return tuple(names)


def _timed_rows(table: Table, time: Column, sensors: Sequence[Column]) -> Indices:
    """A file's rows that hold neither a time nor a reading are left out."""
    empty = np.isnan(time.values) if time.dates is None else time.dates == ""
    for column in sensors:
        empty &= np.isnan(column.values)
    in_memory = table.is_array or table.index is not None
    return np.arange(len(empty)) if in_memory or empty.all() else np.flatnonzero(~empty)


def _untimed_rows(table: Table, notes: list[str]) -> Indices:
    """Without a time column, an empty row is the only way to write down an outage."""
    filled = np.flatnonzero(~table.blank)
    empty = np.flatnonzero(table.blank[: filled[-1]])
    if len(empty):
        notes.append(
            f"Took {counted(len(empty), 'row')} of empty cells, from {table.row_word} "
            f"{table.row_numbers[empty[0]]} on, as steps at which every reading is missing."
        )
    if trailing := len(table.blank) - 1 - int(filled[-1]):
        notes.append(f"Left out {counted(trailing, 'row')} of empty cells at the end.")
    return np.arange(filled[-1] + 1)


def _with_time_of_day(table: Table, time: Column) -> list[Column]:
    """Loggers often write the date and the time of day side by side."""
    for other in table.columns:
        if abs(other.position - time.position) == 1 and time.position != INDEX_POSITION:
            pair = [c for c in (time, other) if c.dates is not None]
            clocks = [":" in str(c.dates[0])[:3] for c in pair if c.dates is not None]
            if sorted(clocks) == [False, True]:
                return pair[::-1] if clocks[0] else pair
    return [time]


def _place_rows(
    table: Table, columns: list[Column], rows: Indices, sensors: int, expected: Expected | None
) -> tuple[TimeColumn, Indices]:
    column = columns[0]
    name = " ".join(part.name for part in columns).strip() or "time"
    given = column.given if len(columns) == 1 else None
    time = TimeColumn(name, column.values, None, column.position == INDEX_POSITION, given)
    if column.dates is None:
        _check_numbers(table, column)
    else:
        dates = column.dates
        if len(columns) == 2 and columns[1].dates is not None:
            # A workbook gives every date a time of day.
            dates = np.strings.strip(
                np.strings.replace(dates, " 00:00:00", "") + " " + columns[1].dates
            )
        time = replace(time, cells=dates)
    cells = time.cells[rows]
    spacing = expected.spacing if expected and expected.is_dated == time.is_dated else None
    grid: Grid = (place_dates if time.is_dated else place_numbers)(
        cells, lambda row: table.place(rows[row], column), most_rows(sensors), spacing
    )
    return replace(time, cells=cells, spacing=grid.spacing), grid.steps


def _check_numbers(table: Table, column: Column) -> None:
    if column.fault:
        raise InputError(f"{table.place(column.fault[0], column)}: {column.fault[1]}")


def _numbers(table: Table, column: Column, missing: Sequence[float], notes: list[str]) -> Array:
    _check_numbers(table, column)
    infinite = np.abs(column.values) >= LARGEST_VALUE
    if infinite.any():
        notes.append(
            f"Took {counted(int(infinite.sum()), 'infinite reading')} as missing, the first at "
            f"{table.place(int(infinite.argmax()), column)}."
        )
    return np.where(infinite | np.isin(column.values, missing), np.nan, column.values)


def check_same_sensors(section: ObservationsSection, expected: Expected, source: str) -> None:
    """Where both the problem and the operator name the sensors, they must agree."""
    names = [key for key in section.columns or () if isinstance(key, str)]
    unknown = set(map(name_key, names)) - set(map(name_key, expected.names))
    counts_differ = section.columns and len(section.columns) != len(expected.names)
    if counts_differ or (unknown and expected.has_names):
        raise InputError(
            f"{source} was learned for the sensors {listed(expected.names)}, but "
            f"observations.columns lists {listed(section.columns or ())}."
        )
