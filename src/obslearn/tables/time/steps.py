"""From rows at their times to the model's steps. A table and the online filter share this."""

from dataclasses import dataclass, replace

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
    """(rows,): the length of each of those steps, in dt. None means 1, and 0 a replicate."""

    @property
    def lengths(self) -> Array:
        """(rows,): from the row before, in dt."""
        return self.counts * (np.ones(1) if self.intervals is None else self.intervals)

    def with_rows(self, rows: Indices, other: "Strides") -> "Strides":
        """With those of `other` for these rows."""
        counts, intervals = self.counts.copy(), self.lengths / self.counts
        counts[rows], intervals[rows] = other.counts, other.lengths / other.counts
        return Strides(counts, None if (intervals == 1).all() else intervals)


def standing_still(rows: int) -> Strides:
    """For rows that are reached in no time."""
    return Strides(np.ones(rows, np.int64), np.zeros(rows))


class IntervalError(Exception):
    """An interval that cannot be covered. The caller knows how to name its row."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def check_rising(intervals: Array) -> None:
    """Refuse the first of the intervals (rows,) that is negative. NaN passes."""
    if (wrong := intervals < 0).any():
        raise IntervalError(
            int(wrong.argmax()),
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
    whole = np.maximum(np.round(lengths), lengths > 0)
    rounding = _ROUNDING + 2 * np.spacing(np.abs(times)) / driving.step
    is_whole = np.abs(lengths - whole) <= rounding
    if not driving.any_interval:
        if (uneven := ~is_whole & (np.abs(lengths - whole) > JITTER)).any():
            raise IntervalError(
                int(uneven.argmax()),
                f"That is {lengths[uneven.argmax()]:.4g} times dt, but the step function covers "
                "only whole steps. Give it an argument dt, and it is handed each interval.",
            )
        lengths, counts = whole, np.maximum(whole, 1)
    else:
        lengths = np.where(is_whole, whole, lengths)
        counts = np.where(lengths > LONGEST_STEP, whole, 1)
    intervals = lengths / counts
    return Strides(counts.astype(np.int64), None if (intervals == 1).all() else intervals)


def first_strides(times: Array | None, spacing: float | None, driving: Driving) -> Strides:
    """From a number for the initial time to first rows at these times (recordings,).

    `times` is None where they are no numbers, and `spacing` is the time that dt stands for.
    """
    said = f"state.initial_time is {driving.start:.15g}"
    if times is None:
        raise IntervalError(
            0,
            f"{said}, which needs a time column of numbers. Name one in observations.time, or "
            "write first_row.",
        )
    starts = np.full(len(times), driving.start, np.float64)
    if (is_early := times < starts).any():
        row = int(is_early.argmax())
        raise IntervalError(row, f"{said}, but the first row is earlier, at {times[row]:.15g}.")
    if not spacing and (times > starts).any():
        raise IntervalError(
            0, f"{said}, but one row does not tell how long a step is. Set dynamics.time_scale."
        )
    try:
        return strides_between(starts, times, replace(driving, step=spacing or 1.0))
    except IntervalError as fault:
        cause = str(fault)
        if not driving.step and times[fault.row] - starts[0] <= MOST_STEPS_IN_GAP * (spacing or 1):
            cause = f"That is no whole number of steps of {spacing:.6g}; set dynamics.time_scale."
        where = f"the first row is at {times[fault.row]:.15g}"
        raise IntervalError(fault.row, f"{said}, and {where}. {cause}") from None


def spread_over_steps(
    strides: Strides, inputs: Array | None, firsts: Indices, is_time: Mask, driving: Driving
) -> tuple[Array | None, Array | None]:
    """The inputs (steps, inputs) and intervals (steps,), from those of the rows.

    Between two rows an input holds its value, or goes straight to the next if it is interpolated
    or `is_time` (inputs,) marks it. On the way to one of the `firsts` it has that row's value.
    """
    counts = strides.counts
    intervals = None if strides.intervals is None else np.repeat(strides.intervals, counts)
    if inputs is None or (counts == 1).all():
        return inputs, intervals
    before = np.roll(inputs, 1, axis=0)
    before[firsts] = np.where(is_time, driving.start or 0.0, inputs[firsts])
    ends = np.cumsum(counts)
    rows = np.repeat(np.arange(len(counts)), counts)
    shares = 1 - (ends[rows] - 1 - np.arange(len(rows))) / counts[rows]
    spread = before[rows]
    for place in np.flatnonzero(is_time | driving.interpolate):
        spread[:, place] += shares * (inputs[rows, place] - spread[:, place])
    spread[:, driving.is_impulse] = 0
    spread[ends - 1] = inputs
    return spread, intervals
