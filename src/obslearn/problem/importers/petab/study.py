"""A PEtab problem as plain data, the same for both versions of the format."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from obslearn.model.laws import Law
from obslearn.problem.importers.sbml.formulas import Math
from obslearn.problem.importers.sbml.network import Network

Term: TypeAlias = float | Math
Cells: TypeAlias = tuple[Mapping[str, str], ...]
"""The rows of a table, as they were written."""


@dataclass(frozen=True)
class Parameter:
    """A row of the parameter table."""

    nominal: float
    is_estimated: bool = False
    low: float = 0.0
    high: float = 0.0
    is_logarithmic: bool = False
    prior: Law | None = None
    starts: Law | None = None
    """What starts are drawn from, if not evenly from the bounds."""
    has_nominal: bool = True
    """If not, `nominal` is the middle of the bounds."""


@dataclass(frozen=True)
class Observable:
    """Its formulas may read its placeholders, and its noise may read its own name."""

    formula: Math
    noise: Math
    placeholders: tuple[str, ...]
    is_laplace: bool
    log_unit: float
    """If the noise is added to a logarithm, the natural logarithm of its base; else 0."""


@dataclass(frozen=True)
class Period:
    """From this time on, or until the steady state if it is -inf."""

    time: float
    changes: Mapping[str, Term | None]
    """None brings back the model's own value."""


@dataclass(frozen=True)
class Measurement:
    """At a time of inf, of the steady state."""

    observable: str
    experiment: str
    time: float
    value: float
    overrides: tuple[Term, ...]
    """One for each of the observable's placeholders."""


@dataclass(frozen=True)
class Study:
    """Only the observables and experiments that have measurements."""

    source: str
    network: Network
    parameters: Mapping[str, Parameter]
    observables: Mapping[str, Observable]
    experiments: Mapping[str, tuple[Period, ...]]
    """In the order of time. At least the last period has a finite one."""
    measurements: tuple[Measurement, ...]
    parameter_cells: Cells
    measurement_cells: Cells
