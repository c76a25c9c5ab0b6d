"""The constants that `learn` names, with their first values and their ranges."""

import inspect
from collections.abc import Mapping
from dataclasses import fields
from math import isfinite
from numbers import Real
from typing import Any

from obslearn.inference.records import Constant
from obslearn.model.dynamics.integrators import RungeKutta4, WholeStep
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.problem.user_code import argument_names
from obslearn.problem.validation import Key, Origin
from obslearn.support.wording import quoted, suggestion


def parameters_of_system(system: System) -> dict[str, Any]:
    """The present value of each parameter of the equations."""
    advance: Any = system.advance
    if isinstance(advance, RungeKutta4 | WholeStep):
        function: Any = advance.function
        return parameters_of(function)
    names = [field.name for field in fields(advance) if field.name not in ("dt", "substeps")]
    return {name: getattr(advance, name) for name in names}


def parameters_of(function: UserFunction) -> dict[str, Any]:
    """Those that are given, and the defaults of its other arguments."""
    defaults = {
        name: default
        for name, default in argument_names(function.function).items()
        if default is not inspect.Parameter.empty and name not in function.inputs
    }
    return {**defaults, **function.parameters}


def constants_to_learn(
    ranges: Mapping[str, tuple[float, float]],
    parameters: Mapping[str, Any],
    key: Key,
    origin: Origin,
) -> tuple[Constant, ...]:
    """Each starts from its value in `parameters`. `key` is the place of `learn`."""
    constants = []
    for name, (low, high) in ranges.items():
        if name not in parameters:
            cause = f"{quoted(name)} has no first value, in parameters or as a default."
            hint = suggestion(name, parameters) if parameters else "Give it one in parameters."
            raise origin.error((*key, name), f"{cause} {hint}")
        value = parameters[name]
        if not isinstance(value, Real) or isinstance(value, bool) or not isfinite(value):
            cause = f"only a single number can be learned; found {quoted(value)}."
            raise origin.error((*key, name), f"{cause} Give each number a name of its own.")
        if not low <= float(value) <= high:
            raise origin.error((*key, name), f"its first value, {value:g}, is outside this range.")
        constants.append(Constant(name, float(value), low, high))
    return tuple(constants)
