"""Groups of columns that each begin with a clock: runs of the same sensors, or other sensors."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np

from obslearn.support.arrays import Array, Indices
from obslearn.support.wording import counted, listed
from obslearn.tables.column import TEXT, Column
from obslearn.tables.columns.names import hints_at_time, is_axis_name, name_key, says_time, words_of
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.reshape.common_rows import common_rows, reshaped
from obslearn.tables.table import Table, check_size
from obslearn.tables.time.recognition import counts_evenly, direction, goes_like_a_clock, is_steady
from obslearn.tables.time.split_columns import SAMPLE_ROWS, joined, parts_around, seconds_of
from obslearn.tables.time.steps import MOST_OFF_THE_GRID

_TOKEN = re.compile(r"\([^()]*\)|[^\W\d_]+|\d+|.")
_MARGINS = " :#._-,"


@dataclass(frozen=True)
class _Group:
    clock: Column
    columns: list[Column]
    rows: Indices
    """Those in which it has anything."""


def unstacked(
    table: Table,
    section: ObservationsSection,
    driving: Driving,
    sensors: Sequence[str | int],
    notes: list[str],
) -> tuple[Table, ObservationsSection] | None:
    """With one clock, and the keys that go with it. None if it has one already."""
    groups = [] if section.recording else _groups(table)
    if len(groups) < 2:
        return None
    uses = Counter(name_key(column.label) for column in table.columns)
    keys = [*sensors, *driving.inputs.values()]
    as_they_are = [key for key in keys if isinstance(key, int) or uses[name_key(key)] == 1]
    is_time_chosen = isinstance(section.time, int) or uses[name_key(section.time or " ?")] == 1
    if is_time_chosen and (as_they_are or _are_aligned(groups)):
        return None
    titles, names = zip(*map(_titled, groups), strict=True)
    shared = set.intersection(*({name_key(name) for name in own[1:]} for own in names))
    if not table.has_names:
        are_runs = len({len(own) for own in names}) == 1 and not _are_aligned(groups)
    else:
        are_runs = bool(shared - {""})
    if are_runs and not as_they_are:
        return _as_recordings(table, section, groups, titles, names, notes)
    if as_they_are:
        asked = {key if isinstance(key, int) else name_key(key) for key in as_they_are}
        outside = [c for c in table.columns if c.position < groups[0].clock.position]
        if _aligned_or_asked(groups, outside, asked):
            return None
        groups = [
            g for g in groups if any({c.position, name_key(c.label)} & asked for c in g.columns)
        ]
    elif _are_aligned(groups):
        return None
    return (
        _on_one_clock(table, section, groups, not driving.any_interval, notes) if groups else None
    )


def _aligned_or_asked(groups: list[_Group], outside: list[Column], asked: set[str | int]) -> bool:
    """Whether nothing is gained, or a column is asked for that has no clock of its own."""
    apart = [*outside, *(group.clock for group in groups)]
    return _are_aligned(groups) or any({c.position, name_key(c.label)} & asked for c in apart)


def _groups(table: Table) -> list[_Group]:
    columns = [column for column in table.columns if column.position > 0]
    places = [p for p, column in enumerate(columns) if _is_clock(column, table.has_names)]
    # Of a date and a time of day, or a counter and a clock, the last opens the group.
    places = [place for place in places if place + 1 not in places and place + 1 < len(columns)]
    if len(places) < 2:
        return []
    groups = []
    for place, end in pairwise([*places, len(columns)]):
        clock = joined(parts_around(columns[max(place - 1, 0) : place + 1], columns[place]))
        own = [column for column in columns[place + 1 : end] if column.dates is None]
        filled = np.any([column.filled for column in (clock, *own)], axis=0)
        groups.append(_Group(clock, own, np.flatnonzero(filled)))
    first = groups[0].clock
    is_sound = all(
        group.columns
        and (group.clock.dates is None) == (first.dates is None)
        and direction(group.clock)
        and _are_named_alike(groups[0], group)
        for group in groups
    )
    if is_sound and not table.has_names:  # A sensor that rises would hardly share the clock's rate.
        rates = [np.nanmedian(np.diff(seconds_of(g.clock, SAMPLE_ROWS))) for g in groups]
        is_sound = bool(np.allclose(rates, rates[0], rtol=0.05, atol=0))
    return groups if is_sound else []


def _is_clock(column: Column, has_names: bool) -> bool:
    if column.dates is not None:
        return True
    if not has_names:
        head = column.take(np.flatnonzero(column.filled[:SAMPLE_ROWS]))
        return counts_evenly(head) or goes_like_a_clock(head, is_first=False)
    if says_time(column.name) or column.name == "t":
        return direction(column) > 0
    is_hinted = (
        hints_at_time(column.name) or is_axis_name(column.name) or "t" in words_of(column.name)
    )
    return is_hinted and is_steady(seconds_of(column, SAMPLE_ROWS), MOST_OFF_THE_GRID)


def _are_named_alike(one: _Group, other: _Group) -> bool:
    """Unlike `Test_Time` and `Step_Time`, which are two clocks of the same rows."""
    first, second = (words_of(_titled(group)[1][0])[:1] for group in (one, other))
    return first == second or words_of(one.clock.name)[:1] == words_of(other.clock.name)[:1]


def _are_aligned(groups: list[_Group]) -> bool:
    """Whether all clocks tell the same time in each row, if only in other units or zones."""
    if any(not np.array_equal(group.rows, groups[0].rows) for group in groups):
        return False
    if len({re.sub(r"[\W\d_]", "", _titled(group)[1][0]) for group in groups}) > 1:
        return True
    rows = groups[0].rows[:SAMPLE_ROWS]
    times = seconds_of(_stacked([group.clock.take(rows) for group in groups]))
    each: Array = times.reshape(len(groups), -1)
    step = np.nanmedian(np.abs(np.diff(each[0])))
    return not (np.abs(each - each[0]) > step / 2).any()


def _titled(group: _Group) -> tuple[str, list[str]]:
    """What its names begin or end with, such as `Run 2:`, and the names without it."""
    names = [_TOKEN.findall(column.name) for column in (group.clock, *group.columns)]
    start = _common_start(names[:2])
    ending = _common_start([name[len(start) :][::-1] for name in names[:2]])[::-1]
    if len(ending) < 3 and "".join(ending).strip().startswith("(") and group.columns[1:]:
        ending = _common_start([name[::-1] for name in names])[::-1]  # Perhaps only a unit.
    before, after = "".join(start), "".join(ending)
    rest = ("".join(name).removeprefix(before).removesuffix(after) for name in names)
    return f"{before} {after}".strip(_MARGINS), [name.strip(_MARGINS) for name in rest]


def _common_start(names: list[list[str]]) -> list[str]:
    alike = takewhile(lambda tokens: len(set(tokens)) == 1, zip(*names, strict=False))
    return [tokens[0] for tokens in alike]


def _as_recordings(
    table: Table,
    section: ObservationsSection,
    groups: list[_Group],
    titles: Sequence[str],
    names: Sequence[list[str]],
    notes: list[str],
) -> tuple[Table, ObservationsSection] | None:
    if len(set(titles) - {""}) < len(titles):
        titles = [str(number) for number in range(1, len(groups) + 1)]
    by_name = [
        {
            name or place: column
            for place, (name, column) in enumerate(zip(own[1:], group.columns, strict=True))
        }
        for own, group in zip(names, groups, strict=True)
    ]
    if any(len(own) < len(group.columns) for own, group in zip(by_name, groups, strict=True)):
        return None
    rows = np.concatenate([group.rows for group in groups])
    keys = list(dict.fromkeys(key for own in by_name for key in own))
    check_size(table.source, len(rows), len(keys))
    columns = [
        replace(_stacked([g.clock.take(g.rows) for g in groups]), name=names[0][0], position=1)
    ]
    for key in keys:
        pieces = [
            own[key].take(group.rows) if key in own else group.columns[0].take(0 * group.rows - 1)
            for own, group in zip(by_name, groups, strict=True)
        ]
        name = key if isinstance(key, str) else ""
        columns.append(replace(_stacked(pieces), name=name, position=len(columns) + 1))
    cells = np.repeat(np.array(titles, TEXT), [len(group.rows) for group in groups])
    columns.append(Column("", len(columns) + 1, np.full(len(rows), np.nan), given=cells))
    notes.append(
        f"Read {table.source} as {counted(len(groups), 'recording')} side by side, with a clock "
        f"each: {listed(titles)}.{_left_out(table, groups)} To read them as different sensors, "
        "list their columns in observations.columns."
    )
    keyed = section.model_copy(update={"time": 1, "recording": len(columns)})
    return reshaped(table, columns, rows), keyed


def _on_one_clock(
    table: Table,
    section: ObservationsSection,
    groups: list[_Group],
    together: bool,
    notes: list[str],
) -> tuple[Table, ObservationsSection] | None:
    clock = _stacked([group.clock.take(group.rows) for group in groups])
    owners = np.repeat(np.arange(len(groups)), [len(group.rows) for group in groups])
    times, origins = seconds_of(clock), np.concatenate([group.rows for group in groups])
    spans = [times[owners == owner] for owner in range(len(groups))]
    are_apart = max(map(np.nanmin, spans)) > min(map(np.nanmax, spans))
    if are_apart or any(len(np.unique(span)) < len(span) for span in spans):
        return None
    rows, firsts = common_rows(times, owners, 0 * owners, together, notes)
    check_size(table.source, len(firsts), len(table.columns))
    columns = [clock.take(firsts)]
    for owner, group in enumerate(groups):
        taken = np.full(len(firsts), -1)
        taken[rows[owners == owner]] = group.rows
        columns += [replace(c, row_numbers=table.row_numbers).take(taken) for c in group.columns]
    notes.append(
        f"Placed the readings of {table.source} by their own clocks, "
        f"{listed(group.clock.label for group in groups)}.{_left_out(table, groups)}"
    )
    keyed = section.model_copy(update={"time": clock.position})
    return reshaped(table, columns, origins[firsts]), keyed


def _left_out(table: Table, groups: list[_Group]) -> str:
    first = groups[0].clock.position
    before = [column.label for column in table.columns if 0 < column.position < first]
    return f" Left out {listed(before)}." * bool(before)


def _stacked(columns: list[Column]) -> Column:
    """End to end, under the first one's name."""

    def texts(name: str) -> np.ndarray | None:
        each = [getattr(column, name) for column in columns]
        blanks = (np.full(len(column.values), "", TEXT) for column in columns)
        filled = [blank if own is None else own for own, blank in zip(each, blanks, strict=True)]
        return None if all(own is None for own in each) else np.concatenate(filled)

    exact = [column.exact.astype(TEXT) for column in columns if column.exact is not None]
    return replace(
        columns[0],
        values=np.concatenate([column.values for column in columns]),
        dates=texts("dates"),
        words=texts("words"),
        given=None,
        exact=np.concatenate(exact) if len(exact) == len(columns) else None,
    )
