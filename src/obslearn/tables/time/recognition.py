"""Telling a clock from a sensor that merely rises.

A clock goes at one rate, but for jitter, rounding and gaps. A charge or a heating curve changes
its rate, and smoothly. Where the cells allow both, the name and the place decide.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from obslearn.support.arrays import Array
from obslearn.tables.column import Column
from obslearn.tables.columns.names import hints_at_time, is_time_name, names_a_quantity, says_time
from obslearn.tables.text.numbers import are_whole
from obslearn.tables.time.date_parsing import likeliest_seconds
from obslearn.tables.time.regular_grid import is_rounded, lies_on_a_grid
from obslearn.tables.time.split_columns import (
    SAMPLE_ROWS,
    Parts,
    calendar_parts,
    joined,
    parts_around,
    seconds_of,
)
from obslearn.tables.time.steps import JITTER, MOST_OFF_THE_GRID

FEWEST_TO_COUNT = 8
"""Fewer readings may rise evenly by chance."""

SINCE_1970 = 1e9
"""Nothing but a clock counts steadily from so high."""

_FEWEST_WITH_JITTER = 25  # Intervals. Over fewer, any smooth curve is nearly straight.
_MOST_DRIFT = 0.01  # Of the rate, between the quarters of a record. Any real clock stays below.
_MOST_MEMORY = 0.5  # The correlation of one interval with the next. Jitter has none, or less.
_UNITS_OF_TIME = np.log10([1, 60, 1 / 60, 3600, 1 / 3600, 86_400, 1 / 86_400])


def named_clocks(columns: Sequence[Column], any_times: bool) -> list[Parts]:
    """Those that hold dates or bear a clock's name, the likeliest first."""
    plain = [column for column in columns if _is_time_like(column)]
    found = [parts_around(columns, column) for column in plain]
    calendar = calendar_parts(columns)
    is_running = bool(calendar) and direction(joined(calendar, SAMPLE_ROWS), 0.5) != 0
    found += [calendar] * (is_running and "year" in calendar)
    for column in columns:
        if hints_at_time(column.name) and not any(column is own for own in plain):
            parts = parts_around(columns, column)
            own = joined(parts, SAMPLE_ROWS)
            is_plain = says_time(column.name) and rises(own, FEWEST_TO_COUNT)
            if is_plain or is_steady(seconds_of(own) * (direction(own) or 1), MOST_OFF_THE_GRID):
                found.append(parts)
    found += [calendar] * (is_running and "year" not in calendar)
    return sorted(found, key=lambda parts: faults(parts, any_times)) if len(found) > 1 else found


def goes_like_a_clock(column: Column, is_first: bool) -> bool:
    """Under any name, with rounding or jitter. More jitter is allowed before the readings."""
    if names_a_quantity(column.name) or not (way := direction(column)):
        return False
    times, is_whole = seconds_of(column), are_whole(np.nan_to_num(column.values) % 2**52)
    times, is_epoch = way * times[~np.isnan(times)], np.nanmin(column.values) > SINCE_1970
    if is_epoch or (is_first and is_whole and way > 0):
        return is_steady(times, MOST_OFF_THE_GRID)
    if way < 0 or not is_steady(times, 0.55):
        return False
    head = times[:SAMPLE_ROWS]
    steps = np.cumsum(np.round(np.diff(head, prepend=head[0]) / _step(np.diff(head))))
    return is_rounded(head, steps) or is_steady(times, JITTER)


def keeps_time_with(column: Column, time: Column) -> bool:
    """Whether it is a second clock: in step with the first, and called so or in a unit of time."""
    is_named = hints_at_time(column.name)
    if names_a_quantity(column.name) and not says_time(column.name):
        return False
    if not is_named and not rises(column, FEWEST_TO_COUNT):
        return False
    own, other = seconds_of(column, SAMPLE_ROWS), seconds_of(time, SAMPLE_ROWS)
    if is_named and is_steady(own, 0.55):
        return True
    own, other = (times[~np.isnan(own + other)] for times in (own, other))
    if len(own) < FEWEST_TO_COUNT or other[-1] == other[0]:
        return False
    with np.errstate(all="ignore"):
        if says_time(column.name):  # It may start again at each step of a test, or be coarser.
            rates = np.diff(own) / np.diff(other)
            in_step = np.abs(rates / np.median(rates) - 1) < MOST_OFF_THE_GRID
            return bool(in_step.mean() > 0.8) or direction(column, 0.01) > 0
        thousands = (np.log10((own[-1] - own[0]) / (other[-1] - other[0])) - _UNITS_OF_TIME) / 3
        is_in_a_unit = (np.abs(thousands - np.round(thousands)) < _MOST_DRIFT / np.log(1000)).any()
    return bool(is_in_a_unit and goes_like_a_clock(column, is_first=False))


def counts_evenly(column: Column) -> bool:
    """Whether it rises in whole multiples of one step, as a clock does and a sensor does not."""
    if not rises(column, FEWEST_TO_COUNT):
        return False
    intervals = np.diff(seconds_of(column, SAMPLE_ROWS))
    if not (intervals > 0).any():
        return False
    with np.errstate(all="ignore"):
        multiples = intervals / np.median(intervals[intervals > 0])
        return bool(np.mean(np.abs(multiples - np.maximum(np.round(multiples), 1)) < 1e-4) > 0.9)


def rises(column: Column, fewest: int) -> bool:
    """In nine rows of ten, over at least this many."""
    values = seconds_of(column, SAMPLE_ROWS)
    values = values[~np.isnan(values)]
    return len(values) >= fewest and int(np.sum(np.diff(values) <= 0)) <= 0.1 * len(values)


def never_falls(column: Column) -> bool:
    """And rises more than once, as the times of replicates do."""
    values = seconds_of(column, SAMPLE_ROWS)
    intervals = np.diff(values[~np.isnan(values)])
    return bool((intervals >= 0).all() and np.count_nonzero(intervals) > 1)


def starts_again(column: Column) -> bool:
    """Whether it mostly rises, and falls only back to its start, as in short recordings."""
    values = seconds_of(column, SAMPLE_ROWS)
    values = values[~np.isnan(values)]
    intervals = np.diff(values)
    if not (intervals < 0).any() or np.mean(intervals > 0) < 0.6:
        return False
    return bool(values[1:][intervals < 0].max() < values.min() + np.ptp(values) / 10)


def direction(column: Column, moving: float = 0.9) -> int:
    """1 if it rises, -1 if it falls, and else 0. It must change in this share of the rows."""
    values = seconds_of(column, SAMPLE_ROWS)
    signs = np.sign(np.diff(values[~np.isnan(values)]))
    way = int(np.sign(signs.sum()))
    along, against = np.sum(signs == way), np.sum(signs == -way)
    return way if along >= moving * len(signs) and against <= 0.1 * along else 0


def is_steady(times: Array, tolerance: float) -> bool:
    """Whether times (rows,) rise at one rate, each interval within this share of a step."""
    intervals = np.diff(times[~np.isnan(times)])
    if len(intervals) < FEWEST_TO_COUNT - 1 or np.mean(intervals > 0) < 0.9:
        return False
    with np.errstate(over="ignore"):
        lengths = (intervals / _step(intervals)).clip(-1e9, 1e9)
    off = lengths - np.maximum(np.round(lengths), 1)
    single = off[np.abs(lengths - 1) < tolerance]
    if np.mean(np.abs(off) < tolerance) < 0.9 or 2 * len(single) <= len(off):
        return False
    if (spread := single.std()) < 1e-6:
        return True
    if len(single) < _FEWEST_WITH_JITTER:
        return False
    spread = min(spread, np.diff(single).std())  # A change of rate must not pass for jitter.
    means = [part.mean() for part in np.array_split(single, 4)]
    single = single - single.mean()
    has_memory = single[1:] @ single[:-1] > _MOST_MEMORY * (single @ single)
    return bool(np.ptp(means) < _MOST_DRIFT + 10 * spread / len(single) ** 0.5 and not has_memory)


def faults(parts: Parts, any_times: bool) -> tuple[bool, ...]:
    """What speaks against a clock, the gravest first."""
    column = joined(parts, SAMPLE_ROWS)
    times = seconds_of(column) if column.dates is None else likeliest_seconds(column.dates)
    way = direction(column) or 1
    times = way * times[~np.isnan(times)]
    is_countdown = way < 0 and column.dates is None
    is_uneven = not (any_times or lies_on_a_grid(times))
    return not np.diff(times).any(), not (np.diff(times) > 0).all(), is_countdown, is_uneven


def _step(intervals: Array) -> float:
    usual = np.quantile(intervals[intervals > 0], 0.5, method="lower")
    return float(intervals[np.abs(intervals - usual) < 0.55 * usual].mean())


def _is_time_like(column: Column) -> bool:
    if column.dates is not None:
        return True
    if not is_time_name(column.name) and column.position != 0:
        # A temperature is called T too, and may rise for a while.
        return is_time_name(column.name[:1].lower() + column.name[1:]) and counts_evenly(column)
    # Times that are repeated or out of order must be reported, not learned from.
    is_plain = says_time(column.name) and len(column.values) > 2
    if rises(column, 1) or (is_plain and (direction(column, 0.05) > 0 or direction(column, 1))):
        return True
    in_order = np.sort(column.values)
    distinct, counts = np.unique(in_order[:SAMPLE_ROWS], return_counts=True)
    is_regular = np.mean(counts == np.median(counts)) > 0.8
    return counts_evenly(replace(column, values=distinct if is_regular else in_order, exact=None))
