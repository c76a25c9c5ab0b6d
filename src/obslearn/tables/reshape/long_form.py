"""Long tables, with a row for each sensor and time, turned into a column for each sensor."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from obslearn.support.arrays import Array, Indices
from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_COLUMNS
from obslearn.support.wording import listed, quoted
from obslearn.tables.column import Column
from obslearn.tables.columns.flags import flags_in, without_flagged
from obslearn.tables.columns.lookup import find_column, find_time
from obslearn.tables.columns.names import name_key, words_of
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.reshape.common_rows import common_rows, count_distinct, reshaped
from obslearn.tables.reshape.labels import Labels, labels_in, may_hold_labels
from obslearn.tables.reshape.recordings import group_rows
from obslearn.tables.table import Table, check_size
from obslearn.tables.time.split_columns import Parts, joined, seconds_of

_VALUE = re.compile(r"values?|val|state|reading|result|(mess)?wert|valeur|valor|valore")


@dataclass(frozen=True)
class _Long:
    """What a long table's columns hold. Its arrays have shape (rows,)."""

    sensors: Labels
    values: list[Column]
    shared: list[Column]
    """The time, the recording, and inputs that have columns of their own."""
    times: Array
    recordings: Indices


def widened(
    table: Table,
    section: ObservationsSection,
    driving: Driving,
    sensors: Sequence[str | int],
    notes: list[str],
) -> Table | None:
    """None if it is no long table. `sensors` holds those that are asked for."""
    present = {name_key(column.label) for column in table.columns}
    is_wide = any(isinstance(key, int) or name_key(key) in present for key in sensors)
    if is_wide or not any(map(may_hold_labels, table.columns)) or table.blank.all():
        return None
    table = table.take(np.flatnonzero(~table.blank)) if table.blank.any() else table
    asked = {name_key(str(key)) for key in (*sensors, *driving.inputs.values())}
    if not (long := _as_long(table, section, asked, notes)):
        return None
    flags = flags_in(table, asked).values()
    long = replace(long, values=without_flagged(table.source, long.values, flags, notes))
    labels, together = long.sensors, not driving.any_interval
    rows, firsts = common_rows(long.times, labels.codes, long.recordings, together, notes)
    columns = sorted((column.take(firsts) for column in long.shared), key=lambda c: c.position)
    columns += _sensor_columns(table, long, rows, len(firsts))
    rest = _without(table.columns, [*long.shared, *long.values, *labels.columns])
    is_sure = labels.may_be_sensors or labels.are_among(asked)
    notes.append(
        f"Read {table.source} as a long table, in the order of time: "
        f"{listed(c.label for c in labels.columns)} names the sensor and "
        f"{listed(c.label for c in long.values)} holds its reading."
        + f" Left out {listed(column.label for column in rest)}." * bool(rest)
        + " If those are recordings, set observations.recording." * (not is_sure)
    )
    if (counts := np.bincount(labels.codes)).min() == 1 < np.median(counts):
        lone = listed(labels.names[place] for place in np.flatnonzero(counts == 1))
        notes.append(f"Sensors with a single reading, perhaps misspelt: {lone}.")
    return reshaped(table, columns, firsts)


def _as_long(
    table: Table, section: ObservationsSection, asked: set[str], notes: list[str]
) -> _Long | None:
    key, rows = section.recording, np.arange(len(table.blank))
    shared = [find_column(table, key, "observations.recording")] if key else []
    flagging = flags_in(table, asked).keys()
    others = [c for c in _without(table.columns, shared) if c.position not in flagging]
    found = [labels for c in others if may_hold_labels(c) and (labels := labels_in(c))]
    found = [labels for labels in found if len(labels.names) > 1 or labels.are_among(asked)]
    found.sort(key=lambda own: (not own.are_among(asked), not own.may_be_sensors, own.are_runs))
    if not found or len(others) < 3:
        return None
    first = found[0]
    recordings = group_rows(table, shared[0], rows).codes if shared else 0 * rows
    parts = _time_of_one(replace(table, columns=others), first, recordings, section.time)
    if not parts and first.are_sensors:
        notes.append(
            f"{quoted(first.columns[0].label)} may name sensors, but there is no time to set "
            "their rows side by side, so all count as one."
        )
    shared += parts.values()
    shared += [column for column in _without(others, shared) if name_key(column.label) in asked]
    varying = _varying(_without(others, [*shared, *(own.columns[0] for own in found)]), first)
    called = [column for column in varying if _VALUE.fullmatch(" ".join(words_of(column.name)))]
    values, is_asked = called if len(called) == 1 else varying, first.are_among(asked)
    may_be_long = is_asked or first.may_be_sensors or (len(values) == 1 and not first.are_runs)
    if not (parts and values and may_be_long and _without(first.columns, shared)):
        return None
    times = seconds_of(joined(parts))
    sensors = _telling_apart(found, times, recordings).as_usually_spelt([times, recordings])
    long = _Long(sensors, values, shared, times, recordings)
    # Where no time is repeated, only the names tell sensors from states or remarks.
    is_plain = first.are_sensors or (first.may_be_sensors and len(called) == len(varying) == 1)
    return long if is_asked or (_take_turns(long) and (is_plain or _share_times(long))) else None


def _without(columns: Sequence[Column], taken: Sequence[Column]) -> list[Column]:
    positions = {column.position for column in taken}
    return [column for column in columns if column.position not in positions]


def _time_of_one(table: Table, labels: Labels, recordings: Indices, key: str | int | None) -> Parts:
    """Found among the rows of one sensor and recording, where it rises as it should."""
    own = labels.codes == np.bincount(labels.codes).argmax()
    rows = np.flatnonzero(own & (recordings == recordings[own.argmax()]))
    by_position = {column.position: column for column in table.columns}
    return {part: by_position[c.position] for part, c in find_time(table.take(rows), key).items()}


def _varying(columns: list[Column], labels: Labels) -> list[Column]:
    """Those whose numbers change for some sensor, and are no row numbers."""
    rows, lasts = np.arange(len(labels.codes)), np.zeros(len(labels.names), np.int64)
    lasts[labels.codes] = rows
    return [
        column
        for column in columns
        if not np.isnan(values := column.values).all()
        and not np.array_equal(values, values[0] + rows)
        and not np.array_equal(values, values[lasts[labels.codes]])
    ]


def _telling_apart(found: list[Labels], times: Array, recordings: Indices) -> Labels:
    """The first, with as few others as leave one row for each sensor and time."""
    labels = found[0]
    for other in (other for other in found[1:] if not other.are_runs):
        if (distinct := count_distinct([times, recordings, labels.codes])) >= 0.9 * len(times):
            break
        finer = labels.within(other)
        if count_distinct([times, recordings, finer.codes]) > 1.1 * distinct:
            labels = finer
    return labels


def _take_turns(long: _Long) -> bool:
    """In the order of time, unlike the stages of a test, which follow each other."""
    names, in_time = len(long.sensors.names), np.lexsort((long.times, long.recordings))
    changes = np.count_nonzero(np.diff(long.sensors.codes[in_time]))
    return bool(changes >= max(names, min(len(in_time) / 50, 2 * names)))


def _share_times(long: _Long) -> bool:
    """Whether the times repeat or start again, and the names explain that."""
    times = long.times[np.argsort(long.recordings, kind="stable")]
    signs = np.sign(np.diff(times))
    in_time = np.lexsort((times, np.sort(long.recordings)))
    is_mixed = np.mean(signs == 0) > 0.1 or np.mean(np.abs(np.diff(in_time)) != 1) > 0.1
    keys = [long.times, long.recordings, long.sensors.codes]
    return bool(is_mixed and count_distinct(keys) > 0.9 * len(times))


def _sensor_columns(table: Table, long: _Long, rows: Indices, length: int) -> list[Column]:
    """Each reading goes to its place among `rows`, in columns of this length.

    Not by pandas' pivot, which would drop each cell's line and word, and with them the messages.
    """
    labels, columns = long.sensors, list[Column]()
    if (width := len(labels.names) * len(long.values)) > MOST_COLUMNS:
        raise InputError(
            f"{table.source}: {quoted(labels.columns[0].label)} names more than {MOST_COLUMNS:,} "
            "sensors, the limit."
        )
    check_size(table.source, length, width)
    first_position = max(column.position for column in table.columns) + 1
    for code in dict.fromkeys(labels.codes.tolist()):
        own, taken = np.flatnonzero(labels.codes == code), np.full(length, -1)
        taken[rows[own]] = own
        for column in long.values:
            name = labels.names[code] + f" {column.label}" * (len(long.values) > 1)
            _check_once(table, column, name, own, taken[rows[own]])
            cells = replace(column, given=None, row_numbers=table.row_numbers).take(taken)
            columns.append(replace(cells, name=name, position=first_position + len(columns)))
    return columns


def _check_once(table: Table, column: Column, name: str, own: Indices, kept: Indices) -> None:
    first, second = column.values[own], column.values[kept]
    if (differs := (first != second) & ~np.isnan(first)).any():
        row = int(differs.argmax())
        raise InputError(
            f"{table.place(own[row], column)}: {quoted(name)} has another reading at the same "
            f"time, on {table.row_word} {table.row_numbers[kept[row]]}. Keep one or, if they are "
            "of different recordings, name the column that says so in observations.recording."
        )
