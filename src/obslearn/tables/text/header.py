"""Which of the lines above a table's data names the columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_COLUMNS
from obslearn.support.wording import counted
from obslearn.tables.columns.names import hints_at_time, is_remark_name, is_unit, name_key
from obslearn.tables.text.body import Body, find_body, first_data_row, fitted, length
from obslearn.tables.text.delimited import HEAD_ROWS, Row, is_comment, without_comment_mark
from obslearn.tables.text.numbers import is_value, kind_of


@dataclass(frozen=True)
class Layout:
    """Where the data begin, what they look like, and the names of their columns."""

    first_row: int
    """The place of the first row of data among the rows given."""
    body: Body
    names: list[str] | None = None
    """There may be more than the rows have cells."""
    header: int | None = None
    """The place of the names."""

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.names) if self.names else self.body.width


def find_layout(
    head: list[Row], source: str, separator: str, wanted: Sequence[str], missing: frozenset[str]
) -> Layout:
    """`wanted` holds the names of columns that are asked for; they help to find the header."""
    if max((len(cells) for _, cells in head), default=0) > MOST_COLUMNS + 1:
        raise InputError(
            f"{source} has more than {MOST_COLUMNS:,} columns, the limit. A table needs one row "
            "per time and one column per sensor; is it transposed?"
        )
    rows = [cells for _, cells in head]
    body = find_body(rows, missing)
    if not body:
        empty = not any(cell.strip() for cells in rows for cell in cells)
        cause = "is empty" if empty else f"has no row of numbers in its first {HEAD_ROWS} lines"
        raise InputError(f"{source} {cause}.")
    first, width = first_data_row(rows, body), body.width
    above = [_as_names(cells, separator, body.sample[0]) for cells in rows[:first]]
    place = _header_row(above, rows, body, wanted)
    if place is None and _is_numbered_header(rows[first], rows[first + 1 : first + 20], wanted):
        return Layout(first + 1, body, [cell.strip() for cell in fitted(rows[first], width)], first)
    if place is not None:
        names = fitted(above[place], max(width, length(above[place])))
        while first - 1 > place and _could_be_outage(rows[first - 1], body):
            first -= 1
        return Layout(first, body, _told_apart(names, above[place - 1] if place else []), place)
    while first and len(rows[first - 1]) == width and _is_marked_missing(rows[first - 1], body):
        first -= 1
    if first and not is_comment("".join(rows[first - 1])) and (names := above[first - 1]):
        numbering = ["".join(cells[:1]) for cells in rows[first : first + 4]]
        if len(names) == width - 1 and numbering == ["1", "2", "3", "4"]:
            return Layout(first, body, ["", *names], first - 1)  # R's row numbers have no name.
        if _is_misfit_header(names, body.sample, separator):
            raise InputError(
                f"{source}, line {head[first - 1][0]}: the header has {counted(len(names), 'name')}"
                f", but the rows have {width} cells. If the numbers have decimal commas, separate "
                'the cells by semicolons or set observations.decimal to ",". If this line is a '
                "title, start it with #."
            )
    if _could_be_labels(rows[first], rows[first + 1 : first + 20]):
        raise InputError(
            f"{source}, {'line' if separator else 'row'} {head[first][0]}: these whole numbers may "
            "be names or readings. If they are names, list them in quotes in "
            "observations.columns; if not, add a header."
        )
    if separator == "," and _are_split_fractions(body.sample):
        raise InputError(
            f"{source}, line {head[first][0]}: the numbers seem to have decimal commas, and commas "
            "separate the cells too. Separate them by semicolons."
        )
    return Layout(first, body)


def _could_be_outage(cells: list[str], body: Body) -> bool:
    """Right below the header, dashes are the units of quantities that have none, or a rule."""
    is_rule = any(re.fullmatch(r"-|[-:]{4,}|[_*]{4,}", cell.strip()) for cell in cells)
    words = [(place, cell) for place, cell in enumerate(cells) if body.kind(cell) == "text"]
    below = {(place, cell) for row in body.sample for place, cell in enumerate(row)}
    return not is_rule and all(word in below and word[0] not in body.numeric for word in words)


def _is_marked_missing(cells: list[str], body: Body) -> bool:
    is_rule = any(len(cell) > 3 and not any(map(str.isalnum, cell)) for cell in cells)
    return bool(length(cells)) and not is_rule and all(body.kind(c) == "missing" for c in cells)


def _is_numbered_header(cells: list[str], below: list[list[str]], wanted: Sequence[str]) -> bool:
    """Names that are numbers: those asked for, or 0, 1, 2, ... as pandas writes them."""
    names = [cell.strip() for cell in cells if cell.strip()]
    if wanted and set(wanted) <= set(names):
        return True
    starts = (0, 1) if len(names) > 3 else (0,)
    counts = any(names == [str(n + start) for n in range(len(names))] for start in starts)
    whole = all(re.fullmatch(r"[-+\s\d]*", cell) for row in below for cell in row)
    return counts and len(names) > 1 and not whole


def _could_be_labels(cells: list[str], below: list[list[str]]) -> bool:
    """Rising whole numbers, such as wavelengths, over columns that hold no whole number."""
    if len(cells) < 3 or len(below) < 10 or not all(cell.strip().isdecimal() for cell in cells):
        return False
    rising = all(float(left) < float(right) for left, right in pairwise(cells))
    return rising and not any(cell.strip().isdecimal() for row in below for cell in row)


def _as_names(cells: list[str], separator: str, data: list[str]) -> list[str]:
    names = [" ".join(cell.split()) for cell in cells]
    if names and is_comment(names[0]) and (separator == " " or names[0][0] != "%"):
        names[0] = without_comment_mark(names[0])
        if separator == " " and not names[0]:
            del names[0]
    if separator == " ":  # "p [Pa]" is one name.
        for place in range(len(names) - 1, 0, -1):
            if re.fullmatch(r"[(\[].*[)\]]", names[place]) and names[place - 1][-1:] not in ")]":
                names[place - 1] += " " + names.pop(place)
        dated = [place for place, cell in enumerate(data) if " " in cell and is_value(cell)]
        if dated and len(names) == len(data) + 1:  # A date and its time of day are one cell.
            names[dated[0]] += " " + names.pop(dated[0] + 1)
    return names


def _header_row(
    above: list[list[str]], rows: list[list[str]], body: Body, wanted: Sequence[str]
) -> int | None:
    wanted_keys, width, numeric = set(map(name_key, wanted)), body.width, body.numeric

    def merit(place: int) -> tuple[int, ...]:
        names = fitted(above[place], width)
        filled = [name for name in names if name]
        # Among names, units and the like, right above the data, the clock's name tells.
        is_near = all(length(cells) and not any(map(is_value, cells)) for cells in above[place:])
        return (
            len(wanted_keys & set(map(name_key, filled))),
            any(body.kind(names[column]) != "missing" for column in numeric),
            not is_comment(rows[place][0]) or (len(rows[place]) == width and not names[0]),
            all(names[column] for column in numeric if column),
            2 * sum(map(is_unit, filled)) <= len(filled),
            is_near and any(hints_at_time(names[column]) for column in numeric[:2]),
            len(set(filled)) == len(filled),
            place,
        )

    def may_be_omitted(place: int, column: int) -> bool:
        """Rows leave out their last cells where those are for remarks, or seldom filled."""
        below = (
            cells for cells in rows[place + 1 :] if column < length(cells) <= len(above[place])
        )
        return is_remark_name(above[place][column]) or (
            not any(map(is_value, above[place]))
            and any(any(map(is_value, cells)) and not is_comment(cells[0]) for cells in below)
            and not is_comment(rows[place][0])
        )

    def could_be_header(place: int) -> bool:
        names = above[place]
        named = sum(bool(name) for name in fitted(names, width))
        if not (len(names) >= width or (len(names) == width - 1 and width - 1 not in numeric)):
            return False
        is_worded = any(kind_of(name) == "text" for name in names) and 2 * named > len(numeric)
        return is_worded and all(may_be_omitted(place, c) for c in range(width, length(names)))

    return max(filter(could_be_header, range(len(above))), key=merit, default=None)


def _told_apart(names: list[str], groups: list[str]) -> list[str]:
    """Names that come twice take on the title that stands over their group of columns."""
    counts = Counter(name for name in names if name)
    titles = fitted(groups, len(names))
    for place in range(1, len(titles)):
        titles[place] = titles[place] or titles[place - 1]
    if length(groups) > len(names) or max(counts.values(), default=1) == 1:
        return names
    longer = [
        f"{title} {name}".strip() if counts[name] > 1 else name
        for title, name in zip(titles, names, strict=True)
    ]
    return longer if len(set(longer) - {""}) == counts.total() else names


def _are_split_fractions(body: list[list[str]]) -> bool:
    """Every second cell is digits alone, and some begin with a zero."""
    wholes = [cell.strip() for cells in body for cell in cells[::2]]
    fractions = [cell.strip() for cells in body for cell in cells[1::2]]
    return (
        len(wholes) == len(fractions)
        and all(re.fullmatch(r"-?(0|[1-9]\d*)", cell) for cell in wholes)
        and all(map(str.isdigit, fractions))
        and any(re.match(r"0\d", cell) for cell in fractions)
    )


def _is_misfit_header(names: list[str], body: list[list[str]], separator: str) -> bool:
    whole = all(re.fullmatch(r"[-+\s\d]*", cell) for cells in body for cell in cells[1:])
    if separator == "," and whole and len(names) < len(body[0]) <= 2 * len(names):
        return all(not cells[-1].lstrip().startswith("-") for cells in body)
    count = sum(map(bool, names))
    return separator != " " and count > 1 and 2 * count > len(body[0])
