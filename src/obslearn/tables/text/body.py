"""The rows of data among a table's first lines: how wide they are, and where they begin."""

from collections import Counter
from dataclasses import dataclass
from statistics import mode

from obslearn.tables.columns.names import name_key
from obslearn.tables.text.delimited import is_comment
from obslearn.tables.text.numbers import Kind, is_placeholder, is_value, kind_of
from obslearn.tables.text.quantities import is_limit

_SAMPLE_ROWS = 30
_LONGEST_DETAILS = 50  # Lines from a detail of the export, such as "Rate,100", to the header.


@dataclass(frozen=True)
class Body:
    """What the rows of data look like."""

    sample: list[list[str]]
    width: int
    numeric: list[int]
    """The columns that hold numbers or dates."""
    missing: frozenset[str]
    """The words that the user has for a missing value."""

    def kind(self, cell: str) -> Kind:
        """What a cell of a row of data holds."""
        return _kind(cell, self.missing)

    def is_header(self, cells: list[str]) -> bool:
        """Whether it has words over all the numbers."""
        names = fitted(cells, self.width)
        is_text = all(kind_of(names[column]) == "text" for column in self.numeric)
        kinds = {self.kind(names[column]) for column in self.numeric}
        return bool(cells) and not is_comment(cells[0]) and is_text and "text" in kinds

    def has_distinct_names(self, cells: list[str]) -> bool:
        """Whether it is a header and nothing else, unlike a line of `error,error`."""
        names = {fitted(cells, self.width)[column].strip() for column in self.numeric}
        fits = length(cells) <= self.width <= len(cells) and not any(map(is_value, cells))
        return fits and len(names) == len(self.numeric) > 1 and self.is_header(cells)

    def starts_with_text(self) -> bool:
        """Whether the first column holds words."""
        return any(self.kind(cells[0]) == "text" for cells in self.sample) and 0 not in self.numeric


def find_body(rows: list[list[str]], missing: frozenset[str]) -> Body | None:
    """From the last rows of values, which are farthest from what stands above the data."""
    run = _last_run_of_values(_without_footer(rows))
    if not run:
        return None
    width = mode(len(cells) for cells in reversed(run))
    sample = [cells for cells in run if len(cells) == width]
    numeric = []
    for column in range(width):
        kinds = Counter(_kind(cells[column], missing) for cells in sample)
        if 0 < kinds["number"] + kinds["date"] >= kinds["text"]:
            numeric.append(column)
    # Readings may share a column with words, as when a switch is logged among sensors.
    numeric = numeric or [c for c in range(width) if any(is_value(cells[c]) for cells in sample)]
    return Body(sample, width, numeric, missing)


def first_data_row(rows: list[list[str]], body: Body) -> int:
    """Its place among the rows."""
    fallback, below_header, width, numeric = None, False, body.width, body.numeric
    headers = [place for place, cells in enumerate(rows) if body.is_header(cells)]
    for place, cells in enumerate(rows):
        if not cells or is_comment(cells[0]) or not any(map(is_value, cells)):
            below_header = below_header or place in headers
            continue
        fallback = place if fallback is None else fallback
        found = [body.kind(cell) for cell in map(fitted(cells, width).__getitem__, numeric)]
        values = found.count("number") + found.count("date")
        header = next((own for own in headers if place < own < place + _LONGEST_DETAILS), None)
        if header and _is_detail(rows, place, header, body):
            continue
        if "text" not in found and len(cells) >= width and values > min(1, len(numeric) - 1):
            return place
        if header and rows[header] not in rows[:place]:
            continue  # Details of the export, such as "Sample rate,100".
        # A damaged first row must be reported with the others, not passed over as a title.
        fractional = any(kind_of(cell) == "number" and not cell.strip().isdigit() for cell in cells)
        if "text" not in found and (len(cells) >= width or values > 1):
            return place
        if 2 * values >= len(numeric) and (below_header or (fractional and len(cells) == width)):
            return place
    return fallback or 0


def length(cells: list[str]) -> int:
    """Without the empty cells at the end."""
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


def fitted(cells: list[str], width: int) -> list[str]:
    """Cut, or filled with empty cells."""
    return (cells + [""] * width)[:width]


def _kind(cell: str, missing: frozenset[str]) -> Kind:
    """A limit counts as missing here: like a placeholder, it may be a name or a reading."""
    kind = kind_of(cell)
    is_missing = kind == "text" and (
        is_placeholder(cell) or is_limit(cell) or (missing and name_key(cell) in missing)
    )
    return "missing" if is_missing else kind


def _is_detail(rows: list[list[str]], place: int, header: int, body: Body) -> bool:
    """Whether a row of values above a header belongs to the export's details, not to the data."""
    cells = rows[place]
    if body.kind(cells[0]) == "text" and not body.starts_with_text():
        return True
    if rows[header] in rows[:place]:  # The header is only repeated.
        return False
    is_short = header - place <= 3 and len(rows) - header > 10
    return body.has_distinct_names(rows[header]) and (len(cells) != body.width or is_short)


def _without_footer(rows: list[list[str]]) -> list[list[str]]:
    """Lines such as `Mean,12.5` after rows that start with a value."""
    valued = [p for p, cells in enumerate(rows) if any(map(is_value, cells))]
    valued = [place for place in valued if not is_comment(rows[place][0])]
    plain = [place for place in valued if kind_of(rows[place][0]) != "text"]
    if plain and sum(place > plain[-1] for place in valued) < min(len(plain) / 2, _SAMPLE_ROWS):
        return rows[: plain[-1] + 1]
    return rows


def _last_run_of_values(rows: list[list[str]]) -> list[list[str]]:
    """A line of words ends the run, unless the rows before it are of the same kinds."""
    run: list[list[str]] = []
    is_broken = False
    for cells in reversed(rows):
        if not cells or is_comment(cells[0]):
            continue
        if any(map(is_value, cells)):
            is_alike = bool(run) and list(map(_is_text, cells)) == list(map(_is_text, run[-1]))
            if is_broken and not is_alike:
                break
            run.append(cells)
            is_broken = False
        elif run and any(map(_is_text, cells)):
            is_broken = True
        if len(run) == _SAMPLE_ROWS:
            break
    return run[::-1]


def _is_text(cell: str) -> bool:
    return kind_of(cell) == "text"
