"""Numbers as they are written in cells, with either decimal mark and with thousands grouped."""

import re
from collections.abc import Sequence
from functools import lru_cache
from math import nan
from typing import Literal, TypeAlias

import numpy as np

from obslearn.support.arrays import Array
from obslearn.tables.time.date_layout import form_of

Mark: TypeAlias = Literal[".", ","]
Kind: TypeAlias = Literal["number", "date", "missing", "text"]

UNCALCULATED = "\N{OBJECT REPLACEMENT CHARACTER}"
"""With a cell's address after it, stands for a formula whose result a workbook does not hold."""

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "<na>", "null", "none", "missing", "?", "."}
    | {"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "#n/a", "#nv", "#div/0!", "#value!", "#num!"}
)
# The errors of spreadsheets in any language, such as #REF! and #¿NOMBRE?, and those of C.
_ERROR = re.compile(
    r"#[¡¿]?([^\Wa-z]|[/.]){2,15}[!?]|#([^\W\da-z][/.][^\W\da-z]\.?|GETTING_DATA)|Err:\d{3}"
    r"|-?(1[.,]#(IND|QNAN|INF)0*|nan\(\w*\))"
)
# Unlike the above, these may be names too, and are missing only among numbers.
_PLACEHOLDER = re.compile(
    r"(?-i:M+)|x{2,}|[-*#/_?]+|\+{2,}|n\.?d\.?|no ?(data|value)|un(available|known|defined)|nil"
    r"|invalid|bad|err(or)?|fail(ed)?|fault|ovf|[+-]?(ol|over|under)([ _]?(flow|load|range))?",
    re.IGNORECASE,
)
# The typographic minus, full-width signs, and the D of Fortran's 1.0D-3.
_RESPELLED = str.maketrans("\u2212\uff0d\uff0b\uff0eDd", "--+.ee")
_SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([\s'\u2019]\d{3})+([.,]\d*)?")
_TRUTH = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0, "yes": 1.0, "no": 0.0}
_SPACERS = re.compile(r"[\s'\u2019]")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_MARKERS_AS_NAN = {
    spelled: "nan" for word in MISSING for spelled in (word, word.upper(), word.title())
}


def parse_number(cell: str, mark: Mark) -> float | None:
    """NaN for a missing value, and None for what is no number with this decimal mark."""
    cell = cell.strip()
    if cell.lower() in MISSING or _ERROR.fullmatch(cell):
        return nan
    cell = cell.translate(_RESPELLED).replace("\N{INFINITY}", "inf")
    if _SPACED_THOUSANDS.fullmatch(cell):
        cell = _SPACERS.sub("", cell)
    other = "," if mark == "." else "."
    if other in cell and not _GROUPED[mark].fullmatch(cell):
        return None
    try:
        return None if "_" in cell else float(cell.replace(other, "").replace(mark, "."))
    except ValueError:
        return None


def parse_numbers(cells: Sequence[str], mark: Mark) -> tuple[Array, list[int]]:
    """The values, and the places of the cells that are no numbers, which become NaN."""
    joined = "\n".join(cells)
    if "_" not in joined and ("," if mark == "." else ".") not in joined:
        plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
        try:
            return np.array(list(map(_MARKERS_AS_NAN.get, plain, plain)), np.float64), []
        except ValueError:
            pass
    distinct = {cell: parse_number(cell, mark) for cell in set(cells)}
    values = list(map(distinct.__getitem__, cells))
    return np.array(values, np.float64), [row for row, value in enumerate(values) if value is None]


def truth_value(cell: str) -> float | None:
    """1 for true and 0 for false, and None for any other cell."""
    return _TRUTH.get(cell.strip().lower())


def are_whole(values: Array) -> bool:
    """Whether all values (rows,) are integers that a float holds exactly."""
    return bool(((values == np.round(values)) & (np.abs(values) < 2**53)).all())


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """What a cell holds, with either decimal mark."""
    cell = cell.strip()
    if cell.lower() in MISSING or _ERROR.fullmatch(cell):
        return "missing"
    if parse_number(cell, ".") is not None or parse_number(cell, ",") is not None:
        return "number"
    return "number" if cell.startswith(UNCALCULATED) else "date" if form_of(cell) else "text"


def is_placeholder(cell: str) -> bool:
    """Whether it is what instruments write for a reading that they lack, such as MM or ovf."""
    return bool(_PLACEHOLDER.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    """Whether it is a number or a date."""
    return kind_of(cell) in ("number", "date")


def evident_mark(cells: Sequence[str]) -> tuple[Mark | None, str | None]:
    """The mark that the cells prove or, failing that, a cell such as 1,234 that allows both."""
    doubtful = None
    for cell in cells:
        if ("." in cell or "," in cell) and kind_of(cell) == "number":
            if parse_number(cell, ",") is None:
                return ".", None
            if parse_number(cell, ".") is None:
                return ",", None
            doubtful = doubtful or cell
    return None, doubtful
