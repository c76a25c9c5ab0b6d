"""Continuing a column of dates, written as the user writes them."""

import re
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from obslearn.arrays import Array, Indices
from obslearn.tables.dates import COMPACT, DURATION, SECONDS_PER_MONTH, durations

_ZONE = re.compile(r"(.*:\d\d(?:[.,]\d+)?)( ?(?:Z|UTC|GMT|[+-]\d\d:?\d\d))")
# What pandas does not guess. A form is used only if it reads the cell.
_OTHER_FORMS = [
    f"{day}{clock}".strip()
    for day in ("", "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y")
    for clock in ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
][1:]
_ROWS_COMPARED = 50  # Spread over the table, they show the order of day and month if any do.


def later_dates(
    cells: np.ndarray, seconds: Array, lasts: Indices, spacing: float, count: int
) -> list[str]:
    """`count` dates, `spacing` seconds apart, after each of the rows `lasts`.

    `cells` (rows,) are dates as text, and `seconds` (rows,) how they were read.
    """
    offsets = pd.to_timedelta(
        np.round(spacing * np.arange(1, count + 1), 9 if spacing < 1e-3 else 6), unit="s"
    )
    later: list[str] = []
    for last in lasts:
        cell = str(cells[last])
        if DURATION.fullmatch(cell):
            later += _later_clock(cell, offsets.total_seconds().to_numpy())
            continue
        text, zone = match.groups() if (match := _ZONE.fullmatch(cell)) else (cell, "")
        form, date = _read(text, cells[: last + 1], seconds[: last + 1])
        months = spacing / SECONDS_PER_MONTH
        if abs(months - round(months)) < 1e-6 and round(months):
            move = pd.offsets.MonthEnd if date.is_month_end else lambda n: pd.DateOffset(months=n)
            dates = pd.DatetimeIndex([date + move(round(months) * (n + 1)) for n in range(count)])
        else:
            dates = date + offsets
        later += [written + zone for written in _written(dates, form, text)]
    return later


def _forms(text: str) -> Iterator[str]:
    if text.isdigit():
        yield COMPACT[len(text)]
    with warnings.catch_warnings(action="ignore"):
        orders = (False,) if text[:4].isdigit() else (True, False)
        guesses = [guess_datetime_format(text, dayfirst=order) for order in orders]
    yield from filter(None, guesses)
    yield from ("%Y-%m-%d %H:%M:%S,%f", *_OTHER_FORMS)


def _read(text: str, cells: np.ndarray, seconds: Array) -> tuple[str | None, pd.Timestamp]:
    """The form of the last cell, and its date. The cells before it decide between two forms."""
    first = int(np.flatnonzero(seconds == 0)[-1])
    rows = np.linspace(first, len(cells) - 1, _ROWS_COMPARED).astype(int)
    sample = [(m[1] if (m := _ZONE.fullmatch(cell)) else cell) for cell in cells[rows].tolist()]
    found = []
    for form in _forms(text):
        dates = pd.to_datetime(sample, format=form, errors="coerce")
        if pd.notna(dates[-1]):
            misfit = np.abs((dates - dates[0]).total_seconds().to_numpy() - seconds[rows])
            found.append((float(np.nan_to_num(misfit, nan=1e12).sum()), form, dates[-1]))
            if found[-1][0] < 1:
                break
    if found:
        return min(found, key=lambda entry: entry[0])[1:]
    return None, pd.Timestamp(text)


def _written(dates: pd.DatetimeIndex, form: str | None, model: str) -> list[str]:
    """In the user's form, unless that is too coarse for them."""
    if form:
        texts = dates.strftime(form).tolist()
        is_clock = "%d" not in form and "%m" not in form
        errors = (pd.to_datetime(texts, format=form) - dates).total_seconds().to_numpy()
        if not (errors % 86_400 if is_clock else errors).any():
            if form.endswith("%f"):  # As few decimals as the model has, if none is lost.
                length = max(len(model), *(len(text.rstrip("0")) for text in texts))
                texts = [text[:length] for text in texts]
            return list(texts)
    return [date.isoformat(" ") for date in dates]


def _later_clock(cell: str, offsets: Array) -> list[str]:
    """Times of day start again at midnight, and a stopwatch's times do not."""
    start = float(durations(pd.Series([cell.replace(",", ".")]))[0])
    times = np.round(start + offsets, 6)
    if "day" in cell:
        return [str(pd.Timedelta(seconds=time)) for time in times]
    times = times % 86_400 if start < 86_400 else times
    decimals = next(
        digits for digits in range(7) if np.allclose(times.round(digits), times, 0, 1e-7)
    )
    has_seconds = cell.count(":") > 1 or not cell[-3:].startswith(":") or (times % 60).any()
    width = 2 + decimals + bool(decimals)
    return [
        f"{time // 3600:02.0f}:{time % 3600 // 60:02.0f}"
        + (f":{time % 60:0{width}.{decimals}f}" if has_seconds else "")
        for time in times
    ]
