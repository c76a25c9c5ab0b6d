"""Rows that share a time: readings of one state, unless something else explains them."""

from dataclasses import replace

import numpy as np

from obslearn.support.arrays import Indices
from obslearn.support.errors import InputError
from obslearn.support.wording import counted
from obslearn.tables.columns.roles import Roles
from obslearn.tables.options import ObservationsSection
from obslearn.tables.reshape.labels import hint_at_groups
from obslearn.tables.time.recognition import SINCE_1970
from obslearn.tables.time.split_columns import SAMPLE_ROWS
from obslearn.tables.time.time_column import Timing

_MOST_PER_DATE = 12  # Rows, on average. More are the hours of a day, say.
_FEWEST_TO_JUDGE = 10
_SHORTEST_PAUSE = 60  # Seconds. Nobody takes replicates all the time at this pace.


def notes_on_replicates(
    tables: list[Roles], timing: Timing, section: ObservationsSection
) -> list[str]:
    """Refuses them where the clock is too coarse, or the rows may be of different things."""
    if timing.strides.intervals is None:
        return []
    notes, done = [], 0
    for roles in tables:
        own, done = slice(done, done + len(roles.rows)), done + len(roles.rows)
        repeats = np.flatnonzero(timing.strides.intervals[own] == 0)
        if not len(repeats) or not roles.clock:
            continue
        place = roles.table.place(roles.rows[repeats[0]], roles.clock)
        hint = "" if roles.groups else _hint(roles, len(repeats))
        if hint and not section.columns:
            raise InputError(
                f"{place}: the time is repeated.{hint} If they are replicates, list the columns "
                "of readings there."
            )
        is_coarse = _is_coarse(roles, timing.times[own], repeats, timing.spacing)
        if is_coarse or (not section.time and _move_on(roles, repeats)):
            raise InputError(
                f"{place}: the time is repeated, as by a clock that is too coarse for the rows. "
                "To take the rows as they stand, list the sensors in observations.columns and "
                "leave observations.time unset."
                + " If they are replicates, name this column there."
                * (not is_coarse)
            )
        notes.append(
            f"Took {counted(len(repeats), 'row')} with the time of the row before as replicates: "
            f"readings of the same state. The first is at {place}.{hint}"
        )
    return notes


def _hint(roles: Roles, repeats: int) -> str:
    """At a column of words, or of the same few numbers at every time. An input is neither."""
    assert roles.clock
    most = 1.5 * len(roles.rows) / (len(roles.rows) - repeats)
    inputs = {column.position for column in roles.inputs if column}
    columns = [
        column
        for column in roles.table.columns
        if column.position not in inputs
        and (column.is_text or len(np.unique(column.values[:SAMPLE_ROWS])) <= most)
    ]
    return hint_at_groups(replace(roles.table, columns=columns), roles.clock)


def _move_on(roles: Roles, repeats: Indices) -> bool:
    """Whether most times repeat, and yet some sensor's readings run on smoothly through them."""
    if len(repeats) < max(len(roles.rows) / 3, _FEWEST_TO_JUDGE):
        return False
    for column in roles.sensors:
        changes = np.nan_to_num(np.diff(column.values[roles.rows[:SAMPLE_ROWS]].clip(-1e99, 1e99)))
        if changes[1:] @ changes[:-1] > 0.7 * (changes @ changes):
            return True
    return False


def _is_coarse(roles: Roles, times: np.ndarray, repeats: Indices, spacing: float | None) -> bool:
    assert roles.clock
    intervals = np.diff(times)
    if not (intervals > 0).any():
        return spacing is None or len(repeats) > _MOST_PER_DATE * len(roles.firsts)
    if roles.clock.dates is None and times[0] < SINCE_1970:
        return False
    per_time = len(times) / (len(times) - len(repeats))
    is_quick = np.median(intervals[intervals > 0]) <= _SHORTEST_PAUSE
    return bool(per_time > (1.2 if is_quick else _MOST_PER_DATE))
