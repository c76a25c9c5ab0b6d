"""The states or the forecasts as Parquet, NetCDF, .npz or gzipped CSV, by the name's ending.

All have the columns of the CSV file, with every digit, and say whether the filter was tracking.
"""

import gzip
import re
import shutil
import warnings
import zipfile
from collections.abc import Callable, Collection
from contextlib import suppress
from importlib import import_module
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from obslearn.storage.series_file import Series, column_names, write_series
from obslearn.support.errors import InputError
from obslearn.support.extras import from_extra
from obslearn.tables.placed import PlacedTable, TimeColumn

_NEEDS = {
    ".parquet": ("parquet", "pyarrow.parquet"),
    ".nc": ("netcdf", "xarray", "h5netcdf", "h5py"),
}
_SPELLINGS = {".pq": ".parquet", ".nc4": ".nc", ".netcdf": ".nc"}
_PLAIN_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,9})?)?)?")


def format_of(path: Path) -> str:
    """Its usual ending. Fails before the work if it cannot be written, or would do harm."""
    ending = _SPELLINGS.get(path.suffix.lower(), path.suffix.lower())
    extra, *modules = _NEEDS.get(ending, ("",))
    for module in modules:
        from_extra(module, extra, f"writing {path}")
    if ending == ".npz" and path.is_file():
        with suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(path) as archive:
            if "format_version.npy" in archive.namelist():
                raise InputError(f"{path} is an operator, and would be overwritten.")
    return ending


def write_as(
    ending: str, path: Path, series: Series, table: PlacedTable, tracking: bool | None
) -> None:
    """In the format of an ending from `format_of`. Any other ending is CSV."""
    if ending == ".gz":
        with TemporaryDirectory(prefix="obslearn-") as folder:
            write_series(plain := Path(folder, "plain"), series, table)
            with (
                plain.open("rb") as text,
                path.open("wb") as file,
                gzip.GzipFile("", "wb", 6, file, mtime=0) as packed,
            ):
                shutil.copyfileobj(text, packed)
    elif ending in _WRITERS:
        _WRITERS[ending](path, _columns(series, table), table, str(tracking).lower())
    else:
        write_series(path, series, table)


def _columns(series: Series, table: PlacedTable) -> dict[str, np.ndarray]:
    """Each is (rows,). A value without a finite spread is NaN."""
    mean, std = series.mean[table.steps], series.std[table.steps]
    unknown = ~np.isfinite(std)
    mean[unknown] = std[unknown] = np.nan
    columns = [*mean.T, *std.T]
    if table.time:
        columns.insert(0, _times(table.time))
    if table.labels:
        names = np.array([label.name for label in table.labels])
        names = names.astype(str) if names.dtype.hasobject else names
        columns.insert(0, names[table.recording_of(table.steps)])
    return dict(zip(column_names(series.names, table), columns, strict=True))


def _times(time: TimeColumn) -> np.ndarray:
    """Numbers, or dates where their form leaves no doubt. Others stay text, as they came."""
    if time.written.dtype.kind in "fiuM":
        return time.written
    cells = np.array(list(map(str, time.written.tolist())))
    with suppress(ValueError, OverflowError):
        if all(map(_PLAIN_DATE.fullmatch, cells.tolist())):
            return cells.astype("M8[ns]" if np.strings.str_len(cells).max() > 26 else "M8[us]")
        if not time.is_dated:
            return cells.astype(np.int64)
    return cells if time.is_dated else time.cells


def _write_npz(path: Path, columns: dict[str, np.ndarray], _: PlacedTable, tracking: str) -> None:
    """Not by np.savez, whose own arguments a component may be named after."""
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = f"tracking: {tracking}".encode()
        for name, values in zip(_legal_names(columns), columns.values(), strict=True):
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                np.lib.format.write_array(file, values, allow_pickle=False)


def _write_parquet(path: Path, columns: dict[str, Any], table: PlacedTable, tracking: str) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    given: Any = table.time.given if table.time else None
    if getattr(given, "tz", None) and len(given) == len(table.steps):
        columns[list(columns)[bool(table.labels)]] = given
    with path.open("wb") as file:
        pyarrow.parquet.write_table(pa.table(columns, metadata={"tracking": tracking}), file)


def _write_netcdf(
    path: Path, columns: dict[str, np.ndarray], table: PlacedTable, tracking: str
) -> None:
    import xarray

    names = _legal_names(columns)
    along = names[: bool(table.labels) + bool(table.time)]
    rows = along[0] if table.time and not table.labels else _unused("row", names)
    variables = {
        name: (rows, values, {"long_name": original})
        for name, (original, values) in zip(names, columns.items(), strict=True)
    }
    with warnings.catch_warnings(action="ignore"):  # Older versions turn dates into nanoseconds.
        dataset = xarray.Dataset(variables, attrs={"tracking": tracking}).set_coords(along)
    # In memory first: after a write that fails, the HDF5 library crashes the process.
    content = BytesIO()
    with import_module("h5netcdf").File(content, "w") as file:
        # Older versions of to_netcdf write to memory only in the classic format.
        dataset.dump_to_store(xarray.backends.H5NetCDFStore(file, mode="w"))
    path.write_bytes(content.getbuffer())


def _legal_names(names: Collection[str]) -> list[str]:
    """Both a ZIP archive and NetCDF would take a slash for a folder."""
    legal: list[str] = []
    for name in names:
        plain = re.sub(r"^\W|[/\\\x00-\x1f]", "_", name)
        legal.append(name if plain == name else _unused(plain, [*names, *legal]))
    return legal


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


_WRITERS: dict[str, Callable[[Path, dict[str, np.ndarray], PlacedTable, str], None]] = {
    ".npz": _write_npz,
    ".parquet": _write_parquet,
    ".nc": _write_netcdf,
}
