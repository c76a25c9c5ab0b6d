"""A time column as numbers, and how many model steps lie between its rows.

With a time_scale the problem says how long a step is. Without one the rows must lie on a regular
grid. Skipped rows become gaps.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from obslearn.model.system import LARGEST_VALUE
from obslearn.support.arrays import Array, Indices
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, quoted
from obslearn.tables.options import Driving
from obslearn.tables.text.numbers import are_whole
from obslearn.tables.time.date_parsing import SHORTEST_MONTH, readings_of_dates
from obslearn.tables.time.long_counters import differences
from obslearn.tables.time.regular_grid import on_a_grid
from obslearn.tables.time.steps import IntervalError, Strides, strides_between

_NEEDS_NANOSECONDS = 9e-4  # Below this interval, a microsecond is over a thousandth of it.
_FAR_OUT = 100_000  # Steps. A shorter gap is soon run through, and has a note.


@dataclass(frozen=True)
class Timing:
    """Where the rows lie in time. Its arrays have shape (rows,)."""

    times: Array
    """Numbers as they are, and dates as seconds since their recording's first row."""
    strides: Strides
    spacing: float | None
    """The time that dt stands for; in seconds for dates. Unknown with a single row."""
    orders: tuple[str, ...] = ()
    """Of the fields of each table's dates, which may be numbers such as 20240131."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Clock:
    """The time cells of all rows, one recording after the other."""

    parts: Sequence[np.ndarray]
    """Numbers, or dates as text: one array for each table."""
    firsts: Indices
    """The first row of each recording."""
    place: Callable[[int], str]
    """Names a row."""
    exact: np.ndarray | None = None
    """(rows,): the numbers with all their digits, where a float loses some."""

    def timing(self, driving: Driving, spacing: float | None, most_steps: int) -> Timing:
        """`spacing` is the time per step where an earlier fit has fixed it."""
        cells = self.parts[0] if len(self.parts) == 1 else np.concatenate(self.parts)

        def placed(times: Array, orders: tuple[str, ...] = ()) -> Timing | InputError:
            try:
                return replace(self._placed(times, driving, spacing, most_steps), orders=orders)
            except IntervalError as fault:
                shown = cells if self.exact is None else self.exact
                now, before = (_shown(shown[row]) for row in (fault.row, fault.row - 1))
                if abs(times[fault.row]) < LARGEST_VALUE:
                    return InputError(f"{self.place(fault.row)}: {now} follows {before}. {fault}")
                found = "missing" if now in ("nan", "''") else f"{now}, which is unreadable"
                return InputError(f"{self.place(fault.row)}: the time is {found}. {fault}")

        if cells.dtype.kind != "f":
            return _best([placed(*way) for way in self._seconds(driving)], driving)
        since = None
        if self.exact is not None:
            since = differences(self.exact, self.exact[_origins(self.firsts, len(cells))])
        timing = placed(cells if since is None else since)
        if look_like_dates(cells):
            as_text = replace(self, parts=[cells.astype(np.int64).astype(str)])
            with suppress(InputError):
                dated = as_text.timing(driving, spacing, most_steps)
                if driving.step:
                    return replace(dated, notes=(f"Took times such as {cells[0]:.0f} for dates.",))
                if isinstance(timing, InputError) or _steps(dated) <= _steps(timing):
                    return dated
        if isinstance(timing, InputError):
            raise timing
        return replace(timing, times=cells)

    def _seconds(self, driving: Driving) -> list[tuple[Array, tuple[str, ...]]]:
        """Each way of reading the dates, the likeliest first. Tables may differ in their form."""
        ways, done = [], 0
        for cells in self.parts:
            firsts = self.firsts[(done <= self.firsts) & (self.firsts < done + len(cells))] - done
            readings = readings_of_dates(cells, (driving.step or np.inf) >= SHORTEST_MONTH)
            found = [(_since_first(seconds, firsts), order) for order, seconds in readings.items()]
            ways.append(sorted(found, key=lambda w: (np.isnan(w[0]).sum(), np.nansum(abs(w[0])))))
            done += len(cells)
        ranked = [
            [found[min(rank, len(found) - 1)] for found in ways]
            for rank in range(max(map(len, ways)))
        ]
        return [(np.concatenate([t for t, _ in way]), tuple(o for _, o in way)) for way in ranked]

    def _placed(
        self, times: Array, driving: Driving, spacing: float | None, most_steps: int
    ) -> Timing:
        if not (known := np.abs(times) < LARGEST_VALUE).all():
            raise IntervalError(int(known.argmin()), "Correct it, or delete the row.")
        earlier, notes = np.roll(times, 1), []
        earlier[self.firsts] = np.nan
        if driving.step:
            strides, spacing = strides_between(earlier, times, driving), driving.step
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                counts, spacing, moved = on_a_grid(times, times - earlier, self.firsts, spacing)
            whole = counts.clip(1, 2.0**40).astype(np.int64)  # The sum must fit.
            strides = Strides(whole, None if counts.all() else np.minimum(counts, 1))
            if moved.any() and spacing:
                off = np.where(moved, np.abs((times - earlier) / spacing - counts), 0)
                notes.append(
                    f"Placed {counted(int(moved.sum()), 'early or late row')} on the grid of steps "
                    f"of {spacing:.6g}; the farthest is off by {off.max():.0%} of a step, at "
                    f"{self.place(int(off.argmax()))}. With dynamics.time_scale, the times count "
                    "as they are."
                )
        if strides.counts.sum(dtype=np.float64) > most_steps:
            raise IntervalError(
                int(strides.counts.argmax()),
                f"With this gap the record has more than {most_steps:,} steps, the limit. Correct "
                f"the time{' or dynamics.time_scale' * bool(driving.step)}, or split the table "
                "here.",
            )
        _check_ends(strides.counts, self.firsts)
        return Timing(times, strides, spacing, notes=tuple(notes))


def _check_ends(counts: Indices, firsts: Indices) -> None:
    """A mistyped time puts the rows out of order, unless it is a recording's first or last."""
    for row in np.flatnonzero(counts > _FAR_OUT).tolist():
        own = np.searchsorted(firsts, row, "right") - 1
        first, end = [*firsts, len(counts)][own : own + 2]
        others = counts[first:end].sum() - counts[row]
        if row in (first + 1, end - 1) and end - first > 3 and counts[row] > 100 * others:
            raise IntervalError(
                row,
                f"That is {counts[row]:,} steps, where all other rows together take {others:,}. "
                "Correct the time, or delete the row that lies apart.",
            )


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
    if isinstance(cell, str):
        return quoted(cell)
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _steps(timing: Timing) -> int:
    return int(timing.strides.counts.sum())


def _origins(firsts: Indices, rows: int) -> Indices:
    return np.repeat(firsts, np.diff(firsts, append=rows))


def _since_first(seconds: Array, firsts: Indices) -> Array:
    origins = np.nan_to_num(seconds[_origins(firsts, len(seconds))])
    return rounded_seconds(seconds - origins, np.diff(seconds, prepend=np.nan))


def _best(ways: list[Timing | InputError], driving: Driving) -> Timing:
    """Where the fields of a date could be in several orders, the one with the fewest gaps."""
    if isinstance(ways[0], InputError):
        raise ways[0]
    sound = [way for way in ways if isinstance(way, Timing)]
    best = sound[0] if driving.step else min(sound, key=_steps)
    if not any((way.times != best.times).any() for way in sound):
        return best
    note = (
        f"The dates can be read in several ways; took them as {best.orders[0]}, which gives the "
        f"{'shortest intervals' if driving.step else 'fewest gaps'}."
    )
    return replace(best, notes=(note, *best.notes))
