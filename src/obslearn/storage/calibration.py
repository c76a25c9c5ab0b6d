"""What a fit leaves behind for later runs, and whether it suits another problem."""

from dataclasses import dataclass, replace
from math import isclose

import numpy as np
from scipy.sparse import csr_array

from obslearn.diagnostics.noise import drift_rates, usual_noise_std, whole_noise_std
from obslearn.inference.records import Constant, Sensor, constants_of
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.grid import Locality
from obslearn.model.operators.stated import Stated
from obslearn.model.state_space import COUNTS, Model, ReadingKinds
from obslearn.model.uncertainty import Uncertainty
from obslearn.model.unevenness import Unevenness
from obslearn.model.user_function import UserFunction
from obslearn.model.wander import Wander
from obslearn.problem.constants import parameters_of, parameters_of_system
from obslearn.problem.definition import Definition
from obslearn.support.arrays import Array, EnsembleFunction, Indices, Mask
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, listed, quoted
from obslearn.tables.columns.readings import Expected, check_same_sensors

_ROUNDING = 1e-6  # Far more than standardising and undoing it loses, and less than any edit.


@dataclass(frozen=True)
class Calibration:
    """What a fit learned, and enough of what it was learned from to refuse a misuse."""

    function: EnsembleFunction
    """From variables (variables, members) to readings (sensors, members)."""
    sensor_noise_std: Array
    """(sensors,): the white part. Noise that lasts is in `wander`."""
    repeat_limits: Indices
    """(sensors,): a sensor that gives one value this often in a row is stuck."""
    system_noise_std: Array
    """(size,)"""
    state_names: tuple[str, ...]
    table: Expected
    dt: float | None
    members: int
    tracking: bool
    probe: Array
    """A few states with their inputs (variables, count). The readings at them are stored, to
    notice a function that has changed."""
    reads: Mask | csr_array
    """(sensors, variables): what each response depends on."""
    input_names: tuple[str, ...] = ()
    """All of the problem's, if any sensor reads one."""
    constants: tuple[Constant, ...] = ()
    kinds: ReadingKinds | None = None
    wander: Wander | None = None
    uncertainty: Uncertainty | None = None
    locality: Locality | None = None
    unevenness: Unevenness | None = None
    source: str = "the operator"

    @property
    def whole_noise_std(self) -> Array:
        """(sensors,): the white noise and the lasting noise together."""
        return whole_noise_std(self.sensor_noise_std, self.wander)

    @property
    def usual_noise_std(self) -> Array:
        """(sensors,): the white noise in the sensors' units, at their usual readings."""
        if self.kinds is None:
            return self.sensor_noise_std
        return usual_noise_std(self.sensor_noise_std, self.kinds, self.function(self.probe).T)

    @property
    def counts(self) -> Mask:
        """(sensors,): those whose readings are counts."""
        return np.equal(self._kinds.powers, COUNTS)

    @property
    def _kinds(self) -> ReadingKinds:
        return self.kinds or ReadingKinds.plain(len(self.sensor_noise_std))

    def stated(self, problem: Definition) -> tuple[Sensor, ...]:
        """What the problem states of each sensor. Its names cannot apply to sensors without any."""
        if self.table.has_names or problem.sensors.all_match(self.table.names):
            return problem.stated(self.table.names)
        return (Sensor(),) * len(self.table.names)

    def model(self, problem: Definition) -> Model:
        """The problem's system, with the constants and the sensors as they were learned.

        Noise levels are the problem's, where it states them.
        """
        self.check_fits(problem)
        stated = self.stated(problem)
        self._check_as_stated(stated)
        given, white = (
            np.array([sensor.noise_std for sensor in stated], float),
            self.sensor_noise_std,
        )
        is_kept = np.isnan(given) | np.isinf(white)
        for learned in (white, self.whole_noise_std):
            is_kept |= np.isclose(given, learned, rtol=_ROUNDING, atol=0)
        system = with_constants(problem.system, constants_of(self.constants, None))
        if not problem.noise_known:
            system = replace(system, noise_std=self.system_noise_std)
        return Model(
            system,
            self.function,
            np.where(is_kept, white, given),
            bool(self.input_names),
            self.kinds,
            self.wander,
            self.uncertainty,
            locality=self.locality,
            unevenness=self.unevenness,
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
        check_inputs(self.source, self.input_names, problem)
        if self.locality and problem.grid and problem.grid != (grid := self.locality.grid):
            raise InputError(
                f"{self.source} was learned on the grid {list(grid.shape)}, with periodic: "
                f"{str(list(grid.periodic)).lower()}. Restore these keys, or fit again."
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

    def _check_as_stated(self, stated: tuple[Sensor, ...]) -> None:
        """A problem may leave out what the operator knows, but must not say otherwise."""
        kinds, drifts = self._kinds, np.any(drift_rates(self.wander, len(stated)), axis=0)
        is_told = any(sensor.response is not None for sensor in stated)
        readings = self.function(self.probe) if is_told else np.zeros((len(stated), 0))
        for place in np.flatnonzero(np.isfinite(self.sensor_noise_std)).tolist():
            sensor = stated[place]
            for key, differs in (
                ("noise", sensor.power and sensor.power != kinds.powers[place]),
                ("period", sensor.period and not isclose(sensor.period, kinds.periods[place])),
                ("drift", sensor.drift and not drifts[place]),
                ("response", not self._responds_as(sensor, place, readings[place])),
            ):
                if differs:
                    raise InputError(
                        f"{self.source} was not learned with the {key} that the problem states for "
                        f"{quoted(self.table.names[place])}. Restore the problem, or fit again."
                    )

    def _responds_as(self, sensor: Sensor, place: int, readings: Array) -> bool:
        """`readings` (count,) are the operator's at the probe."""
        response, variables = sensor.response, len(self.probe)
        if response is None:
            return True
        if isinstance(response, UserFunction):
            learned = constants_of(self.constants, place)
            if (response.inputs and not self.input_names) or learned.keys() - parameters_of(
                response
            ):
                return False
            form = Stated(response.with_constants(learned), len(self.state_names), 0, 1)
            expected = form.own(self.probe)
        elif response[variables:].any():
            return False
        else:
            expected = response[:variables] @ self.probe
        tolerance = _ROUNDING * np.abs(np.nan_to_num(expected)).max()
        return np.allclose(readings, expected, rtol=0, atol=tolerance, equal_nan=True)


def check_inputs(source: str, names: tuple[str, ...], problem: Definition) -> None:
    """Refuse a problem with other inputs than those that the sensors of `source` may read."""
    if names and names != tuple(problem.driving.inputs):
        raise InputError(
            f"{source} was learned with the inputs {listed(names)}. List just those in "
            "dynamics.inputs, in that order."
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
