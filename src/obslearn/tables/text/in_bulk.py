"""Reading a long file's regular stretches with pandas, which is ten times as fast.

A block in which anything is out of the ordinary is left to the careful reader, so the two cannot
differ in what they make of a line.
"""

from collections.abc import Sequence
from io import BytesIO
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from obslearn.support.arrays import Indices, Mask
from obslearn.tables.column import TEXT, ColumnBuilder
from obslearn.tables.text.delimited import cells_of_line
from obslearn.tables.text.numbers import Mark
from obslearn.tables.text.stray_lines import Sieve
from obslearn.tables.time.date_layout import LONGEST_DATE

Cells: TypeAlias = np.ndarray | list[str]
"""Numbers, or dates without margins, or else text that is still to be read."""

_MISSING = ("", "NA", "NaN", "nan", "NAN", "N/A", "#N/A", "null", "NULL")
_MOST_ODD_ROWS = 0.2  # Each is looked at by itself, so with more nothing is gained.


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
    codes = np.frombuffer(block, np.uint8)
    is_end = codes == ord("\n")
    rows = np.count_nonzero(is_end)
    if separator == " ":
        is_gap = codes <= ord(" ")
        count = np.count_nonzero(is_gap[1:] > is_gap[:-1])
    else:
        is_border = is_end | (codes == ord(separator))
        count = np.count_nonzero(is_border)
    width, columns = count // rows, dict[int, Cells]()
    if "date" in kinds[:width] and separator != " " and count == rows * width:
        ends = np.flatnonzero(is_border).reshape(rows, width)
        if is_end[ends[:, -1]].all() and not (b'"' in block and _quotes_hold_borders(codes, ends)):
            for place in (place for place, kind in enumerate(kinds[:width]) if kind == "date"):
                starts = ends[:, place - 1] + 1 if place else np.append(0, ends[:-1, -1] + 1)
                if (dates := _dates(codes, starts, ends[:, place])) is not None:
                    columns[place] = dates
    rest = [place for place in range(width) if place not in columns] if columns else None
    read = _with_pandas(block, separator, mark, kinds, rest) if rest != [] else {}
    if read is None or any(len(own) != rows for own in read.values()):
        return None
    texts = [own for own in read.values() if isinstance(own, list)]
    if any(set(map(type, own)) != {str} for own in texts):
        return None
    # pandas fills a short row without a word, so the cells are counted.
    if b'"' in block:
        count -= sum("".join(own).count(separator) for own in texts)
    columns |= read
    return [columns[place] for place in sorted(columns)] if count == rows * len(columns) else None


def _quotes_hold_borders(codes: np.ndarray, ends: Indices) -> bool:
    quotes = np.flatnonzero(codes == ord('"'))
    return len(quotes) % 2 == 1 or bool(np.diff(np.searchsorted(ends.ravel(), quotes))[::2].any())


def _dates(codes: np.ndarray, starts: Indices, ends: Indices) -> np.ndarray | None:
    """Cut out of the block, since making a string of each takes longer than all else.

    None unless all have one length, start with digits and have no margins.
    """
    margin = int((codes[starts] == ord('"')).all() and (codes[ends - 1] == ord('"')).all())
    length = int(ends[0] - starts[0]) - 2 * margin
    if not 2 < length <= LONGEST_DATE or (ends - starts != length + 2 * margin).any():
        return None
    cells = sliding_window_view(codes, length)[starts + margin]
    is_plain = (cells[:, :2] - np.uint8(ord("0")) < 10).all() and (cells[:, -1] > ord('"')).all()
    return cells.view(f"S{length}").ravel().astype(TEXT) if is_plain and cells.max() < 128 else None


def _with_pandas(
    block: bytes, separator: str, mark: Mark, kinds: list[str], places: list[int] | None
) -> dict[int, Cells] | None:
    import pandas as pd

    # Before pandas 3.1, the usual parser may be off in the last digit.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    options: dict[str, Any] = {} if is_exact else {"float_precision": "round_trip"}
    options["na_values"] = {place: _MISSING for place, own in enumerate(kinds) if own == "number"}
    try:
        frame: Any = pd.read_csv(
            BytesIO(block),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            usecols=places,
            decimal=mark,
            dtype={place: object for place, own in enumerate(kinds) if own != "number"},
            keep_default_na=False,
            skip_blank_lines=False,
            low_memory=False,
            **options,
        )
    except (ValueError, OverflowError):
        return None
    return {
        place: series.to_numpy(np.float64, copy=True)
        if series.dtype.kind in "fiu"
        else series.to_numpy(object, na_value="").tolist()
        for place, series in frame.items()
    }
