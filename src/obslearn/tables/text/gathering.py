"""From rows of text to a table in columns, a block at a time so that memory stays small."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from obslearn.support.arrays import Indices, Mask
from obslearn.support.errors import InputError
from obslearn.support.wording import listed, quoted
from obslearn.tables.column import Column, ColumnBuilder
from obslearn.tables.columns.missing import missing_words
from obslearn.tables.columns.names import hints_at_time, is_axis_name, name_key
from obslearn.tables.options import ObservationsSection
from obslearn.tables.table import Table, check_size
from obslearn.tables.text.body import length
from obslearn.tables.text.delimited import HEAD_ROWS, Row, TextRows, is_comment
from obslearn.tables.text.header import Layout, find_layout
from obslearn.tables.text.in_bulk import read_block
from obslearn.tables.text.numbers import Mark, evident_mark, parse_number
from obslearn.tables.text.sideways import upright
from obslearn.tables.text.stray_lines import Sieve
from obslearn.tables.text.wrapped_rows import unwrapped

CHARACTERS_AT_ONCE = 2**21
"""Of a long file. A shorter one is read without pandas, which takes longer to import."""

_CELLS_AT_ONCE = 100_000  # As Python strings, they take some megabytes.
_INTERVAL = re.compile(r"delta.?[xt]|dt|increment|(sampl\w+ )?(interval|period)")


def gather(
    rows: Iterator[Row],
    source: str,
    separator: str,
    section: ObservationsSection,
    wanted: Sequence[str],
) -> Table:
    """From rows of text. `separator` is empty for a sheet of a workbook."""
    text = rows if isinstance(rows, TextRows) else None
    if text and not section.has_positions:
        text.go_by_labels()
        separator = text.separator
    head, word, changes = list(islice(rows, HEAD_ROWS)), "line" if separator else "row", list[str]()
    if not section.has_positions and (turned := upright(head, rows, source, wanted, changes)):
        rows, word = turned, "column"
        head = list(islice(rows, HEAD_ROWS))
    if plain := unwrapped(head, rows, changes):
        rows = plain
        head = list(islice(rows, HEAD_ROWS))
    layout = find_layout(head, source, separator, wanted, missing_words(section))
    names = layout.names or [""] * layout.width
    # Recordings are told apart by their text, since 1.1 and 1.10 may be two.
    key = name_key(section.recording) if isinstance(section.recording, str) else section.recording
    builders = [
        ColumnBuilder(section.decimal, keeps_text=key in (position, name_key(name)))
        for position, name in enumerate(names, start=1)
    ]
    cells = _Cells(builders, Sieve(layout, head, source, separator), source, separator)
    if text is rows and text and text.is_plain:
        # The first rows show what each column holds.
        blocks = text.blocks(CHARACTERS_AT_ONCE // 32, CHARACTERS_AT_ONCE)
        opening = list(islice(blocks, 2))
        is_short = sum(len(block) for _, block in opening) < CHARACTERS_AT_ONCE
        careful = opening if is_short else opening[:1]
        first = (row for block in careful for row in text.rows_of(*block))
        cells.add_rows(chain(head[layout.first_row :], first))
        for number, block in chain(opening[len(careful) :], blocks):
            if not cells.add_block(number, block):
                cells.add_rows(text.rows_of(number, block))
    else:
        cells.add_rows(chain(head[layout.first_row :], rows))

    notes = [*(text.notes if text else ()), *changes, *_note_on_head(head, layout, source, word)]
    notes += cells.sieve.notes()
    filled = np.array([builder.is_filled for builder in builders])
    if not filled.any():
        raise InputError(f"{source} has no row of numbers below its header.")
    kept = _kept(filled, layout, wanted, notes)
    columns = [builders[c].finish(names[c], c + 1) for c in np.flatnonzero(kept).tolist()]
    if kept[0] and not filled[0]:
        columns[0] = _stated_clock(columns[0], head[: layout.first_row], notes)
    numbers, blank = np.concatenate(cells.numbers), np.concatenate(cells.blank)
    return Table(source, columns, numbers, blank, word, notes=tuple(notes), doubt=cells.sieve.doubt)


class _Cells:
    """Hands the rows of data to the columns."""

    def __init__(
        self, builders: list[ColumnBuilder], sieve: Sieve, source: str, separator: str
    ) -> None:
        self._builders, self.sieve = builders, sieve
        self._source, self._separator = source, separator
        self.numbers: list[Indices] = []
        self.blank: list[Mask] = []

    def add_rows(self, rows: Iterable[Row]) -> None:
        data = self.sieve.rows(rows)
        while block := list(islice(data, max(_CELLS_AT_ONCE // len(self._builders), 100))):
            numbers, lines = zip(*block, strict=True)
            blank = [not "".join(cells).strip() for cells in lines]
            self._add(np.array(numbers), np.array(blank), list(zip(*lines, strict=True)))

    def add_block(self, number: int, text: str) -> bool:
        """False if it has to be read row by row."""
        read = read_block(text, self._separator, self._builders, self.sieve)
        if read:
            columns, blank = read
            self.sieve.count_rows(len(blank), number)
            self._add(number + np.arange(len(blank)), blank, columns)
        return read is not None

    def _add(self, numbers: Indices, blank: Mask, columns: Sequence[Any]) -> None:
        pairs = list(zip(self._builders, columns, strict=True))
        marks: set[Mark | None] = {
            builder.mark
            or (None if isinstance(cells, np.ndarray) else evident_mark(cells[:200])[0])
            for builder, cells in pairs
        } - {None}
        usual_mark = marks.pop() if len(marks) == 1 else None
        for builder, cells in pairs:
            if isinstance(cells, np.ndarray):
                builder.add_read(cells)
            else:
                builder.add(cells, usual_mark, self._separator)
        self.numbers.append(numbers)
        self.blank.append(blank)
        check_size(self._source, self._builders[0].rows, len(pairs))


def _note_on_head(head: list[Row], layout: Layout, source: str, word: str) -> list[str]:
    others = [
        place
        for place, (_, cells) in enumerate(head[: layout.first_row])
        if length(cells) and not is_comment(cells[0]) and place != layout.header
    ]
    if not others:
        return []
    names = (
        "" if layout.header is None else f", but for the names on {word} {head[layout.header][0]}"
    )
    first = head[layout.first_row][0] if layout.first_row < len(head) else head[-1][0] + 1
    return [f"Passed over what stands above {word} {first} of {source}{names}."]


def _kept(filled: Mask, layout: Layout, wanted: Sequence[str], notes: list[str]) -> Mask:
    """An empty column between others is a dead sensor; without a name at an edge, a margin."""
    before_last = np.maximum.accumulate(filled[::-1])[::-1]
    if not layout.names:
        return np.asarray(np.maximum.accumulate(filled) & before_last)
    kept = filled | np.array([bool(name) for name in layout.names])
    if layout.width > layout.body.width:
        asked = np.array([name_key(name) in map(name_key, wanted) for name in layout.names])
        omitted = kept & ~before_last & ~asked
        if omitted.any():
            names = listed(layout.names[place] for place in np.flatnonzero(omitted))
            notes.append(f"Left out {names}, for which the rows have no cells.")
        kept &= ~omitted
    return np.asarray(kept)


def _stated_clock(column: Column, above: list[Row], notes: list[str]) -> Column:
    """An empty time column, filled from the interval that the export's details give."""
    if hints_at_time(column.name) or is_axis_name(column.name):
        for _, (name, cell, *_) in (row for row in above if len(row[1]) > 1):
            interval = parse_number(cell, ".") or parse_number(cell, ",") or 0
            if _INTERVAL.fullmatch(name_key(name)) and 0 < interval < np.inf:
                notes.append(
                    f"{quoted(column.name)} is empty, so its times are counted from 0 in steps of "
                    f"{interval:g}, as {quoted(name)} says."
                )
                return replace(
                    column,
                    values=(interval * np.arange(len(column.values), dtype=np.float64)).round(12),
                )
    return column
