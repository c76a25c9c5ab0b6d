"""Tables that are already in memory: NumPy arrays and pandas frames."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_COLUMNS
from obslearn.tables.column import TEXT, Column, ColumnBuilder
from obslearn.tables.columns.names import name_key
from obslearn.tables.options import ObservationsSection
from obslearn.tables.table import Table, check_size
from obslearn.tables.text.numbers import kind_of
from obslearn.tables.text.sideways import on_its_side, time_across, without_prefix

INDEX_POSITION = 0
"""The position of a data frame's index among its columns. Further levels count down from it."""

_FIRST_OF_16_DIGITS = 10**15  # From here on, text is read with all its digits too.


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


def from_frame(
    data: Any, source: str, section: ObservationsSection, wanted: Sequence[str]
) -> Table:
    """From a frame, a series or a dict of columns."""
    import pandas as pd

    try:
        frame = pd.DataFrame(data)
    except ValueError as error:
        raise InputError(f"{source} is no table: {error}") from error
    notes = []
    is_asked = {name_key(str(name)) for name in frame.columns[1:]} & set(map(name_key, wanted))
    if not (is_asked or section.has_positions) and (turned := _turned(frame)) is not None:
        frame, notes = turned, [on_its_side(source)]
    _check_shape(source, *frame.shape)
    unnamed = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    columns = [
        replace(
            _column("" if unnamed else str(name).strip(), place, _cells_of(series)),
            given=series.array,
        )
        for place, (name, series) in enumerate(frame.items(), start=1)
    ]
    index = frame.index
    for level, name in enumerate(index.names):
        cells = index.get_level_values(level)
        if name or index.nlevels > 1 or _holds_times(cells):
            column = _column(str(name or ""), INDEX_POSITION - level, _cells_of(cells))
            columns.append(replace(column, given=cells.array))
        elif cells.dtype.kind in "fiu" and len(cells) > 2 and _skips(_cells_of(cells)):
            notes.append(
                f"The index of {source} skips values, but was not taken for the time. If it is "
                "one, give it a name."
            )
    return replace(_table(source, columns), is_array=unnamed, index=index, notes=tuple(notes))


def _turned(frame: Any) -> Any:
    """None unless it has times for the columns' names, and words in the index or the first."""
    if frame.columns.nlevels > 1 or frame.shape[1] < 2:
        return None
    if frame.index.inferred_type != "string":
        if not frame.iloc[:1, 0].map(type).eq(str).all() or not frame.columns.is_unique:
            return None
        frame = frame.iloc[:, 1:].set_axis(frame.iloc[:, 0].rename(None))
    rows = frame.iloc[:20].itertuples(name=None)
    lines = [(frame.columns.name or "", *frame.columns), *rows]
    if time_across([list(map(str, cells)) for cells in lines]) != (0, 1):
        return None
    turned = frame.T.rename_axis(str(frame.columns.name or "time"))
    return turned.rename(index=lambda time: without_prefix(time) if type(time) is str else time)


def _cells_of(series: Any) -> np.ndarray:
    """From a column or an index. Numbers keep their type, which says how precise they are."""
    import pandas as pd

    kind = series.dtype.kind
    if isinstance(series.dtype, np.dtype):
        return np.asarray(series)
    if kind == "m":
        return np.asarray(pd.to_timedelta(series.astype(object)))
    if kind in "fiub":
        own = np.dtype(getattr(series.dtype, "numpy_dtype", np.float64))
        if kind != "f" and own.kind != "f" and not series.isna().any():
            return np.asarray(series.to_numpy(own))
        return np.asarray(series.to_numpy(own if kind == "f" else np.float64, na_value=np.nan))
    if isinstance(series.dtype, pd.PeriodDtype):  # A week or a quarter is written as no date is.
        is_date = kind_of(str(series.array[0])) != "text"
        return np.asarray(series.astype(object) if is_date else pd.PeriodIndex(series).start_time)
    return np.asarray(series.astype(object))


def _holds_times(index: Any) -> bool:
    if index.dtype.kind in "fiub":
        return False
    kinds = [kind_of(str(cell)) for cell in _cells_of(index[:20])]
    return (
        index.dtype.kind in "mM"
        or "period" in str(index.dtype)
        or 2 * kinds.count("date") > len(kinds)
    )


def _skips(values: np.ndarray) -> bool:
    intervals = np.diff(values.astype(np.float64))
    return bool((intervals > 0).all() and intervals.max() > 1.5 * intervals.min())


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
        values = np.ma.filled(cells.astype(np.float64), np.nan)
        if cells.dtype.kind == "f":
            return Column(name, position, values, precision=cells.dtype)
        is_long = values.min() >= _FIRST_OF_16_DIGITS and values.max() < 2**63
        return Column(
            name, position, values, exact=np.asarray(cells, np.int64) if is_long else None
        )
    if cells.dtype.kind == "M" and not np.ma.is_masked(cells) and kind_of(str(cells[0])) == "date":
        dates = np.asarray(cells).astype(TEXT)
        return Column(name, position, np.full(len(cells), np.nan), dates, given=cells)
    builder = ColumnBuilder()
    builder.add([str(int(c) if isinstance(c, bool | np.bool_) else c) for c in cells])
    return replace(builder.finish(name, position), given=cells)
