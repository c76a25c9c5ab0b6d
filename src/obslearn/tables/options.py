"""The keys that say how a table is to be read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isfinite
from numbers import Real
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from obslearn.support.arrays import Mask
from obslearn.support.keys import ColumnKey, Name, Section, as_list

Missing: TypeAlias = list[float | str] | dict[str | int, list[float | str]]


def _as_missing(value: Any) -> Missing:
    if not isinstance(value, Mapping):
        return _as_markers(value)
    for key in value:
        if isinstance(key, bool) or not isinstance(key, str | int) or key in ("", 0):
            raise ValueError("Each key should be a column's name in quotes, or a position from 1")
    return {key: _as_markers(markers) for key, markers in value.items()}


def _as_markers(value: Any) -> list[float | str]:
    markers: list[float | str] = []
    for marker in as_list(value):
        if isinstance(marker, bool) or not isinstance(marker, str | Real | None):
            raise ValueError("Input should be numbers and words; put yes, no, on or off in quotes")
        if isinstance(marker, str) and re.fullmatch(r"\s*[+-]?\d+,\d+\s*", marker):
            raise ValueError("Write numbers with a decimal point")
        try:
            markers.append(float("nan" if marker is None else marker))
        except (ValueError, OverflowError):
            markers.append(str(marker).strip())
    return [marker for marker in markers if isinstance(marker, str) or isfinite(marker)]


class ObservationsSection(Section):
    """The `observations` keys of a problem, as docs/problem-file.md describes them."""

    columns: Annotated[list[ColumnKey], Field(min_length=1), BeforeValidator(as_list)] | None = None
    time: ColumnKey | None = None
    recording: ColumnKey | None = None
    missing: Annotated[Missing, PlainValidator(_as_missing)] = []
    decimal: Literal[".", ","] | None = None
    sheet: Name | None = None

    @property
    def has_positions(self) -> bool:
        """Whether a position picks the time or a sensor, so that the columns must stay in place."""
        return any(isinstance(key, int) for key in (self.time, *(self.columns or ())))

    @property
    def missing_by_column(self) -> dict[str | int, list[float | str]]:
        """A plain list is for the pattern `*`."""
        return self.missing if isinstance(self.missing, dict) else {"*": self.missing}


@dataclass(frozen=True)
class Driving:
    """What the dynamics ask of a table: their inputs, and how its times become model steps."""

    inputs: Mapping[str, str | int] = field(default_factory=dict)
    """Each input's column, by the input's name and in the order of `Recording.inputs`."""
    interpolate: bool = False
    step: float | None = None
    """What dt is in the time column's unit, or in seconds for dates. None without a time_scale."""
    any_interval: bool = False
    """Whether the dynamics can cover a part of dt. If not, rows lie whole steps apart."""
    impulses: frozenset[str] = frozenset()
    """The inputs that act at their own row alone. Everywhere else they are 0."""
    initial_time: float | Literal["first_row"] | None = None
    """When each recording's initial state holds. None is one dt before its first row."""

    @property
    def is_impulse(self) -> Mask:
        """(inputs,)."""
        return np.array([name in self.impulses for name in self.inputs], bool)

    @property
    def start(self) -> float | None:
        """The initial time, if it is a number."""
        return None if isinstance(self.initial_time, str) else self.initial_time
