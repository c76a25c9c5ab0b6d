"""A table's sensors: which columns they are, what they are called, and their readings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from obslearn.model.system import LARGEST_VALUE
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, listed
from obslearn.tables.column import Column
from obslearn.tables.columns.lookup import checked_numbers, find_column
from obslearn.tables.columns.missing import Markers
from obslearn.tables.columns.names import name_key
from obslearn.tables.options import ObservationsSection
from obslearn.tables.table import Table

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Expected:
    """What an operator was learned from, or the first of several tables."""

    names: tuple[str, ...]
    has_names: bool
    spacing: float | None
    """The time that dt stood for. It binds only a problem without a time_scale."""
    is_dated: bool
    table: str | None = None
    """The first table's name, where it is that."""


def names_an_array(table: Table, section: ObservationsSection) -> bool:
    """An array with as many columns as the problem names holds them in that order."""
    named = section.columns and all(isinstance(key, str) for key in section.columns)
    return bool(named) and table.is_array and not table.has_names


def named_sensors(
    table: Table, section: ObservationsSection, expected: Expected | None
) -> list[Column]:
    """Those that the operator or the problem asks for. Empty if neither settles them."""
    if expected and expected.has_names and table.has_names:
        return [
            find_column(table, name, expected.table or "the operator") for name in expected.names
        ]
    if names_an_array(table, section):
        return []
    sensors = [find_column(table, key, "observations.columns") for key in section.columns or ()]
    for position, count in Counter(column.position for column in sensors).items():
        if count > 1:
            raise InputError(f"observations.columns names column {position} more than once.")
    return sensors


def in_expected_order(
    sensors: list[_Item], section: ObservationsSection, expected: Expected | None
) -> list[_Item]:
    """Sensors without names, which the problem may list in another order than the operator has."""
    if not (expected and expected.has_names):
        return sensors
    named = dict(zip((name_key(str(key)) for key in section.columns or ()), sensors, strict=False))
    wanted = list(map(name_key, expected.names))
    fits = len(sensors) == len(named) == len(wanted) and named.keys() == set(wanted)
    return [named[name] for name in wanted] if fits else sensors


def sensor_names(
    table: Table, sensors: Sequence[Column], section: ObservationsSection, expected: Expected | None
) -> tuple[str, ...]:
    """One for each of these columns, once their number is checked."""
    names = [column.label for column in sensors]
    if expected and len(names) != len(expected.names):
        other = f"{expected.table} has" if expected.table else "the operator was learned for"
        raise InputError(
            f"{table.source} has {counted(len(names), 'sensor')}, but {other} "
            f"{len(expected.names)}: {listed(expected.names)}."
        )
    if expected and expected.has_names:
        return expected.names
    if section.columns and names_an_array(table, section):
        if len(names) != len(section.columns):
            raise InputError(
                f"{table.source} has {counted(len(names), 'sensor')} and no names, so the columns "
                f"{listed(section.columns)} cannot be found. Give positions from 1 in their place."
            )
        return tuple(map(str, section.columns))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"{table.source} has several columns named {listed(repeated)}; give each its own name."
        )
    return tuple(names)


def sensor_readings(table: Table, column: Column, markers: Markers, notes: list[str]) -> Array:
    """(rows,), with NaN for what is missing."""
    column = markers.blanked(column)
    values = checked_numbers(table, column, is_sensor=True)
    if column.distinct_words:
        notes.append(f"Took {listed(column.distinct_words)} in {table.source} as missing readings.")
    infinite = np.abs(values) >= LARGEST_VALUE
    if infinite.any():
        notes.append(
            f"Took {counted(int(infinite.sum()), 'infinite reading')} as missing, the first at "
            f"{table.place(int(infinite.argmax()), column)}."
        )
    if not (markers.numbers or infinite.any()):
        return values
    return np.where(markers.find(values, column.precision), np.nan, values)


def check_same_sensors(section: ObservationsSection, expected: Expected, source: str) -> None:
    """Where both the problem and the operator name the sensors, they must agree."""
    names = [key for key in section.columns or () if isinstance(key, str)]
    unknown = set(map(name_key, names)) - set(map(name_key, expected.names))
    counts_differ = section.columns and len(section.columns) != len(expected.names)
    if counts_differ or (unknown and expected.has_names):
        raise InputError(
            f"{source} was learned for the sensors {listed(expected.names)}, but "
            f"observations.columns lists {listed(section.columns or ())}."
        )
