"""The keys of a problem, and the values that each may take."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictInt

from obslearn.files.limits import MOST_COMPONENTS, MOST_SUBSTEPS


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


def _as_list(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, list | tuple | range) else [value]


def _as_name(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _as_column(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    if not isinstance(value, str | int) or isinstance(value, bool) or value == "":
        raise ValueError("Input should be a name, or a position from 1")
    if isinstance(value, int) and value < 1:
        raise ValueError("Positions count from 1")
    return value


Number = Annotated[float, BeforeValidator(_not_a_truth_value), Field(allow_inf_nan=False)]
Count = Annotated[int, BeforeValidator(_not_a_truth_value), Field(ge=1)]
Numbers = Annotated[list[Number], BeforeValidator(_as_list)]
Spreads = Annotated[list[Annotated[Number, Field(ge=0)]], BeforeValidator(_as_list)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_name)]
ColumnKey = Annotated[StrictInt | str, BeforeValidator(_as_column)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)


class DynamicsSection(Section):
    tendency: Any = None
    step: Any = None
    system: str | None = None
    parameters: dict[Name, Any] = {}
    dt: Annotated[Number, Field(gt=0)] | None = None
    substeps: Annotated[Count, Field(le=MOST_SUBSTEPS)] = 1
    noise_std: Spreads | None = None


class StateSection(Section):
    size: Annotated[Count, Field(le=MOST_COMPONENTS)] | None = None
    names: Annotated[list[Name], Field(min_length=1, max_length=MOST_COMPONENTS)] | None = None
    initial_mean: Numbers | None = None
    initial_std: Spreads | None = None


class ObservationsSection(Section):
    columns: Annotated[list[ColumnKey], Field(min_length=1), BeforeValidator(_as_list)] | None = (
        None
    )
    time: ColumnKey | None = None
    missing: Numbers = []
    decimal: Literal[".", ","] | None = None
    sheet: Name | None = None


class Document(Section):
    dynamics: DynamicsSection
    state: StateSection = StateSection()
    observations: ObservationsSection = ObservationsSection()
    first_guess: Any = None


SECTIONS: dict[str, type[Section]] = {
    "dynamics": DynamicsSection,
    "state": StateSection,
    "observations": ObservationsSection,
}
