"""The way from one or more tables to a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from obslearn.model.recording import Recording
from obslearn.support.arrays import Array, Indices
from obslearn.support.errors import InputError
from obslearn.support.limits import most_rows
from obslearn.support.wording import listed, quoted
from obslearn.tables.columns.inputs import read_inputs
from obslearn.tables.columns.lookup import has_column
from obslearn.tables.columns.missing import markers_for
from obslearn.tables.columns.readings import Expected, sensor_readings
from obslearn.tables.columns.roles import Roles, assign_roles
from obslearn.tables.formats.dispatch import load_tables
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.placed import PlacedTable
from obslearn.tables.reshape.recordings import label_recordings, notes_on_copies, tables_in
from obslearn.tables.table import Table
from obslearn.tables.time.ahead import extended
from obslearn.tables.time.steps import spread_over_steps
from obslearn.tables.time.timeline import (
    from_the_start,
    in_time,
    joined_arrays,
    joined_pandas,
    notes_on_times,
)

_ROWS_AT_ONCE = 2**13
_MOST_NOTES = 30  # A hundred tables with a note each would bury the verdict.


def place_tables(
    data: object,
    section: ObservationsSection,
    driving: Driving = Driving(),  # noqa: B008
    expected: Expected | None = None,
    ahead: int = 0,
) -> PlacedTable:
    """Read a path, a frame, an array or a list of them, and place the rows on the model's steps.

    `expected` is what an operator was learned from. Each recording gets `ahead` more rows.
    """
    notes: list[str] = []
    tables = _read_all(tables_in(data), section, driving, expected, notes)
    names, source = tables[0].sensor_names, _source(tables)
    most_steps = most_rows(len(names) + len(driving.inputs))
    tables, time, timing = in_time(tables, section, driving, expected, most_steps, notes)
    offsets = np.cumsum([0, *(len(roles.rows) for roles in tables)])
    spans = list(map(slice, offsets[:-1], offsets[1:]))
    firsts = joined_arrays([roles.firsts + offsets[place] for place, roles in enumerate(tables)])
    strides = from_the_start(tables, timing, firsts, driving)
    steps = np.cumsum(strides.counts) - 1
    if (total := int(steps[-1]) + 1 + ahead * len(firsts)) > most_steps:
        cause = f"{source}{', with the rows ahead,' * bool(ahead)} has {total:,} steps"
        raise InputError(f"{cause}; the limit is {most_steps:,}.")
    notes += notes_on_times(timing, driving) if timing else []

    readings = np.full((steps[-1] + 1, len(names)), np.nan)
    for roles, span in zip(tables, spans, strict=True):
        columns = [
            sensor_readings(roles.table, c, markers_for(section, c.position, c.label, name), notes)
            for c, name in zip(roles.sensors, names, strict=False)
        ]
        # A stretch of rows at a time stays in the processor's cache.
        for first in range(0, len(roles.rows) if columns else 0, _ROWS_AT_ONCE):
            own = slice(first, first + _ROWS_AT_ONCE)
            readings[steps[span][own]] = np.stack([c[roles.rows[own]] for c in columns], axis=1)
    inputs, is_time = None, np.array([column is None for column in tables[0].inputs], bool)
    if driving.inputs:
        times = timing.times if timing else steps.astype(np.float64)
        inputs = joined_arrays(
            [
                read_inputs(roles, times[span], driving, section, notes)
                for roles, span in zip(tables, spans, strict=True)
            ]
        )
    inputs, intervals = spread_over_steps(strides, inputs, firsts, is_time, driving)
    starts = tuple((steps[firsts] - strides.counts[firsts] + 1).tolist())
    censored = _censored(tables, [steps[span] for span in spans], readings)
    recording = Recording(readings, inputs, intervals, starts, censored)

    order = _order_in_tables(tables, spans)
    labels = label_recordings([(roles.table.source, roles.groups) for roles in tables])
    lengths = np.diff(firsts, append=offsets[-1])
    if lengths.min() == 1 < lengths.max():  # Often a row of totals, or a misspelt name.
        lone = listed(labels[place].name for place in np.flatnonzero(lengths == 1))
        notes.append(f"Recordings of a single row: {lone}.")
    notes = list(dict.fromkeys(notes + notes_on_copies(recording, labels)))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"There are {len(notes) - _MOST_NOTES:,} more notes like these."]
    placed = PlacedTable(
        source=source,
        recording=recording,
        steps=steps[order],
        row_numbers=joined_arrays([roles.table.row_numbers[roles.rows] for roles in tables])[order],
        sensor_names=names,
        has_names=any(roles.has_names for roles in tables),
        time=time and time.in_order(order),
        labels=labels,
        notes=tuple(notes),
        index=joined_pandas([_index(roles) for roles in tables]),
        unused=_unused(tables[0]),
    )
    if not ahead:
        return placed
    owners = np.repeat(np.arange(len(tables)), [len(roles.firsts) for roles in tables])
    orders = [timing.orders[owner] for owner in owners] if timing and timing.orders else None
    return extended(placed, ahead, driving, is_time, orders)


def _read_all(
    items: Sequence[object],
    section: ObservationsSection,
    driving: Driving,
    expected: Expected | None,
    notes: list[str],
) -> list[Roles]:
    """The first table with readings settles the sensors, and the others are matched to it."""
    keys = [*(section.columns or ()), section.time, section.recording, *driving.inputs.values()]
    tables: list[Roles] = []
    first: Roles | None = None
    rows = 0

    def each_table() -> Iterator[Table]:
        for number, item in enumerate(items, start=1):
            wanted = [key for key in keys if isinstance(key, str)]
            wanted += expected.names if expected and expected.has_names else ()
            wanted += first.sensor_names if first and first.has_names else ()
            yield from load_tables(item, section, wanted, number if len(items) > 1 else None)

    for table in each_table():
        notes += table.notes
        rows += len(table.blank)
        if rows > most_rows(len(table.columns)):
            raise InputError(
                f"with {table.source} the tables have more than "
                f"{most_rows(len(table.columns)):,} rows, the limit."
            )
        own, key = section, section.recording
        may_be_one = (expected or len(items) > 1) and isinstance(key, str) and table.has_names
        if may_be_one and key and not has_column(table, key):
            notes.append(f"Took a table without the column {quoted(key)} as one recording.")
            own = section.model_copy(update={"recording": None})
        roles = assign_roles(table, own, driving, expected, notes, first)
        if tables and _kind_of_time(roles) != _kind_of_time(tables[0]):
            raise InputError(
                f"{table.source} has {_kind_of_time(roles)}, but {tables[0].table.source} has "
                f"{_kind_of_time(tables[0])}. Give all tables the same kind of time column."
            )
        first = first or (roles if roles.sensors else None)
        tables.append(roles)
    return [replace(roles, sensor_names=(first or roles).sensor_names) for roles in tables]


def _censored(
    tables: Sequence[Roles], steps: Sequence[Indices], readings: Array
) -> np.ndarray | None:
    """(steps, sensors), from the steps of each table's rows."""
    if all(column.censored is None for roles in tables for column in roles.sensors):
        return None
    censored = np.zeros(readings.shape, np.int8)
    for roles, own in zip(tables, steps, strict=True):
        for place, column in enumerate(roles.sensors):
            if column.censored is not None:
                censored[own, place] = column.censored[roles.rows]
    censored[np.isnan(readings)] = 0
    return censored if censored.any() else None


def _kind_of_time(roles: Roles) -> str:
    if not roles.clock:
        return "no time column"
    return "numbers for times" if roles.clock.dates is None else "dates for times"


def _source(tables: Sequence[Roles]) -> str:
    sources = [roles.table.source for roles in tables]
    if len(sources) > 3:
        return f"{sources[0]} and {len(sources) - 1:,} more tables"
    return " and ".join(sources)


def _order_in_tables(tables: Sequence[Roles], spans: Sequence[slice]) -> Indices | slice:
    """Takes the rows, which stand in the order of filtering, back to the order of their tables."""
    if not any(roles.groups or roles.rows[0] > roles.rows[-1] for roles in tables):
        return slice(None)
    pairs = zip(tables, spans, strict=True)
    return joined_arrays([span.start + np.argsort(roles.rows) for roles, span in pairs])


def _unused(roles: Roles) -> tuple[str, ...]:
    used = {c.position for c in (*roles.time, *roles.inputs, *roles.sensors) if c}
    return tuple(c.label for c in roles.table.columns if c.position not in used)


def _index(roles: Roles) -> object:
    index = roles.table.index
    return index if index is None or len(index) == len(roles.rows) else index[np.sort(roles.rows)]
