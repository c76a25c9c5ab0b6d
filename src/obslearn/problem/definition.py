"""A checked problem: the system, the names of its components, and the first guess."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from obslearn.arrays import Array, EnsembleFunction
from obslearn.errors import InputError
from obslearn.model.dynamics.integrators import RungeKutta4
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.operators.affine import linear
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.problem.schema import Document
from obslearn.problem.user_code import check_members_apart, check_signature, find_function
from obslearn.problem.validation import DECIMAL_COMMA, Key, Origin, validate
from obslearn.streams import stream
from obslearn.wording import counted, listed, quoted, suggestion

_BUILT_IN: dict[str, type[Lorenz63 | Lorenz96]] = {"lorenz63": Lorenz63, "lorenz96": Lorenz96}


@dataclass(frozen=True)
class Definition:
    document: Document
    origin: Origin
    names: tuple[str, ...]
    system: System
    """With no noise where the problem gives none."""
    guess: UserFunction | Array | None

    @property
    def noise_known(self) -> bool:
        return self.document.dynamics.noise_std is not None

    def probe(self) -> Array:
        """A small ensemble to try functions on; never square, so that a transposed result shows."""
        return self.system.initial_ensemble(self.system.size + 3, stream(0, "probe"))

    def first_guess(self, sensors: tuple[str, ...]) -> EnsembleFunction | None:
        if isinstance(self.guess, UserFunction):
            function = replace(self.guess, outputs=len(sensors))
            check_members_apart(function, self.probe())
            return function
        if self.guess is not None and len(self.guess) != len(sensors):
            raise self.origin.error(
                ("first_guess",),
                f"it describes {counted(len(self.guess), 'sensor')}, but the table has "
                f"{len(sensors)}: {listed(sensors)}. Give a matrix with one row per sensor, "
                "choose the sensors with observations.columns, or leave the guess out.",
            )
        return None if self.guess is None else linear(self.guess)


def define(raw: Mapping[str, Any], origin: Origin) -> Definition:
    document = validate(raw, origin)
    dynamics, state = document.dynamics, document.state
    kinds = [kind for kind in ("tendency", "step", "system") if getattr(dynamics, kind) is not None]
    if len(kinds) != 1:
        found = f", not {' and '.join(kinds)}" if kinds else ""
        raise origin.error(("dynamics",), f"give one of tendency, step and system{found}.")
    if dynamics.dt is None and kinds != ["step"]:
        raise origin.error(("dynamics", "dt"), "missing: the model time from one row to the next.")
    if dynamics.substeps != 1 and kinds == ["step"]:
        raise origin.error(("dynamics", "substeps"), "a step function covers a whole row itself.")
    if dynamics.system is not None and _system_key(dynamics.system) not in _BUILT_IN:
        hint = suggestion(dynamics.system, _BUILT_IN)
        raise origin.error(("dynamics", "system"), f"{quoted(dynamics.system)} is unknown. {hint}")

    names = _names(document, origin)
    modules: dict[Path, ModuleType] = {}
    if dynamics.system is None:
        system = _own_system(document, kinds[0], len(names), origin, modules)
    else:
        system = _built_in_system(document, len(names), origin)
    given = {
        ("dynamics", "noise_std"): dynamics.noise_std,
        ("state", "initial_mean"): state.initial_mean,
        ("state", "initial_std"): state.initial_std,
    }
    for key, numbers in given.items():
        if numbers is None:
            continue
        if len(numbers) not in (1, len(names)):
            expected = f"one number, or one for each of the {len(names)} components"
            raise origin.error(key, f"expected {expected}; found {len(numbers)}.")
        change: dict[str, Any] = {key[1]: np.ones(len(names)) * numbers}
        system = replace(system, **change)
    if not system.initial_std.any() and not system.noise_std.any():
        raise origin.error(("state", "initial_std"), "must be above 0, unless noise_std is.")

    guess = _guess(document.first_guess, len(names), origin, modules)
    definition = Definition(document, origin, names, system, guess)
    function = getattr(system.advance, "tendency", system.advance)
    if isinstance(function, UserFunction):
        with _blamed_on(("dynamics", kinds[0]), origin):
            check_members_apart(function, definition.probe())
    return definition


@contextmanager
def _blamed_on(key: Key, origin: Origin) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise origin.error(key, str(error)) from error.__cause__


def _system_key(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def _names(document: Document, origin: Origin) -> tuple[str, ...]:
    size, names = document.state.size, document.state.names
    if names is None:
        if size is None and _system_key(document.dynamics.system or "") != "lorenz63":
            raise origin.error(("state",), "give the state's size, or the names of its components.")
        return tuple(f"x{number + 1}" for number in range(size or 3))
    if size not in (None, len(names)):
        raise origin.error(("state", "size"), f"it is {size}, but there are {len(names)} names.")
    columns = [*names, *(f"{name}_std" for name in names)]
    if repeated := [name for name in names if columns.count(name) > 1]:
        raise origin.error(("state", "names"), f"{quoted(repeated[0])} would name two columns.")
    return tuple(names)


def _parameters(document: Document, origin: Origin) -> dict[str, Any]:
    parameters = dict(document.dynamics.parameters)
    for name, value in parameters.items() if origin.path else ():
        if name.isdigit() or (isinstance(value, str) and DECIMAL_COMMA.fullmatch(value)):
            raise origin.error(("dynamics", "parameters", name), "write numbers with a point.")
        if value is None:
            raise origin.error(("dynamics", "parameters", name), "write it as `name: value`.")
        if isinstance(value, list):
            cells = np.array(value, dtype=object)
            if all(type(cell) in (int, float) for cell in cells.flat):
                parameters[name] = np.array(value)
    return parameters


def _own_system(
    document: Document, kind: str, size: int, origin: Origin, modules: dict[Path, ModuleType]
) -> System:
    dynamics, parameters = document.dynamics, _parameters(document, origin)
    for name in ("initial_mean", "initial_std"):
        if getattr(document.state, name) is None:
            raise origin.error(("state", name), "missing; a rough value for the first row will do.")
    with _blamed_on(("dynamics", kind), origin):
        function, name = find_function(getattr(dynamics, kind), origin.folder, modules)
        check_signature(function, name, parameters)
    advance: EnsembleFunction = UserFunction(function, name, size, parameters)
    if kind == "tendency" and dynamics.dt:
        advance = RungeKutta4(advance, dynamics.dt, dynamics.substeps)
    return System(advance, np.zeros(size), np.zeros(size), np.zeros(size), name)


def _built_in_system(document: Document, size: int, origin: Origin) -> System:
    dynamics = document.dynamics
    name = _system_key(dynamics.system or "")
    known = [
        field.name for field in fields(_BUILT_IN[name]) if field.name not in ("dt", "substeps")
    ]
    settings: dict[str, Any] = {"dt": dynamics.dt, "substeps": dynamics.substeps}
    for parameter, value in _parameters(document, origin).items():
        key = ("dynamics", "parameters", parameter)
        if parameter not in known:
            raise origin.error(key, f"{name} has no such parameter. {suggestion(parameter, known)}")
        try:
            settings[parameter] = float(value)
        except (TypeError, ValueError):
            raise origin.error(key, f"should be a number; found {quoted(value)}.") from None
    if (size != 3) if name == "lorenz63" else (size < 4):
        needed = "3" if name == "lorenz63" else "at least 4"
        raise origin.error(("state", "size"), f"{name} has {needed} components, not {size}.")
    advance = _BUILT_IN[name](**settings)
    return advance.system(0) if isinstance(advance, Lorenz63) else advance.system(size, 0)


def _guess(
    guess: Any, size: int, origin: Origin, modules: dict[Path, ModuleType]
) -> UserFunction | Array | None:
    key = ("first_guess",)
    forms = "expected identity, a matrix as a list of rows, or a function as model.py:name"
    if guess is None:
        return None
    if isinstance(guess, str) and ":" not in guess:
        if guess.strip().lower() != "identity":
            raise origin.error(key, f"{forms}; found {quoted(guess)}.")
        return np.eye(size)
    if isinstance(guess, str) or callable(guess):
        with _blamed_on(key, origin):
            function, name = find_function(guess, origin.folder, modules)
            check_signature(function, name, {})
        return UserFunction(function, name, outputs=0)
    try:
        matrix = np.atleast_2d(np.array(guess, np.float64))
    except (TypeError, ValueError):
        raise origin.error(key, f"{forms}. Each row needs {counted(size, 'number')}.") from None
    if matrix.shape[1:] != (size,) or not np.isfinite(matrix).all():
        raise origin.error(
            key,
            f"a matrix needs one row per sensor, each of {counted(size, 'finite number')}; found "
            f"shape {matrix.shape}.",
        )
    return matrix
