"""A time that is spread over several columns: a date and a time of day, or year, month and day."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import TypeAlias

import numpy as np

from obslearn.support.arrays import Array
from obslearn.tables.column import TEXT, Column
from obslearn.tables.columns.names import words_of
from obslearn.tables.time.date_layout import Form, form_of, is_zone
from obslearn.tables.time.date_parsing import full_year, likeliest_seconds
from obslearn.tables.time.long_counters import differences
from obslearn.tables.time.time_column import look_like_dates

Parts: TypeAlias = dict[str, Column]
"""Columns by the part that they play. `whole` is one that is the time by itself."""

SAMPLE_ROWS = 1000
"""A column is judged by this many."""

# Each part's names, and its lowest and highest value.
_NUMBERS = {
    "year": ("years?|yr|yy|yyyy|jahr|annee|année|año|ano|anno", 0, 2200),
    "month": ("months?|mo|mon|mm|monat|mois|mes|mese", 1, 12),
    "day": ("days?|dy|dd|da|tag|jour|d[ií]a|giorno", 1, 31),
    "day of year": ("doy|yday|jday|jd|day|(julian|day of) ?(day|year)?", 1, 366),
    "hour": ("hours?|hr|hh?|stunde|heure|hora|ora", 0, 24),
    "digits": ("time|hhmm(ss)?|hrmn|hour( minute)?|zeit|uhrzeit", 0, 240_000),
    "minute": ("minutes?|min|mn|mm?|mi|minuto", 0, 59),
    "second": ("seconds?|secs?|ss?|sekunde", 0, 60.999_999_999),
    "3": ("ms|msecs?|millis?(ec(ond)?s?)?|millitm", 0, 999),
    "6": ("[uµμ]s|usecs?|micros?(ec(ond)?s?)?", 0, 999_999),
    "9": ("ns|nsecs?|nanos?(ec(ond)?s?)?", 0, 999_999_999),
}
_ORDERS = (("year", "month", "day", "hour", "minute", "second"), ("year", "day of year", "digits"))
_FEWEST_WITHOUT_NAMES = 8  # Rows. Fewer may spell rising dates by chance.


def parts_around(columns: Sequence[Column], time: Column, spacing: float | None = None) -> Parts:
    """With the columns that complete this one, if any do.

    Finer parts count only where the time would repeat without them. One row cannot show that,
    so the `spacing` of the rows, in seconds, then does.
    """
    form = _first_form(time)
    others = sorted(
        (column for column in columns if column.position != time.position),
        key=lambda column: abs(column.position - time.position),
    )
    repeats = bool((np.diff(seconds_of(time, SAMPLE_ROWS)) == 0).any())
    if spacing is not None:
        repeats = spacing < 86_400
    if form and not form.days:
        date = next(
            (c for c in others if _is_day(c) and (c.dates is not None or _beside(c, time))), None
        )
        parts = {"date": date, "clock": time} if date else {"clock": time}
    elif _is_day(time):
        parts, near = {"date": time}, [c for c in others if repeats or _beside(c, time)]
        if clock := next((c for c in near if (own := _first_form(c)) and not own.days), None):
            parts["clock"] = clock
        elif repeats:
            _add_clock(parts, others)
    else:
        parts = {"clock" if form else "seconds": time}
    if not {"clock", "seconds", "hour", "digits"} & parts.keys():
        return {"whole": time}
    last = parts.get("clock", time)
    if len(parts) > 1:
        repeats = bool((np.diff(seconds_of(joined(parts, SAMPLE_ROWS))) == 0).any())
    if repeats if spacing is None else spacing < 1:
        _add_fraction(parts, others)
    for column in others if last.dates is not None else ():
        words = column.distinct_words if column.is_text and _beside(column, *parts.values()) else []
        if words and all(word.upper() in ("AM", "PM") for word in words):
            parts["half"] = column
        elif words and all(map(is_zone, words)) and (len(words) > 1 or spacing is not None):
            parts["zone"] = column
    return parts if len(parts) > 1 else {"whole": time}


def calendar_parts(columns: Sequence[Column]) -> Parts:
    """Columns of numbers that spell a date or a time of day. Empty if there are none."""
    if not any(column.name for column in columns):
        return _unnamed_parts(columns)
    parts: Parts = {}
    if _add(parts, "year", columns, anywhere=True):
        for _ in range(2):  # The day may stand between the year and the month.
            _add(parts, "month", columns, anywhere=True)
            if "month" in parts:
                _add(parts, "day", columns, anywhere=True)
        if "month" not in parts and not _add(parts, "day of year", columns):
            return {}
        if len(parts) > 2 or "day of year" in parts:
            _add_clock(parts, columns)
    elif not (_add(parts, "hour", columns, anywhere=True) and _add(parts, "minute", columns)):
        return {}
    else:
        _add(parts, "second", columns)
    if "second" in parts:
        _add_fraction(parts, columns)
    return parts


def joined(parts: Parts, rows: int | None = None) -> Column:
    """As one column, which bears all their names. `rows` takes only the first so many."""
    if rows is not None:
        parts = {n: c.take(np.arange(min(rows, len(c.values)))) for n, c in parts.items()}
    ordered = sorted(parts.values(), key=lambda column: column.position)
    if len(parts) == 1:
        return ordered[0]
    named = [parts["date"], parts["clock"]] if parts.keys() == {"date", "clock"} else ordered
    name = " ".join(column.name for column in named).strip()
    is_there = reduce(np.logical_and, (column.filled for column in ordered))
    ending = [_padded(parts[n].values, int(n), ".") for n in "369" if n in parts]
    if "seconds" in parts:
        text = np.where(is_there, _padded(parts["seconds"].values, 1) + ending[0], "nan")
        return replace(named[0], name=name, values=text.astype(np.float64), exact=text, given=None)
    pieces = [*_day(parts), *_clock(parts), *ending]
    words = (parts[name].words for name in ("half", "zone") if name in parts)
    pieces += [np.strings.add(" ", cells) for cells in words if cells is not None]
    text = np.where(is_there, np.strings.strip(reduce(np.add, pieces)), "")
    return Column(name, named[0].position, np.full(len(text), np.nan), text)


def seconds_of(column: Column, rows: int | None = None) -> Array:
    """(rows,): a column's times from some origin, to compare them; in seconds for dates."""
    if column.dates is not None:
        return likeliest_seconds(column.dates[:rows], even_months=False)
    since = None if column.exact is None else differences(column.exact[:rows], column.exact[:1])
    values = column.values[:rows] if since is None else since
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _first_form(column: Column) -> Form | None:
    cells = [] if column.dates is None else column.dates[:SAMPLE_ROWS].tolist()
    return next(filter(None, map(form_of, cells)), None)


def _is_day(column: Column) -> bool:
    """A date without a time of day. A workbook gives it midnight."""
    if column.dates is None:
        head = column.values[:SAMPLE_ROWS]
        return look_like_dates(head) and bool(head.max() < 1e8)
    cells = column.dates[:SAMPLE_ROWS].tolist()
    forms = {id(form): form for cell in cells if (form := form_of(cell.removesuffix(" 00:00:00")))}
    return bool(forms) and all(form.days and not form.clock for form in forms.values())


def _beside(column: Column, *others: Column) -> bool:
    return any(abs(column.position - other.position) == 1 for other in others)


def _holds(column: Column, part: str) -> bool:
    _, lowest, highest = _NUMBERS[part]
    values = column.values[:SAMPLE_ROWS][~np.isnan(column.values[:SAMPLE_ROWS])]
    in_range = len(values) and lowest <= values.min() and values.max() <= highest
    return bool(in_range and (part == "second" or (values == np.round(values)).all()))


def _add(parts: Parts, part: str, columns: Sequence[Column], anywhere: bool = False) -> bool:
    taken = {column.position for column in parts.values()}
    for column in (c for c in columns if c.position not in taken and part not in parts):
        words = words_of(column.name)
        names = (" ".join(words), *words[-1:] * (part in "369"))
        is_named = any(re.fullmatch(_NUMBERS[part][0], name) for name in names)
        # In `MM DD hh mm`, and beside a reading in mm, only its place tells the month.
        is_near = _beside(column, *parts.values()) or (anywhere and words != ["mm"])
        if part == "month" and words == ["mm"]:
            is_near = abs(column.position - parts["year"].position) <= 2
        if is_named and is_near and _holds(column, part):
            parts[part] = column
    return part in parts


def _add_clock(parts: Parts, columns: Sequence[Column]) -> None:
    if _add(parts, "hour", columns):
        if _add(parts, "minute", columns):
            _add(parts, "second", columns)
    elif not _add(parts, "digits", columns):
        for column in columns:
            if (form := _first_form(column)) and not form.days and _beside(column, *parts.values()):
                parts.setdefault("clock", column)


def _add_fraction(parts: Parts, columns: Sequence[Column]) -> None:
    for digits in "369":
        if _add(parts, digits, columns):
            return


def _unnamed_parts(columns: Sequence[Column]) -> Parts:
    """Year, month, day and what follows, as far as is needed to tell each row from the last."""
    for order, (start, year) in product(_ORDERS, enumerate(columns[:3])):
        if len(year.values) < _FEWEST_WITHOUT_NAMES or not 1900 <= year.values[0] <= 2100:
            continue
        parts, found = Parts(), Parts()
        for part, column in zip(order, columns[start:], strict=False):
            if not _holds(column, part) or (found and np.any(column.values[:SAMPLE_ROWS])):
                break
            parts[part] = column
            steps = np.diff(seconds_of(joined(parts, SAMPLE_ROWS))) if len(parts) > 2 else [0]
            found = dict(parts) if abs(np.sign(steps).sum()) == len(steps) else {}
        if found:
            return found
    return {}


def _padded(values: Array, digits: int, before: str = "") -> np.ndarray:
    whole = np.nan_to_num(values).clip(-1e18, 1e18).astype(np.int64).astype("S")
    widths = np.maximum(np.strings.str_len(whole), digits)  # NumPy 2.0 cuts what is longer.
    return np.strings.add(before, np.strings.zfill(whole, widths).astype(TEXT))


def _day(parts: Parts) -> list[np.ndarray]:
    if date := parts.get("date"):
        cells = _padded(date.values, 8) if date.dates is None else date.dates
        return [np.strings.replace(cells, " 00:00:00", "")]
    if "year" not in parts:
        return []
    year = np.nan_to_num(parts["year"].values).clip(0, 9999).astype(np.int64)
    year = np.where(year < 100, full_year(year), year)
    if "day of year" in parts:
        into = np.nan_to_num(parts["day of year"].values).clip(0, 999).astype(np.int64) - 1
        return [((year - 1970).astype("M8[Y]") + into.astype("m8[D]")).astype(str).astype(TEXT)]
    rest = (_padded(parts[name].values, 2, "-") for name in ("month", "day") if name in parts)
    return [_padded(year.astype(np.float64), 4), *rest]


def _clock(parts: Parts) -> list[np.ndarray]:
    if "clock" in parts and (cells := parts["clock"].dates) is not None:
        return [np.strings.add(" ", cells)]
    numbers = [parts[name].values for name in ("hour", "minute", "second") if name in parts]
    if digits := parts.get("digits"):
        places = (100, 1) if np.nanmax(digits.values) <= 2400 else (10_000, 100, 1)
        numbers = [digits.values // place % 100 for place in places]
    numbers += [0 * numbers[0]] if len(numbers) == 1 else []
    pieces = [_padded(own, 2, ":" if place else " ") for place, own in enumerate(numbers)]
    if len(numbers) == 3 and np.any(numbers[2] % 1 > 0):
        pieces.append(_padded(np.round(numbers[2] % 1 * 1e6).clip(0, 999_999), 6, "."))
    return pieces
