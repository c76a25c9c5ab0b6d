"""The cells of one row that is handed to the online filter, read as those of a table are."""

from collections.abc import Container, Mapping, Sequence
from datetime import date
from math import nan
from typing import Any

import numpy as np

from obslearn.model.system import LARGEST_VALUE
from obslearn.support.arrays import Mask
from obslearn.support.errors import InputError
from obslearn.support.wording import quoted
from obslearn.tables.column import TEXT, Column
from obslearn.tables.columns.flags import as_flag
from obslearn.tables.columns.missing import Markers
from obslearn.tables.columns.names import name_key
from obslearn.tables.text.numbers import Mark, is_placeholder, kind_of, parse_number, truth_value
from obslearn.tables.text.quantities import quantity_in
from obslearn.tables.time.split_columns import calendar_parts, joined, parts_around


def cells_of(observation: Any) -> dict[Any, Any]:
    """By name, or else by position from 1."""
    if hasattr(observation, "keys"):
        cells = dict(observation.items())
        if any(isinstance(key, str) for key in cells):
            return cells
        observation = list(cells.values())
    if isinstance(observation, np.ma.MaskedArray):
        observation = observation.tolist()
    if getattr(observation, "dtype", None) == np.float16 and observation.ndim == 1:
        observation = list(observation)  # As Python's floats, they would lose their precision.
    try:
        row = np.array(observation, object, ndmin=1)
    except ValueError:
        raise InputError(f"the observation {quoted(observation)} is not numbers.") from None
    if row.ndim > 1:
        raise InputError(f"expected one row of readings; got shape {row.shape}.")
    return dict(enumerate(row.tolist(), start=1))


def find_key(cells: Mapping[Any, Any], key: str | int) -> Any:
    """The cells' own key for a name or a position from 1, or None."""
    if isinstance(key, int):
        return list(cells)[key - 1] if key <= len(cells) else None
    if key in cells:
        return key
    return next((own for own in cells if name_key(str(own)) == name_key(key)), None)


def without_limit(cell: Any, markers: Markers) -> tuple[Any, int]:
    """The number in a cell such as <0.05, with -1 or 1 for its side. Any other as it is, with 0."""
    quantity = quantity_in(cell) if isinstance(cell, str) else None
    if not quantity or quantity.unit or quantity.brackets or name_key(cell) in markers.words:
        return cell, 0
    return quantity.number, quantity.side


def number_in(cell: Any, markers: Markers, mark: Mark | None) -> float:
    """NaN if it is missing."""
    value: float | None
    if isinstance(cell, str):
        value = parse_number(cell, mark or ".")
        if not mark and "," in cell and "." not in cell:  # 1,234 could be either.
            value = parse_number(cell, ",") if value is None else None
        if name_key(cell) in markers.words or (value is None and is_placeholder(cell)):
            return nan
        value = truth_value(cell) if value is None else value
    elif cell is None or (not isinstance(cell, float) and str(cell) in ("<NA>", "--")):
        return nan
    else:
        try:
            value = None if np.ndim(cell) else float(cell)
        except (TypeError, ValueError, OverflowError):
            value = None
    if value is None:
        raise InputError(
            f"the observation is not numbers: it holds {quoted(cell)}. If that stands for a "
            "missing value, list it in observations.missing."
        )
    precision = cell.dtype if isinstance(cell, np.floating) else None
    is_marked = bool(markers.numbers) and markers.find(np.array(value), precision)
    return nan if is_marked or not abs(value) < LARGEST_VALUE else value


def flagged(cells: Mapping[Any, Any], sensors: Sequence[str], taken: Container[Any]) -> Mask:
    """(sensors,): those for which a cell that is not `taken` flags the reading as none."""
    marked = np.zeros(len(sensors), bool)
    for key in (key for key in cells if isinstance(key, str) and key not in taken):
        if (flag := as_flag(_as_column(key, 1, cells[key]), sensors)) and flag.marked[0]:
            marked |= [flag.is_for(name) for name in sensors]
    return marked


def is_date(cell: Any) -> bool:
    """As an object, a period or text."""
    if isinstance(cell, str):
        return kind_of(cell) == "date"
    return isinstance(cell, date | np.datetime64) or hasattr(cell, "start_time")


def completed_time(
    cells: Mapping[Any, Any], key: Any, taken: Sequence[Any], spacing: float
) -> str | None:
    """A time that is spread over several cells, of which `key` may be one. None if it is not.

    `taken` holds the names of the readings and inputs.
    """
    if len(cells) < len(taken) + 2:
        return None
    others = {name_key(str(name)) for name in taken}
    columns = {
        name: _as_column(name, position, cell)
        for position, (name, cell) in enumerate(cells.items(), start=1)
        if isinstance(name, str) and name_key(name) not in others
    }
    parts = calendar_parts(list(columns.values()))
    is_part = any(part is columns.get(key) for part in parts.values())
    if key in columns and not (is_part and "year" in parts):
        parts = parts_around(list(columns.values()), columns[key], spacing)
    if len(parts) < 2:
        return None
    time = joined(parts)
    text = time.exact if time.dates is None else time.dates
    return None if text is None else str(text[0])


def _as_column(name: str, position: int, cell: Any) -> Column:
    text = str(cell).strip()
    kind, cells = kind_of(text), np.array([text], TEXT)
    value = parse_number(text, ".") if kind == "number" else None
    values = np.array([nan if value is None else value])
    return Column(
        name, position, values, cells if kind == "date" else None, cells if kind == "text" else None
    )
