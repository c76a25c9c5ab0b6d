"""states.csv and the file of forecasts: the recording and the time, means, then their spreads."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from obslearn.storage.atomic import check_writable, is_stream, replacing, writing
from obslearn.storage.run_folder import is_part_of_a_run
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.tables.placed import PlacedTable

_CELLS_AT_ONCE = 100_000  # As Python numbers and text, they take some megabytes.
_OTHER_KINDS = (".xlsx", ".xls", ".npy", ".mat", ".py", ".yaml", ".yml", ".json", ".html")
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_MARKER_TEXT = "obslearn: the filter was not tracking the data."


@dataclass(frozen=True)
class Series:
    """Named quantities along a recording. Both arrays have shape (steps, names)."""

    names: Sequence[str]
    mean: Array
    std: Array


def column_names(names: Sequence[str], table: PlacedTable) -> list[str]:
    """The header. A name that the user has taken already is lengthened until it is free."""
    columns = list(names)
    for name in names:
        columns.append(_free(f"{name}_std", columns, "_"))
    if table.time:
        columns.insert(0, _free(table.time.name, columns, "_of_row"))
    if table.labels:
        columns.insert(0, _free("recording", columns, "_of_row"))
    return columns


def _free(name: str, taken: Sequence[str], ending: str) -> str:
    while name in taken:
        name += ending
    return name


def check_output(path: Path, what: str, inputs: Sequence[Path], other: Path | None = None) -> None:
    """Refuse a path for the states or the forecasts before the work. `other` is written too."""
    with writing(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file, such as {path / f'{what}.csv'}.")
        if any(_is_same(path, given) for given in inputs if given.exists()):
            raise InputError(f"{path} is one of the inputs, and would be overwritten.")
        if other and (_is_same(path, other) or _is_same(path, _marker(other))):
            raise InputError(f"{path} is where the states go. Give the {what} a file of their own.")
        if path.suffix.lower() in _OTHER_KINDS:
            raise InputError(f"{path}: the {what} are written as CSV, .parquet, .nc or .npz.")
        if is_part_of_a_run(path):
            raise InputError(
                f"{path} belongs to a fit, and would be overwritten. Give the {what} another name."
            )
        if not is_stream(path):
            check_writable(path, path.resolve().parent)


def _is_same(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.samefile(other)
    return path.resolve() == other.resolve()


def write_series(path: Path, series: Series, table: PlacedTable) -> None:
    """One line for each row of the table. A value without a finite spread is left empty."""
    width = len(series.names)
    form = ",".join(["%.10g"] * (2 * width)) + "\n"
    block = max(_CELLS_AT_ONCE // (2 * width), 1)
    labels = [_cell(label.name) for label in table.labels]
    with path.open("w", encoding="utf-8", newline="") as file:
        header = map(_as_text, column_names(series.names, table))
        csv.writer(file, lineterminator="\n").writerow(header)
        for first in range(0, len(table.steps), block):
            rows = slice(first, first + block)
            steps = table.steps[rows]
            numbers = np.hstack([series.mean[steps], series.std[steps]])
            unknown = np.tile(~np.isfinite(numbers[:, width:]), 2)
            numbers[unknown] = np.nan
            lines = [form % tuple(row) for row in numbers.tolist()]
            if unknown.any():
                lines = [line.replace("nan", "") for line in lines]
            if table.time:
                cells = map(_cell, table.time.written[rows].tolist())
                lines = [f"{cell},{line}" for cell, line in zip(cells, lines, strict=True)]
            if labels:
                owners = table.recording_of(steps).tolist()
                lines = [f"{labels[own]},{line}" for own, line in zip(owners, lines, strict=True)]
            file.writelines(lines)


def mark_series(path: Path, tracking: bool | None, reason: str) -> None:
    """The table's columns are fixed, so a file beside it says that it is not to be trusted."""
    marker = _marker(path)
    with writing(marker):
        foreign = marker.exists() and not marker.read_bytes().startswith(_MARKER_TEXT.encode())
        if foreign or not path.is_file() or is_stream(path):
            return
        if tracking is not False:
            marker.unlink(missing_ok=True)
            return
    with replacing(marker) as draft:
        draft.write_text(f"{_MARKER_TEXT}\n{reason}\n", encoding="utf-8")


def _marker(path: Path) -> Path:
    return path.with_name(path.name + ".not-tracking.txt")


def _as_text(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.

    Where the list separator is a semicolon or a tab, a cell also starts after one of those.
    """
    parts = cell.replace("\t", " ").replace("\r", " ").replace("\n", " ").split(";")
    starts = ("=", "+", "-", "@")
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(starts) else part for part in parts)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if _NUMBER.fullmatch(text := str(value)):  # A recording may be called -5.
        return text
    text = _as_text(text)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text
