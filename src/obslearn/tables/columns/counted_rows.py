"""The rows of a table that count, in the order of time."""

from collections.abc import Sequence

import numpy as np

from obslearn.support.arrays import Indices, Mask
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, quoted
from obslearn.tables.column import Column
from obslearn.tables.table import Table
from obslearn.tables.text.numbers import kind_of
from obslearn.tables.time.date_parsing import likeliest_seconds
from obslearn.tables.time.regular_grid import lies_on_a_grid
from obslearn.tables.time.split_columns import seconds_of

_MOST_FOOTER_ROWS = 30
_BELOW = "below the last time"


def without_asides(
    table: Table, time: Column, measured: Sequence[Column], notes: list[str]
) -> Indices:
    """All rows but a footer, and events: rows with a time and a word, but no reading or input."""
    is_bare = np.ones(len(table.blank), bool)
    for column in measured:
        is_bare &= np.isnan(column.values)
    footer = _footer(time)
    events = np.zeros(len(is_bare), bool)
    if is_bare.any() and not is_bare.all():
        events = is_bare & time.filled & ~footer & _has_event(table, measured)
        if events.any() and not any(c.fault for c in measured) and _is_regular(time, ~footer):
            events[:] = False  # They are outages, and the states there may be wanted.
    notes += note_on_rows(table, np.flatnonzero(events))
    notes += note_on_rows(table, np.flatnonzero(footer), _BELOW)
    return np.flatnonzero(~(events | footer))


def without_footer(table: Table) -> tuple[Table, list[str]]:
    """Before the time is known, the first column of numbers or dates stands in for it."""
    first = next((c for c in table.columns if not c.is_text and c.filled.any()), None)
    if first is None or not (footer := _footer(first)).any():
        return table, []
    return table.take(np.flatnonzero(~footer)), note_on_rows(table, np.flatnonzero(footer), _BELOW)


def note_on_rows(
    table: Table, rows: Indices, what: str = "with a time and no reading"
) -> list[str]:
    """That these were passed over, if there are any."""
    return [
        f"Passed over {counted(len(rows), 'row')} of {table.source} {what}, "
        f"{'from' if len(rows) > 1 else 'on'} {table.row_word} {table.row_numbers[first]}"
        f"{_first_word(table, first)}."
        for first in np.sort(rows)[:1].tolist()
    ]


def timed_rows(table: Table, time: Column, others: Sequence[Column], notes: list[str]) -> Indices:
    """A file's rows that hold no time, input or reading are left out."""
    empty = ~time.filled
    for column in others if empty.any() else ():
        empty &= np.isnan(column.values)
    if table.is_array or table.is_frame or empty.all():
        return np.arange(len(empty))
    notes += note_on_rows(table, np.flatnonzero(empty & ~table.blank), "with no time or reading")
    return np.flatnonzero(~empty)


def untimed_rows(table: Table, notes: list[str]) -> Indices:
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


def check_nothing_lost(table: Table) -> None:
    """Without a time column, a line that was passed over may have been a row."""
    if table.doubt:
        raise InputError(f"{table.source}, {table.doubt}")


def _footer(time: Column) -> Mask:
    """Rows such as `Mean,12.5` at the end."""
    footer, cells = (
        np.zeros(len(time.values), bool),
        time.words if time.dates is None else time.dates,
    )
    for row in range(len(footer) - 1, max(len(footer) - _MOST_FOOTER_ROWS, 1), -1):
        if cells is not None and kind_of(cells[row]) == "text" and cells[row][0].isalpha():
            footer[row] = True
        elif cells is None or cells[row] or not np.isnan(time.values[row]):
            break
    return footer


def _is_regular(time: Column, rows: Mask) -> bool:
    times = (seconds_of(time) if time.dates is None else likeliest_seconds(time.dates))[rows]
    return lies_on_a_grid(times[~np.isnan(times)], closely=True)


def _has_event(table: Table, measured: Sequence[Column]) -> Mask:
    """A word in a column that is mostly empty, or in one sensor's column of several."""
    found, faults = np.zeros(len(table.blank), bool), np.zeros(len(table.blank), np.int64)
    for column in table.columns:
        if column.is_text and (filled := column.filled).mean() < 0.5:
            found |= filled
    if len(measured) > 1 and any(column.fault for column in measured):
        for column in measured:
            faults += column.filled
        words = {word for column in measured for word in column.distinct_words}
        found |= (faults == 1) & all(kind_of(word) == "text" for word in words)
    return found


def _first_word(table: Table, row: int) -> str:
    cells = (c.words if c.dates is None else c.dates for c in table.columns)
    words = (own[row] for own in cells if own is not None and kind_of(own[row]) == "text")
    return next((f": {quoted(word)}" for word in words), "")
