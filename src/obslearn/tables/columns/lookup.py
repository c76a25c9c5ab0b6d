"""Finding a table's columns by their keys, and its time without one."""

from collections.abc import Sequence

import numpy as np

from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, quoted, suggestion
from obslearn.tables.column import Column
from obslearn.tables.columns.names import hints_at_time, is_time_name, name_key, names_a_quantity
from obslearn.tables.table import Table
from obslearn.tables.text.numbers import are_whole
from obslearn.tables.time.recognition import (
    FEWEST_TO_COUNT,
    counts_evenly,
    direction,
    faults,
    goes_like_a_clock,
    keeps_time_with,
    named_clocks,
    never_falls,
    rises,
    starts_again,
)
from obslearn.tables.time.split_columns import (
    SAMPLE_ROWS,
    Parts,
    calendar_parts,
    joined,
    parts_around,
    seconds_of,
)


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
    table: Table,
    key: str | int | None,
    sensors: Sequence[Column] = (),
    inputs: Sequence[Column] = (),
    any_times: bool = False,
    only_evident: bool = False,
) -> Parts:
    """Unless one is named, what plainly is the time: it must not pass for a sensor.

    With `any_times` the rows need not lie on a grid, and with `only_evident` a clock without a
    name must count exactly. Empty if there is none.
    """
    taken = {column.position for column in sensors}
    others = [column for column in table.columns if column.position not in taken]
    if isinstance(key, int) or (key and table.has_names):
        return _named_time(table, key, others)
    # An input may be a steady ramp, so only its name or its dates make it the time.
    driven = {column.position for column in inputs}
    clocks = [c for c in others if c.dates is not None or is_time_name(c.name) or c.position < 1]
    free = [column for column in others if column.position not in driven]
    named = named_clocks(free, any_times) or named_clocks(clocks if driven else [], any_times)
    free = [column for column in free if column.position > 0]
    even = [c for c in free if counts_evenly(c) and not is_row_number(table, c)]
    if named:
        clock = joined(named[0], SAMPLE_ROWS)
        if not any_times and any(faults(named[0], any_times)[1::2]):
            # A terminal's stamps are too rough, but the device may send a clock of its own.
            own = (c for c in free if c.dates is None and c.position != clock.position)
            finer = (c for c in own if keeps_time_with(c, clock) and goes_like_a_clock(c, True))
            worst = faults(named[0], any_times)
            if column := next((c for c in finer if faults({"whole": c}, any_times) <= worst), None):
                return {"whole": column}
        is_plain = any_times or is_time_name(clock.name) or clock.dates is not None
        is_twin = even and even[0].position < clock.position and _go_alike(even[0], clock)
        return {"whole": even[0]} if is_twin and not is_plain else named[0]
    readings = [c for c in free if not (c.is_text or counts_evenly(c) or is_row_number(table, c))]
    steady = [c for c in readings if not only_evident and goes_like_a_clock(c, c is readings[0])]
    is_counter = not even or np.nanmedian(np.diff(even[0].values[:SAMPLE_ROWS])) == 1
    found = steady if steady and is_counter and len(readings) + len(sensors) > 1 else even
    found = found or [c for c in free if hints_at_time(c.name) and _has_replicates(c)]
    found = found or [c for c in free if is_time_name(c.name) and starts_again(c)]
    if not found and (key or any_times):
        hinted = [column for column in free if hints_at_time(column.name)]
        firsts = free[:1] if key or not names_a_quantity(free[0].name if free else "") else []
        found = [column for column in (*hinted, *firsts) if rises(column, FEWEST_TO_COUNT)]
        if not found and key and not table.is_array:
            find_column(table, key, "observations.time")
    return {"whole": found[0]} if found else {}


def _has_replicates(column: Column) -> bool:
    return never_falls(column) and not rises(column, 1)


def checked_numbers(table: Table, column: Column, is_sensor: bool = False) -> Array:
    """(rows,), or an error for the first cell that is no number."""
    if column.censored is not None and column.censored.any() and not is_sensor:
        raise InputError(
            f"{table.place(int(np.flatnonzero(column.censored)[0]), column)}: only a sensor's "
            "reading can be given as a limit, with < or >. Write a number."
        )
    if column.fault:
        raise InputError(f"{table.place(column.fault[0], column)}: {column.fault[1]}")
    return column.values


def _named_time(table: Table, key: str | int, others: list[Column]) -> Parts:
    levels = [column for column in others if column.position < 1 and not column.name]
    unnamed = named_clocks(levels, any_times=True)
    if unnamed and all(column.name != key for column in table.columns):
        return unnamed[0]
    calendar = calendar_parts(table.columns)
    if calendar and not has_column(table, key) and joined(calendar, 1).name == key:
        return calendar
    time = find_column(table, key, "observations.time")
    if any(time is part for part in calendar.values()) and not direction(time, 1):
        return calendar
    return parts_around(others, time)


def _go_alike(one: Column, other: Column) -> bool:
    """Whether both count evenly, with the same gaps."""
    first, second = (np.diff(seconds_of(column, SAMPLE_ROWS)) for column in (one, other))
    return bool(np.allclose(first * second[0], second * first[0], rtol=1e-4, atol=0))


def is_row_number(table: Table, column: Column) -> bool:
    """What pandas and R write before the first named column."""
    unnamed = table.has_names and (not column.name or column.name.startswith("Unnamed: "))
    return unnamed and column.position == 1 and are_whole(column.values)
