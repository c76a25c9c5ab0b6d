"""Where the year, the month and the other fields stand in a date, however it is spelled.

A cell's *shape* is its text with every digit turned into 0. A column has few shapes, so each is
taken apart once, and `date_parsing` then reads all its cells by arithmetic.
"""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeAlias

Fields: TypeAlias = dict[str, slice | int]
"""Where each field's digits stand, or its value if it has none."""

LONGEST_DATE = 64  # Characters. A weekday, a month and a zone in full take less.
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = ("day first", "month first", "year first")

MONTHS = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}|mo|di|mi|do|fr|sa|so")
_FILLER = re.compile(r"t|at|of|de|st|nd|rd|th|uhr|[年月日년월일]")
_ZEROS = str.maketrans("123456789", "0" * 9)
_STOPWATCH = re.compile(r"(?P<minute>0{1,9}):(?P<second>00)[.,](?P<fraction>0+)")
_SECONDS = r"(?::(?P<second>00?)(?:(?:[.,]|:(?=000))(?P<fraction>0+))?)?"
_DURATION = re.compile(
    r"(?:(?P<days>0{1,6}) ?d(?:ays?)?,? +)?(?P<hour>0{1,9}):(?P<minute>00|0(?=:))" + _SECONDS
)
_CLOCK = re.compile(r"(?<!0)(?P<hour>00?):(?P<minute>00?)(?!0)" + _SECONDS)
_CLOCK_WITHOUT_COLONS = re.compile(
    r"(?:0{8}[T _-]|0+([-/.])00?\1(?:0+)[T _])(?P<hour>00)(?:[-._h]?(?P<minute>00)"
    r"(?:[-._]?(?P<second>00)(?:[.,](?P<fraction>0+))?)?)?(?![0:])"
)
_AFTER_CLOCK = re.compile(
    r"(?:\s?(?P<half>[AaPp])\.? ?[Mm]\b\.?)?"
    r"(?:\s?(?:UTC|GMT)?(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?!0))?"
)
_ZONE = re.compile(r"Z|UTC|MSK|[A-Z]{1,4}T|ME[S]?Z")
_PLACE = re.compile(r"[A-Z][a-z]+(/[A-Z][A-Za-z_-]+){1,2}")
_DAY = re.compile(r"0+([-/.:])( ?)0+\1\2(0+)\.?|0000 ?[年년] ?00? ?[月월] ?00?")


@dataclass(frozen=True)
class Form:
    """One way of writing a date, a time of day or a duration."""

    clock: Fields
    """Some of days, hour, minute, second, fraction, zone_hour and zone_minute."""
    days: dict[str, Fields] = field(default_factory=dict)
    """The year, month and day in each of the ORDERS that fits. Empty without a date."""
    half: slice | None = None
    """Where the A of AM or the P of PM stands."""
    is_west: bool = False
    """Whether the offset from UTC is negative."""
    zone: str = ""
    """Its name, unless the offset is given."""
    month_name: slice | None = None
    is_duration: bool = False
    """Whether the hours may pass 24."""


def form_of(cell: str) -> Form | None:
    """None if it is no date or time. A number such as 20240131 passes for one."""
    return _form(cell.translate(_ZEROS)) if len(cell) <= LONGEST_DATE else None


def is_zone(word: str) -> bool:
    """Such as `UTC`, `CEST`, `-05:00` or `Europe/Paris`."""
    form = form_of(f"00:00 {word}")
    return bool(form and (form.zone or "zone_hour" in form.clock))


@lru_cache(maxsize=1024)
def _form(shape: str) -> Form | None:
    if "0" not in shape:
        return None
    if match := _STOPWATCH.fullmatch(shape) or _DURATION.fullmatch(shape):
        return Form(_spans(match), is_duration=True)
    if shape in ("0" * 10, "0" * 12, "0" * 14):
        starts = zip(("hour", "minute", "second"), range(8, len(shape), 2), strict=False)
        return Form({name: slice(at, at + 2) for name, at in starts}, _days([slice(0, 8)], "", 0))
    clock: Fields = {}
    half, is_west, zone, rest = None, False, "", shape
    if match := _CLOCK_WITHOUT_COLONS.match(shape) or _CLOCK.search(
        shape, 10 * shape.startswith("0000:00:00")
    ):
        after = _AFTER_CLOCK.match(shape, match.end())
        assert after
        clock = _spans(match) | _spans(after)
        half, is_west = slice(*after.span("half")) if after["half"] else None, after["sign"] == "-"
        rest = _blanked(rest, match.start("hour"), after.end())
        if place := _PLACE.search(rest):
            zone, rest = place[0], _blanked(rest, *place.span())
    month, month_name = 0, None
    for word in re.finditer(r"[^\W\d_]+", rest):
        plain = unicodedata.normalize("NFKD", word[0].lower()).encode("ascii", "ignore").decode()
        if not month and (month := _month(plain)):
            month_name = slice(*word.span())
        elif clock and not zone and _ZONE.fullmatch(word[0]) and not _WEEKDAY.fullmatch(plain):
            zone = word[0]
        elif not (_WEEKDAY.fullmatch(plain) or _FILLER.fullmatch(word[0].lower())):
            return None
    if re.search(r"[^\w\s,./:()\[\]'-]|[^\D0]", rest):
        return None
    numbers = [slice(*digits.span()) for digits in re.finditer("0+", rest)]
    days = _days(numbers, rest, month, bool(clock))
    if not days and (numbers or month or not clock):
        return None
    return Form(clock, days, half, is_west, "" if "zone_hour" in clock else zone, month_name)


def _spans(match: re.Match[str]) -> Fields:
    found = (name for name, text in match.groupdict().items() if text and text[0] == "0")
    return {name: slice(*match.span(name)) for name in found}


def _blanked(text: str, start: int, end: int) -> str:
    return text[:start] + " " * (end - start) + text[end:]


def _month(word: str) -> int:
    """From 1, or 0 if the word begins no month's name, or those of two."""
    found = [n for n, names in enumerate(MONTHS, start=1) if f" {word}" in f" {names}"]
    return found[0] if len(word) > 2 and len(found) == 1 else 0


def _days(
    numbers: list[slice], text: str, month: int, has_clock: bool = False
) -> dict[str, Fields]:
    widths = [number.stop - number.start for number in numbers]
    between = text[numbers[0].start : numbers[-1].stop] if numbers else ""
    ways: dict[str, tuple[slice | int, ...]] = {}
    if month and widths == [4]:
        ways = {YEAR_FIRST: (numbers[0], month, 1)}
    elif month and widths in ([1], [2]) and has_clock:  # No year: a common one, or a leap year.
        ways = {DAY_FIRST: (2001, month, numbers[0]), MONTH_FIRST: (2000, month, numbers[0])}
    elif month and len(widths) == 2:
        ways = {DAY_FIRST: (numbers[1], month, numbers[0])}
        ways[YEAR_FIRST] = (numbers[0], month, numbers[1])
    elif month:
        is_short = widths == [2] and text.endswith("-00")
        ways = {YEAR_FIRST: (numbers[0], month, 1)} if is_short else {}
    elif widths == [8]:
        at = numbers[0].start
        ways = {YEAR_FIRST: (slice(at, at + 4), slice(at + 4, at + 6), slice(at + 6, at + 8))}
    elif re.fullmatch("0000[-/]00?", text):
        ways = {YEAR_FIRST: (numbers[0], numbers[1], 1)}
    elif re.fullmatch("00?/0000", text):
        ways = {MONTH_FIRST: (numbers[1], numbers[0], 1)}
    elif _DAY.fullmatch(between) and (":" not in between or widths[0] == 4):
        one, two, three = numbers
        ways = {DAY_FIRST: (three, two, one), MONTH_FIRST: (three, one, two)}
        ways[YEAR_FIRST] = (one, two, three)
    return {
        order: {"year": year, "month": own_month, "day": day}
        for order, (year, own_month, day) in ways.items()
        if _has_width(year, 2, 4) and _has_width(own_month, 1, 2) and _has_width(day, 1, 2)
    }


def _has_width(digits: slice | int, *widths: int) -> bool:
    return isinstance(digits, int) or digits.stop - digits.start in widths
