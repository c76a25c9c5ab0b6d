"""A table in columns, as every reader gives it."""

from dataclasses import dataclass, replace
from typing import Any

from obslearn.support.arrays import Indices, Mask
from obslearn.support.errors import InputError
from obslearn.support.limits import most_rows
from obslearn.support.wording import counted, quoted
from obslearn.tables.column import Column


@dataclass(frozen=True)
class Table:
    """Columns of equal length, before any has a meaning. Its arrays have shape (rows,)."""

    source: str
    columns: list[Column]
    row_numbers: Indices
    """As the user sees them."""
    blank: Mask
    """Rows that hold nothing but separators."""
    row_word: str = "row"
    is_array: bool = False
    """An array cannot have names, whereas a text file without them has lost its header."""
    index: Any = None
    """That of a data frame."""
    notes: tuple[str, ...] = ()
    """What was passed over or assumed in reading it."""
    doubt: str | None = None
    """Where and why it must be refused unless it has a time column."""
    is_reshaped: bool = False
    """Its rows were put together by their times, and are not those of its source."""

    @property
    def is_frame(self) -> bool:
        """Whether it comes from pandas."""
        return self.index is not None

    @property
    def has_names(self) -> bool:
        """Whether it has a header."""
        return any(column.name for column in self.columns)

    def place(self, row: int, column: Column) -> str:
        """A cell's place, for a message."""
        noun = "line" if self.row_word == "column" else "column"  # It may have been turned.
        label = f"{noun} {quoted(column.name)}" if column.name else column.label
        numbers = self.row_numbers if column.row_numbers is None else column.row_numbers
        return f"{self.source}, {self.row_word} {numbers[row] or self.row_numbers[row]}, {label}"

    def take(self, rows: Indices) -> "Table":
        """With only these rows, in this order."""
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            row_numbers=self.row_numbers[rows],
            blank=self.blank[rows],
            index=None if self.index is None else self.index[rows],
        )


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table that is beyond the limit."""
    if rows > most_rows(columns):
        raise InputError(
            f"{source} has more than {most_rows(columns):,} rows, the limit for "
            f"{counted(columns, 'column')}. Split it, or keep every n-th row and raise dt."
        )
