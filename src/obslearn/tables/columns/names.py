"""What a column's name says of it. Names only hint: the cells have the last word."""

import re
import unicodedata

_TIME = re.compile(r"(t|time|times|date|datetime|timestamp|seconds|zeit|datum)([\W_].*)?")
_WORD_OF_TIME = re.compile(
    r"(up|run|date|unix|sys|rel|abs|local|utc|gps)?time(stamp|s|r)?|stamp|date|datum|yyyymmdd\w*|epoch"
    r"|elapsed|clock|millis|micros|nanos|ticks?|(milli|micro|nano)seconds|\w*zeit|zeitstempel"
    r"|temps|tiempo|tempo|tijd|tid|czas|aika|время|时间|時間|時刻|시간"
)
_UNIT_OF_TIME = re.compile(r"[mµμun]?s(ecs?)?|second|min(ute)?s?|h(ou)?rs?|days?|ts|utc")
_QUANTITY = re.compile(
    r"charge|capacity|energy|total|sum|cum(ulative)?|temp(eratur)?e?|heat|distance|position|angle"
    r"|volume|mass|weight|level|depth|height|pressure|strain|stress|force|load|voltage|rain|dose"
)
_IDENTIFIER = re.compile(
    r"id|no|nr|num|number|index|idx|code|serial|site|station|record|row|sample|frame|seq|cycle|step"
)
_AXIS = re.compile(r"x([\W_].*)?")
_REMARK = re.compile(r"(comment|kommentar|note|remark|annotation|event|marker|message)s?\b.*")
_PLAIN_UNIT = re.compile(
    r"[kMGmµμunchd]?(s|m|g|V|A|K|N|W|Pa|Hz|bar|l|L|J|S|Ah|Wh|Nm|mol|Ω)|ms|C|F|h|°[CFK]?|%|‰|-"
    r"|(?i:secs?|seconds?|min|minutes|hr|hours|deg ?[cftk]?|degrees?|rad|psi|pp[mb]|px|rpm|ft|in"
    r"|units?|unitless|counts?|(milli)?(volt|amp|ampere|watt|meter|metre|ohm)s?|lux|percent|kts?"
    r"|celsius|kelvin|ts|rn|yr|mo|dy|mn|nmi|mph|db|rh"
    r"|\d+[sdn]|string|double|float\d*|long|int\d*|ieee\d)"  # Widths and types.
)
_BRACKETED = re.compile(r"[(\[].*[)\]]")


def name_key(name: str) -> str:
    """Equal for names that differ only in case, spacing or the encoding of accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words_of(name: str) -> list[str]:
    """In lower case, without what is in brackets: `TestTime (s)` has test and time."""
    plain = re.sub(r"[(\[][^()\[\]]*[)\]]", " ", name)
    return re.findall(r"[^\W\d_]+", name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)))


def is_time_name(name: str) -> bool:
    """Such as `t` or `Time (s)`. A capital T alone is as likely a temperature."""
    is_temperature = name[:1] == "T" and not name[1:2].isalpha()
    return bool(_TIME.fullmatch(name_key(name))) and not is_temperature


def says_time(name: str) -> bool:
    """Also such as `millis` or `Step_Time`, and so `reaction time` too."""
    return any(map(_WORD_OF_TIME.fullmatch, words_of(name)))


def hints_at_time(name: str) -> bool:
    """Also such as `t2` or `ms`."""
    words = words_of(name)
    is_short = words == ["t"] and name[:1] == "t"
    is_plain = len(words) == 1 and len(words[0]) > 1 and _UNIT_OF_TIME.fullmatch(words[0])
    return bool(is_time_name(name) or says_time(name) or is_short or is_plain)


def names_a_quantity(name: str) -> bool:
    """One that may rise steadily, or any with a unit other than of time, as in `Q/mAh`."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]$|[/_, ]([^/_, ]+)$", name)
    unit = (found[1] or found[2]).strip() if found else ""
    has_unit = is_unit(unit) and not (_UNIT_OF_TIME.fullmatch(unit.lower()) or unit == "h")
    return has_unit or any(map(_QUANTITY.fullmatch, words_of(name)))


def names_an_identifier(name: str) -> bool:
    """Such as `site_no` or `Cycle_Index`."""
    words = words_of(name)
    is_a_gas = words == ["no"] and name.startswith("NO")
    return bool(words and _IDENTIFIER.fullmatch(words[-1])) and not is_a_gas


def is_axis_name(name: str) -> bool:
    """What oscilloscopes and the like call the time: `X`, `X_Value`."""
    return bool(_AXIS.fullmatch(name_key(name)))


def is_remark_name(name: str) -> bool:
    """Such as `Comment`."""
    return bool(_REMARK.fullmatch(name_key(name)))


def is_unit(cell: str) -> bool:
    """Whether it is a unit, a width or a type, such as `m/s`, `[V]`, `14n` or `double`."""
    if _BRACKETED.fullmatch(cell) or _PLAIN_UNIT.fullmatch(cell):
        return True
    parts = [part for part in re.split(r"[/*·^ .]|-?\d+|[²³]|(?<=%)", cell) if part]
    is_compound = bool(re.search(r"[/*·^%²³]|-\d", cell))
    return is_compound and bool(parts) and all(map(_PLAIN_UNIT.fullmatch, parts))
