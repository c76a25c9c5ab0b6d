"""Telling rows of data from the lines between them: comments, messages and repeated headers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from string import digits

from obslearn.support.errors import InputError
from obslearn.support.wording import counted, quoted
from obslearn.tables.text.body import fitted, length
from obslearn.tables.text.delimited import Row, is_comment
from obslearn.tables.text.header import Layout
from obslearn.tables.text.numbers import is_value

_FEWEST_BEFORE_CUT = 5  # Rows. In a shorter table, a short last line is as likely a mistake.
_NUMBER_STARTS = frozenset(
    [digit + then for digit in digits for then in ("", *digits, *".,/:-")]
    + [sign + digit for sign in "-+" for digit in digits]
)


@dataclass
class _Tally:
    count: int
    number: int
    text: str


class Sieve:
    """Lets the rows of data through, and keeps count of the rest."""

    def __init__(self, layout: Layout, head: list[Row], source: str, separator: str) -> None:
        self._body, self._width, self._separator = layout.body, layout.width, separator
        self._source, self._word = source, "line" if separator else "row"
        numeric = layout.body.numeric or [0]
        self.key = numeric[0]
        """A column in which a number shows that the line is a row of data."""
        self.fewest_cells = layout.body.width if separator == " " else numeric[-1] + 1
        above = [cells for _, cells in head[: layout.first_row] if length(cells)]
        self._above = {_trimmed(cells) for cells in above}
        self._starts = {cells[0] for cells in above if self._body.kind(cells[0]) == "text"}
        self._starts &= set() if self._body.starts_with_text() else self._starts
        self._names = set(layout.names or ())
        self._passed: dict[str, _Tally] = {}
        self._rows = 0
        self._empty_line: int | None = None
        # These are harmless at the end of the table, so they wait for the next row.
        self._fault: str | None = None
        self._short: Row | None = None
        self._doubt: str | None = None
        self.doubt: str | None = None
        """The place and cause of a line passed over, should no time show whether it was a row."""

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Those of data, each with a cell for every column."""
        width, key, starts = self._width, self.key, self._starts
        for number, cells in rows:
            is_usual = len(cells) == width and cells[key][:2] in _NUMBER_STARTS
            if not is_usual or cells[0] in starts or (key and cells[0][:1] in "#/%`"):
                if not self._admits(number, cells):
                    continue
                cells = fitted(cells, width)
                if not any(map(str.strip, cells)) and (self._fault or self._doubt):
                    continue
            self.count_rows(1, number)
            yield number, cells

    @staticmethod
    def look_odd(keys: list[str]) -> list[bool]:
        """For each cell of the `key` column, whether its line needs a closer look."""
        return [cell[:2] not in _NUMBER_STARTS for cell in keys]

    def is_row(self, cells: list[str]) -> bool:
        """Whether a line of the usual width is sure to be let through."""
        is_apart = not cells or is_comment(cells[0]) or cells[0] in self._starts
        return not is_apart and not self._words_among_numbers(cells)

    def count_rows(self, count: int, number: int) -> None:
        """Rows of data follow, the first on this line."""
        if self._fault:
            raise InputError(self._fault)
        if self._width == 1 and self._empty_line and number > 2 and self._empty_line > 2:
            raise InputError(
                f"{self._place(self._empty_line)}: in a table of one column, an empty line may or "
                "may not be a missing reading. Write NaN there, or delete it."
            )
        self.doubt, self._empty_line = self.doubt or self._doubt, None
        self._rows += count

    def notes(self) -> list[str]:
        """Once all lines have been seen."""
        if self._short:
            if self._rows < _FEWEST_BEFORE_CUT and self._fault:
                raise InputError(self._fault)
            self._pass("unfinished line", *self._short)
        return [
            f"Passed over {counted(tally.count, what)} of {self._source}, "
            f"{'from' if tally.count > 1 else 'on'} {self._word} {tally.number}: "
            f"{quoted(tally.text)}."
            for what, tally in self._passed.items()
        ]

    def _admits(self, number: int, cells: list[str]) -> bool:
        body, filled = self._body, length(cells)
        if not filled:
            is_row = len(cells) >= max(body.width, 2) or cells == [""] * self._width
            self._empty_line = self._empty_line if is_row else self._empty_line or number
            return is_row and len(cells) in (body.width, self._width)
        if is_comment(cells[0]) and cells[0][:1] in "#/%`":
            return self._pass("comment", number, cells)
        has_value = any(map(is_value, cells))
        if not has_value and _trimmed(cells) in self._above:
            return self._pass("repeated line", number, cells)
        # Between spaces, any message of as many words has distinct ones.
        is_familiar = self._separator != " " or not self._names.isdisjoint(cells)
        if is_familiar and body.has_distinct_names(cells):
            self._fault = self._fault or (
                f"{self._place(number)}: {quoted(self._text(cells))} seems to be the header of "
                "another table. Give each table a file of its own, or start the line with #."
            )
            return self._pass("message", number, cells)
        if cells[0] in self._starts:
            return self._pass("repeated line", number, cells)
        words = self._words_among_numbers(cells)
        fits = self.fewest_cells <= len(cells) and filled <= self._width
        # A line that is short as well, such as "Rows,70", is no damaged row.
        is_damaged_row = has_value and len(cells) >= body.width
        if fits and (not words or (is_damaged_row and len(words) <= max(len(body.numeric) / 2, 1))):
            return True
        extra = cells[self._width :]
        if has_value and not words and extra and not any(map(is_value, extra)):
            self._pass("trailing remark", number, extra)
            return True
        if any(body.kind(cell) == "text" for cell in cells) and (words or not has_value):
            if fits or has_value:
                self._doubt = self._doubt or (
                    f"{self._word} {number}: {quoted((words or cells)[0].strip())} is not a "
                    "number, and no time column shows whether a row is lost. If it is a missing "
                    "value, list it in observations.missing; if not, start the line with #."
                )
            return self._pass("message", number, cells)
        if not (self._rows or self._names or self._passed) and len(cells) < self._width:
            return self._pass("unfinished line", number, cells)  # The log began within a line.
        fault = (
            f"{self._place(number)}: {counted(len(cells), 'cell')} where the other rows have "
            f"{body.width}. Write NaN for a missing value, or start the line with # to skip it."
        )
        if self._short or len(cells) > self._width:
            raise InputError(self._fault or fault)
        self._fault, self._short = self._fault or fault, (number, cells)
        return False

    def _words_among_numbers(self, cells: list[str]) -> list[str]:
        own = (cells[column] for column in self._body.numeric if column < len(cells))
        return [cell for cell in own if self._body.kind(cell) == "text"]

    def _pass(self, what: str, number: int, cells: list[str]) -> bool:
        self._passed.setdefault(what, _Tally(0, number, self._text(cells))).count += 1
        return False

    def _text(self, cells: list[str]) -> str:
        return (self._separator or ",").join(cells[: length(cells)]).strip()

    def _place(self, number: int) -> str:
        return f"{self._source}, {self._word} {number}"


def _trimmed(cells: list[str]) -> tuple[str, ...]:
    return tuple(cell.strip() for cell in cells[: length(cells)])
