"""The keys of a problem, and the values that each may take."""

from typing import Annotated, Any

from pydantic import Field

from obslearn.keys import Count, Name, Number, Numbers, Section, Spreads
from obslearn.limits import MOST_COMPONENTS, MOST_SUBSTEPS
from obslearn.tables.options import ObservationsSection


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
