"""Which column of a table is the time, and which are the sensors."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from obslearn.arrays import Array
from obslearn.errors import InputError
from obslearn.tables.arrays import INDEX_POSITION
from obslearn.tables.header import name_key
from obslearn.tables.numbers import are_whole
from obslearn.tables.table import Column, Table
from obslearn.wording import counted, listed, quoted, suggestion

_TIME_NAME = re.compile(r"(t|time|times|date|datetime|timestamp|seconds|zeit|datum)([\W_].*)?")
_FEWEST_TO_COUNT = 8  # Fewer readings may rise evenly by chance.


def find_column(table: Table, key: str | int, asker: str) -> Column:
    """By name or by position from 1. `asker` says who wants it."""
    if isinstance(key, int):
        found = [column for column in table.columns if column.position == key]
        if not found:
            raise InputError(
                f"{table.source} has no column {key}, which {asker} asks for: it has "
                f"{counted(len(table.columns), 'column')}. Put a name that is a number in quotes."
            )
        return found[0]
    if not table.has_names:
        raise InputError(
            f"{table.source} has no header, so the column {quoted(key)} that {asker} asks for "
            "cannot be found. Add a header with one name per column (in quotes, if spaces separate "
            "the cells), or give positions from 1 in place of names."
        )
    found = [column for column in table.columns if column.label == key]
    found = found or [column for column in table.columns if name_key(column.name) == name_key(key)]
    if len(found) > 1:
        raise InputError(
            f"{table.source} has {len(found)} columns named {quoted(key)}; rename one."
        )
    if not found:
        names = [column.name for column in table.columns if column.name]
        hint = suggestion(key, names)
        if not key.isascii() and not all(map(str.isascii, names)):
            hint += " If the name is garbled, save both files as UTF-8."
        raise InputError(
            f"{table.source} has no column {quoted(key)}, which {asker} asks for. {hint}"
        )
    return found[0]


def has_column(table: Table, key: str | int) -> bool:
    """Whether a name or a position from 1 is among the table's."""
    if isinstance(key, int):
        return any(column.position == key for column in table.columns)
    return any(name_key(column.label) == name_key(key) for column in table.columns)


def find_time(
    table: Table, key: str | int | None, sensors: Sequence[Column], inputs: Sequence[Column] = ()
) -> Column | None:
    """Unless one is named, a column that plainly is the time: it must not pass for a sensor."""
    taken = {column.position for column in sensors}
    others = [column for column in table.columns if column.position not in taken]
    index = [c for c in others if c.position == INDEX_POSITION and _is_time_like(c)]
    if isinstance(key, int) or (key and table.has_names):
        if index and not index[0].name and all(c.name != key for c in table.columns):
            return index[0]
        return find_column(table, key, "observations.time")
    # An input may be a steady ramp, so only its name or its dates make it the time.
    driven = {column.position for column in inputs}
    clocks = [c for c in others if c.dates is not None or is_time_name(c.name) or not c.position]
    others = [column for column in others if column.position not in driven]
    candidates = [column for column in (*others, *clocks) if _is_time_like(column)]
    candidates = candidates or [
        c for c in others if counts_evenly(c) and not _is_row_number(table, c)
    ]
    if key and not candidates:
        candidates = [column for column in others[:1] if _rises(column, _FEWEST_TO_COUNT)]
        if not candidates and not table.is_array:
            find_column(table, key, "observations.time")
    return candidates[0] if candidates else None


def is_time_name(name: str) -> bool:
    """Such as `t` or `Time (s)`. A capital T alone is as likely a temperature."""
    is_temperature = name[:1] == "T" and not name[1:2].isalpha()
    return bool(_TIME_NAME.fullmatch(name_key(name))) and not is_temperature


def with_time_of_day(table: Table, time: Column) -> list[Column]:
    """Loggers often write the date and the time of day side by side."""
    for other in table.columns:
        if abs(other.position - time.position) == 1 and time.position != INDEX_POSITION:
            pair = [c for c in (time, other) if c.dates is not None]
            clocks = [":" in str(c.dates[0])[:3] for c in pair if c.dates is not None]
            if sorted(clocks) == [False, True]:
                return pair[::-1] if clocks[0] else pair
    return [time]


def time_cells(table: Table, columns: Sequence[Column]) -> np.ndarray:
    """(rows,): numbers, or dates as text, from a time column or a date and its time of day."""
    dates = columns[0].dates
    if dates is None:
        return checked_numbers(table, columns[0])
    if len(columns) == 2 and columns[1].dates is not None:
        # A workbook gives every date a time of day.
        return np.strings.strip(np.strings.replace(dates, " 00:00:00", "") + " " + columns[1].dates)
    return dates


def checked_numbers(table: Table, column: Column) -> Array:
    """(rows,), or an error for the first cell that is no number."""
    if column.fault:
        raise InputError(f"{table.place(column.fault[0], column)}: {column.fault[1]}")
    return column.values


def default_sensors(
    table: Table, taken: Sequence[Column], notes: list[str], may_lack: bool = False
) -> list[Column]:
    """Every column that could be one. It is an error if there is none, unless `may_lack`."""
    positions = {INDEX_POSITION, *(column.position for column in taken)}
    others = [column for column in table.columns if column.position not in positions]
    sensors, left_out = list[Column](), list[Column]()
    for column in others:
        counter = counts_evenly(column) or _is_row_number(table, column)
        is_sensor = not (column.is_text or column.dates is not None or counter)
        (sensors if is_sensor else left_out).append(column)
    if not sensors and not may_lack:
        raise InputError(
            f"{table.source} has no column of readings: {listed(c.label for c in table.columns)} "
            "hold only text, times, inputs or row numbers."
        )
    if left_out:
        names = listed(column.label for column in left_out)
        notes.append(f"Left out as text, dates or row numbers: {names}.")
    return sensors


def counts_evenly(column: Column) -> bool:
    """Whether it rises in whole multiples of one step, as a clock does and a sensor does not."""
    if not _rises(column, _FEWEST_TO_COUNT):
        return False
    intervals = np.diff(column.values[:1000])
    multiples = intervals / np.median(intervals[intervals > 0])
    return bool(np.mean(np.abs(multiples - np.maximum(np.round(multiples), 1)) < 1e-4) > 0.9)


def _rises(column: Column, fewest: int) -> bool:
    values = column.values[:1000][np.isfinite(column.values[:1000])]
    return len(values) >= fewest and int(np.sum(np.diff(values) <= 0)) <= 0.1 * len(values)


def _is_time_like(column: Column) -> bool:
    named = _TIME_NAME.fullmatch(name_key(column.name)) or column.position == INDEX_POSITION
    # A temperature is called T too, and may rise for a while.
    if column.name[:1] == "T" and not column.name[1:2].isalpha():
        return column.dates is not None or counts_evenly(column)
    if column.dates is not None or not named:
        return column.dates is not None
    # Times out of order must be reported, not learned from.
    return _rises(column, 1) or counts_evenly(replace(column, values=np.sort(column.values)))


def _is_row_number(table: Table, column: Column) -> bool:
    """What pandas and R write before the first named column."""
    unnamed = table.has_names and (not column.name or column.name.startswith("Unnamed: "))
    return unnamed and column.position == 1 and are_whole(column.values)
