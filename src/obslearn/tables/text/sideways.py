"""A table that lies on its side, with the times across and a line for each sensor."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, takewhile

import numpy as np

from obslearn.support.wording import listed
from obslearn.tables.column import TEXT
from obslearn.tables.columns.names import hints_at_time, name_key
from obslearn.tables.table import check_size
from obslearn.tables.text.body import fitted, length
from obslearn.tables.text.delimited import HEAD_ROWS, Row, is_comment
from obslearn.tables.text.numbers import is_value, kind_of, parse_number
from obslearn.tables.text.quantities import in_unit, quantity_in
from obslearn.tables.time.date_parsing import likeliest_seconds

_MOST_LABELS = 5  # Cells before a line's first reading.
_FEWEST_TIMES = 5
_FEWEST_ROWS = 8
_JUDGED = 200  # Cells of a line.
_PREFIX = re.compile(r"\s*(t|(?i:time|hour|day|week|month|year))[ _=]*(?=\d[\d.,]*\s*$)")
_SUMMARY = re.compile(r"totals?|sum|mean|average|median|sd|std(ev)?|sem")


def on_its_side(source: str) -> str:
    """The note on it."""
    return f"Turned {source}, since its times run across: each of its lines is a sensor."


def without_prefix(cell: str) -> str:
    """The number in a heading such as `Day 3` or `t=0.5`, and any other cell as it is."""
    return cell[match.end() :] if (match := _PREFIX.match(cell)) else cell


def upright(
    head: list[Row], rest: Iterator[Row], source: str, wanted: Sequence[str], notes: list[str]
) -> Iterator[Row] | None:
    """A header and a row for each time, numbered by their columns. None if it stands upright."""
    found = time_across([cells for _, cells in head])
    if found is None:
        return _from_few_lines(head, source, wanted, notes)
    place, start = found
    times = head[place][1][: length(head[place][1])]
    if (asked := set(map(name_key, wanted))) & set(map(name_key, times[start:])):
        return None
    times, by_number = list(map(without_prefix, times)), _may_number_its_lines(times, start)
    lines, others = list[list[str]](), [cells for _, cells in head[:place]]
    for _, cells in chain(head[place + 1 :], rest):
        is_summary = _SUMMARY.fullmatch(key := name_key("".join(cells[:1]))) and key not in asked
        if _is_series(cells, start, len(times), by_number) and not (lines and is_summary):
            lines.append(fitted(cells, len(times)))
            check_size(source, len(times), len(lines))
        else:
            others.append(cells[: start + 1])
    # A first time that is missing or mistyped must not turn its readings into labels.
    while start > 1 and all(_is_fraction(cells[start - 1]) for cells in lines):
        if kind_of(times[start - 1]) != "missing" and not times[start - 1].strip()[-1].isdigit():
            break
        start -= 1
    passed = [
        _label(cells, start) or cells[start] for cells in others if length(cells[: start + 1])
    ]
    notes.append(on_its_side(source) + f" Passed over {listed(passed)}." * bool(passed))
    names = [_label(cells, start) for cells in lines]
    if len({cells[0].strip() for cells in lines} - {""}) == len(lines):
        names = [cells[0].strip() for cells in lines]
    clock = next(filter(hints_at_time, times[:start]), "time")
    columns = list(map(list, zip(times, *lines, strict=True)))
    return enumerate([[clock, *names], *columns[start:]], start=start)


def time_across(lines: list[list[str]]) -> tuple[int, int] | None:
    """The line that holds the times, and the place of the first among its cells."""
    found = []
    for place, written in enumerate(lines[:100]):
        cells = [*map(without_prefix, written[:_JUDGED]), *written[_JUDGED:]]
        start = len(list(takewhile(_is_label, cells[: _MOST_LABELS + 1])))
        if not 0 < start <= min(_MOST_LABELS, len(cells) - _FEWEST_TIMES):
            continue
        own, width = cells[start : length(cells)][:_JUDGED], length(cells)
        if len(own) < _FEWEST_TIMES or not (np.diff(_numbers(own)) > 0).all():
            continue
        below = [cells for cells in lines[place + 1 :] if any(map(is_value, cells[start:][:9]))]
        by_number = _may_number_its_lines(cells, start)
        series = [cells for cells in below if _is_series(cells, start, width, by_number)]
        labels = {_label(cells, start) for cells in series}
        if not series or len(labels) < len(series) / 4 or len(series) < len(below) / 2:
            continue
        is_named = any(map(hints_at_time, cells[:start])) or kind_of(own[0]) == "date"
        is_named = is_named or quantity_in(own[-1]) is not None
        # Only the first line of values can be a header without saying so.
        is_first = not any(_is_series(other, start, width) for other in lines[:place])
        if is_named or (
            is_first and len(labels) == len(series) and _run_across(series, start, len(own))
        ):
            found.append((not is_named, place, start))
    return min(found)[1:] if found else None


def _from_few_lines(
    head: list[Row], source: str, wanted: Sequence[str], notes: list[str]
) -> Iterator[Row] | None:
    """Too few to be a recording, and long: each has a name, or the first is an even clock."""
    lines = [cells[: length(cells)] for _, cells in head if length(cells)]
    lines = [cells for cells in lines if not is_comment(cells[0])]
    lines = lines if any(cells[0].strip() for cells in lines) else [cells[1:] for cells in lines]
    if len(head) == HEAD_ROWS or not 1 < len(lines) < _FEWEST_ROWS:
        return None
    width, names = len(lines[0]), {cells[0] for cells in lines if _is_label(cells[0])}
    if width < 5 * _FEWEST_ROWS or any(len(cells) != width for cells in lines):
        return None
    if sum(map(is_value, lines[0])) < width / 2 or set(wanted) & set(lines[0][1:]):
        return None
    steps = np.diff(_numbers(lines[0][:_JUDGED]))
    # 0, 1, 2 and so on are also the names that pandas gives to columns.
    is_clock = steps[0] > 0 and steps[0] != 1 and np.allclose(steps, steps[0], 0.01, 0)
    if len(names) < len(lines) and (names or not is_clock):
        return None
    notes.append(on_its_side(source))
    return enumerate(map(list, zip(*lines, strict=True)), start=1)


def _is_label(cell: str) -> bool:
    return not is_value(cell) and quantity_in(cell) is None


def _is_fraction(cell: str) -> bool:
    return kind_of(cell) == "number" and not cell.strip().isdigit()


def _label(cells: list[str], start: int) -> str:
    return " ".join(" ".join(cells[:start]).split())


def _may_number_its_lines(times: list[str], start: int) -> bool:
    """Under dates, a line may begin with a station's number, unless that column is a clock."""
    is_named = bool(times[0].strip()) and not hints_at_time(times[0])
    return is_named and kind_of(times[start]) == "date"


def _is_series(cells: list[str], start: int, width: int, by_number: bool = False) -> bool:
    """Words, and then readings. A single value is a detail, such as the end of the run."""
    is_labelled = bool(_label(cells, start)) and (
        _is_label(cells[0]) or (by_number and cells[0].strip().isdigit())
    )
    values = sum(not _is_label(cell) for cell in cells[start:][:_JUDGED])
    return is_labelled and values > 1 and length(cells) <= width


def _numbers(cells: list[str]) -> np.ndarray:
    """Of dates, numbers, or numbers with a unit of time. NaN for anything else."""
    if kind_of(cells[0]) == "date":
        return likeliest_seconds(np.strings.strip(np.array(cells, TEXT)))
    values = []
    for cell in cells:
        quantity = quantity_in(cell)
        text = quantity.number if quantity else cell
        value = parse_number(text, ".") if "," not in text else parse_number(text, ",")
        values.append(
            in_unit(value, quantity.unit, "s") if quantity and value is not None else value
        )
    numbers = np.array(values, np.float64)
    return np.where(np.abs(numbers) < 1e100, numbers, np.nan)


def _run_across(series: list[list[str]], start: int, count: int) -> bool:
    """Whether the readings change less from cell to cell than from line to line."""
    values = np.array([_numbers(cells[start : start + count]) for cells in series[:50]])
    across, down = (np.abs(np.diff(values, axis=axis)) for axis in (1, 0))
    across, down = across[~np.isnan(across)], down[~np.isnan(down)]
    return bool(across.size and down.size and np.median(across) < np.median(down))
