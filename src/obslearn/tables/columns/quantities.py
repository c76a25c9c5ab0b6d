"""Columns whose numbers stand with a limit, a unit or brackets, or are true and false."""

from dataclasses import replace

import numpy as np

from obslearn.support.wording import listed, quoted
from obslearn.tables.column import Column
from obslearn.tables.table import Table
from obslearn.tables.text.numbers import (
    Mark,
    evident_mark,
    is_placeholder,
    parse_number,
    truth_value,
)
from obslearn.tables.text.quantities import Quantity, in_unit, quantity_in


def as_numbers(table: Table, notes: list[str]) -> Table:
    """With the numbers of such columns read, each in the unit of its first cell."""
    marks = {column.mark for column in table.columns if column.mark}
    usual = marks.pop() if len(marks) == 1 else None
    return replace(table, columns=[_read(column, usual, notes) for column in table.columns])


def with_truth_values(column: Column) -> Column:
    """With 1 and 0, if its words are all true and false. Unasked, such a column is a remark."""
    if not column.distinct_words or None in map(truth_value, column.distinct_words):
        return column
    values = column.values.copy()
    for word in column.distinct_words:
        values[column.words == word] = truth_value(word)
    return replace(column, values=values, words=None)


def _read(column: Column, usual: Mark | None, notes: list[str]) -> Column:
    """What cannot be read stays a word, and is reported if the column is used."""
    words = column.distinct_words
    first = next((word for word in words if not is_placeholder(word)), "")
    if column.words is None or not (model := quantity_in(first)):
        return column
    found = {word: own for word in words if (own := quantity_in(word))}
    # Among plain numbers, 12a is a slip, and (5) may be an accountant's -5.
    is_wrapped = not np.nan_to_num(column.values).any()
    unit, brackets = (model.unit, model.brackets) if is_wrapped else ("", "")
    mark, doubtful = evident_mark([own.number for own in found.values()])
    mark = column.mark or mark or usual or (None if "," in (doubtful or "") else ".")
    numbers = {
        word: value
        for word, own in found.items()
        if mark and own.brackets == brackets and (value := _value(own, mark, unit)) is not None
    }
    is_whole = all(word in numbers or is_placeholder(word) for word in words)
    if not numbers or (column.is_text and not is_whole):
        return column
    cells = column.words.tolist()
    values = np.array([numbers.get(cell, np.nan) for cell in cells])
    sides = np.array([found[cell].side if cell in numbers else 0 for cell in cells], np.int8)
    if unit:
        others = dict.fromkeys(found[word].unit for word in numbers if found[word].unit != unit)
        notes.append(
            f"Read {quoted(column.label)} in {quoted(unit)}"
            + (f", to which its cells in {listed(others)} were converted." if others else ".")
        )
    return replace(
        column,
        values=np.where(np.isnan(values), column.values, values),
        words=np.where(np.isnan(values), column.words, ""),
        censored=sides if sides.any() else column.censored,
    )


def _value(quantity: Quantity, mark: Mark, unit: str) -> float | None:
    value = parse_number(quantity.number, mark)
    return None if value is None else in_unit(value, quantity.unit, unit)
