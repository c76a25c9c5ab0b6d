"""The keys of a problem, and the values that each may take."""

from collections.abc import Mapping
from math import inf, isfinite
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    StrictBool,
    model_validator,
)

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


def _as_entries_by_constant(value: Any) -> Any:
    entries: dict[Any, Any] = {}
    for item in as_list(value):  # In a list, `- name: [low, high]` may stand among bare names.
        if not isinstance(item, Mapping | str):
            raise ValueError("Input should be a list of names, or `name: [lowest, highest]`")
        entries |= item if isinstance(item, Mapping) else {item: None}
    return {
        name: entry if isinstance(entry, Mapping) else {} if entry is None else {"range": entry}
        for name, entry in entries.items()
    }


def _as_reads_by_component(value: Any) -> Any:
    reads: dict[Any, Any] = {}
    for item in as_list(value):
        if not isinstance(item, Mapping | str):
            raise ValueError(
                "Input should be a list of components, or `component: [what it reads]`"
            )
        reads |= item if isinstance(item, Mapping) else {item: None}
    return reads


def _as_number_or_name(value: Any) -> float | str:
    if isinstance(value, str) and value.isidentifier():
        return value
    if (number := _as_finite(value)) is None:
        raise ValueError("Input should be a finite number, or the name of a parameter or an input")
    return number


def _as_finite(value: Any) -> float | None:
    """YAML takes 1e3 for a word."""
    try:
        is_number = isinstance(value, Real | str) and not isinstance(value, bool)
        return float(value) if is_number and isfinite(float(value)) else None
    except (ValueError, OverflowError):
        return None


def _as_initial_time(value: Any) -> Any:
    if isinstance(value, str) and value == "first_row":
        return value
    if (time := _as_finite(value)) is None:
        raise ValueError("Input should be first_row, or a number in the time column's unit")
    return time


def _as_duration(value: Any) -> Any:
    if isinstance(value, bool):
        return value
    if (time := _as_finite(value)) is None or time < 0:
        raise ValueError("Input should be true, to learn it, or a model time that is not negative")
    return time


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
_Names = Annotated[list[Name], Field(min_length=1), BeforeValidator(as_list)]
_Duration = Annotated[bool | float, PlainValidator(_as_duration)]
_Mean = Annotated[float | str, PlainValidator(_as_number_or_name)]


class PriorSection(Section):
    """Log-normal or Gaussian. For a list of constants, each key may be a list too."""

    median: Numbers | None = None
    factor: Annotated[list[Annotated[Number, Field(gt=1)]], BeforeValidator(as_list)] | None = None
    mean: Numbers | None = None
    std: Annotated[list[Annotated[Number, Field(gt=0)]], BeforeValidator(as_list)] | None = None

    @model_validator(mode="after")
    def _is_one_pair(self) -> "PriorSection":
        given = {key for key, value in self if value is not None}
        if given not in ({"median", "factor"}, {"mean", "std"}):
            raise ValueError("Give median and factor, or mean and std")
        return self


class ConstantSection(Section):
    """What is known of a constant that is to be learned."""

    range: Range = (-inf, inf)
    prior: PriorSection | None = None
    varies: StrictBool = False


Learnable = Annotated[dict[Name, ConstantSection], BeforeValidator(_as_entries_by_constant)]


def as_written(learn: Learnable) -> dict[str, Any]:
    """Plain data that state the same: for each constant a range, unless more is said."""
    written: dict[str, Any] = {}
    for name, entry in learn.items():
        ends = [end if isfinite(end) else None for end in entry.range]
        more: dict[str, Any] = {"varies": True} if entry.varies else {}
        if entry.prior:
            more["prior"] = {key: v[0] if len(v) == 1 else v for key, v in entry.prior if v}
        written[name] = {"range": ends, **more} if more else ends
    return written


class DynamicsSection(Section):
    """The equations."""

    equations: Annotated[dict[Name, Text], Field(min_length=1)] | None = None
    ode: Any = None
    sbml: Any = None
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
    impulses: dict[Name, ColumnKey] = {}
    correct: Annotated[dict[Name, _Names | None], BeforeValidator(_as_reads_by_component)] = {}


class StateSection(Section):
    """The components, and where they start."""

    size: Count | None = None
    names: Annotated[list[Name], Field(min_length=1)] | None = None
    initial_time: (
        Annotated[float | Literal["first_row"], PlainValidator(_as_initial_time)] | None
    ) = None
    initial_mean: Annotated[list[_Mean], BeforeValidator(as_list)] | None = None
    initial_std: Spreads | None = None
    bounds: dict[Name, Range] = {}
    grid: (
        Annotated[list[Count], Field(min_length=1, max_length=3), BeforeValidator(as_list)] | None
    ) = None
    periodic: Annotated[list[StrictBool], BeforeValidator(as_list)] | None = None


class SensorSection(Section):
    """What is known of one sensor, or of all that a pattern matches."""

    reads: _Names | None = None
    shape: Literal["affine", "monotone", "any"] | None = None
    response: Any = None
    parameters: dict[Name, Any] | None = None
    learn: Learnable | None = None
    noise_std: Annotated[Number, Field(gt=0)] | None = None
    noise: Literal["gaussian", "counts", "proportional"] | None = None
    drift: StrictBool | None = None
    period: Annotated[Number, Field(gt=0)] | None = None
    limits: Range | None = None
    lag: _Duration | None = None
    delay: _Duration | None = None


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
