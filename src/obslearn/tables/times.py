"""A time column as numbers, and how many model steps lie between its rows.

With a time_scale the problem says how long a step is. Without one the rows must lie on a regular
grid, whose spacing is found here. Skipped rows become gaps.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from obslearn.arrays import Array, Indices
from obslearn.errors import InputError
from obslearn.tables.numbers import are_whole
from obslearn.tables.options import Driving
from obslearn.tables.steps import JITTER, IntervalError, Strides, check_rising, strides_between
from obslearn.wording import quoted

SHORTEST_MONTH = 27 * 86_400
"""In seconds, with a day to spare. With steps this long, months count as equally long."""

_NEEDS_NANOSECONDS = 9e-4  # Below this interval, a microsecond is over a thousandth of it.
_FEW_ROWS = 20  # So few may all be gaps, and say less of the spacing than an earlier fit does.


@dataclass(frozen=True)
class Timing:
    """Where the rows lie in time. Its arrays have shape (rows,)."""

    times: Array
    """Numbers as they are, and dates as seconds since their recording's first row."""
    strides: Strides
    spacing: float | None
    """The time that dt stands for; in seconds for dates. Unknown with a single row."""
    from_dates: bool = False
    """True also for numbers such as 20240131."""
    note: str = ""


@dataclass(frozen=True)
class Clock:
    """The time cells of all rows, one recording after the other."""

    parts: Sequence[np.ndarray]
    """Numbers, or dates as text: one array for each table."""
    firsts: Indices
    """The first row of each recording."""
    place: Callable[[int], str]
    """Names a row."""

    def timing(self, driving: Driving, spacing: float | None, most_steps: int) -> Timing:
        """`spacing` is the time per step where an earlier fit has fixed it."""
        cells = self.parts[0] if len(self.parts) == 1 else np.concatenate(self.parts)

        def placed(times: Array) -> Timing | InputError:
            try:
                return self._placed(times, driving, spacing, most_steps)
            except IntervalError as fault:
                now, before = (_shown(cells[row]) for row in (fault.row, fault.row - 1))
                if np.isfinite(times[fault.row]):
                    return InputError(f"{self.place(fault.row)}: {now} follows {before}. {fault}")
                found = "missing" if now in ("nan", "''") else f"{now}, which is unreadable"
                return InputError(f"{self.place(fault.row)}: the time is {found}. {fault}")

        if cells.dtype.kind != "f":
            return _best([placed(times) for times in self._seconds(driving)], driving)
        timing = placed(cells)
        if look_like_dates(cells):
            as_text = replace(self, parts=[cells.astype(np.int64).astype(str)])
            with suppress(InputError):
                dated = as_text.timing(driving, spacing, most_steps)
                if driving.step:
                    return replace(dated, note=f"Took times such as {cells[0]:.0f} for dates.")
                if isinstance(timing, InputError) or _steps(dated) <= _steps(timing):
                    return dated
        if isinstance(timing, InputError):
            raise timing
        return timing

    def _seconds(self, driving: Driving) -> list[Array]:
        """Each way of reading the dates, the likeliest first. Tables may differ in their form."""
        from obslearn.tables.dates import readings_of_dates

        ways, done = [], 0
        for cells in self.parts:
            firsts = self.firsts[(done <= self.firsts) & (self.firsts < done + len(cells))] - done
            even_months = (driving.step or np.inf) >= SHORTEST_MONTH
            found = [_since_first(t, firsts) for t in readings_of_dates(cells, even_months)]
            ways.append(sorted(found, key=lambda t: (np.isnan(t).sum(), np.nansum(np.abs(t)))))
            done += len(cells)
        return [
            np.concatenate([found[min(rank, len(found) - 1)] for found in ways])
            for rank in range(max(map(len, ways)))
        ]

    def _placed(
        self, times: Array, driving: Driving, spacing: float | None, most_steps: int
    ) -> Timing:
        if not np.isfinite(times).all():
            raise IntervalError(int(np.isfinite(times).argmin()), "Correct it, or delete the row.")
        earlier = np.roll(times, 1)
        earlier[self.firsts] = np.nan
        if driving.step:
            strides, spacing = strides_between(earlier, times, driving), driving.step
        else:
            counts, spacing = _on_a_grid(times, times - earlier, self.firsts, spacing)
            strides = Strides(np.minimum(counts, 2.0**40).astype(np.int64))  # The sum must fit.
        if strides.counts.sum(dtype=np.float64) > most_steps:
            raise IntervalError(
                int(strides.counts.argmax()),
                f"With this gap the record has more than {most_steps:,} steps, the limit. Correct "
                f"the time{' or dynamics.time_scale' * bool(driving.step)}, or split the table "
                "here.",
            )
        return Timing(times, strides, spacing)


def look_like_dates(times: Array) -> bool:
    """Whether numbers (rows,) may be such as 20240131, which is followed by 20240201."""
    digits = f"{times[0]:.0f}"
    return len(digits) in (8, 10, 12, 14) and digits[:2] in ("19", "20") and are_whole(times)


def rounded_seconds(seconds: Array, intervals: Array) -> Array:
    """Seconds (rows,) without the rounding errors of however they were computed from dates.

    They count to the microsecond, and to the nanosecond after an interval that needs it.
    """
    return np.where(np.abs(intervals) < _NEEDS_NANOSECONDS, seconds.round(9), seconds.round(6))


def _shown(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else quoted(cell)


def _steps(timing: Timing) -> int:
    return int(timing.strides.counts.sum())


def _since_first(seconds: Array, firsts: Indices) -> Array:
    origins = np.repeat(np.nan_to_num(seconds[firsts]), np.diff(firsts, append=len(seconds)))
    return rounded_seconds(seconds - origins, np.diff(seconds, prepend=np.nan))


def _best(ways: list[Timing | InputError], driving: Driving) -> Timing:
    """Where day and month could be either way round, the order with the fewest gaps."""
    if isinstance(ways[0], InputError):
        raise ways[0]
    sound = [way for way in ways if isinstance(way, Timing)]
    best = sound[0] if driving.step else min(sound, key=_steps)
    in_doubt = driving.step and any((way.times != best.times).any() for way in sound)
    note = "Day and month could be either way round; took the order with the shorter intervals."
    return replace(best, from_dates=True, note=note if in_doubt else "")


def _on_a_grid(
    times: Array, intervals: Array, firsts: Indices, spacing: float | None
) -> tuple[Array, float | None]:
    """The steps to each row, and their length. The interval to a first row is NaN."""
    check_rising(intervals)
    known = intervals[~np.isnan(intervals)]
    if not len(known):
        return np.ones(len(times)), spacing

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
        if not fits or (multiple > 4 and len(times) > _FEW_ROWS):
            raise IntervalError(
                int((np.abs(intervals / own - 1) < 0.55).argmax()),
                f"The rows are {own:.6g} apart, but in the table that the operator was learned "
                f"from, dt stood for {spacing:.6g}. Use the same unit of time, change dt, or set "
                "dynamics.time_scale.",
            )
        own = own if multiple == 1 and len(times) > _FEW_ROWS else spacing
    counts = np.fmax(np.round(intervals / own), 1)
    uneven = np.abs(intervals - counts * own) > JITTER * own + (counts - 1) * doubt
    for first, end in pairwise([*firsts, len(times)]) if uneven.any() else ():
        rows = slice(first, end)
        if uneven[rows].any() and not _is_rounded(times[rows], np.cumsum(counts[rows])):
            raise IntervalError(
                first + int(uneven[rows].argmax()),
                f"The times are uneven: that is not a whole number of steps of {own:.6g}. If the "
                "rows really come at any times, set dynamics.time_scale; if not, correct the time.",
            )
    return counts, own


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
