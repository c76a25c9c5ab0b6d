"""Tables that are already in memory: NumPy arrays and pandas frames."""

from dataclasses import replace
from typing import Any

import numpy as np

from obslearn.errors import InputError
from obslearn.limits import MOST_COLUMNS
from obslearn.tables.table import Column, ColumnBuilder, Table, check_size

INDEX_POSITION = 0
"""The position of a data frame's index among its columns."""


def from_array(data: Any, source: str) -> Table:
    """From (rows, columns), (rows,) or a structured array. A masked cell is a missing one."""
    # NumPy drops the masks of a list of rows.
    is_masked = isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data))
    try:
        array = np.ma.array(data) if is_masked else np.asanyarray(data)
    except ValueError as error:
        raise InputError(f"{source}: the rows are not all of the same length.") from error
    if array.ndim not in (1, 2):
        raise InputError(f"{source}: expected shape (rows, sensors), got {array.shape}.")
    fields = array.dtype.names
    if not fields and array.ndim == 1:
        array = array[:, None]
    _check_shape(source, len(array), len(fields) if fields else array.shape[1])
    named = (
        [(name, array[name].ravel()) for name in fields] if fields else [("", c) for c in array.T]
    )
    columns = [_column(name, place, cells) for place, (name, cells) in enumerate(named, start=1)]
    if any(len(column.values) != len(array) for column in columns):
        raise InputError(f"{source}: each field must hold one number per row.")
    return replace(_table(source, columns), is_array=True)


def from_frame(data: Any, source: str) -> Table:
    """From a frame, a series or a dict of columns."""
    import pandas as pd

    def cells_of(series: "pd.Series[Any] | pd.Index[Any]") -> np.ndarray:
        if series.dtype.kind in "fiub":
            return series.to_numpy(np.float64, na_value=np.nan)
        return np.asarray(series if isinstance(series.dtype, np.dtype) else series.astype(object))

    try:
        frame = pd.DataFrame(data)
    except ValueError as error:
        raise InputError(f"{source} is no table: {error}") from error
    _check_shape(source, *frame.shape)
    unnamed = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    columns = [
        replace(
            _column("" if unnamed else str(name).strip(), place, cells_of(series)),
            given=series.array,
        )
        for place, (name, series) in enumerate(frame.items(), start=1)
    ]
    index = frame.index
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex) or index.name:
        column = _column(str(index.name or ""), INDEX_POSITION, cells_of(index))
        columns.append(replace(column, given=index.array))
    return replace(_table(source, columns), is_array=unnamed, index=index)


def _check_shape(source: str, rows: int, columns: int) -> None:
    if not rows or not columns:
        raise InputError(f"{source} is empty.")
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{source} has {columns:,} columns; the limit is {MOST_COLUMNS:,}. It needs one row "
            "per time and one column per sensor; is it transposed?"
        )
    check_size(source, rows, columns)


def _table(source: str, columns: list[Column]) -> Table:
    rows = len(columns[0].values)
    return Table(source, columns, np.arange(1, rows + 1), np.zeros(rows, bool))


def _column(name: str, position: int, cells: np.ndarray) -> Column:
    if cells.dtype.kind == "m":
        cells = cells / np.timedelta64(1, "s")
    if cells.dtype.kind == "M":  # In the coarsest unit that loses nothing.
        exact = (cells.astype(f"M8[{unit}]") for unit in ("D", "s", "ms"))
        cells = next((coarse for coarse in exact if (coarse == cells).all()), cells)
    if cells.dtype.kind in "fiub":
        return Column(name, position, np.ma.filled(cells.astype(np.float64), np.nan))
    builder = ColumnBuilder()
    builder.add([str(cell) for cell in cells])
    return replace(builder.finish(name, position), given=cells)
