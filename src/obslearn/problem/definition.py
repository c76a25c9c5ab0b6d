"""A checked problem: the system, the names of its components, the sensors and the first guess."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obslearn.arrays import Array, EnsembleFunction
from obslearn.learning.records import Constant, Knowledge, Sensor
from obslearn.model.dynamics.integrators import WholeStep
from obslearn.model.operators.affine import linear
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.problem.constants import constants_to_learn, parameters_of_system
from obslearn.problem.dynamics import define_system, kind_of_dynamics, probe, system_key
from obslearn.problem.schema import Keys
from obslearn.problem.sensors import SensorEntries
from obslearn.problem.user_code import Modules, check_members_apart, find_function, user_function
from obslearn.problem.validation import Origin, validate
from obslearn.tables.options import Driving
from obslearn.wording import counted, listed, quoted


@dataclass(frozen=True)
class Definition:
    """What the user stated, with its functions found and its keys checked against each other."""

    keys: Keys
    origin: Origin
    names: tuple[str, ...]
    system: System
    """With no noise where the problem gives none."""
    guess: UserFunction | Array | None
    constants: tuple[Constant, ...]
    """Of the equations, to be learned."""
    sensors: SensorEntries

    @property
    def noise_known(self) -> bool:
        """Whether the system noise is given."""
        return self.keys.dynamics.noise_std is not None

    @property
    def driving(self) -> Driving:
        """What the dynamics ask of a table."""
        dynamics, advance = self.keys.dynamics, self.system.advance
        if not (dynamics.time_scale and dynamics.dt):
            return Driving(dynamics.inputs, dynamics.interpolate)
        any_interval = not isinstance(advance, WholeStep) or advance.dt is not None
        step = dynamics.dt / dynamics.time_scale
        return Driving(dynamics.inputs, dynamics.interpolate, step, any_interval)

    def knowledge(self, sensors: tuple[str, ...]) -> Knowledge:
        """What a learner is told of a table with these sensors."""
        stated, constants = self.sensors.of_table(sensors, probe(self.system))
        guess = self.first_guess(sensors)
        return Knowledge(self.system, guess, self.noise_known, stated, self.constants + constants)

    def stated(self, sensors: tuple[str, ...]) -> tuple[Sensor, ...]:
        """What is stated of each of these sensors, be it nothing."""
        return self.sensors.of_table(sensors, probe(self.system))[0] or (Sensor(),) * len(sensors)

    def first_guess(self, sensors: tuple[str, ...]) -> EnsembleFunction | None:
        """The guess, as a function to (sensors, members) for a table with these sensors."""
        if isinstance(self.guess, UserFunction):
            function = replace(self.guess, outputs=len(sensors))
            check_members_apart(function, function.name, probe(self.system))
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
    """Check a problem's keys, and run the files that they name."""
    keys = validate(raw, origin)
    kind = kind_of_dynamics(keys, origin)
    names = _names(keys, origin)
    modules: Modules = {}
    system = define_system(keys, kind, names, origin, modules)
    guess = _guess(keys.first_guess, len(names), origin, modules)
    key = ("dynamics", "learn")
    constants = constants_to_learn(keys.dynamics.learn, parameters_of_system(system), key, origin)
    sensors = SensorEntries.checked(keys, names, origin, modules)
    return Definition(keys, origin, names, system, guess, constants, sensors)


def _names(keys: Keys, origin: Origin) -> tuple[str, ...]:
    size, names = keys.state.size, keys.state.names
    if names is None:
        if size is None and system_key(keys.dynamics.system or "") != "lorenz63":
            raise origin.error(("state",), "give the state's size, or the names of its components.")
        return tuple(f"x{number + 1}" for number in range(size or 3))
    if size not in (None, len(names)):
        raise origin.error(("state", "size"), f"it is {size}, but there are {len(names)} names.")
    columns = [*names, *(f"{name}_std" for name in names)]
    if repeated := [name for name in names if columns.count(name) > 1]:
        raise origin.error(("state", "names"), f"{quoted(repeated[0])} would name two columns.")
    return tuple(names)


def _guess(guess: Any, size: int, origin: Origin, modules: Modules) -> UserFunction | Array | None:
    key = ("first_guess",)
    forms = "expected identity, a matrix as a list of rows, or a function as model.py:name"
    if guess is None:
        return None
    if isinstance(guess, str) and ":" not in guess:
        if guess.strip().lower() != "identity":
            raise origin.error(key, f"{forms}; found {quoted(guess)}.")
        return np.eye(size)
    if isinstance(guess, str) or callable(guess):
        with origin.blaming(key):
            return user_function(*find_function(guess, origin.folder, modules), outputs=0)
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
