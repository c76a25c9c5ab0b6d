"""Which columns are sensors where the problem lists none, and why the others are not."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from obslearn.support.errors import InputError
from obslearn.support.wording import listed
from obslearn.tables.column import Column
from obslearn.tables.columns.lookup import is_row_number
from obslearn.tables.columns.names import (
    is_axis_name,
    is_remark_name,
    names_a_quantity,
    names_an_identifier,
    says_time,
)
from obslearn.tables.table import Table
from obslearn.tables.text.numbers import are_whole
from obslearn.tables.time.recognition import (
    FEWEST_TO_COUNT,
    counts_evenly,
    direction,
    is_steady,
    keeps_time_with,
    never_falls,
    rises,
)
from obslearn.tables.time.split_columns import (
    SAMPLE_ROWS,
    calendar_parts,
    joined,
    seconds_of,
)
from obslearn.tables.time.steps import MOST_OFF_THE_GRID

_DETAIL_ROWS = 50  # An oscilloscope's settings, beside its readings, end within these.
_AS_TEXT = "Left out as text, dates or row numbers: {}."
_AS_CLOCKS = (
    "Left out as clocks or counters: {}. To keep a sensor, list all in observations.columns."
)
_AS_EMPTY = "Left out as empty: {}."


def default_sensors(
    table: Table,
    time: Column | None,
    taken: Sequence[Column],
    notes: list[str],
    may_lack: bool = False,
    only_evident: bool = False,
) -> list[Column]:
    """Every column that could be one. It is an error if there is none, unless `may_lack`."""
    positions = {column.position for column in taken}
    others = [c for c in table.columns if c.position > 0 and c.position not in positions]
    parts = calendar_parts(others)
    is_calendar = "year" in parts or (parts and direction(joined(parts, SAMPLE_ROWS), 0.1))
    calendar = {column.position for column in parts.values() if is_calendar}
    sensors, left_out = list[Column](), defaultdict[str, list[str]](list)
    for column in others:
        reason = _evident_reason(table, column)
        if not reason and not only_evident:
            is_clock = column.position in calendar or (time and keeps_time_with(column, time))
            reason = _AS_CLOCKS if is_clock else _other_reason(table, column, time)
        if reason:
            left_out[reason].append(column.label)
        else:
            sensors.append(column)
    if not sensors and not may_lack:
        raise InputError(
            f"{table.source} has no column of readings: {listed(c.label for c in table.columns)} "
            "hold only text, times, inputs or row numbers. If one is a sensor, list it in "
            "observations.columns."
        )
    notes += [reason.format(listed(names)) for reason, names in left_out.items()]
    rising = [c.label for c in sensors if _may_be_a_clock(c, is_first=not time and c is sensors[0])]
    if rising and not only_evident:
        notes.append(
            f"Took {listed(rising)} for readings, though they only rise. A clock belongs in "
            "observations.time, or out of observations.columns."
        )
    return sensors


def _evident_reason(table: Table, column: Column) -> str | None:
    if column.is_text or column.dates is not None or is_row_number(table, column):
        return _AS_TEXT
    return _AS_CLOCKS if counts_evenly(column) else None


def _other_reason(table: Table, column: Column, time: Column | None) -> str | None:
    filled, name = column.filled, column.name
    if not filled.any():
        is_spare = is_remark_name(name) or says_time(name) or (is_axis_name(name) and name[1:])
        is_before_time = time is not None and column.position < time.position
        is_label = is_before_time and _follows_text(table, column)
        return _AS_EMPTY if is_spare or is_label or _is_among_events(table, column) else None
    is_short = len(filled) > 2 * _DETAIL_ROWS and not filled[_DETAIL_ROWS:].any()
    if is_short and (column.fault or not table.has_names) and not table.is_array:
        return _AS_TEXT if any(other.is_text for other in table.columns) else None
    head = column.values[:SAMPLE_ROWS][filled[:SAMPLE_ROWS]]
    if len(head) < FEWEST_TO_COUNT or not are_whole(head):
        return None
    steps = np.diff(head)
    counts = np.isin(steps, (0, 1)).mean() > 0.9 and np.mean(steps == -1) < 0.02
    if names_an_identifier(name) and counts:
        return _AS_CLOCKS
    # A station's number comes before the date, where the readings come after it.
    is_before_date = time and time.dates is not None and column.position < time.position
    is_station = is_before_date and time and time.position < _last_with_numbers(table)
    return _AS_CLOCKS if is_station and np.ptp(column.values[filled]) == 0 else None


def _last_with_numbers(table: Table) -> int:
    return max((c.position for c in table.columns if not np.isnan(c.values).all()), default=0)


def _follows_text(table: Table, column: Column) -> bool:
    return any(other.is_text and other.position < column.position for other in table.columns)


def _is_among_events(table: Table, column: Column) -> bool:
    """After the last readings, where a logger has a column for each thing that may happen."""
    last = _last_with_numbers(table)
    after = (other for other in table.columns if other.position > last and other.is_text)
    return column.position > last and any(other.filled.mean() < 0.5 for other in after)


def _may_be_a_clock(column: Column, is_first: bool) -> bool:
    if names_a_quantity(column.name) or len(column.values) < 2 * FEWEST_TO_COUNT:
        return False
    if rises(column, 2 * FEWEST_TO_COUNT):
        return is_first or is_steady(seconds_of(column), MOST_OFF_THE_GRID)
    return is_first and never_falls(column)
