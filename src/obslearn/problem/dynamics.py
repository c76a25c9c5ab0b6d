"""From the keys of `dynamics` and `state` to a system."""

from dataclasses import fields, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from obslearn.model.dynamics.constants import with_constants
from obslearn.model.dynamics.integrators import Clock, RungeKutta4, WholeStep
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.problem.constants import parameters_of_system
from obslearn.problem.drives import impulses_of, names_in_start, with_initial_mean
from obslearn.problem.equations import TIME, formula_of, read_elsewhere, time_scale_of
from obslearn.problem.importers.scipy_form import RowByRow
from obslearn.problem.schema import Keys
from obslearn.problem.user_code import (
    Modules,
    argument_names,
    check_members_apart,
    checked_parameters,
    find_function,
    takes_any,
    user_function,
)
from obslearn.problem.validation import Key, Origin
from obslearn.support.arrays import Array
from obslearn.support.streams import stream
from obslearn.support.wording import quoted, suggestion

_BUILT_IN: dict[str, type[Lorenz63 | Lorenz96]] = {"lorenz63": Lorenz63, "lorenz96": Lorenz96}
_KINDS = ("equations", "ode", "sbml", "tendency", "step", "system")
_PROBED = 32  # States for a larger system: enough to show what a function depends on.


def system_key(name: str) -> str:
    """The same for `Lorenz-63` and `lorenz63`."""
    return "".join(filter(str.isalnum, name.lower()))


def probe(system: System) -> Array:
    """States (size, members) to try functions on; never square, so that a transpose shows."""
    count = system.size + 3 if system.size <= _PROBED else _PROBED
    stand_in = 0.1 * np.where(system.initial_mean == 0, 1, np.abs(system.initial_mean))
    spread = np.where(system.initial_std > 0, system.initial_std, stand_in)
    return replace(system, initial_std=spread).initial_ensemble(count, stream(0, "probe"))


def kind_of_dynamics(keys: Keys, origin: Origin) -> str:
    """Which form of the equations is given, once the keys that go with it are checked."""
    dynamics = keys.dynamics
    kinds = [kind for kind in _KINDS if getattr(dynamics, kind) is not None]
    if len(kinds) != 1:
        found = f", not {' and '.join(kinds)}" if kinds else ""
        raise origin.error(
            ("dynamics",), f"give one of {', '.join(_KINDS[:-1])} and system{found}."
        )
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
        system = _own_system(keys, kind, names, bounds, origin, modules)
    given = {
        ("dynamics", "noise_std"): keys.dynamics.noise_std,
        ("state", "initial_mean"): keys.state.initial_mean,
        ("state", "initial_std"): keys.state.initial_std,
    }
    changes: dict[str, Any] = {"bounds": bounds, "impulses": impulses_of(keys, names, origin)}
    layers = len(names) // prod(keys.state.grid or ())
    for key, numbers in given.items():
        if numbers is not None and len(numbers) not in (1, layers, len(names)):
            expected = f"one number, or one for each of the {len(names):,} components"
            expected += f" or {layers} fields" * (1 < layers < len(names))
            raise origin.error(key, f"expected {expected}; found {len(numbers)}.")
        if numbers is not None:
            kind_of_entry = object if key[1] == "initial_mean" else float
            changes[key[1]] = np.array(numbers, kind_of_entry).repeat(len(names) // len(numbers))
    if "initial_mean" in changes:
        parameters = keys.dynamics.parameters | parameters_of_system(system)
        system = with_initial_mean(system, changes.pop("initial_mean"), parameters, keys, origin)
    system = replace(system, **changes)
    if kind == "sbml" and (start := keys.dynamics.sbml.start):
        function: Any = UserFunction(start, "the initial state", len(names))
        system = with_constants(replace(system, start=function), keys.dynamics.parameters)
    _check_start_is_in_bounds(system, names, origin)
    if isinstance(system.advance, RungeKutta4 | WholeStep) and kind in ("tendency", "step"):
        ones = [1.0] * len(keys.dynamics.inputs)
        whole = isinstance(system.advance, WholeStep) and system.advance.dt
        others: dict[str, Any] = {"dt": whole} if whole else {}
        with origin.blaming(("dynamics", kind)):
            function = partial(system.advance.function, inputs=ones, **others)
            check_members_apart(function, system.name, probe(system))
    return system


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
    outside[[component for component, _ in system.start_inputs]] = 0
    for component in np.flatnonzero(outside > 2 * system.initial_std):
        cause = f"its initial_mean, {system.initial_mean[component]:g}, lies outside them."
        raise origin.error(("state", "bounds", names[component]), cause)


def _own_system(
    keys: Keys,
    kind: str,
    names: tuple[str, ...],
    bounds: Array | None,
    origin: Origin,
    modules: Modules,
) -> System:
    dynamics, zeros = keys.dynamics, np.zeros(len(names))
    for name in ("initial_mean", "initial_std"):
        if getattr(keys.state, name) is None:
            raise origin.error(("state", name), "missing; a rough value for the first row will do.")
    offers_dt = kind == "step" and dynamics.time_scale is not None
    function = _own_function(keys, kind, names, ["dt"] * offers_dt, origin, modules)
    if kind != "step" and dynamics.dt:
        scale = None if kind == "tendency" else time_scale_of(keys)
        clock = Clock(list(dynamics.inputs).index(TIME), dynamics.dt / scale) if scale else None
        settings = dynamics.dt, dynamics.substeps, dynamics.interpolate, bounds, clock
        scheme = RungeKutta4(function, *settings, "substeps" not in dynamics.model_fields_set)
        return System(scheme, zeros, zeros, zeros, function.name)
    unfilled = set(argument_names(function.function)) - {*function.parameters, *function.inputs}
    dt = dynamics.dt if offers_dt and "dt" in unfilled else None
    return System(WholeStep(function, dynamics.interpolate, dt), zeros, zeros, zeros, function.name)


def _own_function(
    keys: Keys,
    kind: str,
    names: tuple[str, ...],
    others: list[str],
    origin: Origin,
    modules: Modules,
) -> UserFunction:
    dynamics, key = keys.dynamics, ("dynamics", kind)
    parameters = checked_parameters(dynamics.parameters, ("dynamics",), origin)
    function: Any
    if dynamics.equations:
        texts: dict[Key, str] = {(*key, name): dynamics.equations[name] for name in names}
        function, name = formula_of(texts, names, keys, origin), "the system of equations"
    elif dynamics.sbml:
        function, name = dynamics.sbml.tendency, dynamics.sbml.name
    else:
        with origin.blaming(key):
            function, name = find_function(getattr(dynamics, kind), origin.folder, modules)
    if kind == "ode":
        function = RowByRow(
            function, (time_scale_of(keys) or 1.0) if TIME in dynamics.inputs else None
        )
    with origin.blaming(key):
        unused = parameters.keys() - argument_names(function)
        if unused and not (dynamics.equations or dynamics.sbml):
            unused &= set() if takes_any(function) else read_elsewhere(keys, origin, modules)
        return user_function(
            function,
            name,
            outputs=len(names),
            parameters=parameters,
            inputs=list(dynamics.inputs),
            others=others,
            withheld=sorted(unused),
        )


def _built_in_system(keys: Keys, size: int, origin: Origin) -> System:
    dynamics = keys.dynamics
    name = system_key(dynamics.system or "")
    known = [
        field.name for field in fields(_BUILT_IN[name]) if field.name not in ("dt", "substeps")
    ]
    settings: dict[str, Any] = {"dt": dynamics.dt, "substeps": dynamics.substeps}
    for parameter, value in checked_parameters(dynamics.parameters, ("dynamics",), origin).items():
        key = ("dynamics", "parameters", parameter)
        if parameter not in known and parameter in names_in_start(keys):
            continue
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
