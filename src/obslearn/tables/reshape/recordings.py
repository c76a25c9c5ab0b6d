"""Telling recordings apart: by their table, by a column within it, or as its blocks."""

import hashlib
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obslearn.model.recording import Recording
from obslearn.support.arrays import Indices
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, listed
from obslearn.tables.column import TEXT, Column
from obslearn.tables.placed import Label
from obslearn.tables.table import Table
from obslearn.tables.text.numbers import kind_of
from obslearn.tables.time.split_columns import Parts, joined, seconds_of

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


@dataclass(frozen=True)
class Groups:
    """Which of a table's rows form a recording."""

    codes: Indices
    """(rows,): counted from 0, in the order of first appearance."""
    names: list[Any]


def tables_in(data: object) -> Sequence[object]:
    """A list of paths, frames or 2-D arrays is several tables. A list of rows is one."""
    return data if isinstance(data, list | tuple) and data and _is_table(data[0]) else [data]


def _is_table(item: object) -> bool:
    if isinstance(item, str):
        return kind_of(item) in ("text", "date")
    if isinstance(item, np.ndarray):
        return item.ndim > (0 if item.dtype.names else 1)
    if isinstance(item, dict | list | tuple):
        first = next(iter(item.values() if isinstance(item, dict) else item), 0)
        return isinstance(first, list | tuple) or bool(np.ndim(first))
    if hasattr(item, "dims"):  # From xarray.
        return len(item.dims) > 1 or hasattr(item, "data_vars")
    pandas = sys.modules.get("pandas")  # If it is not imported, this is no frame.
    return isinstance(item, os.PathLike) or bool(pandas and isinstance(item, pandas.DataFrame))


def recording_name(cell: Any) -> Any:
    """A cell as the name of a recording: text without margins, 3 for 3.0, and None for nothing."""
    cell = cell.item() if isinstance(cell, np.number | np.str_ | np.bool_) else cell
    if isinstance(cell, str):
        return cell.strip() or None
    if cell is None or str(cell) in ("nan", "NaT", "<NA>", "--"):
        return None
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def group_rows(table: Table, column: Column, rows: Indices) -> Groups:
    """By the cells of the recording column, at these rows."""
    cells = column.values if column.given is None else column.given
    names = list(map(recording_name, cells[rows].tolist()))
    if None in names:
        raise InputError(
            f"{table.place(rows[names.index(None)], column)}: the recording is missing. Name it "
            "in every row."
        )
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    codes = np.fromiter(map(places.__getitem__, names), np.int64, len(names))
    # A file's 1, 2, 3 are numbers, as pandas would read them, but its 007 stays text.
    are_numbers = not table.is_frame and all(_WHOLE.fullmatch(str(name)) for name in places)
    return Groups(codes, [int(name) if are_numbers else name for name in places])


def blocks_in(table: Table, clock: Parts, rows: Indices, notes: list[str]) -> Groups | None:
    """Where the time starts again after each title, repeated header or empty line."""
    numbers = table.row_numbers[rows]
    if table.is_reshaped or not (is_apart := np.diff(numbers) > 1).any():
        return None
    times = seconds_of(joined(clock))[rows]
    falls = np.diff(times) < 0
    firsts = np.flatnonzero(np.append(True, falls))
    if not falls.any() or (falls & ~is_apart).any() or np.diff(firsts, append=len(rows)).min() < 2:
        return None
    # Exports that merely overlap go back by a little.
    starts, ends = times[firsts], times[firsts[1:] - 1]
    if not (starts[1:] - starts[:-1] <= (ends - starts[:-1]) / 4).all():
        return None
    notes.append(
        f"Read {table.source} as {counted(len(firsts), 'recording')}, since the time starts again "
        f"in each block; the second begins on {table.row_word} {numbers[firsts[1]]}."
    )
    return Groups(np.cumsum(np.append(0, falls)), list(range(1, len(firsts) + 1)))


def longest_recording(table: Table, label: Column) -> Table:
    """The other columns of one recording, where times and counters rise as they should."""
    rows = np.flatnonzero(~table.blank)
    codes = group_rows(table, label, rows).codes
    others = [column for column in table.columns if column.position != label.position]
    own = replace(table, columns=others).take(rows[codes == np.bincount(codes).argmax()])
    # A column of text is one also where this recording leaves it empty.
    for place, column in enumerate(others):
        if column.is_text and not own.columns[place].is_text:
            words = np.full(len(own.blank), column.distinct_words[0], TEXT)
            own.columns[place] = Column(
                column.name, column.position, np.full(len(words), np.nan), words=words
            )
    return own


def notes_on_copies(recording: Recording, labels: Sequence[Label]) -> list[str]:
    """A recording that is given twice counts twice, and the bars come out too narrow."""
    alike: dict[bytes, list[Any]] = {}
    for label, span in zip(labels, recording.spans, strict=False):
        if np.count_nonzero(~np.isnan(recording.readings[span])) > 1:
            digest = hashlib.sha256()
            for series in (recording.readings, recording.inputs, recording.intervals):
                digest.update(b"" if series is None else series[span].tobytes())
            alike.setdefault(digest.digest(), []).append(label.name)
    return [
        f"The recordings {listed(names)} are exact copies of each other, and each counts as new "
        "evidence. Keep one."
        for names in alike.values()
        if len(names) > 1
    ]


def label_recordings(tables: Sequence[tuple[str, Groups | None]]) -> tuple[Label, ...]:
    """From each table's source and groups. A table that is one recording goes by its number."""
    if len(tables) == 1 and tables[0][1] is None:
        return ()
    found = [
        (number, Label(name, source))
        for number, (source, groups) in enumerate(tables, start=1)
        for name in (groups.names if groups else [number])
    ]
    if len({str(label.name) for _, label in found}) == len(found):
        return tuple(label for _, label in found)
    return tuple(replace(label, name=f"{number}/{label.name}") for number, label in found)
