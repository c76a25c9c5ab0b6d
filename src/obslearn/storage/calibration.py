"""What a fit leaves behind for later runs, and whether it suits another problem."""

from dataclasses import dataclass, replace
from math import isclose

from obslearn.arrays import Array, EnsembleFunction, Indices, Mask
from obslearn.errors import InputError
from obslearn.learning.records import Constant, constants_of
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.state_space import Model, ReadingKinds
from obslearn.model.uncertainty import Uncertainty
from obslearn.model.wander import Wander
from obslearn.problem.constants import parameters_of_system
from obslearn.problem.definition import Definition
from obslearn.tables.readings import Expected, check_same_sensors
from obslearn.wording import counted, listed


@dataclass(frozen=True)
class Calibration:
    """What a fit learned, and enough of what it was learned from to refuse a misuse."""

    function: EnsembleFunction
    sensor_noise_std: Array
    repeat_limits: Indices
    """A sensor that gives one value this often in a row is stuck."""
    system_noise_std: Array
    state_names: tuple[str, ...]
    table: Expected
    dt: float | None
    members: int
    tracking: bool
    probe: Array
    """A few states with their inputs (variables, count). The readings at them are stored, to
    notice a function that has changed."""
    input_names: tuple[str, ...] = ()
    """All of the problem's, if any sensor reads one."""
    reads: Mask | None = None
    """(sensors, variables): what each response depends on, where that is known."""
    constants: tuple[Constant, ...] = ()
    kinds: ReadingKinds | None = None
    wander: Wander | None = None
    uncertainty: Uncertainty | None = None
    source: str = "the operator"

    def model(self, problem: Definition) -> Model:
        """The problem's system, with the constants and the sensors as they were learned."""
        self.check_fits(problem)
        system = with_constants(problem.system, constants_of(self.constants, None))
        if not problem.noise_known:
            system = replace(system, noise_std=self.system_noise_std)
        return Model(
            system,
            self.function,
            self.sensor_noise_std,
            bool(self.input_names),
            self.kinds,
            self.wander,
            self.uncertainty,
        )

    def expected(self, problem: Definition) -> Expected:
        """With the spacing of the times that the problem's dt stands for."""
        dt, spacing = problem.keys.dynamics.dt, self.table.spacing
        if spacing and dt and self.dt:
            spacing *= dt / self.dt
        return replace(self.table, spacing=spacing)

    def check_fits(self, problem: Definition) -> None:
        """Raises an InputError if it was learned for another state, other sensors or inputs."""
        check_state(self.source, self.state_names, problem)
        if self.input_names and self.input_names != tuple(problem.driving.inputs):
            raise InputError(
                f"{self.source} was learned with the inputs {listed(self.input_names)}. List just "
                "those in dynamics.inputs, in that order."
            )
        learned = constants_of(self.constants, None)
        if absent := learned.keys() - parameters_of_system(problem.system).keys():
            raise InputError(
                f"{self.source} holds learned values of {listed(sorted(absent))}, but the "
                "problem's equations have no such parameter."
            )
        check_same_sensors(problem.keys.observations, self.table, self.source)
        dt = problem.keys.dynamics.dt
        if not problem.noise_known and dt and self.dt and not isclose(dt, self.dt):
            raise InputError(
                f"{self.source} holds the system noise for dt = {self.dt:g}, but the problem has "
                f"dt = {dt:g}. Give dynamics.noise_std, or fit again."
            )


def check_state(source: str, names: tuple[str, ...], problem: Definition) -> None:
    """Refuse a problem with other components than those that `source` was learned for."""
    by_number = tuple(f"x{number + 1}" for number in range(len(names)))
    renamed = names != problem.names and by_number not in (names, problem.names)
    if renamed or len(names) != len(problem.names):
        raise InputError(
            f"{source} was learned for a state of {counted(len(names), 'component')} "
            f"({listed(names)}), but the problem has {len(problem.names)} "
            f"({listed(problem.names)})."
        )
