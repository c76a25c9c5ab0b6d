"""Placing a table's rows on a regular grid of model steps. Skipped rows become gaps."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from obslearn.arrays import Array, Indices
from obslearn.errors import InputError
from obslearn.tables.numbers import are_whole
from obslearn.wording import quoted

_JITTER = 0.05  # Of a step: what a logger's clock may be off by.
_FEW_ROWS = 20


@dataclass(frozen=True)
class Grid:
    steps: Indices
    """Of each row, from 0."""
    spacing: float | None
    """The time per step; in seconds for dates. Unknown with a single row."""


def place_numbers(
    times: Array, place: Callable[[int], str], most_steps: int, spacing: float | None = None
) -> Grid:
    """`place` names a row. `spacing` is the time per step where an earlier fit has fixed it."""
    grid = _place(times, lambda row: f"{times[row]:.15g}", place, most_steps, spacing)
    digits = f"{times[0]:.0f}"
    if len(digits) in (8, 10, 12, 14) and digits[:2] in ("19", "20") and are_whole(times):
        with suppress(InputError):  # 20240131 is followed by 20240201.
            dated = place_dates(times.astype(np.int64).astype(str), place, most_steps, spacing)
            if isinstance(grid, InputError) or dated.steps[-1] <= grid.steps[-1]:
                return dated
    if isinstance(grid, InputError):
        raise grid
    return grid


def place_dates(
    cells: np.ndarray, place: Callable[[int], str], most_steps: int, spacing: float | None = None
) -> Grid:
    """Where day and month could be either way round, the order with the fewest gaps is taken."""
    from obslearn.tables.dates import readings_of_dates

    readings = sorted(
        readings_of_dates(cells),
        key=lambda times: (np.isnan(times).sum(), np.ptp(np.nan_to_num(times))),
    )
    grids = [
        _place(times, lambda row: quoted(cells[row]), place, most_steps, spacing)
        for times in readings
    ]
    if isinstance(grids[0], InputError):
        raise grids[0]
    return min((grid for grid in grids if isinstance(grid, Grid)), key=lambda g: int(g.steps[-1]))


def _place(
    times: Array,
    shown: Callable[[int], str],
    place: Callable[[int], str],
    most_steps: int,
    spacing: float | None,
) -> Grid | InputError:
    def fault(rows: np.ndarray, cause: str) -> InputError:
        row = int(rows.argmax()) + 1
        return InputError(f"{place(row)}: {shown(row)} follows {shown(row - 1)}. {cause}")

    if not np.isfinite(times).all():
        row = int(np.isfinite(times).argmin())
        found = "missing" if shown(row) in ("nan", "''") else f"{shown(row)}, which is unreadable"
        return InputError(f"{place(row)}: the time is {found}. Correct it, or delete the row.")
    intervals = np.diff(times)
    if (intervals <= 0).any():
        if intervals[(intervals <= 0).argmax()] == 0:
            return fault(intervals <= 0, "The time is repeated; keep one row for each time.")
        return fault(intervals <= 0, "The times are out of order; sort the rows, earliest first.")
    if not len(intervals):
        return Grid(np.zeros(1, np.int64), spacing)

    # The shortest interval that is common: a lone short one is a fault, not the step.
    rank = min(max(int(0.15 * len(intervals)), 2), (len(intervals) - 1) // 2)
    shortest = np.partition(intervals, rank)[rank]
    single = intervals[np.abs(intervals / shortest - 1) < 0.55]
    own, doubt = float(np.median(single)), 0.0
    if np.quantile(np.abs(single - own), 0.9, method="lower") > 1e-6 * own:
        own = float(single.mean()) if len(single) > _FEW_ROWS else own
        doubt = 3 * float(single.std()) / len(single) ** 0.5
    if spacing is not None:
        multiple = max(round(own / spacing), 1)
        fits = abs(own / multiple - spacing) < _JITTER * spacing + doubt
        if not fits or (multiple > 4 and len(times) > _FEW_ROWS):
            return fault(
                np.abs(intervals / own - 1) < 0.55,
                f"The rows are {own:.6g} apart, but in the table that the operator was learned "
                f"from, dt stood for {spacing:.6g}. Use the same unit of time, or change dt.",
            )
        own = own if multiple == 1 and len(times) > _FEW_ROWS else spacing
    counts = np.maximum(np.round(intervals / own), 1)
    steps = np.concatenate([[0], np.cumsum(counts)])
    uneven = np.abs(intervals - counts * own) > _JITTER * own + (counts - 1) * doubt
    if uneven.any() and not _is_rounded(times, steps):
        return fault(
            uneven,
            f"The times are uneven: that is not a whole number of steps of {own:.6g}. Correct "
            "the time, or resample the table on a regular grid.",
        )
    if steps[-1] >= most_steps:
        return fault(
            counts == counts.max(),
            f"With this gap the record has more than {most_steps:,} steps, the limit. Correct the "
            "time, or split the table here.",
        )
    return Grid(steps.astype(np.int64), own)


def _is_rounded(times: Array, steps: Array) -> bool:
    """Whether they are regular times written with few digits, such as 0.03, 0.07, 0.10."""
    offsets = times - times[0]
    residuals = offsets - np.polyval(np.polyfit(steps, offsets, 1), steps)
    for resolution in 10.0 ** np.arange(3, -10, -1):
        if np.abs(times / resolution - np.round(times / resolution)).max() < 1e-3:
            throughout = (
                np.quantile(np.abs(residuals - np.median(residuals)), 0.6) > 0.1 * resolution
            )
            return bool(throughout and np.ptp(residuals) < 1.1 * resolution)
    return False
