"""Which reader a table needs. A file's first bytes decide, since its ending may be wrong."""

import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError

import numpy as np

from obslearn.errors import InputError
from obslearn.limits import MOST_ROWS
from obslearn.tables.arrays import from_array, from_frame
from obslearn.tables.delimited import HEAD_ROWS, text_rows
from obslearn.tables.options import ObservationsSection
from obslearn.tables.table import Table, check_size, gather
from obslearn.tables.text import first_bytes, open_text, reading

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB": "a MATLAB file",
    b"%PDF": "a PDF file",
}


def load_table(
    data: object, section: ObservationsSection, wanted: Sequence[str], number: int | None = None
) -> Table:
    """From a path, a data frame or an array. `wanted` holds the names that will be asked for.

    `number` is its place among several tables, by which one without a path is called.
    """
    if isinstance(data, str | os.PathLike):
        path = Path(data)
        with reading(path):
            if path.is_file():
                return _read_file(path, section, wanted)
            # A pipe can be read only once.
            with path.open("rb") as pipe, tempfile.NamedTemporaryFile() as copy:
                shutil.copyfileobj(pipe, copy)
                copy.flush()
                return replace(_read_file(Path(copy.name), section, wanted), source=str(path))
    pandas = sys.modules.get("pandas")  # If it is not imported, this is no frame.
    if isinstance(data, dict) or (pandas and isinstance(data, pandas.DataFrame | pandas.Series)):
        return from_frame(data, f"data frame {number}" if number else "the data frame")
    return from_array(data, f"array {number}" if number else "the array of readings")


def _read_file(path: Path, section: ObservationsSection, wanted: Sequence[str]) -> Table:
    start = first_bytes(path)
    for signature, kind in _UNSUPPORTED.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {kind}. Save the table as CSV, .xlsx or .npy.")
    if start.startswith(b"\x93NUMPY"):
        try:
            array = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError, SyntaxError, TokenError) as error:
            raise InputError(f"{path} is damaged, or no array of numbers: {error}") from error
        return from_array(array, str(path))
    if start.startswith(b"PK\x03\x04"):
        from obslearn.tables.workbook import read_workbook

        return read_workbook(path, section, wanted)
    _check_lines(path)
    with open_text(path, wanted) as file:
        rows, separator = text_rows(file, str(path), section.decimal)
        return gather(rows, str(path), separator, section, wanted)


def _check_lines(path: Path) -> None:
    """Counting is a hundred times faster than reading, so a table that is too long fails early."""
    lines = 0
    with path.open("rb") as file:
        while lines <= MOST_ROWS + HEAD_ROWS and (block := file.read(2**22)):
            lines += block.count(b"\n")
    check_size(str(path), lines - HEAD_ROWS, 1)
