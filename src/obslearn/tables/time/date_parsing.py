"""Dates and times of day as seconds, in every way that they can be read.

Not by a library, since a whole file may take only three times as long as `pandas.read_csv`. For
dates such as 31.01.2024 12:00:00, `pandas.to_datetime` alone takes eight times, and dateutil a
hundred.
"""

from collections.abc import Iterator

import numpy as np

from obslearn.support.arrays import Array, Indices
from obslearn.tables.time.date_layout import LONGEST_DATE, ORDERS, Fields, Form, form_of
from obslearn.tables.time.zones import seconds_east

SECONDS_PER_MONTH = 365.25 / 12 * 86_400
SHORTEST_MONTH = 27 * 86_400
"""In seconds, with a day to spare. With steps this long, months count as equally long."""

_CELLS_AT_ONCE = 2**15  # Their characters take some megabytes.
_PAST_MIDNIGHT = 20 * 3600  # A time of day that falls by more has come round.
_FIRST_SHORT_YEAR = 69  # Of the twentieth century, as in POSIX.


def readings_of_dates(cells: np.ndarray, even_months: bool = True) -> dict[str, Array]:
    """Seconds (rows,) from some origin, by the order of the date's fields: 01/02/03 has three.

    NaN where a cell does not fit. With `even_months`, dates that are whole months apart count as
    evenly spaced.
    """
    groups = list(_by_form(cells))
    if not groups:
        return {ORDERS[0]: np.full(len(cells), np.nan)}
    first = min(groups, key=lambda group: group[1][0])[0]
    groups = [group for group in groups if bool(group[0].days) == bool(first.days)]
    clock, fraction = np.full(len(cells), np.nan), np.zeros(len(cells))
    zone_codes = np.zeros(len(cells), np.int64)
    zones = list(dict.fromkeys(["", *(form.zone for form, _, _ in groups)]))
    for form, rows, characters in groups:
        clock[rows], fraction[rows] = _clock(form, characters)
        zone_codes[rows] = zones.index(form.zone)
    fraction -= fraction[np.isfinite(clock).argmax()]
    if not first.days:
        return {
            ORDERS[0]: _past_midnight(clock - seconds_east(zones, zone_codes, clock) + fraction)
        }

    ways = {}
    for order in (order for order in ORDERS if order in first.days):
        days = np.full(len(cells), np.datetime64("NaT", "D"))
        for form, rows, characters in groups:
            only = next(iter(form.days.values())) if len(form.days) == 1 else None
            if fields := form.days.get(order, only):
                days[rows] = calendar_days(
                    *(_year_or_number(fields, n, characters) for n in fields)
                )
        local = np.where(np.isnat(days), np.nan, 86_400.0 * days.astype(np.int64)) + clock
        whole = local - seconds_east(zones, zone_codes, local)
        ways[order] = whole - whole[np.isfinite(whole).argmax()] + fraction
        if even_months and _are_months(days[np.isfinite(whole)], ways[order][np.isfinite(whole)]):
            months = days.astype("M8[M]").astype(np.int64)
            ways[order] = np.where(np.isfinite(whole), months * SECONDS_PER_MONTH, np.nan)
    return ways


def likeliest_seconds(cells: np.ndarray, even_months: bool = True) -> Array:
    """(rows,): the reading that fits most cells, and then has the shortest intervals."""
    return min(
        readings_of_dates(cells, even_months).values(),
        key=lambda way: (np.isnan(way).sum(), np.abs(np.diff(way[~np.isnan(way)])).sum()),
    )


def calendar_days(year: Indices, month: Indices, day: Indices) -> np.ndarray:
    """(rows,) of datetime64, with NaT where the calendar has no such day."""
    count = 12 * (year - 1970) + month - 1
    span = np.arange(count.min(), count.max() + 2).astype("M8[M]").astype("M8[D]")
    starts, ends = span[count - count.min()], span[count - count.min() + 1]
    days = starts + (day - 1).astype("m8[D]")
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < ends)
    return np.where(exists, days, np.datetime64("NaT", "D"))


def full_year(year: Indices) -> Indices:
    """From one of two digits."""
    return year + np.where(year < _FIRST_SHORT_YEAR, 2000, 1900)


def local_date(cell: str, form: Form, order: str) -> tuple[np.datetime64, float]:
    """One cell's day, and the seconds that its own clock shows."""
    characters = np.array([list(map(ord, cell))])
    fields = form.days.get(order) or next(iter(form.days.values()), {})
    parts = [_year_or_number(fields, name, characters) for name in fields]
    day = calendar_days(*parts)[0] if parts else np.datetime64("2000-01-01")
    seconds, fraction = _clock(form, characters, in_utc=False)
    return day, float(seconds[0] + fraction[0])


def _by_form(cells: np.ndarray) -> Iterator[tuple[Form, Indices, np.ndarray]]:
    """The rows that share a shape, and their characters' codes (rows, length)."""
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        block = cells[start : start + _CELLS_AT_ONCE]
        width = int(np.clip(np.strings.str_len(block).max(), 1, LONGEST_DATE + 1))
        code: type[np.uint8 | np.uint32] = np.uint8
        try:  # Bytes are far quicker.
            texts = block.astype(f"S{width}")
        except UnicodeError:
            texts, code = block.astype(f"U{width}"), np.uint32
        codes: np.ndarray = texts.view(code).reshape(len(block), width)
        shapes = codes - (codes - ord("0")) * (codes - ord("0") < 10)
        groups = [np.arange(len(block))]
        if (shapes != shapes[0]).any():
            keys = shapes.view(texts.dtype).ravel().tolist()
            places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
            owners = np.fromiter(map(places.__getitem__, keys), np.int64, len(keys))
            groups = np.split(np.argsort(owners, kind="stable"), np.bincount(owners).cumsum()[:-1])
        for rows in groups:
            if form := form_of(str(block[rows[0]])):
                yield (
                    form,
                    start + rows,
                    np.asfortranarray(codes if len(groups) == 1 else codes[rows], np.uint8),
                )


def _number(fields: Fields, name: str, characters: np.ndarray) -> Indices:
    digits = fields.get(name, 0)
    if isinstance(digits, int):
        return np.full(len(characters), digits)
    number = np.zeros(len(characters), np.int64)
    for place in range(digits.start, min(digits.stop, digits.start + 15)):
        number *= 10
        number += characters[:, place] - ord("0")
    return number


def _year_or_number(fields: Fields, name: str, characters: np.ndarray) -> Indices:
    number, digits = _number(fields, name, characters), fields[name]
    is_short = name == "year" and isinstance(digits, slice) and digits.stop - digits.start == 2
    return full_year(number) if is_short else number


def _clock(form: Form, characters: np.ndarray, in_utc: bool = True) -> tuple[Array, Array]:
    """Whole seconds since midnight, and the fraction of a second."""
    days, hour, minute, second, fraction, zone_hour, zone_minute = (
        _number(form.clock, name, characters)
        for name in ("days", "hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
    )
    if form.half:
        hour = hour % 12 + 12 * np.isin(characters[:, form.half.start], (ord("P"), ord("p")))
    fits = (second <= 60) & ((minute < 60) | ("hour" not in form.clock))
    fits &= (hour <= 24) | form.is_duration
    east = in_utc * (-60 if form.is_west else 60) * (60 * zone_hour + zone_minute)
    seconds = 86_400 * days + 3600 * hour + 60 * minute + second - east
    digits = form.clock.get("fraction")
    scale = 10.0 ** min(digits.stop - digits.start, 15) if isinstance(digits, slice) else 1.0
    return np.where(fits, seconds, np.nan), fraction / scale


def _past_midnight(seconds: Array) -> Array:
    """Times of day carried over midnight, which comes the other way round if they fall."""
    known = np.flatnonzero(~np.isnan(seconds))
    intervals = np.diff(seconds[known])
    is_usual = np.abs(intervals) < _PAST_MIDNIGHT
    sign = -1 if np.sign(intervals[is_usual]).sum() < 0 else 1
    seconds[known[1:]] += sign * 86_400 * np.cumsum(sign * intervals < -_PAST_MIDNIGHT)
    return seconds


def _are_months(days: np.ndarray, seconds: Array) -> bool:
    """Whether all fall on one day of the month, or on its last."""
    intervals = np.abs(np.diff(seconds))
    if not intervals.any() or intervals[intervals > 0].min() < SHORTEST_MONTH:
        return False
    into, nexts = days - days.astype("M8[M]"), days + np.timedelta64(1, "D")
    return bool((into == into[0]).all() or (nexts == nexts.astype("M8[M]")).all())
