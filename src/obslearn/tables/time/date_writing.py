"""Continuing a column of dates, written as the user writes them."""

from datetime import date, datetime, timedelta

import numpy as np
from dateutil.relativedelta import relativedelta

from obslearn.support.arrays import Array
from obslearn.tables.time.date_layout import MONTHS, Form, form_of
from obslearn.tables.time.date_parsing import SECONDS_PER_MONTH, local_date

_NANOSECONDS = 10**9


def later_dates(cell: str, order: str, spacing: float, count: int) -> list[str]:
    """`count` dates, `spacing` seconds apart, after a cell whose fields are in this `order`.

    Raises a ValueError or an OverflowError where the calendar ends.
    """
    form = form_of(cell)
    assert form
    day, seconds = local_date(cell, form, order)
    times = seconds + np.round(spacing * np.arange(1, count + 1), 9 if spacing < 1e-3 else 6)
    if form.is_duration:
        return _later_clock(cell, seconds, times)
    days, months = [date.fromisoformat(str(day))] * count, spacing / SECONDS_PER_MONTH
    if abs(months - round(months)) < 1e-6 and round(months):
        last = 31 if days[0] == days[0] + relativedelta(day=31) else None
        step, times = relativedelta(months=round(months), day=last), np.full(count, seconds)
        days = [days[0] + number * step for number in range(1, count + 1)]
    return _written(cell, form, order, list(map(_moment, days, times.tolist())))


def _moment(day: date, seconds: float) -> tuple[datetime, int]:
    """To the second, and the nanoseconds beyond."""
    whole, nanoseconds = divmod(round(round(seconds, 9) * _NANOSECONDS), _NANOSECONDS)
    nanoseconds = nanoseconds if seconds < 1e6 else round(nanoseconds, -3)
    return datetime(day.year, day.month, day.day) + timedelta(seconds=whole), nanoseconds


def _written(model: str, form: Form, order: str, moments: list[tuple[datetime, int]]) -> list[str]:
    """In the form of the cell `model`, unless that is too coarse for them."""
    fields = form.clock | (form.days.get(order) or next(iter(form.days.values()), {}))
    decimals = max(len(f"{nanoseconds:09}".rstrip("0")) for _, nanoseconds in moments)
    fits = (decimals == 0 or "fraction" in fields) and all(
        name in fields or not any(getattr(moment, name) for moment, _ in moments)
        for name in ("hour", "minute", "second")
    )
    fits &= fields.get("day") != 1 or all(moment.day == 1 for moment, _ in moments)
    has_weekday = model[:1].isalpha() and not (form.month_name and form.month_name.start == 0)
    if not fits or has_weekday:
        ends = (f".{n:09}"[: decimals + 1].rstrip(".") + _offset(model, form) for _, n in moments)
        return [f"{moment}{end}" for (moment, _), end in zip(moments, ends, strict=True)]

    spans = {name: at for name, at in fields.items() if isinstance(at, slice) and name[0] != "z"}
    is_padded = all(spans[n].stop - spans[n].start > 1 for n in ("month", "day") if n in spans)
    texts = []
    for moment, nanoseconds in moments:
        parts = []
        for name, at in spans.items():
            width = at.stop - at.start
            if name == "fraction":
                text = f"{nanoseconds:09}"[: max(width, decimals)]
            elif name == "year":
                text = f"{moment.year:04}"[-width:]
            else:
                number = getattr(moment, name)
                number = (number - 1) % 12 + 1 if name == "hour" and form.half else number
                text = f"{number:0{width if is_padded or name not in ('month', 'day') else 1}}"
            parts.append((at, text))
        if form.half:
            letters = "AP" if model[form.half].isupper() else "ap"
            parts.append((form.half, letters[moment.hour >= 12]))
        if form.month_name:
            name, own = MONTHS[moment.month - 1].split()[0], model[form.month_name]
            name = name[:3] if len(own) == 3 else name
            parts.append((form.month_name, name.upper() if own.isupper() else name.title()))
        text = model
        for at, part in sorted(parts, key=lambda entry: -entry[0].start):
            text = text[: at.start] + part + text[at.stop :]
        texts.append(text)
    return texts


def _offset(cell: str, form: Form) -> str:
    """The cell's zone, as it can follow a date in ISO form."""
    hours, minutes = form.clock.get("zone_hour"), form.clock.get("zone_minute")
    if not isinstance(hours, slice):
        return form.zone if form.zone in ("", "Z") else f" {form.zone}"
    rest = cell[minutes] if isinstance(minutes, slice) else "00"
    return f"{'-' if form.is_west else '+'}{cell[hours]:0>2}:{rest}"


def _later_clock(cell: str, start: float, times: Array) -> list[str]:
    """Times of day start again at midnight, and a stopwatch's times do not."""
    times = np.round(times, 6)
    days = [f"{time // 86_400:.0f} days " if "d" in cell else "" for time in times]
    is_stopwatch = "d" not in cell and start >= 86_400
    times = times if is_stopwatch else times % 86_400
    decimals = next(
        digits for digits in range(7) if np.allclose(times.round(digits), times, 0, 1e-7)
    )
    has_seconds = cell.count(":") > 1 or not cell[-3:].startswith(":") or (times % 60).any()
    width = 2 + decimals + bool(decimals)
    return [
        f"{day}{time // 3600:02.0f}:{time % 3600 // 60:02.0f}"
        + (f":{time % 60:0{width}.{decimals}f}" if has_seconds else "")
        for day, time in zip(days, times, strict=True)
    ]
