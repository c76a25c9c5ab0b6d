"""Where a table's data begin, and which of the lines above them names the columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import mode

from obslearn.errors import InputError
from obslearn.limits import MOST_COLUMNS
from obslearn.tables.delimited import HEAD_ROWS, Row, is_comment, without_comment_mark
from obslearn.tables.numbers import is_value, kind_of
from obslearn.wording import counted

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/°%].*|[kMmµμunch]?(s|m|g|V|A|K|N|W|Pa|Hz|bar|l|L)|sec|min|h|deg|rad|psi|ppm"
    r"|px|rpm|units?|counts?|-"
)


@dataclass(frozen=True)
class Layout:
    """Where the data begin, how many columns they have, and the names of those."""

    first_row: int
    """The place of the first row of data among the rows given."""
    width: int
    names: list[str] | None


def name_key(name: str) -> str:
    """Equal for names that differ only in case, spacing or the encoding of accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find_layout(head: list[Row], source: str, separator: str, wanted: Sequence[str]) -> Layout:
    """`wanted` holds the names of columns that are asked for; they help to find the header."""
    if max((len(cells) for _, cells in head), default=0) > MOST_COLUMNS + 1:
        raise InputError(
            f"{source} has more than {MOST_COLUMNS:,} columns, the limit. A table needs one row "
            "per time and one column per sensor; is it transposed?"
        )
    rows = [cells for _, cells in head]
    body = _last_run_of_values(rows)
    if not body:
        empty = not any(cell.strip() for cells in rows for cell in cells)
        cause = "is empty" if empty else f"has no row of numbers in its first {HEAD_ROWS} lines"
        raise InputError(f"{source} {cause}.")
    width = mode(len(cells) for cells in reversed(body))
    body = [cells for cells in body if len(cells) == width]
    numeric = [
        column
        for column in range(width)
        if 0
        < sum(is_value(cells[column]) for cells in body)
        >= sum(kind_of(cells[column]) == "text" for cells in body)
    ]
    first = _first_data_row(rows, width, numeric)
    above = [_as_names(cells, separator, body[0]) for cells in rows[:first]]
    place = _header_row(above, rows, width, numeric, wanted)
    if place is None and _is_numbered_header(rows[first], rows[first + 1 : first + 20], wanted):
        return Layout(first + 1, width, [cell.strip() for cell in _fitted(rows[first], width)])
    if place is not None:
        names = above[place]
        while first - 1 > place and _could_be_outage(rows[first - 1]):
            first -= 1
        return Layout(first, max(width, _length(names)), _fitted(names, max(width, _length(names))))
    while first and len(rows[first - 1]) == width and _is_marked_missing(rows[first - 1]):
        first -= 1
    if first and not is_comment("".join(rows[first - 1])) and (names := above[first - 1]):
        numbering = ["".join(cells[:1]) for cells in rows[first : first + 4]]
        if len(names) == width - 1 and numbering == ["1", "2", "3", "4"]:
            return Layout(first, width, ["", *names])  # R gives its row numbers no name.
        if _is_misfit_header(names, body, separator):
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
    if separator == "," and _are_split_fractions(body):
        raise InputError(
            f"{source}, line {head[first][0]}: the numbers seem to have decimal commas, and commas "
            "separate the cells too. Separate them by semicolons."
        )
    return Layout(first, width, None)


def _is_text(cell: str) -> bool:
    return kind_of(cell) == "text"


def _could_be_outage(cells: list[str]) -> bool:
    """Right below the header, dashes are the units of quantities that have none."""
    return not any(_is_text(cell) or cell.strip() == "-" for cell in cells)


def _is_marked_missing(cells: list[str]) -> bool:
    return bool(_length(cells)) and all(kind_of(cell) == "missing" for cell in cells)


def _length(cells: list[str]) -> int:
    """Without the empty cells at the end."""
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


def _fitted(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _last_run_of_values(rows: list[list[str]]) -> list[list[str]]:
    run: list[list[str]] = []
    for cells in reversed(rows):
        if not cells or is_comment(cells[0]):
            continue
        if any(map(is_value, cells)):
            run.append(cells)
        elif run and any(map(_is_text, cells)):
            break
        if len(run) == 30:
            break
    return run[::-1]


def _first_data_row(rows: list[list[str]], width: int, numeric: list[int]) -> int:
    def kinds(cells: list[str]) -> list[str]:
        return [kind_of(cell) for cell in map(_fitted(cells, width).__getitem__, numeric)]

    def is_header(cells: list[str]) -> bool:
        return bool(cells) and not is_comment(cells[0]) and set(kinds(cells)) == {"text"}

    fallback, below_header = None, False
    for place, cells in enumerate(rows):
        if not cells or is_comment(cells[0]) or not any(map(is_value, cells)):
            below_header = below_header or is_header(cells)
            continue
        fallback = place if fallback is None else fallback
        found = kinds(cells)
        values = found.count("number") + found.count("date")
        if "text" not in found and len(cells) >= width and values > min(1, len(numeric) - 1):
            return place
        if any(map(is_header, rows[place + 1 : place + 50])):
            continue  # Details of the export, such as "Sample rate,100".
        # A damaged first row must be reported with the others, not passed over as a title.
        fractional = any(kind_of(cell) == "number" and not cell.strip().isdigit() for cell in cells)
        if "text" not in found and (len(cells) >= width or values > 1):
            return place
        if 2 * values >= len(numeric) and (below_header or (fractional and len(cells) == width)):
            return place
    return fallback or 0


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
    rising = all(int(left) < int(right) for left, right in pairwise(cells))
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
    above: list[list[str]],
    rows: list[list[str]],
    width: int,
    numeric: list[int],
    wanted: Sequence[str],
) -> int | None:
    wanted_keys = set(map(name_key, wanted))

    def merit(place: int) -> tuple[int, ...]:
        names = _fitted(above[place], width)
        filled = [name for name in names if name]
        return (
            len(wanted_keys & set(map(name_key, filled))),
            not is_comment(rows[place][0]),
            all(names[column] for column in numeric if column),
            len(set(filled)) == len(filled),
            2 * sum(bool(_UNIT.fullmatch(name)) for name in filled) <= len(filled),
            place,
        )

    def could_be_header(names: list[str]) -> bool:
        named = sum(bool(name) for name in _fitted(names, width))
        exact = _length(names) <= width <= len(names) + 1
        exact = exact and (len(names) >= width or width - 1 not in numeric)
        return exact and any(map(_is_text, names)) and 2 * named > len(numeric)

    candidates = [place for place, names in enumerate(above) if could_be_header(names)]
    return max(candidates, key=merit, default=None)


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
