"""Rows in which every number has a unit or brackets, so that none looks like a row of data.

Where some column is plain, `columns.quantities` reads the others later.
"""

from collections.abc import Iterator
from itertools import chain

from obslearn.support.wording import listed
from obslearn.tables.text.delimited import Row
from obslearn.tables.text.numbers import is_value, parse_number
from obslearn.tables.text.quantities import Quantity, in_unit, quantity_in


def unwrapped(head: list[Row], rest: Iterator[Row], notes: list[str]) -> Iterator[Row] | None:
    """All rows, with each column in the unit of its first cell. None if they need no change."""
    last = [cells for _, cells in head[-30:] if "".join(cells).strip()][1:]
    wrapped = [c for c in last if any(map(_wrapping, c)) and not any(map(is_value, c))]
    if len(wrapped) < max(0.8 * len(last), 1):
        return None
    models = list(map(_wrapping, wrapped[-1]))
    for _, cells in reversed(head):
        if len(cells) == len(models):
            pairs = zip(cells, models, strict=True)
            models = [_wrapping(cell) if _plain(cell, own) != cell else own for cell, own in pairs]
    if units := [model.unit for model in models if model and model.unit]:
        notes.append(f"Read the columns in the units of their first cells: {listed(units)}.")
    return (
        (number, [*map(_plain, cells, models), *cells[len(models) :]])
        for number, cells in chain(head, rest)
    )


def _wrapping(cell: str) -> Quantity | None:
    quantity = quantity_in(cell)
    return quantity if quantity and (quantity.unit or quantity.brackets) else None


def _plain(cell: str, model: Quantity | None) -> str:
    own = _wrapping(cell)
    if not own or not model or own.brackets != model.brackets:
        return cell
    limit = ("", ">", "<")[own.side]
    if own.unit == model.unit:
        return limit + own.number
    # A comma in 1,010 may be either mark, so such a cell stays as it is and is reported.
    point, comma = parse_number(own.number, "."), parse_number(own.number, ",")
    value = comma if point is None else None if comma is not None and "," in own.number else point
    if value is None or (value := in_unit(value, own.unit, model.unit)) is None:
        return cell
    text = f"{value:.15e}"
    return limit + (text.replace(".", ",") if point is None or "," in model.number else text)
