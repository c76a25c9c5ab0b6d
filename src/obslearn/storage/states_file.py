"""states.csv: the time if there is one, each component's mean, then each standard deviation."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from obslearn.errors import InputError
from obslearn.filters.loop import Estimates
from obslearn.storage.atomic import check_writable, replacing, writing
from obslearn.tables.readings import Readings, TimeColumn

_CELLS_AT_ONCE = 100_000
_OTHER_KINDS = (".xlsx", ".xls", ".npy", ".npz", ".py", ".yaml", ".yml", ".json", ".html")
_MARKER_TEXT = "obslearn: the filter was not tracking the data."


def column_names(names: Sequence[str], time: TimeColumn | None) -> list[str]:
    columns = [*names, *(f"{name}_std" for name in names)]
    if time is None:
        return columns
    name = time.name
    while name in columns:
        name += "_of_row"
    return [name, *columns]


def check_states_path(path: Path, inputs: Sequence[Path]) -> None:
    with writing(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file, such as {path / 'states.csv'}.")
        if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
            raise InputError(f"{path} is one of the inputs, and would be overwritten.")
        if path.suffix.lower() in _OTHER_KINDS:
            raise InputError(f"{path}: the states are written as CSV; end the name with .csv.")
        if path.is_file() or not path.exists():
            check_writable(path, path.resolve().parent)


def write_states(
    path: Path, names: Sequence[str], readings: Readings, estimates: Estimates
) -> None:
    time = readings.time
    form = ",".join(["%.10g"] * (2 * len(names))) + "\n"
    block = max(_CELLS_AT_ONCE // (2 * len(names)), 1)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(map(_as_text, column_names(names, time)))
        for first in range(0, len(readings.steps), block):
            rows = slice(first, first + block)
            steps = readings.steps[rows]
            numbers = np.hstack([estimates.mean[steps], estimates.std[steps]])
            lines = [form % tuple(row) for row in numbers.tolist()]
            if time is not None:
                cells = map(_time_cell, time.cells[rows].tolist())
                lines = [f"{cell},{line}" for cell, line in zip(cells, lines, strict=True)]
            file.writelines(lines)


def mark_states(path: Path, tracking: bool | None, reason: str) -> None:
    """The table's columns are fixed, so a file beside it says that it is not to be trusted."""
    marker = path.with_name(path.name + ".not-tracking.txt")
    with writing(marker):
        foreign = marker.exists() and not marker.read_bytes().startswith(_MARKER_TEXT.encode())
        if foreign or not path.is_file() or path.is_relative_to("/dev"):
            return
        if tracking is not False:
            marker.unlink(missing_ok=True)
            return
    with replacing(marker) as draft:
        draft.write_text(f"{_MARKER_TEXT}\n{reason}\n", encoding="utf-8")


def _as_text(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.

    Where the list separator is a semicolon or a tab, a cell also starts after one of those.
    """
    parts = cell.replace("\t", " ").replace("\r", " ").replace("\n", " ").split(";")
    starts = ("=", "+", "-", "@")
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(starts) else part for part in parts)


def _time_cell(cell: str | float) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    cell = _as_text(cell)
    return '"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell else cell
