"""The keys that say how a table is to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from obslearn.keys import ColumnKey, Name, Numbers, Section, as_list


class ObservationsSection(Section):
    """The `observations` keys of a problem, as docs/problem-file.md describes them."""

    columns: Annotated[list[ColumnKey], Field(min_length=1), BeforeValidator(as_list)] | None = None
    time: ColumnKey | None = None
    recording: ColumnKey | None = None
    missing: Numbers = []
    decimal: Literal[".", ","] | None = None
    sheet: Name | None = None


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
