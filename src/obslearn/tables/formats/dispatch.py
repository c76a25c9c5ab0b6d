"""Which reader a table needs. A file's first bytes decide, since its ending may be wrong."""

import os
import sys
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tokenize import TokenError

import numpy as np

from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_ROWS
from obslearn.support.paths import as_regular_file, check_bytes, shown, user_path
from obslearn.tables.formats import archives, hdf5
from obslearn.tables.formats.assembly import Request
from obslearn.tables.formats.in_memory import from_array, from_frame
from obslearn.tables.formats.matlab import matlab_tree
from obslearn.tables.formats.netcdf import from_dataset, netcdf_dataset
from obslearn.tables.formats.parquet import read_parquet
from obslearn.tables.formats.selection import tables_of
from obslearn.tables.formats.variables import damage_reported
from obslearn.tables.options import ObservationsSection
from obslearn.tables.table import Table, check_size
from obslearn.tables.text.delimited import HEAD_ROWS, TextRows
from obslearn.tables.text.encoding import first_bytes, open_text, reading
from obslearn.tables.text.gathering import gather

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF file",
    b"CDF\x05": "in the CDF-5 variant of NetCDF",
    b"ARROW1\0": "a Feather file",
    b"\x80\x04\x95": "a pickle, which could run code",
    b"\x80\x05\x95": "a pickle, which could run code",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
}
_HDF5 = b"\x89HDF\r\n"
_MOST_WRAPPINGS = 2  # Such as table.csv.gz in a ZIP archive. An archive can hold itself.


def load_tables(
    data: object, section: ObservationsSection, wanted: Sequence[str], number: int | None = None
) -> list[Table]:
    """From a path, a frame, an array or a dataset: one table, unless a file holds recordings.

    `wanted` holds the names that will be asked for. `number` is the place among several tables,
    by which one without a path is called.
    """
    if isinstance(data, Table):
        return [data]
    if isinstance(data, str | os.PathLike):
        path = user_path(data)
        with reading(path), as_regular_file(path) as file:
            return _called(shown(path), file, _read_file(file, section, wanted))
    # If a library is not imported, this is none of its objects.
    pandas, xarray = sys.modules.get("pandas"), sys.modules.get("xarray")
    if xarray and isinstance(data, xarray.Dataset | xarray.DataArray):
        source = f"dataset {number}" if number else "the dataset"
        return from_dataset(data, Request(source, section, wanted))
    if isinstance(data, dict) or (pandas and isinstance(data, pandas.DataFrame | pandas.Series)):
        source = f"data frame {number}" if number else "the data frame"
        return [from_frame(data, source, section, wanted)]
    return [from_array(data, f"array {number}" if number else "the array of readings")]


def _read_file(
    path: Path, section: ObservationsSection, wanted: Sequence[str], wrappings: int = 0
) -> list[Table]:
    start, request = first_bytes(path), Request(str(path), section, wanted)
    if wrappings > _MOST_WRAPPINGS:
        raise InputError(f"{path} is packed many times over. Unpack it first.")
    for signature, kind in _UNSUPPORTED.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {kind}. Save the table as CSV, .xlsx or .npy.")
    if start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]:
        raise InputError(f"{path} is a tar archive. Unpack it first.")
    for signature, open_stream in archives.COMPRESSIONS.items():
        if start.startswith(signature):
            with archives.unpacked(partial(open_stream, path), str(path)) as copy:
                return _called(str(path), copy, _read_file(copy, section, wanted, wrappings + 1))
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with damage_reported(str(path), "an .xlsx workbook or a ZIP archive"):
            return _read_archive(path, request, wrappings)
    if start.startswith(b"\x93NUMPY"):
        try:
            if start[6:7] > b"\1" and any(start[11:12]):  # NumPy would make room for it first.
                raise ValueError("its header is too long")
            array = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError, SyntaxError, TokenError) as error:
            raise InputError(f"{path} is damaged, or no array of numbers: {error}") from error
        return [from_array(array, str(path))]
    return _read_binary(path, start, request) or [_read_text(path, section, wanted)]


def _read_binary(path: Path, start: bytes, request: Request) -> list[Table]:
    """Empty if it is in none of the formats that name their arrays."""
    source = request.source
    is_matlab = start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")
    if is_matlab and start[512:].startswith(_HDF5):
        kind = "a MATLAB 7.3 file"
        with damage_reported(source, kind), hdf5.opened(path, "matlab", kind) as root:
            return tables_of(hdf5.Hdf5Tree(root, request, is_matlab=True).node(root), request)
    # Version 4 has no signature.
    if is_matlab or (path.suffix.lower() == ".mat" and b"\0\0" in start[:4]):
        with damage_reported(source, "a MATLAB file"):
            return tables_of(matlab_tree(path, not is_matlab), request)
    if start.startswith(b"PAR1") and (start[4:5] < b" " and start[4:5] not in b"\t\r\n"):
        with damage_reported(source, "a Parquet file"):
            return [read_parquet(path, request)]
    if start.startswith(_HDF5):
        kind = "a NetCDF or HDF5 file"
        with damage_reported(source, kind), hdf5.opened(path, "netcdf", kind) as root:
            if not hdf5.is_netcdf(root):
                return tables_of(hdf5.Hdf5Tree(root, request, is_matlab=False).node(root), request)
            hdf5.check_netcdf(root, source)
    elif not start.startswith((b"CDF\1", b"CDF\2")):
        return []
    with (
        damage_reported(source, "a NetCDF file"),
        netcdf_dataset(path, start.startswith(b"CDF"), request.section.sheet) as dataset,
    ):
        return from_dataset(dataset, request, is_file=True)


def _read_archive(path: Path, request: Request, wrappings: int) -> list[Table]:
    section, wanted = request.section, request.wanted
    with zipfile.ZipFile(path) as archive:
        members = archives.members_of(archive, str(path))
        names = {member.filename for member in members}
        is_npz = names and all(name.endswith(".npy") for name in names)
        if "mimetype" in names:
            raise InputError(f"{path} is an OpenDocument file. Save the table as .xlsx or CSV.")
        if "format_version.npy" in names:
            raise InputError(f"{path} is an operator, not a table of readings.")
        if is_npz:
            return tables_of(archives.npz_tree(archive, members, str(path)), request)
        if "[Content_Types].xml" in names:
            from obslearn.tables.formats.workbook import read_workbook

            check_bytes(str(path), sum(member.file_size for member in members))
            return [read_workbook(path, section, wanted)]
        member = archives.table_among(members, section.sheet, str(path))
        if section.sheet in archives.names_of(member):
            section = section.model_copy(update={"sheet": None})
        name = f"{path}, {member.filename}"
        check_bytes(name, member.file_size)
        with archives.unpacked(partial(archive.open, member), name) as copy:
            return _called(name, copy, _read_file(copy, section, wanted, wrappings + 1))


def _called(name: str, copy: Path, tables: list[Table]) -> list[Table]:
    """Tables from a temporary copy, under the name that the user knows."""
    return [
        replace(
            table,
            source=table.source.replace(str(copy), name),
            notes=tuple(note.replace(str(copy), name) for note in table.notes),
        )
        for table in tables
    ]


def _read_text(path: Path, section: ObservationsSection, wanted: Sequence[str]) -> Table:
    _check_lines(path)
    with open_text(path, wanted) as file:
        rows = TextRows(file, str(path), section.decimal)
        return gather(rows, str(path), rows.separator, section, wanted)


def _check_lines(path: Path) -> None:
    """Counting is a hundred times faster than reading, so a table that is too long fails early."""
    lines = 0
    with path.open("rb") as file:
        while lines <= MOST_ROWS + HEAD_ROWS and (block := file.read(2**22)):
            lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
    check_size(str(path), lines - HEAD_ROWS, 1)
