"""Readings that each have a time of their own, brought onto common rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from obslearn.support.arrays import Array, Indices
from obslearn.tables.column import Column
from obslearn.tables.table import Table
from obslearn.tables.time.steps import MOST_OFF_THE_GRID


def common_rows(
    times: Array, sensors: Indices, recordings: Indices, together: bool, notes: list[str]
) -> tuple[Indices, Indices]:
    """The row of each reading, and the first reading of each row, in the order of time.

    All three arrays have shape (readings,). With `together`, sensors that are read one right
    after the other share a row.
    """
    order = np.lexsort((times, recordings))
    gaps = np.diff(times[order], prepend=-np.inf)
    gaps[np.diff(recordings[order], prepend=-1) != 0] = np.inf
    opens = ~(gaps == 0)
    if together and (step := _shortest_step(times, sensors)):
        loosely = ~(gaps < MOST_OFF_THE_GRID * step)
        counts = [count_distinct([np.cumsum(own), sensors[order]]) for own in (opens, loosely)]
        if counts[0] == counts[1] and (loosely != opens).any():
            opens = loosely
            notes.append(
                "Readings that follow each other within a quarter of a step share a row, at the "
                "time of the first. With dynamics.time_scale, each keeps its own time."
            )
    rows = np.empty(len(times), np.int64)
    rows[order] = np.cumsum(opens) - 1
    return rows, order[opens]


def reshaped(table: Table, columns: list[Column], rows: Indices) -> Table:
    """With other columns, whose rows began at these of the table. A frame's index is lost."""
    index = None
    if table.is_frame:
        import pandas as pd

        index = pd.RangeIndex(len(rows))
    numbers, blank = table.row_numbers[rows], np.zeros(len(rows), bool)
    return replace(
        table, columns=columns, row_numbers=numbers, blank=blank, index=index, is_reshaped=True
    )


def count_distinct(keys: Sequence[np.ndarray]) -> int:
    """How many different combinations the arrays (readings,) hold."""
    order = np.lexsort(tuple(keys))
    differs = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    return int(differs.sum()) + 1


def _shortest_step(times: Array, sensors: Indices) -> float:
    """The usual interval of the sensor that is read most often."""
    intervals = np.diff(np.unique(times[sensors == np.bincount(sensors).argmax()]))
    intervals = intervals[intervals > 0]
    return float(np.median(intervals)) if len(intervals) else 0.0
