"""Where a recording's steps stand on a plot's horizontal axis."""

from dataclasses import dataclass

import numpy as np

from obslearn.support.arrays import Array, Indices
from obslearn.support.wording import quoted
from obslearn.tables.placed import PlacedTable

_LARGEST_TICK = 1e6  # Longer numbers, such as Unix times, would overlap on an axis.


@dataclass(frozen=True)
class Timeline:
    """A stretch of steps along an axis."""

    times: Array
    """(steps,)"""
    borders: Indices
    """The places among them at which another recording begins."""
    axis: str
    """What the times are, in words."""


def timeline(table: PlacedTable, shown: slice) -> Timeline:
    """In the table's own times if the steps are of one recording, and else end to end."""
    recording, time = table.recording, table.time
    lengths = np.ones(len(recording)) if recording.intervals is None else recording.intervals
    lengths = np.nan_to_num(lengths, posinf=0)  # A steady state is drawn where its step sets out.
    elapsed = np.cumsum(lengths) - lengths[0]
    first, last = table.recording_of(np.array([shown.start, shown.stop - 1]))
    borders = np.array(recording.starts[first + 1 : last + 1], np.int64) - shown.start
    spacing = time.spacing if time and time.spacing else 1
    if len(borders):
        unit = "the number of rows" if not time else "seconds" if time.is_dated else time.name
        axis = f"{unit}, with the recordings end to end"
        return Timeline(spacing * elapsed[shown], borders, axis)

    start = recording.starts[first]
    since = elapsed[shown] - elapsed[start]
    where = f" in recording {quoted(table.labels[first].name)}" if table.labels else ""
    if time is None:
        return Timeline(since + 1, borders, f"the row number{where}")
    row = np.where(table.steps >= start, table.steps, len(recording)).argmin()
    origin, since = time.cells[row], elapsed[shown] - elapsed[table.steps[row]]
    if time.is_dated or abs(origin) > _LARGEST_TICK:
        axis = f"the time since {str(origin).removesuffix('.0')}{where}, in steps of dt"
        return Timeline(since, borders, axis)
    return Timeline(origin + spacing * since, borders, f"{time.name}{where}")
