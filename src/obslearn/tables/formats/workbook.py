"""Excel workbooks, as rows of text."""

import re
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel, to_excel

from obslearn.support.errors import InputError
from obslearn.support.wording import listed, quoted, suggestion
from obslearn.tables.columns.names import name_key
from obslearn.tables.options import ObservationsSection
from obslearn.tables.table import Table
from obslearn.tables.text.delimited import HEAD_ROWS, Row
from obslearn.tables.text.gathering import gather
from obslearn.tables.text.numbers import UNCALCULATED, is_value

_QUICK = 0.02  # Seconds.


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
            if _has_quick_dates(sheets[sheet]):
                # openpyxl rounds dates to the millisecond, and has no public way to leave them be.
                book._date_formats = {}  # type: ignore[attr-defined]
            formulas = openpyxl.load_workbook(file, read_only=True)[sheet]
            source = f"{path}, sheet {quoted(sheet)}"
            return gather(_rows(sheets[sheet], formulas), source, "", section, wanted)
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


def _has_quick_dates(page: Any) -> bool:
    """Whether some column's dates mostly lie so close that parts of a millisecond count."""
    page.reset_dimensions()
    gaps = [
        abs(_in_seconds(later) - _in_seconds(earlier))
        for rows in pairwise(islice(page.iter_rows(values_only=True), 100))
        for earlier, later in zip(*rows, strict=False)
        if type(earlier) is type(later) and isinstance(later, datetime | time | timedelta)
    ]
    return sum(0 < gap < _QUICK for gap in gaps) > len(gaps) / 100


def _in_seconds(value: Any) -> float:
    return 86_400 * float(to_excel(value))  # type: ignore[no-untyped-call]


def _exact_date(serial: float, form: str, epoch: datetime) -> object:
    """What openpyxl would make of it, but to the microsecond."""
    days, rest = int(serial // 1), timedelta(days=serial % 1)
    if is_timedelta_format(form):
        return timedelta(days) + rest
    day: Any = from_excel(max(days, 1), epoch)
    return day + rest if days else (day + rest).time()


def _rows(page: Any, formulas: Any = None) -> Iterator[Row]:
    rows = _texts(page, formulas)
    head = list(islice(rows, HEAD_ROWS))
    width = max(map(len, head), default=0)
    for number, cells in enumerate(chain(head, rows), start=1):
        yield number, cells + [""] * (width - len(cells))


def _texts(page: Any, formulas: Any) -> Iterator[list[str]]:
    """A program that writes formulas stores no results, and they would pass for missing values.

    So the sheet is read again for its `formulas`, but only as far as it has such blanks.
    """
    for sheet in filter(None, (page, formulas)):
        sheet.reset_dimensions()  # Some programs state them wrongly.
    written = enumerate(formulas.iter_rows() if formulas else ())
    for place, cells in enumerate(page.iter_rows()):
        texts = [
            _cell_text(cell, page.parent.epoch, not page.parent._date_formats) for cell in cells
        ]
        if any(c.value is None and c.data_type == "n" and c is not EMPTY_CELL for c in cells):
            own = next((row for number, row in written if number == place), ())
            for column, (cell, formula) in enumerate(zip(cells, own, strict=False)):
                if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                    texts[column] = UNCALCULATED + formula.coordinate
        yield texts


def _cell_text(cell: Any, epoch: datetime, is_raw: bool) -> str:
    value = cell.value
    if cell.data_type == "e":
        return "#N/A"
    if isinstance(value, bool):
        return str(int(value))
    if is_raw and isinstance(value, int | float) and is_date_format(cell.number_format):
        value = _exact_date(value, cell.number_format, epoch)
    # In the format h:mm, 25 hours come as one o'clock on the calendar's second day.
    if isinstance(value, datetime) and value.year < epoch.year + 3:
        codes = re.sub(r'\[.*?\]|".*?"|\\.', "", cell.number_format.lower())
        if not re.search("[dy]|mmm", codes):
            days = to_excel(value, epoch)  # type: ignore[no-untyped-call]
            hours, rest = divmod(round(86_400_000 * days), 3_600_000)
            return f"{hours:02}:{rest // 60_000:02}:{rest % 60_000 / 1000:06.3f}".removesuffix(
                ".000"
            )
    return _as_text(value)


def _as_text(value: object) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and len(text := repr(value)) > 4 and text[-4] == ".":
        return text + "0" if "e" not in text else text  # So that 1.234 cannot mean 1234.
    return "" if value is None else str(value)
