"""xarray's objects, and NetCDF files through them: arrays whose dimensions have names."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from obslearn.support.errors import InputError
from obslearn.support.extras import from_extra
from obslearn.support.limits import MOST_COLUMNS
from obslearn.support.wording import listed, quoted
from obslearn.tables.columns.names import is_time_name, name_key
from obslearn.tables.formats.assembly import Request, assemble
from obslearn.tables.formats.packing import from_xarray
from obslearn.tables.formats.variables import Stored, Variable
from obslearn.tables.table import Table

_TEXT_BYTES = 100  # Assumed for text whose length is not known before it is read.


@contextmanager
def netcdf_dataset(path: Path, is_classic: bool, group: str | None) -> Iterator[Any]:
    """The file's dataset, with its values as they are stored. Only coordinates are loaded yet."""
    need = f"{path} is a NetCDF file, and reading it"
    xarray = from_extra("xarray", "netcdf", need)
    if not is_classic:
        from_extra("h5netcdf", "netcdf", need)
    options = {"engine": "scipy"} if is_classic else {"engine": "h5netcdf", "group": group}
    raw = {"decode_times": False, "decode_timedelta": False, "mask_and_scale": False}
    with xarray.open_dataset(path.resolve(), **raw, **options) as dataset:
        yield dataset


def from_dataset(data: Any, request: Request, is_file: bool = False) -> list[Table]:
    """One dimension gives the rows, one may give the recordings, and the others give columns."""
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name="" if data.name in (None, *data.coords) else data.name)
    bounds = {array.attrs.get("bounds") for array in data.coords.values()}
    arrays = {name: data[name] for name in (*data.data_vars, *data.coords) if name not in bounds}
    runs = _recording_dimension(data, request)
    time = _row_dimension(data, [array for array in arrays.values() if array.dims], runs, request)
    rows = [*runs, time]
    variables, others, spread = [], [], []
    for name, array in arrays.items():
        across = [dimension for dimension in array.dims if dimension not in rows]
        variable = Variable((str(name),), labels=_labels(data, across))
        is_reading = time in array.dims and name in data.data_vars
        is_clock = name == time or (time in array.dims and _holds_times(array))
        is_named = request.names(variable) and (time in array.dims or not across)
        if array.dtype.kind != "c" and (is_reading or is_clock or is_named):
            variables.append(
                replace(variable, pieces=(_stored(data, array, rows, across, is_file),))
            )
            spread += across if not is_named else []
        elif name not in data.dims:
            others.append(name)
    for dimension in (dimension for dimension in runs if dimension not in arrays):
        numbers = data[dimension] + 1
        variables.append(Variable((str(dimension),), (_stored(data, numbers, rows, []),)))
    if not variables:
        raise InputError(f"{request.source} has no real numbers along {quoted(time)}.")
    notes = [f"Left out, as they are no readings along {quoted(time)}: {listed(others)}."]
    notes *= bool(others)
    if len(variables) > 1 and (spread := [d for d in dict.fromkeys(spread) if data.sizes[d] > 1]):
        notes.append(
            f"Each place along {listed(spread)} is a column. If these are recordings, name the "
            "dimension in observations.recording."
        )
    tables = assemble(variables, request, notes)
    # A file's rows with no time and no reading were never written, and may be passed over.
    return [replace(table, is_array=not (is_file and table.has_names)) for table in tables]


def _has_own_calendar(array: Any) -> bool:
    """Whether it holds cftime's dates."""
    if array.dtype.kind != "O" or not array.size or "cftime" not in sys.modules:
        return False
    return isinstance(array[(0,) * array.ndim].values.item(), sys.modules["cftime"].datetime)


def _recording_dimension(data: Any, request: Request) -> list[Any]:
    """The one that observations.recording names, itself or by a coordinate along it alone."""
    key = request.section.recording
    dimensions = (
        [key] if key in data.dims else list(data[key].dims) if key in data.variables else []
    )
    is_rows = len(dimensions) != 1 or not any(
        dimensions[0] in array.dims and array.ndim > 1 for array in data.data_vars.values()
    )
    has_clock = any(
        array.dims == tuple(dimensions) and _is_clock(name, array, request)
        for name, array in data.variables.items()
    )
    return [] if is_rows or has_clock else dimensions


def _is_clock(name: Any, array: Any, request: Request) -> bool:
    if isinstance(key := request.section.time, str):
        return name_key(str(name)) == name_key(key)
    return _holds_times(array) or is_time_name(str(name))


def _holds_times(array: Any) -> bool:
    return array.dtype.kind in "Mm" or " since " in str(array.attrs.get("units"))


def _row_dimension(data: Any, arrays: list[Any], runs: list[Any], request: Request) -> Any:
    """That of the wanted variables and of a clock. With no sign of either, the first."""
    readings = [
        array for array in arrays if array.name in data.data_vars and {*array.dims} - {*runs}
    ]
    named = [a for a in readings if request.names(Variable((str(a.name),)))] or readings
    dimensions = list(dict.fromkeys(d for a in named for d in a.dims if d not in runs))
    if not dimensions or not all(data.sizes[d] for d in (*dimensions[:1], *runs)):
        raise InputError(
            f"{request.source} has no series of readings. If they lie in a group, name it in "
            "observations.sheet."
        )
    timed = [
        dimension
        for dimension in dimensions
        if (is_time_name(str(dimension)) and not isinstance(request.section.time, str))
        or any(
            set(array.dims) - set(runs) == {dimension} and _is_clock(array.name, array, request)
            for array in arrays
        )
    ]
    firsts = {next((d for d in array.dims if d in dimensions), None) for array in named}
    candidates = timed or [dimension for dimension in dimensions if dimension in firsts]
    if len(candidates) > 1:
        raise InputError(
            f"{request.source} has series along {listed(candidates)}. Name the time in "
            "observations.time, or the sensors in observations.columns."
        )
    return candidates[0]


def _labels(data: Any, across: list[Any]) -> tuple[str, ...]:
    """Where coordinates name the columns in words."""
    across = [dimension for dimension in across if data.sizes[dimension] > 1]
    if not across or prod(data.sizes[dimension] for dimension in across) > MOST_COLUMNS:
        return ()
    if not all(d in data.coords and data[d].dtype.kind in "SUO" for d in across):
        return ()
    words = [
        [word.decode(errors="replace") if isinstance(word, bytes) else str(word) for word in names]
        for names in (data[dimension].values.tolist() for dimension in across)
    ]
    return tuple("_".join(map(str.strip, parts)) for parts in product(*words))


def _stored(
    data: Any, array: Any, rows: list[Any], across: list[Any], is_file: bool = False
) -> Stored:
    sizes = {dimension: data.sizes[dimension] for dimension in (*rows, *across)}
    shape = (prod(sizes[dimension] for dimension in rows), *(sizes[d] for d in across))

    def read() -> np.ndarray:
        values = np.asarray(array.variable.set_dims(sizes).values)
        if is_dated:
            units = array.encoding.get("units", "days since 1970-01-01")
            return np.asarray(sys.modules["cftime"].date2num(values, units))
        values = from_xarray(values, array.attrs, array.encoding)
        return _as_dates(values, array.attrs) if is_file and _holds_times(array) else values

    is_dated = _has_own_calendar(array)
    size = _TEXT_BYTES if array.dtype.kind == "O" else array.dtype.itemsize
    return Stored(shape, read, array.dtype.kind in "SUO" and not is_dated, size, has_rows=True)


def _as_dates(values: np.ndarray, attributes: dict[str, Any]) -> np.ndarray:
    """Times in a model's calendar stay numbers, whether or not cftime is there to decode them."""
    xarray, said = sys.modules["xarray"], {"units", "calendar"} & attributes.keys()
    times = xarray.Dataset({"t": ("row", values.ravel(), {key: attributes[key] for key in said})})
    with suppress(ValueError, OverflowError, ImportError), warnings.catch_warnings(action="ignore"):
        if (dates := np.asarray(xarray.decode_cf(times)["t"])).dtype.kind == "M":
            return dates
    return values
