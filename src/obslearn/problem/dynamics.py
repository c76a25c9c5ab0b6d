"""From the keys of `dynamics` and `state` to a system."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from obslearn.model.dynamics.integrators import RungeKutta4, WholeStep
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.system import System
from obslearn.problem.schema import Keys
from obslearn.problem.user_code import (
    Modules,
    argument_names,
    check_members_apart,
    find_function,
    user_function,
)
from obslearn.problem.validation import DECIMAL_COMMA, Key, Origin
from obslearn.support.arrays import Array
from obslearn.support.streams import stream
from obslearn.support.wording import quoted, suggestion

_BUILT_IN: dict[str, type[Lorenz63 | Lorenz96]] = {"lorenz63": Lorenz63, "lorenz96": Lorenz96}
_PROBED = 32  # States for a larger system: enough to show what a function depends on.


def system_key(name: str) -> str:
    """The same for `Lorenz-63` and `lorenz63`."""
    return "".join(filter(str.isalnum, name.lower()))


def probe(system: System) -> Array:
    """States (size, members) to try functions on; never square, so that a transpose shows."""
    count = system.size + 3 if system.size <= _PROBED else _PROBED
    return system.initial_ensemble(count, stream(0, "probe"))


def kind_of_dynamics(keys: Keys, origin: Origin) -> str:
    """Which of tendency, step and system is given, once the keys that go with it are checked."""
    dynamics = keys.dynamics
    kinds = [kind for kind in ("tendency", "step", "system") if getattr(dynamics, kind) is not None]
    if len(kinds) != 1:
        found = f", not {' and '.join(kinds)}" if kinds else ""
        raise origin.error(("dynamics",), f"give one of tendency, step and system{found}.")
    if dynamics.dt is None and dynamics.time_scale:
        cause = "missing: the usual model time between two rows, which noise_std is given for."
        raise origin.error(("dynamics", "dt"), cause)
    if dynamics.dt is None and kinds != ["step"]:
        raise origin.error(("dynamics", "dt"), "missing: the model time from one row to the next.")
    if dynamics.substeps != 1 and kinds == ["step"]:
        raise origin.error(("dynamics", "substeps"), "a step function covers a whole row itself.")
    if dynamics.system is not None and system_key(dynamics.system) not in _BUILT_IN:
        hint = suggestion(dynamics.system, _BUILT_IN)
        raise origin.error(("dynamics", "system"), f"{quoted(dynamics.system)} is unknown. {hint}")
    return kinds[0]


def define_system(
    keys: Keys, kind: str, names: tuple[str, ...], origin: Origin, modules: Modules
) -> System:
    """With no noise where the problem gives none."""
    bounds = _bounds(keys, names, origin)
    if kind == "system":
        system = _built_in_system(keys, len(names), origin)
    else:
        system = _own_system(keys, kind, len(names), bounds, origin, modules)
    given = {
        ("dynamics", "noise_std"): keys.dynamics.noise_std,
        ("state", "initial_mean"): keys.state.initial_mean,
        ("state", "initial_std"): keys.state.initial_std,
    }
    changes: dict[str, Any] = {"bounds": bounds}
    layers = len(names) // prod(keys.state.grid or ())
    for key, numbers in given.items():
        if numbers is not None and len(numbers) not in (1, layers, len(names)):
            expected = f"one number, or one for each of the {len(names):,} components"
            expected += f" or {layers} fields" * (1 < layers < len(names))
            raise origin.error(key, f"expected {expected}; found {len(numbers)}.")
        if numbers is not None:
            changes[key[1]] = np.repeat(numbers, len(names) // len(numbers))
    system = replace(system, **changes)
    if not system.initial_std.any() and not system.noise_std.any():
        raise origin.error(("state", "initial_std"), "must be above 0, unless noise_std is.")
    _check_start_is_in_bounds(system, names, origin)
    if isinstance(system.advance, RungeKutta4 | WholeStep):
        ones = [1.0] * len(keys.dynamics.inputs)
        whole = isinstance(system.advance, WholeStep) and system.advance.dt
        others: dict[str, Any] = {"dt": whole} if whole else {}
        with origin.blaming(("dynamics", kind)):
            function = partial(system.advance.function, inputs=ones, **others)
            check_members_apart(function, system.name, probe(system))
    return system


def checked_parameters(given: Mapping[str, Any], key: Key, origin: Origin) -> dict[str, Any]:
    """A function's keyword arguments. From a file, a list of numbers becomes an array."""
    parameters = dict(given)
    for name, value in parameters.items() if origin.path else ():
        if name.isdigit() or (isinstance(value, str) and DECIMAL_COMMA.fullmatch(value)):
            raise origin.error((*key, "parameters", name), "write numbers with a point.")
        if value is None:
            raise origin.error((*key, "parameters", name), "write it as `name: value`.")
        if isinstance(value, list):
            cells = np.array(value, dtype=object)
            if all(type(cell) in (int, float) for cell in cells.flat):
                parameters[name] = np.array(value)
    return parameters


def _bounds(keys: Keys, names: tuple[str, ...], origin: Origin) -> Array | None:
    bounds = np.array([[-np.inf], [np.inf]]) * np.ones(len(names))
    points = prod(keys.state.grid or ())
    places = {name: slice(place, place + 1) for place, name in enumerate(names)}
    if len(keys.state.names or ()) * points == len(names):  # They name the fields.
        named = enumerate(keys.state.names or ())
        places = {name: slice(n * points, (n + 1) * points) for n, name in named} | places
    for name, ends in keys.state.bounds.items():
        if name not in places:
            cause = f"there is no such component. {suggestion(name, places)}"
            raise origin.error(("state", "bounds", name), cause)
        bounds[:, places[name]] = np.array(ends)[:, None]
    return bounds if np.isfinite(bounds).any() else None


def _check_start_is_in_bounds(system: System, names: tuple[str, ...], origin: Origin) -> None:
    outside = np.abs(
        system.bounded(system.initial_mean[:, None].copy())[:, 0] - system.initial_mean
    )
    for component in np.flatnonzero(outside > 2 * system.initial_std):
        cause = f"its initial_mean, {system.initial_mean[component]:g}, lies outside them."
        raise origin.error(("state", "bounds", names[component]), cause)


def _own_system(
    keys: Keys, kind: str, size: int, bounds: Array | None, origin: Origin, modules: Modules
) -> System:
    dynamics = keys.dynamics
    parameters = checked_parameters(dynamics.parameters, ("dynamics",), origin)
    for name in ("initial_mean", "initial_std"):
        if getattr(keys.state, name) is None:
            raise origin.error(("state", name), "missing; a rough value for the first row will do.")
    offers_dt = kind == "step" and dynamics.time_scale is not None
    with origin.blaming(("dynamics", kind)):
        function = user_function(
            *find_function(getattr(dynamics, kind), origin.folder, modules),
            outputs=size,
            parameters=parameters,
            inputs=list(dynamics.inputs),
            others=["dt"] * offers_dt,
        )
    zeros = np.zeros(size)
    if kind == "tendency" and dynamics.dt:
        scheme = RungeKutta4(function, dynamics.dt, dynamics.substeps, dynamics.interpolate, bounds)
        return System(scheme, zeros, zeros, zeros, function.name)
    unfilled = set(argument_names(function.function)) - {*parameters, *function.inputs}
    dt = dynamics.dt if offers_dt and "dt" in unfilled else None
    return System(WholeStep(function, dynamics.interpolate, dt), zeros, zeros, zeros, function.name)


def _built_in_system(keys: Keys, size: int, origin: Origin) -> System:
    dynamics = keys.dynamics
    name = system_key(dynamics.system or "")
    known = [
        field.name for field in fields(_BUILT_IN[name]) if field.name not in ("dt", "substeps")
    ]
    settings: dict[str, Any] = {"dt": dynamics.dt, "substeps": dynamics.substeps}
    for parameter, value in checked_parameters(dynamics.parameters, ("dynamics",), origin).items():
        key = ("dynamics", "parameters", parameter)
        if parameter not in known:
            raise origin.error(key, f"{name} has no such parameter. {suggestion(parameter, known)}")
        try:
            settings[parameter] = float(value)
        except (TypeError, ValueError):
            raise origin.error(key, f"should be a number; found {quoted(value)}.") from None
    for driven in dynamics.inputs.keys() & known:
        cause = f"{name} takes no input. To vary {driven}, write the equations as a tendency."
        raise origin.error(("dynamics", "inputs", driven), cause)
    if (size != 3) if name == "lorenz63" else (size < 4):
        needed = "3" if name == "lorenz63" else "at least 4"
        raise origin.error(("state", "size"), f"{name} has {needed} components, not {size}.")
    advance = _BUILT_IN[name](**settings)
    return advance.system(0) if isinstance(advance, Lorenz63) else advance.system(size, 0)
