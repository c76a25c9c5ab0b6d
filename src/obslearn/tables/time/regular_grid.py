"""Placing rows on a regular grid, where the problem does not say how long a step is."""

from itertools import pairwise

import numpy as np

from obslearn.support.arrays import Array, Indices, Mask
from obslearn.tables.time.steps import JITTER, IntervalError, check_rising, leeway

_FEW_ROWS = 20  # So few may all be gaps, and say less of the spacing than an earlier fit does.
_MOST_SLIP = 1.5  # Steps gained or lost over those few rows. Jitter of 10% stays below.


def on_a_grid(
    times: Array, intervals: Array, firsts: Indices, spacing: float | None
) -> tuple[Array, float | None, Mask]:
    """The steps to each row, their length, and the rows that are early or late by more than jitter.

    The arrays have shape (rows,), and the interval to a first row is NaN. Replicates take no step.
    """
    check_rising(intervals)
    known = intervals[intervals > 0]
    if not len(known):
        return np.where(intervals == 0, 0.0, 1.0), spacing, np.zeros(len(times), bool)

    # The shortest interval that is common: a lone short one is a fault, not the step.
    rank = min(max(int(0.15 * len(known)), 2), (len(known) - 1) // 2)
    shortest = np.partition(known, rank)[rank]
    single = known[np.abs(known / shortest - 1) < 0.55]
    own, doubt = float(np.median(single)), 0.0
    if np.quantile(np.abs(single - own), 0.9, method="lower") > 1e-6 * own:
        own = float(single.mean()) if len(single) > _FEW_ROWS else own
        doubt = 3 * float(single.std()) / len(single) ** 0.5
    if spacing is not None:
        multiple = max(round(own / spacing), 1)
        fits = abs(own / multiple - spacing) < JITTER * spacing + doubt
        is_long = np.count_nonzero(intervals) > _FEW_ROWS
        if not fits or (multiple > 4 and is_long):
            raise IntervalError(
                int((np.abs(intervals / own - 1) < 0.55).argmax()),
                f"The rows are {own:.6g} apart, but in the table that the operator was learned "
                f"from, dt stood for {spacing:.6g}. Use the same unit of time, change dt, or set "
                "dynamics.time_scale.",
            )
        own = own if multiple == 1 and is_long else spacing
    counts = np.fmax(np.round(intervals / own), intervals != 0)
    off, allowed = np.nan_to_num(intervals / own - counts), np.maximum(counts - 1, 0) * doubt / own
    moved = np.abs(off) > JITTER + allowed
    for first, end in pairwise([*firsts, len(times)]) if moved.any() else ():
        rows = slice(first, end)
        if not moved[rows].any() or is_rounded(times[rows], np.cumsum(counts[rows])):
            moved[rows] = False
            continue
        uneven = np.abs(off[rows]) > leeway(counts[rows]) + allowed[rows]
        if not uneven.any():
            uneven = moved[rows] & _changes_rate(np.where(counts[rows] == 1, off[rows], 0))
        if uneven.any():
            raise IntervalError(
                first + int(uneven.argmax()),
                f"The times are uneven: that is not a whole number of steps of {own:.6g}. If the "
                "rows really come at any times, set dynamics.time_scale; if not, correct the time.",
            )
    return counts, own, moved


def lies_on_a_grid(times: Array, closely: bool = False) -> bool:
    """Whether the times (rows,) of one recording rise on a grid; `closely`, without a note."""
    intervals, firsts = np.diff(times, prepend=np.nan), np.zeros(1, np.int64)
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            moved = on_a_grid(times, intervals, firsts, None)[2]
    except IntervalError:
        return False
    return bool(np.isfinite(times).all() and intervals.all() and not (closely and moved.any()))


def _changes_rate(off: Array) -> Mask:
    """Jitter evens out over some rows, whereas another rate adds up."""
    sums = np.convolve(off, np.ones(_FEW_ROWS))[_FEW_ROWS // 2 :][: len(off)]
    return np.abs(sums) > _MOST_SLIP


def is_rounded(times: Array, steps: Array) -> bool:
    """Whether they are regular times written with few digits, such as 0.03, 0.07, 0.10."""
    offsets = times - times[0]
    if not steps[-1] < 2**40:
        return False
    centred = steps - steps.mean()
    residuals = offsets - centred * (centred @ offsets) / (centred @ centred)
    for resolution in 10.0 ** np.arange(3, -10, -1):
        if np.abs(times / resolution - np.round(times / resolution)).max() < 1e-3:
            throughout = (
                np.quantile(np.abs(residuals - np.median(residuals)), 0.6) > 0.1 * resolution
            )
            return bool(throughout and np.ptp(residuals) < 1.1 * resolution)
    return False
