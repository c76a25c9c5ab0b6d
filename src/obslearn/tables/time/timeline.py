"""The clocks of all tables, end to end."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from obslearn.support.arrays import Indices
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, quoted
from obslearn.tables.column import TEXT, Column
from obslearn.tables.columns.counted_rows import note_on_rows
from obslearn.tables.columns.lookup import checked_numbers
from obslearn.tables.columns.names import is_time_name
from obslearn.tables.columns.readings import Expected
from obslearn.tables.columns.roles import Roles
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.placed import TimeColumn
from obslearn.tables.reshape.labels import hint_at_groups
from obslearn.tables.time.replicates import notes_on_replicates
from obslearn.tables.time.steps import (
    LONGEST_STEP,
    IntervalError,
    Strides,
    first_strides,
    standing_still,
)
from obslearn.tables.time.time_column import Clock, Timing

_FAR_FROM_DT = 20  # Less than any mix-up of units: hours for days, or minutes for seconds.


def in_time(
    tables: list[Roles],
    section: ObservationsSection,
    driving: Driving,
    expected: Expected | None,
    most_steps: int,
    notes: list[str],
) -> tuple[list[Roles], TimeColumn | None, Timing | None]:
    """The tables with the rows that could be placed, and their times in the order of filtering."""
    if not (clock := tables[0].clock):
        return tables, None, None
    is_dated = clock.dates is not None
    spacing = expected.spacing if expected and expected.is_dated == is_dated else None
    # Rows without readings are kept while they fit, since the states there may be wanted.
    found, passed = None, list[str]()
    for is_first in (True, False):
        own = tables if is_first else [_without_bare_rows(roles, passed) for roles in tables]
        if not is_first and all(map(operator.is_, own, tables)):
            break
        try:
            time, timing = _times(own, driving, spacing, most_steps)
        except InputError as error:
            fault = error
            continue
        has_replicates = timing.strides.intervals is not None and not timing.strides.intervals.all()
        if not (found and has_replicates):
            found = own, time, timing, passed.copy()
        if not has_replicates:
            break
    if found:
        notes += found[3] + notes_on_replicates(found[0], found[2], section)
        return found[:3]
    hint = "" if tables[0].groups else hint_at_groups(tables[0].table, clock)
    if not (hint or section.time or section.columns or driving.step or tables[0].table.is_reshaped):
        is_doubtful = not is_dated and not is_time_name(clock.name)
        condition = (
            f"If {quoted(clock.label)} is no clock"
            if is_doubtful
            else "To take the rows as they stand"
        )
        hint = f" {condition}, list the sensors in observations.columns."
    raise InputError(f"{fault}{hint}")


def notes_on_times(timing: Timing, driving: Driving) -> list[str]:
    """What was assumed in reading them, and their gaps."""
    counts, notes = timing.strides.counts, list(timing.notes)
    lengths = timing.strides.lengths if driving.step else np.ones(1)
    usual = np.median(lengths[lengths > 0])
    if not 1 / _FAR_FROM_DT < usual < _FAR_FROM_DT:
        notes.append(f"The usual interval is {usual:.3g} times dt; check dynamics.time_scale.")
    if skipped := int(counts.sum()) - len(counts):
        notes.append(
            f"Ran through {counted(int(np.sum(counts > 1)), 'gap')} of more than "
            f"{LONGEST_STEP:g} dt in steps of about dt; the longest is {counts.max():,} dt."
            if driving.any_interval
            else f"The times skip {counted(skipped, 'row')}, treated as missing readings."
        )
    return notes


def from_the_start(
    tables: Sequence[Roles], timing: Timing | None, firsts: Indices, driving: Driving
) -> Strides:
    """How each row is reached; those among `firsts` from the initial time."""
    rows = sum(len(roles.rows) for roles in tables)
    strides = timing.strides if timing else Strides(np.ones(rows, np.int64))
    if driving.initial_time is None:
        return strides
    if driving.start is None:
        return strides.with_rows(firsts, standing_still(len(firsts)))
    times = timing.times[firsts] if timing and not timing.orders else None
    try:
        return strides.with_rows(
            firsts, first_strides(times, timing.spacing if timing else None, driving)
        )
    except IntervalError as fault:
        roles, row = [(own, own.rows[first]) for own in tables for first in own.firsts][fault.row]
        place = roles.table.place(row, roles.clock) if roles.clock else roles.table.source
        raise InputError(f"{place}: {fault}") from None


def joined_arrays(parts: Sequence[np.ndarray]) -> np.ndarray:
    """End to end, without a copy if there is one."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def joined_pandas(parts: Sequence[Any]) -> Any:
    """Frames' columns or indexes end to end, or None if a table is no frame."""
    if any(part is None for part in parts):
        return None
    if len(parts) == 1:
        return parts[0]
    import pandas as pd

    if isinstance(parts[0], pd.Index):
        return parts[0].append(list(parts[1:]))
    return pd.concat(map(pd.Series, parts)).array


def _times(
    tables: Sequence[Roles], driving: Driving, spacing: float | None, most_steps: int
) -> tuple[TimeColumn, Timing]:
    clocks = [_clock(roles) for roles in tables]
    offsets = np.cumsum([0, *(len(roles.rows) for roles in tables)])
    firsts = joined_arrays([roles.firsts + offsets[place] for place, roles in enumerate(tables)])

    def place(row: int) -> str:
        number = int(np.searchsorted(offsets, row, "right")) - 1
        roles = tables[number]
        return roles.table.place(roles.rows[row - offsets[number]], roles.clock or clocks[number])

    parts = [clock.values if clock.dates is None else clock.dates for clock in clocks]
    exact = _all_digits(clocks)
    timing = Clock(parts, firsts, place, exact).timing(driving, spacing, most_steps)
    pairs = list(zip(tables, clocks, strict=True))
    given = joined_pandas([clock.given if r.table.is_frame else None for r, clock in pairs])
    return TimeColumn(
        name=clocks[0].name or "time",
        cells=joined_arrays(parts),
        spacing=timing.spacing,
        is_index=all(clock.position < 1 and not r.table.is_reshaped for r, clock in pairs),
        given=exact if given is None and exact is not None and exact.dtype.kind == "i" else given,
        exact=exact,
    ), timing


def _clock(roles: Roles) -> Column:
    assert roles.clock
    if roles.clock.dates is None:
        checked_numbers(roles.table, roles.clock)
    is_whole = len(roles.rows) == len(roles.clock.values) and (np.diff(roles.rows) == 1).all()
    return roles.clock if is_whole else roles.clock.take(roles.rows)


def _all_digits(clocks: Sequence[Column]) -> np.ndarray | None:
    """Whole numbers if they all are, and else text."""
    parts = [clock.exact for clock in clocks if clock.exact is not None]
    if len(parts) < len(clocks):
        return None
    try:
        return joined_arrays([part.astype(np.int64) for part in parts])
    except (ValueError, OverflowError):
        return np.strings.replace(joined_arrays([part.astype(TEXT) for part in parts]), ",", ".")


def _without_bare_rows(roles: Roles, notes: list[str]) -> Roles:
    assert roles.clock
    is_bare = roles.clock.filled
    for column in filter(None, (*roles.sensors, *roles.inputs)):
        is_bare = is_bare & np.isnan(column.values)
    kept = ~is_bare[roles.rows]
    lengths = np.add.reduceat(kept.astype(np.int64), roles.firsts)
    if kept.all() or not lengths.all():
        return roles
    notes += note_on_rows(roles.table, roles.rows[~kept])
    return replace(roles, rows=roles.rows[kept], firsts=np.cumsum(lengths) - lengths)
