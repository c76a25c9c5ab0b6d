"""From rows at their times to the model's steps. A table and the online filter share this."""

from dataclasses import dataclass

import numpy as np

from obslearn.support.arrays import Array, Indices, Mask
from obslearn.support.limits import MOST_STEPS_IN_GAP
from obslearn.tables.options import Driving

JITTER = 0.05
"""Of a step: what a logger's clock may be off by."""

MOST_OFF_THE_GRID = 0.25
"""Of a step: a row that is later or earlier still belongs to no step more than to the next."""

LONGEST_STEP = 8.0
"""In dt. Noise is added only after a step, so a longer one would not let the dynamics shape it."""

_ROUNDING = 1e-6  # Of dt: above the rounding of written times, and far below any effect.


@dataclass(frozen=True)
class Strides:
    """How each row is reached from the one before."""

    counts: Indices
    """(rows,): the number of steps, of which the last is the row's own."""
    intervals: Array | None = None
    """(rows,): the length of each of those steps, in dt. None means 1."""


class IntervalError(Exception):
    """An interval that cannot be covered. The caller knows how to name its row."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def check_rising(intervals: Array) -> None:
    """Refuse the first of the intervals (rows,) that is not positive. NaN passes."""
    if (wrong := intervals <= 0).any():
        row = int(wrong.argmax())
        if intervals[row] == 0:
            raise IntervalError(row, "The time is repeated; keep one row for each time.")
        raise IntervalError(
            row,
            "The times are out of order; sort the rows. If another recording starts here, tell "
            "them apart by a column in observations.recording.",
        )


def leeway(counts: Array) -> Array:
    """In steps: how far intervals of these many steps (rows,) may be from it, without a time_scale.

    The longer a gap, the less it matters on which beat a logger comes back.
    """
    return np.maximum(MOST_OFF_THE_GRID, JITTER * counts)


def check_gaps(lengths: Array) -> None:
    """Refuse the first of the intervals (rows,), in dt, that would take too long to run through."""
    if (wrong := lengths > MOST_STEPS_IN_GAP).any():
        raise IntervalError(
            int(wrong.argmax()),
            f"That is {lengths[wrong.argmax()]:.3g} times dt, and the limit for a gap is "
            f"{MOST_STEPS_IN_GAP:,}. Correct the time or dynamics.time_scale, or start another "
            "recording here.",
        )


def strides_between(earlier: Array, times: Array, driving: Driving) -> Strides:
    """Under a time_scale. Both are (rows,), and `earlier` is NaN at a recording's first row.

    Each row's answer depends on its own two times alone.
    """
    assert driving.step
    check_rising(times - earlier)
    lengths = np.where(np.isnan(earlier), 1, (times - earlier) / driving.step)
    check_gaps(lengths)
    whole = np.maximum(np.round(lengths), 1)
    rounding = _ROUNDING + 2 * np.spacing(np.abs(times)) / driving.step
    is_whole = np.abs(lengths - whole) <= rounding
    if not driving.any_interval:
        if (uneven := ~is_whole & (np.abs(lengths - whole) > JITTER)).any():
            raise IntervalError(
                int(uneven.argmax()),
                f"That is {lengths[uneven.argmax()]:.4g} times dt, but the step function covers "
                "only whole steps. Give it an argument dt, and it is handed each interval.",
            )
        return Strides(whole.astype(np.int64))
    lengths = np.where(is_whole, whole, lengths)
    counts = np.where(lengths > LONGEST_STEP, whole, 1)
    intervals = lengths / counts
    return Strides(counts.astype(np.int64), None if (intervals == 1).all() else intervals)


def spread_over_steps(
    strides: Strides, inputs: Array | None, sliding: Mask
) -> tuple[Array | None, Array | None]:
    """A recording's inputs (steps, inputs) and intervals (steps,), from those of its rows.

    Between two rows an input holds its value, unless `sliding` (inputs,) marks it: then it goes
    straight to the next.
    """
    counts = strides.counts
    intervals = None if strides.intervals is None else np.repeat(strides.intervals, counts)
    if inputs is None or (counts == 1).all():
        return inputs, intervals
    ends = np.cumsum(counts)
    rows = np.repeat(np.arange(len(counts)), counts)
    shares = 1 - (ends[rows] - 1 - np.arange(len(rows))) / counts[rows]
    spread = inputs[rows - 1]
    for place in np.flatnonzero(sliding):
        spread[:, place] += shares * (inputs[rows, place] - spread[:, place])
    spread[ends - 1] = inputs
    return spread, intervals
