"""Changing the constants of the equations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from obslearn.model.dynamics.integrators import RungeKutta4, WholeStep
from obslearn.model.system import System


def with_constants(system: System, values: Mapping[str, Any]) -> System:
    """The same system, with other values for some parameters of its equations or its start."""
    if system.change:
        system = replace(system, change=system.change.with_constants(values))
    if system.start:
        system = replace(system, start=(start := system.start.with_constants(values)))
        if not start.inputs:
            found = start.expressions([0.0] * system.size, ())
            system = replace(system, initial_mean=np.array(found))
    if not values:
        return system
    advance: Any = system.advance
    if starts := [
        (place, values[name]) for place, name in system.start_constants if name in values
    ]:
        mean = system.initial_mean.tolist()
        for place, value in starts:
            mean[place] = value
        system = replace(system, initial_mean=np.array(mean))
    if isinstance(advance, RungeKutta4 | WholeStep):
        function: Any = advance.function
        return replace(system, advance=replace(advance, function=function.with_constants(values)))
    of_start = {name for _, name in system.start_constants if not hasattr(advance, name)}
    own = {name: value for name, value in values.items() if name not in of_start}
    return replace(system, advance=replace(advance, **own))
