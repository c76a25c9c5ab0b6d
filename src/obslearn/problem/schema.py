"""The keys of a problem, and the values that each may take."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool

from obslearn.support.keys import (
    ColumnKey,
    Count,
    Name,
    Number,
    Numbers,
    Range,
    Section,
    Spreads,
    as_list,
)
from obslearn.support.limits import MOST_SUBSTEPS
from obslearn.tables.options import ObservationsSection


def _as_columns_by_name(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value
    names = as_list(value)
    if not all(isinstance(name, str) for name in names):
        raise ValueError("Input should be a list of names, or lines of the form `name: column`")
    return {name: name for name in names}


def _as_ranges_by_name(value: Any) -> Any:
    ranges: dict[Any, Any] = {}
    for item in as_list(value):  # In a list, `- name: [low, high]` may stand among bare names.
        if not isinstance(item, Mapping | str):
            raise ValueError("Input should be a list of names, or `name: [lowest, highest]`")
        ranges |= item if isinstance(item, Mapping) else {item: None}
    return {name: [None, None] if ends is None else ends for name, ends in ranges.items()}


def _as_entries(value: Any) -> Any:
    if isinstance(value, list | tuple | str):
        raise ValueError(
            "Input should be lines of the form `name: {key: value}` (to choose the sensors, use "
            "observations.columns)"
        )
    if not isinstance(value, Mapping):
        return value
    return {name: {} if entry is None else entry for name, entry in value.items()}


def _as_text(value: Any) -> Any:
    if value is None:
        raise ValueError("Input should be an expression, in quotes if it has a comma")
    return str(value) if isinstance(value, Real) and not isinstance(value, bool) else value


Text = Annotated[str, BeforeValidator(_as_text)]
Learnable = Annotated[dict[Name, Range], BeforeValidator(_as_ranges_by_name)]


class DynamicsSection(Section):
    """The equations."""

    equations: Annotated[dict[Name, Text], Field(min_length=1)] | None = None
    ode: Any = None
    tendency: Any = None
    step: Any = None
    system: str | None = None
    parameters: dict[Name, Any] = {}
    dt: Annotated[Number, Field(gt=0)] | None = None
    substeps: Annotated[Count, Field(le=MOST_SUBSTEPS)] = 1
    noise_std: Spreads | None = None
    learn: Learnable = {}
    inputs: Annotated[dict[Name, ColumnKey], BeforeValidator(_as_columns_by_name)] = {}
    interpolate: StrictBool = False
    time_scale: Annotated[Number, Field(gt=0)] | None = None


class StateSection(Section):
    """The components, and where they start."""

    size: Count | None = None
    names: Annotated[list[Name], Field(min_length=1)] | None = None
    initial_mean: Numbers | None = None
    initial_std: Spreads | None = None
    bounds: dict[Name, Range] = {}
    grid: (
        Annotated[list[Count], Field(min_length=1, max_length=3), BeforeValidator(as_list)] | None
    ) = None
    periodic: Annotated[list[StrictBool], BeforeValidator(as_list)] | None = None


class SensorSection(Section):
    """What is known of one sensor, or of all that a pattern matches."""

    reads: Annotated[list[Name], Field(min_length=1), BeforeValidator(as_list)] | None = None
    shape: Literal["affine", "any"] | None = None
    response: Any = None
    parameters: dict[Name, Any] | None = None
    learn: Learnable | None = None
    noise_std: Annotated[Number, Field(gt=0)] | None = None
    noise: Literal["gaussian", "counts", "proportional"] | None = None
    drift: StrictBool | None = None
    period: Annotated[Number, Field(gt=0)] | None = None


class Keys(Section):
    """A whole problem, as it was written."""

    dynamics: DynamicsSection
    state: StateSection = StateSection()
    observations: ObservationsSection = ObservationsSection()
    sensors: Annotated[dict[Name, SensorSection], BeforeValidator(_as_entries)] = {}
    first_guess: Any = None


SECTIONS: dict[str, type[Section]] = {
    "dynamics": DynamicsSection,
    "state": StateSection,
    "observations": ObservationsSection,
}
