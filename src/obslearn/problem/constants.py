"""The constants that `learn` names, with their first values, ranges and priors."""

import inspect
from collections.abc import Mapping
from dataclasses import fields, replace
from math import log
from typing import Any

import numpy as np

from obslearn.model.dynamics.integrators import RungeKutta4, WholeStep
from obslearn.model.parameters import Constant
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.problem.schema import ConstantSection, Learnable
from obslearn.problem.user_code import argument_names
from obslearn.problem.validation import Key, Origin
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.wording import quoted, suggestion


def parameters_of_system(system: System) -> dict[str, Any]:
    """The present value of each parameter of the equations, and of the start."""
    advance: Any = system.advance
    starts = {name: system.initial_mean[place] for place, name in system.start_constants}
    if isinstance(advance, RungeKutta4 | WholeStep):
        function: Any = advance.function
        return starts | parameters_of(function)
    names = [field.name for field in fields(advance) if field.name not in ("dt", "substeps")]
    return starts | {name: getattr(advance, name) for name in names}


def parameters_of(function: UserFunction) -> dict[str, Any]:
    """Those that are given, and the defaults of its other arguments."""
    defaults = {
        name: default
        for name, default in argument_names(function.function).items()
        if default is not inspect.Parameter.empty and name not in function.inputs
    }
    return {**defaults, **function.parameters}


def constants_to_learn(
    learn: Learnable,
    parameters: Mapping[str, Any],
    key: Key,
    origin: Origin,
) -> tuple[Constant, ...]:
    """Each starts from its value in `parameters`. `key` is the place of `learn`."""
    constants = []
    for name, entry in learn.items():
        if name not in parameters:
            cause = f"{quoted(name)} has no first value, in parameters or as a default."
            hint = suggestion(name, parameters) if parameters else "Give it one in parameters."
            raise origin.error((*key, name), f"{cause} {hint}")
        values = finite_numbers(parameters[name])
        if values is None:
            found = quoted(parameters[name])
            cause = f"only a number or a list of numbers can be learned; found {found}."
            raise origin.error((*key, name), cause)
        for place in np.ndindex(values.shape):
            label = f"{name}[{','.join(map(str, place))}]" if place else name
            value, (low, high) = float(values[place]), entry.range
            if not low <= value <= high:
                cause = f"its first value, {value:g}, is outside this range."
                raise origin.error((*key, name), cause)
            constant = Constant(label, value, low, high, varies=entry.varies)
            with origin.blaming((*key, name, "prior")):
                constants.append(_with_prior(constant, entry, values.shape, place))
    return tuple(constants)


def finite_numbers(value: Any) -> Array | None:
    """A parameter as an array, which for one number has no axes. None if it is anything else."""
    try:
        values = np.asarray(value)
    except ValueError:
        return None
    is_sound = values.size and values.dtype.kind in "fiu" and np.isfinite(values).all()
    return values.astype(np.float64) if is_sound else None


def _with_prior(
    constant: Constant, entry: ConstantSection, shape: tuple[int, ...], place: tuple[int, ...]
) -> Constant:
    if entry.prior is None:
        return constant
    own = {}
    for key, numbers in entry.prior:
        if numbers is not None and len(numbers) not in {1, *shape[-1:]}:
            others = f", or {shape[-1]}" if shape else ""
            raise InputError(f"expected one number for {key}{others}; found {len(numbers)}.")
        if numbers is not None:
            own[key] = numbers[place[-1] if len(numbers) > 1 else 0]
    centre = "mean" if "mean" in own else "median"
    if not constant.low <= own[centre] <= constant.high:
        raise InputError(f"its {centre}, {own[centre]:g}, is outside the constant's range.")
    if centre == "mean":
        return replace(constant, prior=(own["mean"], own["std"]), is_logarithmic=False)
    if own["median"] * constant.value <= 0:
        raise InputError(
            f"the median, {own['median']:g}, and the first value, {constant.value:g}, need one "
            "sign. For a constant that may be 0 or change its sign, give mean and std."
        )
    low, high = constant.low, constant.high
    low, high = (max(low, 0.0), high) if constant.value > 0 else (low, min(high, 0.0))
    prior = log(abs(own["median"])), log(own["factor"])
    return replace(constant, low=low, high=high, prior=prior, is_logarithmic=True)
