"""Excel workbooks, as rows of text."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any

import openpyxl

from obslearn.errors import InputError
from obslearn.tables.delimited import HEAD_ROWS, Row
from obslearn.tables.header import name_key
from obslearn.tables.numbers import is_value
from obslearn.tables.options import ObservationsSection
from obslearn.tables.table import Table, gather
from obslearn.wording import listed, quoted, suggestion


def read_workbook(path: Path, section: ObservationsSection, wanted: Sequence[str]) -> Table:
    """The sheet that is named, or else the only one that holds a table."""
    sheet = section.sheet
    # An open file, since openpyxl goes by a path's ending. Its warnings are about formatting.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {page.title: page for page in book.worksheets}
            if sheet is None:
                sheet = _only_table(path, sheets, wanted)
            elif sheet not in sheets:
                raise InputError(
                    f"{path} has no sheet {quoted(sheet)}. {suggestion(sheet, sheets)}"
                )
            formulas = openpyxl.load_workbook(file, read_only=True)[sheet]
            source = f"{path}, sheet {quoted(sheet)}"
            _check_calculated(sheets[sheet], formulas, source)
            return gather(_rows(sheets[sheet]), source, "", section, wanted)
        except InputError:
            raise
        except Exception as error:  # A damaged archive fails in any of a dozen ways.
            raise InputError(
                f"{path} cannot be read as an .xlsx workbook ({error}). Save it again as .xlsx "
                "or as CSV."
            ) from error


def _only_table(path: Path, sheets: dict[str, Any], wanted: Sequence[str]) -> str:
    tables, named = [], []
    for title, page in sheets.items():
        head = [cells for _, cells in islice(_rows(page), HEAD_ROWS)]
        count = sum(any(map(is_value, cells)) for cells in head)
        if count and page.sheet_state == "visible":
            tables.append((count, title))
            found = {name_key(cell) for cells in head for cell in cells}
            named += [(count, title)] if set(map(name_key, wanted)) <= found else []
    candidates = named or tables or [(1, next(iter(sheets)))]
    # A cover sheet holds a few numbers too.
    titles = [title for count, title in candidates if count > max(candidates)[0] / 10]
    if len(titles) > 1:
        raise InputError(
            f"{path} has tables on the sheets {listed(titles)}. Name one in observations.sheet."
        )
    return titles[0]


def _check_calculated(page: Any, formulas: Any, source: str) -> None:
    """A program that writes formulas stores no results, and they would pass for missing values."""
    formulas.reset_dimensions()
    for cells, written in islice(zip(page.iter_rows(), formulas.iter_rows(), strict=False), 50):
        for cell, formula in zip(cells, written, strict=False):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{source}, cell {formula.coordinate}: the formula has never been calculated. "
                    "Open the workbook in a spreadsheet program and save it."
                )


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # Some programs state them wrongly.
    rows = ([_as_text(value) for value in row] for row in page.iter_rows(values_only=True))
    head = list(islice(rows, HEAD_ROWS))
    width = max(map(len, head), default=0)
    for number, cells in enumerate(chain(head, rows), start=1):
        yield number, cells + [""] * (width - len(cells))


def _as_text(value: object) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and len(text := repr(value)) > 4 and text[-4] == ".":
        return text + "0" if "e" not in text else text  # So that 1.234 cannot mean 1234.
    return "" if value is None else str(value)
