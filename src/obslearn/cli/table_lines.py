"""Tables in words and in aligned columns, as `obslearn inspect` prints them."""

from collections.abc import Iterator, Sequence

import numpy as np

from obslearn.support.arrays import Array
from obslearn.support.wording import counted, joined, quoted
from obslearn.tables.options import Driving
from obslearn.tables.placed import PlacedTable, TimeColumn
from obslearn.tables.table import Table
from obslearn.tables.time.date_parsing import SECONDS_PER_MONTH

_MOST_LINES = 40  # Of sensors: about a screen.
_GAP = 1.5  # Times the usual interval, on a regular grid.
_UNEVEN_GAP = 5.0  # The same where rows come at any times.
_HEADINGS = ("values", "missing", "lowest", "median", "highest")


def table_lines(table: PlacedTable, driving: Driving) -> Iterator[str]:
    """The rows, the time, the recordings, the inputs and sensors, and the notes."""
    recording, steps = table.recording, table.steps
    yield f"Table: {table.source}, with {counted(len(steps), 'row')}."
    if table.time:
        yield from _time_lines(table, table.time, driving)
    else:
        yield "Time: no column; each row is one dt after the last."
    if table.labels:
        counts = np.bincount(table.recording_of(steps))
        sizes = (
            f"{quoted(label.name)} ({counted(rows, 'row')})"
            for label, rows in zip(table.labels, counts, strict=True)
        )
        yield f"Recordings: {len(table.labels):,}: {joined(sizes)}."
    if recording.inputs is not None:
        yield from _ranges("Input", list(driving.inputs), table.per_row(recording.inputs).T)
    yield from _ranges("Sensor", table.sensor_names, table.per_row(recording.readings).T)
    yield ""
    yield from (f"Note: {note}" for note in table.notes)


def column_lines(table: Table) -> Iterator[str]:
    """What can be said of a table whose columns have found no roles."""
    yield f"Table: {table.source}, with {counted(len(table.blank), 'row')}."
    numeric = [c for c in table.columns if c.dates is None and not c.is_text]
    if others := [quoted(c.label) for c in table.columns if c.dates is not None or c.is_text]:
        yield f"Dates or text: {joined(others)}."
    yield from _ranges("Column", [c.label for c in numeric], [c.values for c in numeric])
    yield ""
    yield from (f"Note: {note}" for note in table.notes)


def _time_lines(table: PlacedTable, time: TimeColumn, driving: Driving) -> Iterator[str]:
    recording, rows = table.recording, np.argsort(table.steps)
    steps = table.steps[rows]
    lengths = np.ones(len(recording)) if recording.intervals is None else recording.intervals
    intervals = np.diff(np.cumsum(lengths)[steps]) * (time.spacing or 1)
    within = (np.diff(table.recording_of(steps)) == 0) & (intervals > 0)
    intervals = intervals[within]

    def cell(row: int) -> str:
        value = time.written[row]
        return f"{value:.15g}" if isinstance(value, float) else str(value)

    def span(length: float) -> str:
        months = length / SECONDS_PER_MONTH
        if time.is_dated and round(months) and abs(months - round(months)) < 1e-9:
            return counted(round(months), "month")
        return f"{length:,.6g}{' s' * time.is_dated}"

    ends = "" if table.labels else f", from {cell(rows[0])} to {cell(rows[-1])}"
    if not len(intervals):
        yield f"Time: {quoted(time.name)}{ends}."
        return
    usual = float(np.median(intervals)) if driving.any_interval else time.spacing or 1
    is_gap = intervals > (_UNEVEN_GAP if driving.any_interval else _GAP) * usual
    step = f"in steps of {span(usual)}"
    if driving.any_interval and np.ptp(ordinary := intervals[~is_gap]) > 1e-6 * usual:
        step = f"at intervals of {span(ordinary.min())} to {span(ordinary.max())}"
        step += f", usually {span(usual)}"
    yield f"Time: {quoted(time.name)}{ends}, {step}."
    if not is_gap.any():
        yield "Gaps: none."
        return
    after = cell(rows[:-1][within][intervals.argmax()])
    yield f"Gaps: {is_gap.sum():,}. The longest lasts {span(intervals.max())}, from {after}."


def _ranges(kind: str, names: Sequence[str], columns: Sequence[Array] | Array) -> Iterator[str]:
    """A table with a line for each of the columns, which are (rows,)."""
    lines = [[kind, *_HEADINGS, ""]]
    for name, column in zip(names[:_MOST_LINES], columns, strict=False):
        known = column[np.isfinite(column)]
        marks = np.quantile(known, [0, 0.5, 1]) if len(known) else ()
        numbers = [f"{mark:.6g}" for mark in marks] or ["-"] * 3
        remark = "empty" if not len(known) else "constant" * bool(np.ptp(known) == 0)
        counts = f"{len(known):,}", f"{len(column) - len(known):,}"
        lines.append([quoted(name)[1:-1], *counts, *numbers, remark])
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    yield ""
    for name, *cells in lines:
        aligned = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        yield "  ".join([name.ljust(widths[0]), *aligned]).rstrip()
    if len(names) > _MOST_LINES:
        yield f"... and {len(names) - _MOST_LINES:,} more."
