"""A checked problem: the system, the names of its components, the sensors and the first guess."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import prod
from typing import Any, ClassVar

from scipy.sparse import csr_array, eye_array

from obslearn.inference.records import Knowledge, Sensor
from obslearn.model.dynamics.choice import with_scheme
from obslearn.model.dynamics.integrators import WholeStep
from obslearn.model.grid import Grid
from obslearn.model.operators.affine import linear
from obslearn.model.operators.sparse import SparseResponses
from obslearn.model.parameters import Constant
from obslearn.model.recording import Recording
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.problem.constants import constants_to_learn, parameters_of_system
from obslearn.problem.drives import corrected_components, input_columns, names_in_start
from obslearn.problem.dynamics import define_system, kind_of_dynamics, probe, system_key
from obslearn.problem.equations import read_elsewhere, with_clock, with_names_of_equations
from obslearn.problem.grid import SMALL, check_size, grid_of, names_on_grid, placed, size_on_grid
from obslearn.problem.guess_matrix import FORMS, checked_matrix, is_matrix_file
from obslearn.problem.importers.sbml.keys import with_sbml
from obslearn.problem.schema import Keys
from obslearn.problem.sensors import SensorEntries
from obslearn.problem.user_code import Modules, check_members_apart, find_function, user_function
from obslearn.problem.validation import Key, Origin, validate
from obslearn.support.arrays import EnsembleFunction
from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_SENSORS
from obslearn.support.wording import counted, listed, quoted
from obslearn.tables.options import Driving


@dataclass(frozen=True)
class Definition:
    """What the user stated, with its functions found and its keys checked against each other."""

    keys: Keys
    origin: Origin
    names: tuple[str, ...]
    system: System
    """With no noise where the problem gives none."""
    guess: UserFunction | csr_array | None
    constants: tuple[Constant, ...]
    """Of the equations, to be learned."""
    sensors: SensorEntries
    grid: Grid | None = None
    corrected: tuple[tuple[int, tuple[int, ...] | None], ...] = ()
    """As in `Knowledge`."""
    is_petab: ClassVar[bool] = False

    @property
    def noise_known(self) -> bool:
        """Whether the system noise is given."""
        return self.keys.dynamics.noise_std is not None

    @property
    def driving(self) -> Driving:
        """What the dynamics ask of a table."""
        dynamics, advance = self.keys.dynamics, self.system.advance
        inputs = input_columns(self.keys, self.names)
        driving = Driving(
            inputs,
            dynamics.interpolate,
            impulses=frozenset(list(inputs)[place] for _, place in self.system.impulses),
            initial_time=self.keys.state.initial_time,
        )
        if not (dynamics.time_scale and dynamics.dt):
            return driving
        any_interval = not isinstance(advance, WholeStep) or advance.dt is not None
        return replace(driving, step=dynamics.dt / dynamics.time_scale, any_interval=any_interval)

    def with_scheme(self, recording: Recording | None = None) -> "Definition":
        """With steps that suit these times and inputs, if the problem leaves them open."""
        return replace(self, system=with_scheme(self.system, recording, self.noise_known))

    def knowledge(self, sensors: tuple[str, ...], may_be_local: bool = True) -> Knowledge:
        """What a learner is told of a table with these sensors."""
        stated, constants = self.sensors.of_table(sensors, probe(self.system))
        told = Knowledge(
            self.system,
            self.first_guess(sensors),
            self.noise_known,
            stated,
            self.constants + constants,
            corrected=self.corrected,
        )
        told = placed(told, self.grid if may_be_local else None, sensors, self.keys, self.origin)
        for key, what in self._beyond_ensembles() if told.grid else ():
            cause = f"{what} is not supported on a grid of more than {SMALL} components."
            raise self.origin.error(key, cause)
        return told

    def check_suits(self, method: str, recordings: int) -> None:
        """Refuse the keys that this method of fitting, or so few recordings, cannot serve."""
        if method == "akita":
            others: list[tuple[Key, Any]] = [
                (("dynamics", "impulses"), self.keys.dynamics.impulses or None),
                (("state", "initial_time"), self.keys.state.initial_time),
            ]
            given = [(key, "this key") for key, value in others if value is not None]
            for key, what in (*self._beyond_ensembles(), *given):
                raise self.origin.error(key, f"the method akita does not support {what}; use em.")
        for key in self._varying() if recordings < 2 else ():
            raise self.origin.error(
                key,
                "it needs several recordings, and there is one. Name the column that tells them "
                "apart in observations.recording, give several tables, or leave this key out.",
            )

    def _varying(self) -> Iterator[Key]:
        homes: dict[Key, Any] = {("dynamics",): self.keys.dynamics.learn}
        homes |= {("sensors", name): entry.learn or {} for name, entry in self.keys.sensors.items()}
        for home, learn in homes.items():
            yield from ((*home, "learn", name, "varies") for name in learn if learn[name].varies)

    def _beyond_ensembles(self) -> Iterator[tuple[Key, str]]:
        """The keys that only the Gaussian filter serves, each with words for it."""
        yield from ((key, "a constant that varies") for key in self._varying())
        if self.corrected:
            yield ("dynamics", "correct"), "a learned term"
        if names_in_start(self.keys):
            yield ("state", "initial_mean"), "a name in place of a number"
        if not (self.system.initial_std.any() or self.system.noise_std.any()):
            yield ("state", "initial_std"), "a state with no spread at all"
        for pattern, entry in self.keys.sensors.items():
            for key in ("lag", "delay"):
                if getattr(entry, key):
                    yield ("sensors", pattern, key), f"a {key}"
            if entry.shape == "monotone":
                yield ("sensors", pattern, "shape"), "monotone"

    def stated(self, sensors: tuple[str, ...]) -> tuple[Sensor, ...]:
        """What is stated of each of these sensors, be it nothing."""
        return self.sensors.of_table(sensors, probe(self.system))[0] or (Sensor(),) * len(sensors)

    def first_guess(self, sensors: tuple[str, ...]) -> EnsembleFunction | None:
        """The guess, as a function to (sensors, members) for a table with these sensors."""
        if isinstance(self.guess, UserFunction):
            function = replace(self.guess, outputs=len(sensors))
            check_members_apart(function, function.name, probe(self.system))
            return function
        if self.guess is None:
            return None
        if (rows := self.guess.shape[0]) != len(sensors):
            raise self.origin.error(
                ("first_guess",),
                f"it describes {counted(rows, 'sensor')}, but the table has "
                f"{len(sensors)}: {listed(sensors)}. Give a matrix with one row per sensor, "
                "choose the sensors with observations.columns, or leave the guess out."
                + " Is the table transposed?"
                * (len(sensors) > MOST_SENSORS),
            )
        if self.grid and self.system.size > SMALL:
            return SparseResponses.linear(self.guess)
        return linear(self.guess.toarray())


def define(raw: Mapping[str, Any], origin: Origin) -> Definition:
    """Check a problem's keys, and run the files that they name."""
    keys = validate(raw, origin)
    kind = kind_of_dynamics(keys, origin)
    modules: Modules = {}
    if kind == "sbml":
        keys = with_sbml(keys, origin, read_elsewhere(keys, origin, modules))
    names = _names(keys := with_names_of_equations(keys, origin), origin)
    keys = with_clock(keys, names, origin, modules)
    grid = grid_of(keys, len(names), system_key(keys.dynamics.system or "") == "lorenz96", origin)
    system = define_system(keys, kind, names, origin, modules)
    guess = _guess(keys.first_guess, len(names), origin, modules)
    key = ("dynamics", "learn")
    constants = constants_to_learn(keys.dynamics.learn, parameters_of_system(system), key, origin)
    sensors = SensorEntries.checked(keys, names, origin, modules, parameters_of_system(system))
    corrected = corrected_components(keys, names, origin)
    return Definition(keys, origin, names, system, guess, constants, sensors, grid, corrected)


def _names(keys: Keys, origin: Origin) -> tuple[str, ...]:
    size, names, shape = size_on_grid(keys, origin), keys.state.names, keys.state.grid
    built_in = system_key(keys.dynamics.system or "")
    if size is None and built_in != "lorenz63":
        raise origin.error(("state",), "give the state's size, or the names of its components.")
    check_size(size := size or 3, shape is not None or built_in == "lorenz96", origin)
    if names is None:
        return tuple(f"x{number + 1}" for number in range(size))
    if shape and len(names) < size == len(names) * prod(shape):
        names = names_on_grid(names, shape)
    if size != len(names):
        raise origin.error(("state", "size"), f"it is {size}, but there are {len(names)} names.")
    columns = Counter([*names, *(f"{name}_std" for name in names)])
    if repeated := [name for name in names if columns[name] > 1]:
        raise origin.error(("state", "names"), f"{quoted(repeated[0])} would name two columns.")
    return tuple(names)


def _guess(
    guess: Any, size: int, origin: Origin, modules: Modules
) -> UserFunction | csr_array | None:
    if guess is None:
        return None
    with origin.blaming(("first_guess",)):
        if is_matrix_file(guess) or not (isinstance(guess, str) or callable(guess)):
            return checked_matrix(guess, size, origin.folder)
        if callable(guess) or ":" in guess:
            return user_function(
                *find_function(guess, origin.folder, modules), outputs=0, size=size
            )
        if guess.strip().lower() != "identity":
            raise InputError(f"{FORMS}; found {quoted(guess)}.")
        return eye_array(size, format="csr")
