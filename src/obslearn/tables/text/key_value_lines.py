"""Lines that name their own values, as serial monitors and JSON logs do: `temp: 21.5, rh=40`."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from obslearn.support.wording import counted, listed, quoted
from obslearn.tables.columns.names import is_unit
from obslearn.tables.text.numbers import is_value
from obslearn.tables.time.date_layout import form_of

STAMP = "time stamp"
"""The name of the column that a terminal's stamps go to."""

_LONGEST_LINE = 20_000  # Characters. A longer one is no line of labels.
_FEWEST_LINES = 3  # A label on fewer belongs to a banner, as in `Baud: 9600`.
_DATE = r"\d+[-/.]\d+[-/.]\d+(?:[T ]\d+:[\d:.]*\d(?:Z|[+-][\d:]+)?)?|\d+:\d\d[\d:.]*"
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_PAIR = re.compile(
    rf'([^\W\d][^:=,;|\t"{{}}]{{0,40}}?)"?\s*[:=]\s*(?:"([^"]*)"|({_DATE}|{_NUMBER}|-?\w+))'
)
_BARE = re.compile(rf"^\s*({_DATE}|{_NUMBER})(?=[\s,;])|\s(\d{{9,}})\s*$")
_STRAY_NUMBER = re.compile(r"(?<![\w^.])\d")
_TERMINAL_STAMP = re.compile(r"\s*(?:\[([^\]]{8,40})\]|([\d:.]{8,15}) ->) ?")


def without_stamp(line: str) -> tuple[str, str]:
    """The time that a terminal put before a line, if any, and the line as it was sent."""
    match = _TERMINAL_STAMP.match(line)
    if match and form_of(stamp := match[1] or match[2]) and not stamp.isdigit():
        return stamp, line[match.end() :]
    return "", line


def find_labels(head: list[str]) -> list[str]:
    """In the order of their appearance. Empty unless nearly all lines with numbers have some."""
    lines = [line for line in head if re.search(r"\d", without_stamp(line)[1])]
    last = [any(map(is_value, _pairs(line).values())) for line in lines[-20:]]
    if len(last) < _FEWEST_LINES or sum(last) < 0.8 * len(last):
        return []
    counts = Counter(label for line in lines for label in _pairs(line))
    labels = [label for label, count in counts.items() if count >= _FEWEST_LINES]
    return labels if set(labels) - {STAMP} else []


def labelled_rows(
    lines: Iterable[str], labels: list[str], notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """A header, and then the rows. A row goes on over several lines until a label comes again."""
    yield 1, labels
    opening = next(label for label in labels if label != STAMP)
    row, first, strangers = dict[str, str](), 0, dict[str, None]()
    others, example = 0, ""
    for number, line in enumerate(lines, start=1):
        pairs = _pairs(line)
        known = [label for label in labels if label in pairs and label != STAMP]
        if not known:
            if without_stamp(line)[1].strip():
                others += 1
                example = example or f"line {number}: {quoted(line.strip())}"
            continue
        if row and (opening in pairs or any(label in row for label in known)):
            yield first, [row.get(label, "") for label in labels]
            row = {}
        row, first = pairs | row, first if row else number
        strangers |= dict.fromkeys(label for label in pairs if label not in labels)
    yield first, [row.get(label, "") for label in labels]
    if others:
        notes.append(f"Passed over {counted(others, 'line')} without readings, such as {example}.")
    if strangers:
        notes.append(f"Left out {listed(strangers)}, which the first lines lack.")


def _pairs(line: str) -> dict[str, str]:
    """Empty if a number has no label, or a label comes twice."""
    if len(line) > _LONGEST_LINE or not re.search("[:=]", line):
        return {}
    stamp, line = without_stamp(line)
    if not stamp and (bare := _BARE.search(line)):
        stamp, line = bare[1] or bare[2], line[: bare.start()] + line[bare.end() :]
    found = _PAIR.findall(line)
    pairs = {
        _label(label, place): text or value for place, (label, text, value) in enumerate(found)
    }
    if not pairs or len(pairs) < len(found) or _STRAY_NUMBER.search(_PAIR.sub(" ", line)):
        return {}
    return ({STAMP: stamp} if stamp else {}) | pairs


def _label(text: str, place: int) -> str:
    """Without the unit of the value before it."""
    label = re.split(r"\s{2,}", text.strip())[-1]
    unit, _, rest = label.partition(" ")
    return rest if place and rest and is_unit(unit) else label
