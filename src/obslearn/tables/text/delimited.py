"""Text tables: which character separates the cells, and the rows that it gives."""

import csv
import re
from collections.abc import Iterable, Iterator
from io import StringIO
from itertools import chain, islice, repeat
from statistics import mode
from typing import TextIO, TypeAlias

import numpy as np

from obslearn.support.errors import InputError
from obslearn.support.wording import counted
from obslearn.tables.text.key_value_lines import STAMP, find_labels, labelled_rows, without_stamp
from obslearn.tables.text.numbers import Mark, is_value, kind_of
from obslearn.tables.text.quantities import quantity_in

Row: TypeAlias = tuple[int, list[str]]
"""A line's number, and its cells."""

HEAD_ROWS = 500
"""The layout is judged from this many lines, so the data must begin within them."""

_LONGEST_LINE = 2**20  # Far above the widest table, and a file without line ends fails early.
_MOST_LINES_IN_CELL = 10  # A cell in quotes that runs on for more was never closed.
_COMMENT = re.compile(r"\s*(#|//|%|```)")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # A terminal's codes.
_DECLARED = re.compile(r'"?sep=([^"\r])"?\s*', re.IGNORECASE)
# A word in quotes, a date with its time of day, or any other word.
_WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\w+[-/.]\d+ \d+:\d\d\S*(?: [AP]M)?|\S+)')
# Marks round a whole line: those of a serial protocol, or of bytes that Python printed.
_FRAMED = re.compile(r"<([^<>]*)>\s*|b'([^']*?)(?:\\r)?(?:\\n)?'\s*")
_PADDING = re.compile(r'((?:^|[,;]) ?"?)\t|\t(?="?(?:[,;]|$))')
_FRACTION_AFTER_COMMA = re.compile(r"^\s*-0,\d|,0\d+\s*(,|$)")


def is_comment(first_cell: str) -> bool:
    """Whether it starts a line to skip. #N/A does not."""
    return bool(_COMMENT.match(first_cell)) and kind_of(first_cell) != "missing"


def without_comment_mark(first_cell: str) -> str:
    """The first name of a header that is commented out."""
    return first_cell.strip().lstrip("#/%").strip()


class TextRows(Iterator[Row]):
    """The rows of a file. After the first few, the rest may be taken as blocks of text.

    A space for the `separator` stands for any run of white space.
    """

    def __init__(self, file: TextIO, source: str, decimal: Mark | None) -> None:
        self._file, self._source, self._lines_read, self._zero_bytes = file, source, 0, 0
        self._notes: list[str] = []
        lines = self._counted(self._lines(file))
        self._head = list(islice(lines, HEAD_ROWS))
        if is_framed := 2 * sum(map(bool, map(_FRAMED.fullmatch, self._head))) > len(self._head):
            self._head, lines = list(map(_unframed, self._head)), map(_unframed, lines)
        self._all, is_stamped = chain(self._head, lines), _are_stamped(self._head)
        self.is_plain = not (is_framed or is_stamped)
        """Whether the separator alone cuts each line into its cells."""
        if self._head and (declared := _DECLARED.fullmatch(self._head[0])):
            self._head[0], self.separator = "\n", declared[1]
        else:
            sent = [without_stamp(own)[1] for own in self._head] if is_stamped else self._head
            self.separator = _separator(sent, decimal)
        self._rows = (_split_stamped if is_stamped else _split)(self._all, self.separator, source)

    def __next__(self) -> Row:
        return next(self._rows)

    @property
    def notes(self) -> list[str]:
        """On what has been read so far."""
        zeros = f"Ignored {counted(self._zero_bytes, 'NUL byte')} in {self._source}."
        return [zeros] * bool(self._zero_bytes) + self._notes

    def go_by_labels(self) -> None:
        """If the lines name their own values. To be called before the first row is taken."""
        sent = (without_stamp(line)[1][:4000] for line in self._head[-20:])
        cells = [cell for line in sent for cell in cells_of_line(line, self.separator)]
        has_marks = any(re.search("[:=]", cell) and kind_of(cell) == "text" for cell in cells)
        if has_marks and (labels := find_labels(self._head)):
            self._rows = labelled_rows(self._all, labels, self._notes)
            self.is_plain, self.separator = False, ","

    def blocks(self, first_size: int, size: int) -> Iterator[tuple[int, str]]:
        """Whole lines, about so many characters at a time, with the number of the first."""
        sizes = chain([first_size], repeat(size))
        while text := self._file.read(next(sizes)):
            text += self._line(self._file)
            for _ in range(_MOST_LINES_IN_CELL if '"' in text and text.count('"') % 2 else 0):
                text += (line := self._line(self._file))
                if line.count('"') % 2:
                    break
            yield self._lines_read + 1, text
            self._lines_read += int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == 10))

    def rows_of(self, first: int, text: str) -> Iterator[Row]:
        """Of one of the blocks."""
        return _split(self._lines(StringIO(text)), self.separator, self._source, first)

    def _line(self, file: TextIO) -> str:
        if len(line := file.readline(_LONGEST_LINE)) == _LONGEST_LINE:
            raise InputError(
                f"{self._source}: a line is over a million characters long, the limit."
            )
        return line

    def _lines(self, file: TextIO) -> Iterator[str]:
        while line := self._line(file):
            if "\0" in line:
                self._zero_bytes += line.count("\0")
                line = line.replace("\0", "")
            if "\x1b" in line:
                line = _COLOUR.sub("", line)
            if '"' in line and line.count('"') % 2 and _COMMENT.match(line):
                line = line.replace('"', "")
            yield line.strip("\ufeff\x1a")

    def _counted(self, lines: Iterator[str]) -> Iterator[str]:
        for line in lines:
            self._lines_read += 1
            yield line


def cells_of_line(line: str, separator: str) -> list[str]:
    """Of a line that stands by itself."""
    return next((cells for _, cells in _split([line], separator, "")), [])


def _unframed(line: str) -> str:
    match = _FRAMED.fullmatch(line)
    return f"{match[1] or match[2] or ''}\n" if match else line


def _are_stamped(head: list[str]) -> bool:
    """Whether a terminal put the time before each line, and spaces do not separate it anyway."""
    lines = [without_stamp(line) for line in head[-30:] if line.strip()]
    if 2 * sum(bool(stamp) for stamp, _ in lines) <= len(lines):
        return False
    return not all(re.fullmatch(r"[^[]*->[-+\d. ]*\n?", line) for line in head)


def _split_stamped(lines: Iterable[str], separator: str, source: str) -> Iterator[Row]:
    for number, line in enumerate(lines, start=1):
        stamp, sent = without_stamp(line)
        for _, cells in _split([sent], separator, source, number):
            is_bare = not "".join(cells).strip() or is_comment(cells[0])
            yield (
                number,
                cells if is_bare else [stamp if any(map(is_value, cells)) else STAMP, *cells],
            )


def _split(lines: Iterable[str], separator: str, source: str, first: int = 1) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(lines, start=first):
            plain = '"' not in line and ":" not in line
            yield number, line.split() if plain else [a or b for a, b in _WORD.findall(line)]
        return
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), first
    try:
        for cells in reader:
            if first + reader.line_num > number + 1 + _MOST_LINES_IN_CELL:
                raise csv.Error
            yield number, cells
            number = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"{source}, line {number}: a quotation mark is never closed.") from error


def _separator(head: list[str], decimal: Mark | None) -> str:
    sample = [line for line in head if re.search(r"\d", line) and not _COMMENT.match(line)][-30:]
    # A tab at the edge of a cell keeps a spreadsheet from reformatting it, and separates nothing.
    unpadded = [_PADDING.sub(r"\1", line) if re.search("[,;]", line) else line for line in sample]
    sample = sample if any("\t" in line for line in unpadded) else unpadded
    splits = {
        separator: [cells for line in sample for _, cells in _split([line[:4000]], separator, "")]
        for separator in "\t;|, "
    }
    share = {separator: _share_of_values(rows) for separator, rows in splits.items()}
    widths = {separator: [len(row) for row in rows] or [1] for separator, rows in splits.items()}
    for separator in "\t;|":
        if mode(widths[separator]) > 1 and share[separator] > 0:
            ragged = len(set(widths[separator])) > len(set(widths[" "])) == 1
            aligned = separator == "\t" and share[" "] == 1 and (ragged or share["\t"] < 1)
            return " " if aligned else separator
    dates = (cell for row in splits[","][-1:] for cell in row if " " in cell.strip())
    has_spaced_date = any(
        kind_of(cell) == "date" and not cell[-3:].startswith(" ") for cell in dates
    )
    if has_spaced_date and mode(widths[","]) > 1 and share[","] >= share[" "]:
        return ","
    # "100 200" is two numbers, unless a no-break space joins them; "1, 2" is separated by commas.
    unquoted = re.sub(r'"[^"]*"', "", "".join(sample))
    plain = not re.search(r", | ,|[\xa0\u202f]", unquoted)
    # Most lines, since a title with a number in it is among them in a short table.
    whole = sum(_share_of_values([row]) == 1 for row in splits[" "])
    are_values = share[" "] == 1 or 2 * whole > len(sample)
    if mode(widths[" "]) > 1 and (share[" "] > share[","] or (plain and are_values)):
        return " "
    fractions = decimal == "," or (not decimal and any(map(_FRACTION_AFTER_COMMA.search, sample)))
    names_two = any("," in line and not re.search(r"\d,", line) for line in head[:1])
    if fractions and max(widths[","]) <= 2 and share[";"] >= share[","] and not names_two:
        return ";"  # One column with decimal commas.
    return ","


def _share_of_values(rows: list[list[str]]) -> float:
    """Among the filled cells of the rows that hold any value."""
    holds = _holds_value if rows and mode(map(len, rows)) > 1 else is_value
    cells = [cell for row in rows if any(map(holds, row)) for cell in row[:50]]
    filled = [cell for cell in cells if kind_of(cell) != "missing"]
    return sum(map(holds, filled)) / max(len(filled), 1)


def _holds_value(cell: str) -> bool:
    return is_value(cell) or quantity_in(cell) is not None
