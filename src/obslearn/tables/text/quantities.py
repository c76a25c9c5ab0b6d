"""Numbers with something round them: a limit as in <0.05, a unit as in 20 °C, or brackets."""

import re
from decimal import Decimal
from typing import NamedTuple

from obslearn.tables.text.numbers import kind_of

_QUANTITY = re.compile(
    r"(?P<limit>[<>]=?|[≤≥])? *(?P<opening>(?:[A-Za-z][\w.]{0,15}\()?[(\[{]{0,2}) *"
    r"(?P<currency>[$€£¥]?)(?P<number>[-+−]?[.,]?\d(?:[\d.']|,(?!\))|\s(?=\d{3}))*+"
    r"(?:[eE][-+]?\d+)?)"
    r"\s*(?P<unit>(?:[^\W\d_]|[°%‰$€£¥℃℉])[\w°%/^*·-]{0,11})?(?P<closing>(?:,(?=\)))? *[)\]}]{0,2})"
)
_IN_PARTS = re.compile(r"(?:(\d+) ?h ?)?(\d+) ?min(?: ?(\d+) ?s)?")
_LONGEST = 60  # Characters.
_POWERS = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "h": 2, "k": 3, "K": 3}
_POWERS |= {"M": 6, "G": 9}
_PREFIXED = re.compile(r"([smgVAWlLJNSFHTMB\u03a9\u2126]|Pa|Hz|bar|[AW]h|VA|mol|[Oo]hms?)\b.*")
_SECONDS = {"sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86_400}


class Quantity(NamedTuple):
    """One cell, taken apart."""

    number: str
    side: int
    """-1 if the value is at or below the number, 1 if it is at or above it, and else 0."""
    unit: str
    brackets: str


def quantity_in(cell: str) -> Quantity | None:
    """None for a plain number, and for anything that holds none."""
    cell = cell.strip()
    match = _QUANTITY.fullmatch(cell) if len(cell) <= _LONGEST else None
    if not match and len(cell) <= _LONGEST and (parts := _IN_PARTS.fullmatch(cell)):
        hours, minutes, seconds = (int(part or 0) for part in parts.groups())
        return Quantity(str(3600 * hours + 60 * minutes + seconds), 0, "s", "")
    if not match or kind_of(cell) != "text" or kind_of(match["number"]) != "number":
        return None
    side = 0 if not match["limit"] else -1 if match["limit"][0] in "<≤" else 1
    brackets = match["opening"] + match["closing"].strip()
    return Quantity(match["number"], side, match["currency"] + (match["unit"] or ""), brackets)


def is_limit(cell: str) -> bool:
    """Such as <0.05."""
    return bool((quantity := quantity_in(cell)) and quantity.side)


def in_unit(value: float, unit: str, target: str) -> float | None:
    """None unless the two differ only by a prefix, or are both units of time."""
    if unit == target:
        return value
    (base, size), (target_base, target_size) = _base(unit), _base(target)
    return float(Decimal(repr(value)) * size / target_size) if base == target_base else None


def _base(unit: str) -> tuple[str, Decimal]:
    if unit in _SECONDS:
        return "s", Decimal(_SECONDS[unit])
    if unit[:1] in _POWERS and _PREFIXED.fullmatch(unit[1:]):
        return unit[1:], Decimal(10) ** _POWERS[unit[0]]
    return unit, Decimal(1)
