"""One column of a table, and how it is built from cells of text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from obslearn.support.arrays import Array, Indices, Mask
from obslearn.support.wording import quoted
from obslearn.tables.text.numbers import (
    UNCALCULATED,
    Mark,
    evident_mark,
    is_placeholder,
    kind_of,
    parse_numbers,
)
from obslearn.tables.time.long_counters import needs_all_digits

TEXT = np.dtypes.StringDType()

_QUANTITY = re.compile(r"[-+]?[\d.,]*\d[\d.,]*\s*[^\d\s]{0,8}")  # Such as 1.5 V.
_WORDS_PER_NUMBER = 4  # With more, the numbers are remarks among others.


@dataclass(frozen=True)
class Column:
    """One column's cells. Its arrays have shape (rows,)."""

    name: str
    """Empty if it has none."""
    position: int
    """From 1. The levels of a data frame's index count down from 0."""
    values: Array
    """NaN where a cell is missing or is no number."""
    dates: np.ndarray | None = None
    """The cells as text, if they look like dates or times of day."""
    words: np.ndarray | None = None
    """The cells that are no numbers, and empty text for the others. None if there are none."""
    given: Any = None
    """The column itself, if it comes from a data frame, or its text, if that was asked for."""
    exact: np.ndarray | None = None
    """Whole numbers or text, if the cells have more digits than a float holds."""
    mark: Mark | None = None
    precision: np.dtype[Any] | None = None
    """The type in which the source held the numbers."""
    row_numbers: Indices | None = None
    """Where the cells stood, if that was not in the table's rows."""
    censored: NDArray[np.int8] | None = None
    """-1 for a cell such as <0.05, and 1 for one such as >100."""

    @property
    def label(self) -> str:
        """Its name, or else its position."""
        return self.name or (f"column {self.position}" if self.position > 0 else "the index")

    @property
    def filled(self) -> Mask:
        """(rows,): the cells that are not missing."""
        if self.dates is not None:
            return np.asarray(self.dates != "")
        numbers = ~np.isnan(self.values)
        return numbers if self.words is None else numbers | (self.words != "")

    @cached_property
    def distinct_words(self) -> list[str]:
        """In the order of their first appearance."""
        cells = [] if self.words is None else self.words.tolist()
        return [word for word in dict.fromkeys(cells) if word]

    @cached_property
    def fault(self) -> tuple[int, str] | None:
        """The first row that is no number and stands for no missing one, and what is wrong."""
        if self.dates is not None:
            row = int(self.filled.argmax())
            return row, f"{quoted(self.dates[row])} is a date or a time, not a number."
        word = next((word for word in self.distinct_words if not is_placeholder(word)), None)
        return None if word is None else (int(np.argmax(self.words == word)), self._cause(word))

    @cached_property
    def is_text(self) -> bool:
        """It holds words, and next to no numbers."""
        if self.words is None or not self.distinct_words:
            return False
        first, numbers = self.distinct_words[0], np.count_nonzero(~np.isnan(self.values))
        if kind_of(first) == "number" or _QUANTITY.fullmatch(first) or (numbers and not self.fault):
            return False
        return bool(np.count_nonzero(self.words != "") > _WORDS_PER_NUMBER * numbers)

    def take(self, rows: Indices) -> "Column":
        """With only these rows, in this order. Row -1 is an empty cell."""
        empty = rows < 0

        def cut(cells: Any, blank: Any) -> Any:
            if cells is None or not empty.any():
                return None if cells is None else cells[rows]
            return None if blank is None else np.where(empty, blank, cells[rows])

        return replace(
            self,
            values=cut(self.values, np.nan),
            dates=cut(self.dates, ""),
            words=cut(self.words, ""),
            given=cut(self.given, None),
            exact=cut(self.exact, None),
            row_numbers=cut(self.row_numbers, 0),
            censored=cut(self.censored, 0),
        )

    def _cause(self, word: str) -> str:
        if word.startswith(UNCALCULATED):
            return (
                f"cell {word[1:]}: the formula has never been calculated. Open the workbook in a "
                "spreadsheet program and save it, or leave the column out of observations.columns."
            )
        if kind_of(word) != "number":
            return (
                f"{quoted(word)} is not a number. Correct it or, if it stands for a missing value, "
                "list it in observations.missing."
            )
        if self.mark:
            return f"{quoted(word)} does not have the decimal mark {self.mark!r} of the others."
        advice = 'Set observations.decimal to "." or ",".'
        return f"{quoted(word)} may have decimals or thousands. {advice}"


@dataclass
class ColumnBuilder:
    """Reads the cells of one column, a block at a time."""

    mark: Mark | None = None
    keeps_text: bool = False
    first_cell: str = ""
    """It shows what the column holds."""
    rows: int = 0
    is_filled: bool = False
    """Whether any cell holds anything, if only a word for a missing value."""
    _values: list[Array] = field(default_factory=list)
    _words: dict[int, np.ndarray] = field(default_factory=dict)
    _texts: dict[int, np.ndarray] = field(default_factory=dict)
    _is_doubtful: bool = False

    @property
    def needs_text(self) -> bool:
        """Whether its numbers alone would lose something."""
        first = self.first_cell
        return self.keeps_text or kind_of(first) == "date" or needs_all_digits(first)

    @property
    def kind(self) -> str:
        """`number` if its numbers say all, and else `date` or `text`."""
        kind = kind_of(self.first_cell)
        is_plain = kind == "date" or (kind == "number" and not self.needs_text)
        return kind if is_plain else "text"

    def add(
        self, cells: Sequence[str], usual_mark: Mark | None = None, separator: str = ""
    ) -> None:
        """`usual_mark` is the decimal mark that the table's other columns prove."""
        self.is_filled = self.is_filled or any(map(str.strip, cells))
        if not self.first_cell:
            self.first_cell = _telling_cell(cells)
        if self.needs_text:
            self._texts[self.rows] = np.strings.strip(np.array(cells, TEXT))
        if kind_of(self.first_cell) == "date":
            self.add_read(np.full(len(cells), np.nan))
            return
        doubtful = None
        if not self.mark and not self._is_doubtful:
            self.mark, doubtful = _find_mark(cells, usual_mark, separator)
        values, unread = parse_numbers(cells, self.mark or ".")
        if doubtful:
            self._is_doubtful, unread = True, [*unread, cells.index(doubtful)]
        if unread:
            words = np.full(len(cells), "", TEXT)
            words[unread] = [cells[row].strip() for row in unread]
            self._words[self.rows] = words
        self.add_read(values)

    def add_read(self, values: np.ndarray) -> None:
        """A block that has been read already: numbers, or dates without margins."""
        if values.dtype.kind != "f":
            self._texts[self.rows], values = values, np.full(len(values), np.nan)
        self._values.append(values)
        self.rows += len(values)
        self.is_filled = self.is_filled or not np.isnan(values).all()

    def finish(self, name: str, position: int) -> Column:
        """The whole column. The blocks are let go of."""
        values = np.concatenate(self._values)
        self._values.clear()
        words, texts = self._joined(self._words), self._joined(self._texts)
        return Column(
            name,
            position,
            values,
            dates=texts if kind_of(self.first_cell) == "date" else None,
            words=words,
            given=texts if self.keeps_text else None,
            exact=texts if needs_all_digits(self.first_cell) else None,
            mark=self.mark,
        )

    def _joined(self, blocks: dict[int, np.ndarray]) -> np.ndarray | None:
        cells = np.empty(self.rows, TEXT) if blocks else None
        while blocks and cells is not None:
            start, block = blocks.popitem()
            cells[start : start + len(block)] = block
        return cells


def _telling_cell(cells: Sequence[str]) -> str:
    """The first that is not missing, unless it is a stray word before dates."""
    filled = list(islice((cell.strip() for cell in cells if kind_of(cell) != "missing"), 9))
    dates = [cell for cell in filled if kind_of(cell) == "date"]
    return next(iter(dates if 2 * len(dates) > len(filled) else filled), "")


def _find_mark(
    cells: Sequence[str], usual: Mark | None, separator: str
) -> tuple[Mark | None, str | None]:
    """The decimal mark, or else the cell that leaves it in doubt."""
    mark, doubtful = evident_mark(list(dict.fromkeys(cells)))
    if mark or not doubtful or usual:
        return mark or (usual if doubtful else None), None
    if "," in doubtful and separator == ";":
        return ",", None
    if "." in doubtful and not (separator == ";" and any(map(str.isdigit, cells))):
        return ".", None
    return None, doubtful
