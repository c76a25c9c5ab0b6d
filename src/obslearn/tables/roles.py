"""The part that each column of one table plays, and the rows that count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from obslearn.arrays import Indices
from obslearn.errors import InputError
from obslearn.tables.arrays import INDEX_POSITION
from obslearn.tables.columns import (
    default_sensors,
    find_column,
    find_time,
    has_column,
    with_time_of_day,
)
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.readings import Expected, named_sensors, names_an_array, sensor_names
from obslearn.tables.recordings import Groups, group_rows, longest_recording
from obslearn.tables.table import Column, Table
from obslearn.wording import counted, listed, quoted


@dataclass(frozen=True)
class Roles:
    """One table, understood."""

    table: Table
    time: list[Column]
    """None, one, or a date and a time of day."""
    inputs: list[Column | None]
    """In the problem's order. None stands for the time."""
    sensors: list[Column]
    """Empty in a table that only drives a simulation."""
    sensor_names: tuple[str, ...]
    has_names: bool
    rows: Indices
    """Those that count, one recording after the other."""
    firsts: Indices
    """The place among `rows` at which each recording begins."""
    groups: Groups | None


def assign_roles(
    table: Table,
    section: ObservationsSection,
    driving: Driving,
    expected: Expected | None,
    notes: list[str],
    first: Roles | None = None,
) -> Roles:
    """The sensors are those `expected` by an operator, or else those of the `first` table.

    What is taken for granted on the way is added to `notes`.
    """
    key = section.recording
    label = find_column(table, key, "observations.recording") if key else None
    inputs = [_input_column(table, key, name, section.time) for name, key in driving.inputs.items()]
    is_plan = bool(inputs) and _lacks_sensors(table, section, expected)
    may_lack = bool(inputs and expected)
    if first and not (expected and expected.has_names):
        expected = Expected(first.sensor_names, first.has_names, None, False, first.table.source)
    sensors = [] if is_plan else named_sensors(table, section, expected)
    groups, rows, sample = None, np.arange(len(table.blank)), table
    if label:
        rows = rows[~table.blank]
        groups = group_rows(table, label, rows)
        sample = longest_recording(table, rows, groups)
        sample = replace(
            sample, columns=[c for c in sample.columns if c.position != label.position]
        )

    def whole(columns: Sequence[Column]) -> list[Column]:
        by_position = {column.position: column for column in table.columns}
        return [by_position[column.position] for column in columns]

    time = whole(_time_columns(sample, section, driving, sensors, inputs, notes))
    taken = {"the time": time, "an input": inputs, "the recording": [label] if label else []}
    _check_apart(table, taken | {"a sensor": sensors})
    if not sensors and not is_plan:
        sensors = whole(default_sensors(sample, [*time, *inputs], notes, may_lack))
    elif expected and expected.table and sensors and not section.columns:
        more = default_sensors(sample, [*time, *inputs, *sensors], [], may_lack=True)
        if more:
            unused = listed(column.label for column in more)
            notes.append(f"Left out {unused} of {table.source}, which {expected.table} lacks.")
    if sensors:
        names = sensor_names(table, sensors, section, expected)
    else:
        assert expected
        names = expected.names
        notes.append(f"{table.source} has none of the sensors {listed(names)}, so it is simulated.")

    if groups:
        rows = rows[np.argsort(groups.codes, kind="stable")]
    elif time:
        rows = _timed_rows(table, time[0], [*sensors, *inputs])
    else:
        rows = _untimed_rows(table, notes)
    lengths = np.bincount(groups.codes) if groups else np.array([len(rows)])
    return Roles(
        table=table,
        time=time,
        inputs=[None if any(c is part for part in time) else c for c in inputs],
        sensors=sensors,
        sensor_names=names,
        has_names=table.has_names or names_an_array(table, section),
        rows=rows,
        firsts=np.cumsum(lengths) - lengths,
        groups=groups,
    )


def _input_column(table: Table, key: str | int, name: str, time_key: str | int | None) -> Column:
    if key == time_key and (
        time := find_time(table, key, ())
    ):  # It may be an index without a name.
        return time
    return find_column(table, key, f"dynamics.inputs.{name}")


def _lacks_sensors(table: Table, section: ObservationsSection, expected: Expected | None) -> bool:
    if expected is None or not table.has_names:
        return False
    keys = expected.names if expected.has_names else section.columns
    return bool(keys) and not any(has_column(table, key) for key in keys or ())


def _time_columns(
    table: Table,
    section: ObservationsSection,
    driving: Driving,
    sensors: Sequence[Column],
    inputs: Sequence[Column],
    notes: list[str],
) -> list[Column]:
    time = find_time(table, section.time, sensors, inputs)
    if time and time.position != INDEX_POSITION and not (section.time and table.has_names):
        is_needed = driving.step or any(column.position == time.position for column in inputs)
        if section.time is None and sensors and section.columns and not is_needed:
            notes.append(
                f"{quoted(time.label)} looks like the time, but observations.time is unset."
            )
            time = None
        elif not isinstance(section.time, int):
            notes.append(f"Took {quoted(time.label)} as the time.")
    if driving.step and not time:
        raise InputError(
            f"{table.source}: dynamics.time_scale needs a time column, and none was found. Name "
            "it in observations.time, or leave time_scale out if the rows are dt apart."
        )
    return with_time_of_day(table, time) if time else []


def _check_apart(table: Table, parts: dict[str, list[Column]]) -> None:
    played: dict[int, str] = {}
    for part, columns in parts.items():
        for column in columns:
            earlier = played.setdefault(column.position, part)
            if earlier != part and (earlier, part) != ("the time", "an input"):
                raise InputError(
                    f"{table.source}: {quoted(column.label)} is both {earlier} and {part}."
                )


def _timed_rows(table: Table, time: Column, others: Sequence[Column]) -> Indices:
    """A file's rows that hold no time, input or reading are left out."""
    empty = np.isnan(time.values) if time.dates is None else time.dates == ""
    for column in others:
        empty &= np.isnan(column.values)
    in_memory = table.is_array or table.is_frame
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
