"""Dates and times of day as seconds, in every way that they can be read."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from obslearn.arrays import Array

SECONDS_PER_MONTH = 365.25 / 12 * 86_400
_MOST_OF_MIXED_FORMAT = 200_000  # Guessing cell by cell is slow.
COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
DURATION = re.compile(r"(\d+ days?,? )?\d+:\d\d(:\d\d)?([.,]\d+)?")


def readings_of_dates(cells: np.ndarray, even_months: bool = True) -> Iterator[Array]:
    """Seconds (rows,) from some origin, NaN where a cell does not fit; 01/02 gives two answers.

    With `even_months`, dates that are whole months apart count as evenly spaced.
    """
    texts = pd.Series(cells.tolist(), dtype=object)
    first = next(text for text in texts if text)
    if re.search(r":\d\d,\d", first):
        texts = texts.str.replace(",", ".")
    if DURATION.fullmatch(first):
        yield _past_midnight(durations(texts))
        return
    if re.fullmatch(r"[\d:.]+ ?[ap]m", first, re.IGNORECASE):
        yield from map(_past_midnight, readings_of_dates(("2000-01-01 " + texts).to_numpy()))
        return
    with warnings.catch_warnings(action="ignore"):
        if first[:4].isdigit():
            formats = {COMPACT.get(len(first)) if first.isdigit() else "ISO8601"}
        else:
            formats = {guess_datetime_format(first, dayfirst=order) for order in (True, False)}
        complete = False
        for form in sorted(filter(None, formats)):
            dates = pd.to_datetime(texts, format=form, errors="coerce", utc=True)
            seconds = _seconds(dates, even_months)
            complete = complete or not np.isnan(seconds).any()
            yield seconds
        if not complete and not first.isdigit():
            texts[_MOST_OF_MIXED_FORMAT:] = ""
            for order in (False,) if first[:4].isdigit() else (True, False):
                dates = pd.to_datetime(
                    texts, format="mixed", dayfirst=order, errors="coerce", utc=True
                )
                yield _seconds(dates, even_months)


def durations(texts: "pd.Series[Any]") -> Array:
    """Seconds (rows,) for times of day and a stopwatch's times: 1:30 has hours, 1:30.5 minutes."""
    texts = texts.str.replace(r"^(\d+:\d\d\.\d+)$", r"0:\1", regex=True)
    texts = texts.str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
    return np.asarray(pd.to_timedelta(texts, errors="coerce").dt.total_seconds(), np.float64)


def _past_midnight(seconds: Array) -> Array:
    past_midnight = np.diff(seconds, prepend=seconds[0]) < -20 * 3600
    return seconds + 86_400 * np.cumsum(past_midnight)


def _seconds(dates: "pd.Series[Any]", even_months: bool) -> Array:
    known = dates.dropna().dt
    if (
        even_months
        and len(known.day) > 1
        and (known.day.nunique() == 1 or known.is_month_end.all())
    ):
        months = (12 * dates.dt.year + dates.dt.month).to_numpy(float)
        if dates.dropna().drop_duplicates().diff().abs().min() >= pd.Timedelta(days=27):
            return np.asarray(months * SECONDS_PER_MONTH)  # Months count as equally long.
    return np.asarray((dates - dates.min()).dt.total_seconds().to_numpy(float))
