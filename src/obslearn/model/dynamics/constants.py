"""Changing the constants of the equations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from obslearn.model.dynamics.integrators import RungeKutta4, WholeStep
from obslearn.model.system import System


def with_constants(system: System, values: Mapping[str, Any]) -> System:
    """The same system, with other values for some parameters of its equations."""
    if not values:
        return system
    advance: Any = system.advance
    if isinstance(advance, RungeKutta4 | WholeStep):
        function: Any = advance.function
        return replace(system, advance=replace(advance, function=function.with_constants(values)))
    return replace(system, advance=replace(advance, **values))
