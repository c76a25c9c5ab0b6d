"""Reading a long file's regular stretches with pandas, which is ten times as fast.

pandas cannot serve alone: it fills a short row without a word, and numbers no lines for a message.
So a block in which anything is out of the ordinary is left to the csv module, row by row.
"""

from collections.abc import Sequence
from io import BytesIO
from typing import Any, TypeAlias

import numpy as np

from obslearn.support.arrays import Mask
from obslearn.tables.column import TEXT, ColumnBuilder
from obslearn.tables.text.delimited import cells_of_line
from obslearn.tables.text.numbers import Mark
from obslearn.tables.text.stray_lines import Sieve
from obslearn.tables.time.date_layout import LONGEST_DATE

Cells: TypeAlias = np.ndarray | list[str]
"""Numbers, or dates as bytes without margins, or else text that is still to be read."""

_MISSING = ("", "NA", "NaN", "nan", "NAN", "N/A", "#N/A", "null", "NULL")
_MOST_ODD_ROWS = 0.2  # Each is looked at by itself, so with more nothing is gained.
_DATE_BYTES = f"S{LONGEST_DATE + 1}"  # Making a string of each date takes longer than all else.


def read_block(
    text: str, separator: str, builders: Sequence[ColumnBuilder], sieve: Sieve
) -> tuple[list[Cells], Mask] | None:
    """Each column's cells, and the rows that hold nothing. None if the block is irregular."""
    marks = {builder.mark for builder in builders if builder.mark}
    mark: Mark = "," if marks == {","} and separator != "," else "."
    if not separator.isascii() or any(stray in text for stray in "\0\x1a\x1b\ufeff"):
        return None
    if '"' in text and (separator == " " or ' "' in text):
        return None
    may_have_marks = separator != "," and not marks and "." in text
    kinds = [
        "text"
        if builder.mark not in (mark, None) or (may_have_marks and not builder.needs_text)
        else builder.kind
        for builder in builders
    ]
    block = (text if text[-1] == "\n" else text + "\n").encode()
    columns = _parsed(block, separator, mark, kinds)
    if columns is None or not sieve.fewest_cells <= len(columns) <= len(builders):
        return None

    # The sieve looks closely at the same rows: those whose key does not start as a number does.
    rows, odd = len(columns[0]), np.flatnonzero(_looks_odd(columns[sieve.key], sieve))
    firsts = columns[0] if sieve.key and isinstance(columns[0], list) else ()
    if len(odd) > _MOST_ODD_ROWS * rows or not all(sieve.is_row([cell]) for cell in set(firsts)):
        return None
    blank, lines = np.zeros(rows, bool), text.split("\n") if len(odd) else []
    for row in odd.tolist():
        cells = cells_of_line(lines[row], separator)
        if not sieve.is_row(cells):
            return None
        blank[row] = not "".join(cells).strip()
    for builder, own in zip(builders, columns, strict=False):
        if not builder.mark and isinstance(own, np.ndarray) and own.dtype.kind == "f":
            builder.mark = mark if np.any(np.floor(own) < own) else None
    return columns + [[""] * rows for _ in builders[len(columns) :]], blank


def _looks_odd(key: Cells, sieve: Sieve) -> Mask:
    if isinstance(key, list):
        return np.array(sieve.look_odd(key))
    return np.isnan(key) if key.dtype.kind == "f" else np.zeros(len(key), bool)


def _parsed(block: bytes, separator: str, mark: Mark, kinds: list[str]) -> list[Cells] | None:
    import pandas as pd

    # Before pandas 3.1, the usual parser may be off in the last digit.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    options: dict[str, Any] = {} if is_exact else {"float_precision": "round_trip"}
    options["na_values"] = {place: _MISSING for place, own in enumerate(kinds) if own == "number"}
    types = {"date": _DATE_BYTES, "text": "O"}
    try:
        frame: Any = pd.read_csv(
            BytesIO(block),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            decimal=mark,
            dtype={place: types[own] for place, own in enumerate(kinds) if own in types},
            keep_default_na=False,
            skip_blank_lines=False,
            low_memory=False,
            **options,
        )
        columns = [_cells(frame[p], kind) for p, kind in zip(frame, kinds, strict=False)]
    except (ValueError, OverflowError):
        return None
    codes = np.frombuffer(block, np.uint8)
    rows = np.count_nonzero(codes == ord("\n"))
    if separator == " ":
        count = np.count_nonzero(np.diff((codes <= ord(" ")).view(np.int8)) == 1)
    else:
        count = rows + np.count_nonzero(codes == ord(separator))
    for own in columns if b'"' in block else ():
        if isinstance(own, list) or own.dtype.kind != "f":
            count -= int(np.strings.count(np.asarray(own, TEXT), separator).sum())
    is_whole = frame.shape == (rows, len(columns)) and count == frame.size
    return columns if is_whole else None


def _cells(series: Any, kind: str) -> Cells:
    """Raises a ValueError if pandas has lost what a cell held."""
    if series.dtype.kind in "fiu":
        return np.array(series, np.float64)
    if kind != "date":
        cells: list[str] = series.to_numpy(object, na_value="").tolist()
        if set(map(type, cells)) != {str}:
            raise ValueError
        return cells
    dates = np.ascontiguousarray(series.to_numpy(), _DATE_BYTES)
    codes, lengths = dates.view(np.uint8).reshape(len(dates), -1), np.strings.str_len(dates)
    if lengths.max() > LONGEST_DATE:
        raise ValueError
    are_digits = (codes[:, :2] - np.uint8(ord("0")) < 10).all()
    if are_digits and codes.max() < 128 and (codes[np.arange(len(dates)), lengths - 1] > 32).all():
        return dates.astype(f"S{lengths.max()}")
    return [date.decode() for date in dates.tolist()]
