"""Text tables: which character separates the cells, and the rows that it gives."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from statistics import mode
from typing import TextIO, TypeAlias

from obslearn.errors import InputError
from obslearn.tables.numbers import Mark, is_value, kind_of

Row: TypeAlias = tuple[int, list[str]]
"""A line's number, and its cells."""

HEAD_ROWS = 500
"""The layout is judged from this many lines, so the data must begin within them."""

_LONGEST_LINE = 2**20  # Far above the widest table, and a file without line ends fails early.
_COMMENT = re.compile(r"\s*(#|//|%|```)")
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
# A word in quotes, a date with its time of day, or any other word.
_WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\d\d\S*(?: [AP]M)?|\S+)')
_FRACTION_AFTER_COMMA = re.compile(r"^\s*-0,\d|,0\d+\s*(,|$)")


def is_comment(first_cell: str) -> bool:
    """Whether it starts a line to skip. #N/A does not."""
    return bool(_COMMENT.match(first_cell)) and kind_of(first_cell) != "missing"


def without_comment_mark(first_cell: str) -> str:
    """The first name of a header that is commented out."""
    return first_cell.strip().lstrip("#/%").strip()


def text_rows(file: TextIO, source: str, decimal: Mark | None) -> tuple[Iterator[Row], str]:
    """The rows, and the separator, in which a space stands for any run of white space."""
    lines = _lines(file, source)
    head = list(islice(lines, HEAD_ROWS))
    if head and (declared := _DECLARED.fullmatch(head[0])):
        head[0], separator = "\n", declared[1]
    else:
        separator = _separator(head, decimal)
    return _split(chain(head, lines), separator, source), separator


def _lines(file: TextIO, source: str) -> Iterator[str]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"{source}: a line is over a million characters long, the limit.")
        if '"' in line and line.count('"') % 2 and _COMMENT.match(line):
            line = line.replace('"', "")
        yield line.strip("\ufeff\x1a\0")


def _split(lines: Iterable[str], separator: str, source: str) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(lines, start=1):
            plain = '"' not in line and ":" not in line
            yield number, line.split() if plain else [a or b for a, b in _WORD.findall(line)]
        return
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > number + 10:
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {number}: a quotation mark is never closed.") from error


def _separator(head: list[str], decimal: Mark | None) -> str:
    sample = [line for line in head if re.search(r"\d", line) and not _COMMENT.match(line)][-30:]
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
    # "100 200" is two numbers, unless a no-break space joins them; "1, 2" is separated by commas.
    unquoted = re.sub(r'"[^"]*"', "", "".join(sample))
    plain = not re.search(r", | ,|[\xa0\u202f]", unquoted)
    if mode(widths[" "]) > 1 and (share[" "] > share[","] or (plain and share[" "] == 1)):
        return " "
    fractions = decimal == "," or (not decimal and any(map(_FRACTION_AFTER_COMMA.search, sample)))
    names_two = any("," in line and not re.search(r"\d,", line) for line in head[:1])
    if fractions and max(widths[","]) <= 2 and share[";"] >= share[","] and not names_two:
        return ";"  # One column with decimal commas.
    return ","


def _share_of_values(rows: list[list[str]]) -> float:
    """Among the filled cells of the rows that hold any value."""
    cells = [cell for row in rows if any(map(is_value, row)) for cell in row[:50]]
    filled = [cell for cell in cells if kind_of(cell) != "missing"]
    return sum(map(is_value, filled)) / max(len(filled), 1)
