"""PEtab's tables as rows of text that know their place, so that a fault can name it."""

import csv
import io
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite, nan
from pathlib import Path

from obslearn.problem.importers.petab.formulas import parsed
from obslearn.problem.importers.petab.study import Term
from obslearn.problem.importers.sbml.formulas import TIME, Math
from obslearn.support.errors import InputError
from obslearn.support.wording import listed, quoted, suggestion
from obslearn.tables.text.encoding import read_text


@dataclass(frozen=True)
class Row:
    """A column that the table lacks counts as empty, and so does NaN."""

    place: str
    cells: Mapping[str, str]

    def error(self, column: str, cause: str) -> InputError:
        """That names the cell."""
        return InputError(f"{self.place}, column {quoted(column)}: {cause}")

    def text(self, column: str, default: str | None = None) -> str:
        """Without a default, it must not be empty."""
        text = self.cells.get(column, "")
        if text and text.lower() != "nan":
            return text
        if column not in self.cells and column.lower() in map(str.lower, self.cells):
            raise self.error(column, "the header has it in other letter case, which matters.")
        if default is None:
            absent = f"the header lacks it, and has {listed(self.cells)}."
            raise self.error(column, "it is empty." if column in self.cells else absent)
        return default

    def one_of(self, column: str, known: Collection[str], default: str | None = None) -> str:
        """Or else the default."""
        if (text := self.text(column, default)) not in known and text != default:
            raise self.error(column, f"{quoted(text)} is unknown. {suggestion(text, known)}")
        return text

    def parts(self, column: str) -> list[str]:
        """Between semicolons."""
        text = self.text(column, "")
        return [part.strip() for part in text.split(";")] if text else []

    def number(self, column: str, *also: float, text: str | None = None) -> float:
        """A finite one, or one of `also`. `text` is a part of the cell."""
        text = self.text(column) if text is None else text
        if not isfinite(value := _as_number(text)) and value not in also:
            raise self.error(column, f"expected a number; found {quoted(text)}.")
        return value

    def formula(self, column: str, known: Collection[str], text: str | None = None) -> Math:
        """Of these names and the time."""
        text = self.text(column) if text is None else text
        try:
            formula = parsed(text)
        except InputError as error:
            raise self.error(column, str(error)) from None
        for name in formula.names:
            if name != TIME and name not in known:
                raise self.error(column, f"{quoted(name)} is unknown. {suggestion(name, known)}")
        return formula

    def term(self, column: str, known: Collection[str], text: str | None = None) -> Term:
        """A number, or else a formula."""
        text = self.text(column) if text is None else text
        return value if isfinite(value := _as_number(text)) else self.formula(column, known, text)


def rows_of(paths: Iterable[Path]) -> list[Row]:
    """Of all these files."""
    return [row for path in paths for row in _rows(path)]


def by_identifier(rows: Sequence[Row], column: str) -> dict[str, Row]:
    """A row may stand twice, as in tables that are joined, but must then say the same."""
    found: dict[str, Row] = {}
    for row in rows:
        if not ((name := row.text(column)).isidentifier() and name.isascii()):
            raise row.error(column, f"{quoted(name)} must be letters, digits and underscores.")
        if (first := found.setdefault(name, row)).cells != row.cells:
            raise row.error(column, f"{quoted(name)} is also defined in {first.place}.")
    return found


def _rows(path: Path) -> Iterator[Row]:
    lines, header = csv.reader(io.StringIO(read_text(path)), delimiter="\t"), None
    try:
        for line in lines:
            cells, place = [cell.strip() for cell in line], f"{path}, line {lines.line_num}"
            if not any(cells):
                continue
            if header is None:
                header = _checked_header(cells, place)
                continue
            if any(cells[len(header) :]):
                raise InputError(f"{place}: it has more cells than the header has names.")
            padded = [*cells, *[""] * len(header)]
            yield Row(place, {name: padded[n] for n, name in enumerate(header) if name})
    except csv.Error as error:
        raise InputError(f"{path}, line {lines.line_num}: {error}.") from None
    if header is None:
        raise InputError(f"{path} is empty.")


def _checked_header(names: list[str], place: str) -> list[str]:
    if len(names) == 1 and not names[0].isidentifier():
        raise InputError(f"{place}: PEtab's columns must be separated by tabs.")
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{place}: the column {quoted(name)} is given twice.")
    return names


def _as_number(text: str) -> float:
    try:
        return nan if "_" in text else float(text)
    except ValueError:
        return nan
