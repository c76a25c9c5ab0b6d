"""Rows that repeat a time, as a test bench writes one at each change of its programme."""

import numpy as np

from obslearn.support.arrays import Indices
from obslearn.tables.columns.counted_rows import note_on_rows
from obslearn.tables.table import Column, Table

_MOST_REPEATS = 0.01  # Of the rows. With more, the clock is too coarse, or recordings are mixed.


def without_rare_repeats(table: Table, clock: Column, rows: Indices, notes: list[str]) -> Indices:
    """Of rows with one time the last counts, in a file where the user cannot just delete one."""
    if not table.is_binary or clock.dates is not None:
        return rows
    times = (clock.values if clock.exact is None else clock.exact)[rows]
    repeated = np.flatnonzero(times[:-1] == times[1:])
    if len(repeated) > _MOST_REPEATS * len(rows):
        return rows
    notes += note_on_rows(table, rows[repeated], "with the time of the next row")
    return np.delete(rows, repeated)
