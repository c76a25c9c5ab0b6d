"""Rows beyond the end of each recording, one dt apart and without readings: a forecast."""

from dataclasses import replace
from datetime import date
from itertools import compress
from typing import Any

import numpy as np

from obslearn.model.recording import Recording
from obslearn.support.arrays import Indices, Mask
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, listed, quoted
from obslearn.tables.column import TEXT
from obslearn.tables.options import Driving
from obslearn.tables.placed import PlacedTable, TimeColumn
from obslearn.tables.time.date_writing import later_dates
from obslearn.tables.time.long_counters import later_numbers


def extended(
    table: PlacedTable, ahead: int, driving: Driving, is_time: Mask, orders: list[str] | None
) -> PlacedTable:
    """`is_time` marks the inputs that run on. Dates have one of `orders` per recording."""
    recording, time, notes = table.recording, table.time, table.notes
    if time and time.spacing is None:
        raise InputError(
            f"{table.source}: one row does not tell how far apart the rows ahead are. Give two "
            "rows, or set dynamics.time_scale."
        )
    ends = np.array([span.stop for span in recording.spans])
    numbers, at = np.arange(len(ends)), np.repeat(ends, ahead)
    counts = np.tile(np.arange(1, ahead + 1), len(ends))
    held = None
    if recording.inputs is not None:
        held = recording.inputs[at - 1]
        held[:, is_time] += counts[:, None] * ((time and time.spacing) or 0)
        held[:, driving.is_impulse] = 0
        held = np.insert(recording.inputs, at, held, axis=0)
    if names := list(compress(driving.inputs, ~(is_time | driving.is_impulse))):
        notes += (
            f"In the {counted(ahead, 'row')} ahead, the inputs hold their last value: "
            f"{listed(names)}. To choose their course, add rows with inputs and no readings.",
        )
    longer = Recording(
        np.insert(recording.readings, at, np.nan, axis=0),
        held,
        None if recording.intervals is None else np.insert(recording.intervals, at, 1.0),
        tuple((recording.starts + ahead * numbers).tolist()),
        None if recording.censored is None else np.insert(recording.censored, at, 0, axis=0),
    )

    owners = table.recording_of(table.steps)
    lasts = np.zeros(len(ends), np.int64)
    np.maximum.at(lasts, owners, np.arange(len(owners)))
    rows = np.repeat(lasts + 1, ahead)
    new_steps = at + ahead * np.repeat(numbers, ahead) + counts - 1
    if time:
        latest = np.argsort(table.steps)[np.searchsorted(np.sort(table.steps), ends - 1)]
        time = _continued(time, latest, rows, orders)
    return replace(
        table,
        recording=longer,
        steps=np.insert(table.steps + ahead * owners, rows, new_steps),
        row_numbers=np.insert(table.row_numbers, rows, 0),
        time=time,
        notes=notes,
        index=None if table.index is None else _index(table.index, time, rows, counts),
    )


def _continued(
    time: TimeColumn, lasts: Indices, rows: Indices, orders: list[str] | None
) -> TimeColumn:
    """From the latest row of each recording, `lasts`. The new ones go before these `rows`."""
    assert time.spacing
    spacing, ahead = float(f"{time.spacing:.12g}"), len(rows) // len(lasts)
    if time.exact is not None:
        texts = [text for last in lasts for text in later_numbers(time.exact[last], spacing, ahead)]
        cells = np.array(texts).astype(np.float64)
        is_whole = time.exact.dtype.kind == "i" and cells.max() < 2**63
        exact = time.exact if is_whole else time.exact.astype(TEXT)
        new = np.array(texts).astype(exact.dtype)
        given = None if time.given is None else _inserted(time.given, rows, new)
        cells, exact = np.insert(time.cells, rows, cells), np.insert(exact, rows, new)
        return replace(time, cells=cells, given=given, exact=exact)
    if orders is None:
        times = (time.cells[lasts, None] + spacing * np.arange(1, ahead + 1)).ravel()
        # Whole numbers stay exact, and 0.1 + 0.2 is written as 0.3.
        cells = np.array([t if t.is_integer() else float(f"{t:.15g}") for t in times.tolist()])
    else:
        dates = time.cells if time.is_dated else time.cells.astype(np.int64).astype(str)
        try:
            pairs = zip(dates[lasts].tolist(), orders, strict=True)
            later = [text for pair in pairs for text in later_dates(*pair, spacing, ahead)]
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"the dates of {quoted(time.name)} cannot be continued for {counted(ahead, 'row')} "
                f"after {quoted(dates[lasts[0]])}. Ask for fewer rows ahead, or write the dates "
                "as 2024-01-31 23:55."
            ) from error
        cells = np.array(later, time.cells.dtype if time.is_dated else None)
        if not time.is_dated and all(map(str.isdigit, later)):
            cells = cells.astype(np.float64)
        elif not time.is_dated:
            time = replace(time, cells=dates.astype(TEXT), given=None)
    given = None if time.given is None else _inserted(time.given, rows, _like(time.given, cells))
    return replace(time, cells=np.insert(time.cells, rows, cells), given=given)


def _like(given: Any, cells: np.ndarray) -> Any:
    """Times in the type of a frame's column."""
    import pandas as pd

    kind = given.dtype.kind
    if kind == "M":
        dates = pd.to_datetime(cells.tolist(), utc=True, format="ISO8601")
        return dates.tz_convert(getattr(given.dtype, "tz", None))
    if kind == "m":
        spans = pd.to_timedelta(cells, unit="s")
        is_arrow = isinstance(given.dtype, pd.ArrowDtype)
        fits = is_arrow and (spans == spans.as_unit(given.dtype.pyarrow_dtype.unit)).all()
        return spans.astype(given.dtype) if fits else spans
    if isinstance(given.dtype, pd.PeriodDtype):
        return pd.array(cells.tolist(), given.dtype)
    if type(given[0]) is date and all(len(cell) == 10 for cell in cells.tolist()):
        return list(map(date.fromisoformat, cells.tolist()))
    is_whole = kind in "iu" and (cells == np.round(cells)).all()
    return cells.astype(np.int64) if is_whole else cells.tolist()


def _inserted(given: Any, rows: Indices, new: Any) -> Any:
    import pandas as pd

    order = np.insert(np.arange(len(given)), rows, len(given) + np.arange(len(rows)))
    return pd.concat([pd.Series(given), pd.Series(new)]).array[order]


def _index(index: Any, time: TimeColumn | None, rows: Indices, counts: Indices) -> Any:
    """An index of times or whole numbers goes on. Any other has no labels for the new rows."""
    import pandas as pd

    if time and time.is_index and time.given is not None:
        return pd.Index(time.given, name=index.name if index.nlevels == 1 else time.name)
    if index.dtype.kind in "iu":
        return pd.Index(_inserted(index, rows, index[rows - 1] + counts), name=index.name)
    return None
