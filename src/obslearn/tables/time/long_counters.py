"""Times with more digits than a float holds, such as nanoseconds since 1970."""

import re
from decimal import Decimal

import numpy as np

from obslearn.support.arrays import Array

# Floats are also printed with 17 digits, but seldom with ten of them before the point.
_LONG = re.compile(r"\d{16,19}|(?=.{18})\d{10,18}[.,]\d{1,9}")


def needs_all_digits(cell: str) -> bool:
    """Whether a float may round this number."""
    return bool(_LONG.fullmatch(cell))


def differences(cells: np.ndarray, origins: np.ndarray) -> Array | None:
    """Between whole numbers or their text, both (rows,). None if some are in another form."""
    try:
        (whole, fraction), (own_whole, own_fraction) = _parts(origins), _parts(cells)
    except (ValueError, OverflowError):
        return None
    return np.asarray((own_whole - whole) + np.round(own_fraction - fraction, 9), np.float64)


def later_numbers(cell: object, spacing: float, count: int) -> list[str]:
    """`count` numbers, `spacing` apart, with the digits of the cell that they follow."""
    last, step = Decimal(str(cell).replace(",", ".")), Decimal(repr(spacing))
    return [str((last + step * n).quantize(last)) for n in range(1, count + 1)]


def _parts(cells: np.ndarray) -> tuple[np.ndarray, Array | float]:
    if cells.dtype.kind in "iu":
        return cells.astype(np.int64), 0.0
    try:
        return cells.astype(np.int64), 0.0
    except ValueError:
        parts = [cell.replace(",", ".").partition(".") for cell in cells.tolist()]
        wholes = np.array([int(whole) for whole, _, _ in parts], np.int64)
        return wholes, np.array([float(f"0.{fraction}") for _, _, fraction in parts])
