"""Checking a problem against the schema, with messages that name the line and the key."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from obslearn.problem.schema import SECTIONS, ConstantSection, Keys, PriorSection, SensorSection
from obslearn.support.errors import InputError
from obslearn.support.paths import descriptor_of
from obslearn.support.wording import quoted, suggestion

Key: TypeAlias = tuple[str | int, ...]

DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
_UNDER_A_SENSOR = 'in `sensors:` under a sensor\'s name, or under "*" for all'
# What a user may well write under a sensor, and no spelling would lead to the right key.
_SENSOR_HINTS = {
    "inputs": "To let a sensor depend on an input, name it in reads.",
    "gain": "State gains as `response: {component: gain}`.",
    "offset": "A response with a known offset is a text: `response: 2 * component + 1`.",
}


@dataclass(frozen=True)
class Origin:
    """Where a problem was written: in a file, or else as arguments in Python."""

    path: Path | None = None
    lines: Mapping[Key, int] = field(default_factory=dict)

    @property
    def folder(self) -> Path:
        """Where the paths in the problem start from. One that came through a pipe lies nowhere."""
        is_piped = self.path is None or descriptor_of(self.path, 0) is not None
        return self.path.parent if self.path and not is_piped else Path()

    @contextmanager
    def blaming(self, key: Key) -> Iterator[None]:
        """Put the place of a key before the message of any InputError."""
        try:
            yield
        except InputError as error:
            raise self.error(key, str(error)) from error.__cause__

    def error(self, key: Key, cause: str) -> InputError:
        """An error that names the file, the line and the key."""
        words = [part for part in key if isinstance(part, str)]
        if self.path is None:
            argument = ".".join(words[words[0] in SECTIONS and len(words) > 1 :])
            return InputError(f"Problem({argument}): {cause}")
        known = [self.lines[key[:end]] for end in range(1, len(key) + 1) if key[:end] in self.lines]
        line = f", line {known[-1]}" if known else ""
        return InputError(f"{self.path}{line}: {'.'.join(words)}: {cause}")


def validate(document: Mapping[str, Any], origin: Origin) -> Keys:
    """Raises an InputError that lists the first few faults."""
    try:
        return Keys.model_validate(_without_empty_values(document))
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; that is no second fault.
        faults = [fault for fault in error.errors() if fault["type"] == "extra_forbidden"]
        messages = (
            str(origin.error(fault["loc"], _cause(fault))) for fault in (faults or error.errors())
        )
        raise InputError("\n".join(list(dict.fromkeys(messages))[:5])) from None


def _without_empty_values(document: Mapping[str, Any]) -> dict[str, Any]:
    """A known key with no value takes its default."""
    known = {
        *SECTIONS,
        "sensors",
        *(key for section in SECTIONS.values() for key in section.model_fields),
    }
    return {
        str(key): _without_empty_values(value)
        if key in SECTIONS and isinstance(value, dict)
        else value
        for key, value in document.items()
        if value is not None or key not in known
    }


def _cause(fault: Mapping[str, Any]) -> str:
    key, value = fault["loc"], fault["input"]
    if fault["type"] == "extra_forbidden":
        return f"unknown key. {_right_key(key)}"
    if fault["type"] == "missing":
        return "this section is missing."
    if key[0] == "sensors" and len(key) == 2 and key[1] in SensorSection.model_fields:
        return f"it belongs {_UNDER_A_SENSOR}."
    if fault["type"] in ("model_type", "dict_type"):
        return f"expected indented lines of the form `key: value`, not {quoted(value)}."
    if isinstance(value, str) and DECIMAL_COMMA.fullmatch(value):
        return f"write {value} with a decimal point."
    cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ").split(", unable")[0]
    if fault["type"] == "less_than_equal":
        cause = f"the limit is {fault['ctx']['le']:,}"
    return f"{cause[0].lower()}{cause[1:]}; found {quoted(value)}."


def _right_key(key: Key) -> str:
    wrong = str(key[-1])
    if "learn" in key[1:-2]:
        own = PriorSection if key[-2] == "prior" else ConstantSection
        if wrong in PriorSection.model_fields:
            return "It belongs in a prior, such as `prior: {median: 1, factor: 2}`."
        return suggestion(wrong, own.model_fields)
    here = list((SECTIONS.get(str(key[0]), SensorSection) if len(key) > 1 else Keys).model_fields)
    homes = dict.fromkeys(SensorSection.model_fields, _UNDER_A_SENSOR)
    homes |= dict.fromkeys(Keys.model_fields, "at the top level, not indented")
    for name, section in SECTIONS.items():
        homes |= dict.fromkeys(section.model_fields, f"under `{name}:`, indented")
    if key[0] == "sensors" and len(key) > 2 and wrong in _SENSOR_HINTS:
        return _SENSOR_HINTS[wrong]
    if wrong in homes:
        return f"It belongs {homes[wrong]}."
    longer = [name for name in here if len(wrong) > 2 and name.startswith(wrong.lower()[:5])]
    if len(longer) == 1 and not get_close_matches(wrong.lower(), here):
        return f"Did you mean {quoted(longer[0])}?"
    return suggestion(wrong, here)
