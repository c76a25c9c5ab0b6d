"""The part that each column of one table plays, and the rows that count."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from obslearn.support.arrays import Indices
from obslearn.support.errors import InputError
from obslearn.support.wording import listed, quoted, suggestion
from obslearn.tables.column import Column
from obslearn.tables.columns.counted_rows import (
    check_nothing_lost,
    timed_rows,
    untimed_rows,
    without_asides,
    without_footer,
)
from obslearn.tables.columns.default_sensors import default_sensors
from obslearn.tables.columns.flags import flags_in, without_flagged
from obslearn.tables.columns.lookup import find_column, find_time, has_column
from obslearn.tables.columns.missing import is_named_by, markers_for
from obslearn.tables.columns.names import hints_at_time, is_axis_name
from obslearn.tables.columns.quantities import as_numbers, with_truth_values
from obslearn.tables.columns.readings import (
    Expected,
    in_expected_order,
    named_sensors,
    names_an_array,
    sensor_names,
)
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.reshape.long_form import widened
from obslearn.tables.reshape.recordings import Groups, blocks_in, group_rows, longest_recording
from obslearn.tables.reshape.side_by_side import unstacked
from obslearn.tables.table import Table
from obslearn.tables.time.recognition import direction
from obslearn.tables.time.regular_grid import lies_on_a_grid
from obslearn.tables.time.split_columns import SAMPLE_ROWS, Parts, joined, seconds_of


@dataclass(frozen=True)
class Roles:
    """One table, understood."""

    table: Table
    time: list[Column]
    """None, one, or the parts of a date."""
    clock: Column | None
    """Those as one."""
    inputs: list[Column | None]
    """In the problem's order. None stands for the time."""
    sensors: list[Column]
    """Empty in a table that only drives a simulation."""
    sensor_names: tuple[str, ...]
    has_names: bool
    rows: Indices
    """Those that count, one recording after the other and each in the order of time."""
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
    is_fit, operator = expected is None, expected
    if first and not (expected and expected.has_names):
        expected = Expected(first.sensor_names, first.has_names, None, False, first.table.source)
    asked = expected.names if expected and expected.has_names else section.columns or ()
    table, section = _in_plain_form(table, section, driving, asked, notes)
    if is_fit and not first:
        _check_missing(table, section)
    key = section.recording
    label = find_column(table, key, "observations.recording") if key else None
    inputs = [_input_column(table, key, name, section.time) for name, key in driving.inputs.items()]
    is_plan = bool(inputs) and _lacks_sensors(table, section, operator)
    sensors = [] if is_plan else named_sensors(table, section, expected)
    sample = longest_recording(table, label) if label else table

    wanted = [*asked, *driving.inputs.values(), *filter(None, (key, section.time))]
    flagging = flags_in(table, wanted).keys()
    aside = [*inputs, *(column for column in sample.columns if column.position in flagging)]

    count = 0 if sensors else len(expected.names) if expected else len(asked)
    is_full = bool(count) and count == _count_sensors(sample, section, driving, aside)
    parts = _time_parts(sample, section, driving, sensors, inputs, notes, is_full)
    time, head = list(parts.values()), joined(parts, SAMPLE_ROWS) if parts else None
    taken = {"the time": time, "an input": inputs, "the recording": [label] if label else []}
    _check_apart(table, taken | {"a sensor": sensors}, len(parts) > 1)
    if not sensors and not is_plan:
        may_lack = bool(inputs and operator)
        sensors = default_sensors(sample, head, [*time, *aside], notes, may_lack, is_full)
        sensors = in_expected_order(sensors, section, expected)
    elif expected and expected.table and sensors and not section.columns:
        more = default_sensors(sample, head, [*time, *aside, *sensors], [], may_lack=True)
        if more:
            unused = listed(column.label for column in more)
            notes.append(f"Left out {unused} of {table.source}, which {expected.table} lacks.")
    if sensors:
        names = sensor_names(table, sensors, section, expected)
    else:
        assert expected
        names = expected.names
        notes.append(f"{table.source} has none of the sensors {listed(names)}, so it is simulated.")

    def whole(columns: Sequence[Column]) -> list[Column]:
        by_position = {column.position: column for column in table.columns}
        return [with_truth_values(by_position[column.position]) for column in columns]

    def whole_clock() -> Column:
        return joined(dict(zip(parts, whole(time), strict=True)))

    clock = whole_clock() if parts else None
    if clock:
        measured = whole([c for c in (*sensors, *inputs) if c.position != clock.position])
        kept = without_asides(table, clock, measured, notes)
        if len(kept) < len(table.blank):
            table = table.take(kept)
            clock = whole_clock()
    else:
        check_nothing_lost(table)
    flags = flags_in(table, wanted).values()
    sensors, inputs = without_flagged(table.source, whole(sensors), flags, notes), whole(inputs)
    groups, way = None, -1 if head and direction(head, 0.05) < 0 else 1
    if way < 0:
        notes.append(f"The newest row of {table.source} comes first. It is filtered from the end.")
    if label:
        rows = np.flatnonzero(~table.blank)
        groups = group_rows(
            table, next(c for c in table.columns if c.position == label.position), rows
        )
        rows = rows[::way][np.argsort(groups.codes[::way], kind="stable")]
    elif clock:
        rows = timed_rows(table, clock, [*sensors, *inputs], notes)[::way]
        groups = blocks_in(table, {"whole": clock}, rows, notes) if way > 0 else None
    else:
        rows = untimed_rows(table, notes)
    lengths = np.bincount(groups.codes) if groups else np.array([len(rows)])
    clocks = {c.position for c in time if len(time) == 1 or c.dates is not None}
    return Roles(
        table=table,
        time=whole(time),
        clock=clock,
        inputs=[None if column.position in clocks else column for column in inputs],
        sensors=sensors,
        sensor_names=names,
        has_names=table.has_names or names_an_array(table, section),
        rows=rows,
        firsts=np.cumsum(lengths) - lengths,
        groups=groups,
    )


def _in_plain_form(
    table: Table,
    section: ObservationsSection,
    driving: Driving,
    sensors: Sequence[str | int],
    notes: list[str],
) -> tuple[Table, ObservationsSection]:
    """With one clock and a column for each sensor, and without the words for missing values."""
    for _ in range(2):  # Numbers that stand with a unit may show a shape only once they are read.
        body, on_footer = without_footer(table)
        if wide := widened(body, section, driving, sensors, notes):
            table = wide
        elif single := unstacked(body, section, driving, sensors, notes):
            table, section = single
        notes += on_footer * table.is_reshaped
        columns = [markers_for(section, c.position, c.label).blanked(c) for c in table.columns]
        table = as_numbers(replace(table, columns=columns), notes)
        if table.is_reshaped or all(map(operator.is_, columns, table.columns)):
            break
    return table, section


def _count_sensors(
    table: Table, section: ObservationsSection, driving: Driving, inputs: Sequence[Column]
) -> int:
    """With those that may be clocks. Where sensors go by their order, their number settles that."""
    time = find_time(table, section.time, (), inputs, bool(driving.step), only_evident=True)
    return len(default_sensors(table, None, [*time.values(), *inputs], [], True, only_evident=True))


def _check_missing(table: Table, section: ObservationsSection) -> None:
    """A misspelt column would leave its markers among the readings."""
    names = [*(column.label for column in table.columns), *map(str, section.columns or ())]
    for key in section.missing_by_column:
        known = [*((c.position, c.label) for c in table.columns), *((None, name) for name in names)]
        if not any(is_named_by(key, *column) for column in known):
            raise InputError(
                f"{table.source} has no column {quoted(key)}, which observations.missing asks for. "
                + suggestion(key, names)
            )


def _input_column(table: Table, key: str | int, name: str, time_key: str | int | None) -> Column:
    if key == time_key and (parts := find_time(table, key)):  # It may be an index without a name.
        return next(iter(parts.values()))
    return find_column(table, key, f"dynamics.inputs.{name}")


def _lacks_sensors(table: Table, section: ObservationsSection, expected: Expected | None) -> bool:
    if expected is None or not table.has_names:
        return False
    keys = expected.names if expected.has_names else section.columns
    return bool(keys) and not any(has_column(table, key) for key in keys or ())


def _time_parts(
    table: Table,
    section: ObservationsSection,
    driving: Driving,
    sensors: Sequence[Column],
    inputs: Sequence[Column],
    notes: list[str],
    only_evident: bool,
) -> Parts:
    parts = find_time(table, section.time, sensors, inputs, bool(driving.step), only_evident)
    if driving.step and not parts:
        raise InputError(
            f"{table.source}: dynamics.time_scale needs a time column, and none was found. Name "
            "it in observations.time, or leave time_scale out if the rows are dt apart."
        )
    time = joined(parts, SAMPLE_ROWS) if parts else None
    is_said = isinstance(section.time, int) or (section.time and table.has_names and len(parts) < 3)
    if time is None or time.position < 1 or is_said:
        return parts
    # Who lists the sensors and names no time takes the rows as they stand, if that can be meant.
    is_needed = driving.step or table.is_reshaped or direction(time, 0.5) < 0
    is_needed = is_needed or driving.start is not None
    is_needed = is_needed or any(c.position == p.position for c in inputs for p in parts.values())
    if not is_needed and not section.recording:
        rows = np.flatnonzero(~table.blank)
        is_needed = blocks_in(table, parts, rows, []) is not None
    if not is_needed and "year" in parts:
        is_needed = lies_on_a_grid(seconds_of(joined(parts)))
    if section.time is None and sensors and section.columns and not is_needed:
        notes.append(f"{quoted(time.label)} looks like the time, but observations.time is unset.")
        return {}
    is_evident = time.dates is not None or hints_at_time(time.name) or section.time
    is_evident = is_evident or is_axis_name(time.name) or table.is_reshaped
    doubt = "" if is_evident else " If it is a sensor, list all sensors in observations.columns."
    notes.append(f"Took {quoted(time.label)} as the time.{doubt}")
    return parts


def _check_apart(table: Table, parts: dict[str, list[Column]], is_spread: bool) -> None:
    played: dict[int, str] = {}
    for part, columns in parts.items():
        for column in columns:
            earlier = played.setdefault(column.position, part)
            may_share = earlier == "the time" and (part == "an input" or is_spread)
            if earlier != part and not may_share:
                raise InputError(
                    f"{table.source}: {quoted(column.label)} is both {earlier} and {part}."
                )
