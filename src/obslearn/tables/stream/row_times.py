"""One time cell after another, read as a whole column of them would be."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import isfinite
from typing import Any

import numpy as np

from obslearn.tables.text.numbers import kind_of
from obslearn.tables.time.date_parsing import SHORTEST_MONTH, readings_of_dates
from obslearn.tables.time.long_counters import differences, needs_all_digits
from obslearn.tables.time.time_column import look_like_dates, rounded_seconds


@dataclass(frozen=True)
class Moment:
    """The time of one row."""

    cell: Any
    time: float
    """A number as it is, and a date as seconds since the recording's first row."""
    is_dated: bool
    """False also for numbers such as 20240131."""
    origin: Any
    """The first row's cell, where the times are seconds since then."""
    exact: tuple[str, float] | None = None
    """For numbers that a float may round: the first row's digits, and the time since then."""

    @property
    def elapsed(self) -> float:
        """The time, from the origin that keeps intervals exact."""
        return self.exact[1] if self.exact else self.time


def next_moment(cell: Any, last: Moment | None, spacing: float | None) -> Moment | None:
    """None if the cell is no time, or not of the kind of the last one."""
    if isinstance(cell, timedelta | np.timedelta64):
        cell = cell / np.timedelta64(1, "s")
    if hasattr(cell, "start_time") and kind_of(str(cell)) == "text":  # A week, from pandas.
        cell = cell.start_time
    number = None
    if not isinstance(cell, np.datetime64) and cell is not np.ma.masked:
        with suppress(TypeError, ValueError):
            number = float(cell)
    if last and last.is_dated != (number is None):
        return None
    if number is None:
        if not isinstance(cell, datetime) and kind_of(str(cell)) != "date":
            return None
    elif not isfinite(number):
        return None
    else:
        is_compact = last.origin is not None if last else _is_compact_date(number)
        if not is_compact:
            return Moment(cell, number, False, None, _exact(cell, last))
        cell = f"{number:.0f}"
    if last is None:
        return Moment(cell, 0.0, number is None, cell) if str(cell) != "NaT" else None
    seconds = _since_first(cell, last, even_months=(spacing or 0) >= SHORTEST_MONTH)
    if not isfinite(seconds):
        return None
    time = rounded_seconds(np.array(seconds), np.array(seconds - last.time))
    return Moment(cell, float(time), last.is_dated, last.origin)


def _exact(cell: Any, last: Moment | None) -> tuple[str, float] | None:
    digits = str(cell).strip()
    if last is None:
        return (digits, 0.0) if needs_all_digits(digits) and not isinstance(cell, float) else None
    if not last.exact:
        return None
    since = differences(np.array([digits]), np.array([last.exact[0]]))
    return last.exact[0], float(cell) - float(last.exact[0]) if since is None else float(since[0])


def _is_compact_date(number: float) -> bool:
    digits = f"{number:.0f}"
    return look_like_dates(np.array([number])) and _between(digits, digits, False) == 0


def _since_first(cell: Any, last: Moment, even_months: bool) -> float:
    if last.is_dated and not even_months:
        with suppress(ValueError):  # The usual forms are read far faster so.
            return (_in_utc(cell) - _in_utc(last.origin)) / timedelta(seconds=1)
    return last.time + _between(str(last.cell), str(cell), even_months)


def _in_utc(cell: Any) -> datetime:
    if getattr(cell, "nanosecond", 0) or re.search(r"[.,]\d{7}", str(cell)):
        raise ValueError  # A datetime has no nanoseconds.
    date = cell if isinstance(cell, datetime) else datetime.fromisoformat(str(cell))
    return date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)


def _between(earlier: str, later: str, even_months: bool) -> float:
    """Where day and month could be either way round, the shorter interval."""
    ways = [b - a for a, b in readings_of_dates(np.array([earlier, later]), even_months).values()]
    return float(min(ways, key=lambda way: abs(way) if isfinite(way) else np.inf))
