"""Columns that mark rows as holding no reading, such as `MDV`, `temp_valid` or `quality`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from obslearn.support.arrays import Mask
from obslearn.support.wording import counted, quoted
from obslearn.tables.column import Column
from obslearn.tables.columns.names import name_key
from obslearn.tables.columns.quantities import with_truth_values
from obslearn.tables.table import Table

_NO_READING = ("mdv", "evid", "missing", "invalid", "exclude", "excluded", "ignore", "bad")
_READING = ("valid",)
_IN_WORDS = ("quality", "qc", "flag", "status")  # In numbers, either 0 or 1 could mean bad.
_BAD = ("bad", "invalid", "missing", "no data")
_MOST_EVENT = 4  # EVID tells kinds of dose apart, and is 0 for a reading.


class Flag(NamedTuple):
    """A column that speaks of the readings in others."""

    label: str
    sensor: str
    """As `name_key` spells it. Empty if it is for all."""
    marked: Mask
    """(rows,). An empty cell marks nothing."""

    def is_for(self, name: str) -> bool:
        """Whether it speaks of this sensor."""
        return self.sensor in ("", name_key(name))


def as_flag(column: Column, others: Iterable[str]) -> Flag | None:
    """None unless it has a flag's cells and a flag's name, alone or after one of the `others`."""
    key = name_key(column.name)
    word = next(filter(key.endswith, (*_NO_READING, *_READING, *_IN_WORDS)), "")
    stem = key.removesuffix(word).rstrip(" _.-")
    if not word or not (stem in ("", "is") or stem in map(name_key, others)):
        return None
    if word in _IN_WORDS:
        bad = [cell for cell in column.distinct_words if name_key(cell).startswith(_BAD)]
        marked = np.any([column.words == cell for cell in bad], axis=0)
        is_flag = bool(bad)
    else:
        values = with_truth_values(column).values
        marked, known = values == 0 if word in _READING else values > 0, values[~np.isnan(values)]
        most = _MOST_EVENT if word == "evid" else 1
        is_flag = len(known) > 0 and bool(np.isin(known, range(most + 1)).all())
    return Flag(column.name, "" if stem == "is" else stem, marked) if is_flag else None


def flags_in(table: Table, wanted: Iterable[str | int]) -> dict[int, Flag]:
    """By position. A column that is `wanted` as a sensor or an input is none."""
    asked = {key if isinstance(key, int) else name_key(key) for key in wanted}
    names = [column.name for column in table.columns]
    return {
        column.position: flag
        for column in table.columns
        if (flag := as_flag(column, names)) and not {column.position, name_key(column.name)} & asked
    }


def without_flagged(
    source: str, sensors: Sequence[Column], flags: Iterable[Flag], notes: list[str]
) -> list[Column]:
    """The sensors, with no reading where a flag says so."""
    sensors = list(sensors)
    for flag in flags:
        kept = np.where(flag.marked, -1, np.arange(len(flag.marked)))
        for place, own in enumerate(sensors):
            if flag.is_for(own.name):
                sensors[place] = replace(own.take(kept), row_numbers=own.row_numbers)
        notes.append(
            f"Took {quoted(flag.label)} as a flag, which marks the readings of "
            f"{counted(int(flag.marked.sum()), 'row')} of {source} as missing. To keep them, "
            "rename it."
        )
    return sensors
