"""What a fit leaves behind for later runs, and whether it suits another problem."""

from dataclasses import dataclass, replace
from math import isclose

import numpy as np
from scipy.sparse import csr_array

from obslearn.diagnostics.noise import drift_rates, usual_noise_std, whole_noise_std
from obslearn.inference.records import Sensor
from obslearn.model.dynamics.choice import with_scheme_code
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.grid import Locality
from obslearn.model.operators.stated import Stated, constants_for
from obslearn.model.other_step import for_longer_step
from obslearn.model.parameters import constants_of
from obslearn.model.sensors.lags import Lags
from obslearn.model.sensors.noise import COUNTS, ReadingKinds
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.problem.constants import parameters_of, parameters_of_system
from obslearn.problem.definition import Definition
from obslearn.problem.sensors import limits_of
from obslearn.support.arrays import Array, Indices, Mask
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, listed, quoted
from obslearn.tables.columns.readings import Expected, check_same_sensors

_ROUNDING = 1e-6  # Far more than standardising and undoing it loses, and less than any edit.


@dataclass(frozen=True)
class Calibration:
    """What a fit learned, and enough of what it was learned from to refuse a misuse."""

    fitted: Model
    """Its system is a stand-in that holds only the noise: see `without_equations`."""
    repeat_limits: Indices
    """(sensors,): a sensor that gives one value this often in a row is stuck."""
    state_names: tuple[str, ...]
    table: Expected
    dt: float | None
    members: int
    tracking: bool
    """False only if the fit was judged, and found not to track."""
    probe: Array
    """A few states with their inputs (variables, count). The readings at them are stored, to
    notice a function that has changed."""
    reads: Mask | csr_array
    """(sensors, variables): what each response depends on."""
    limits: Array
    """(2, sensors): a reading at or beyond one says only that."""
    scheme: Array
    """The steps of integration that were chosen: see `scheme_code`."""
    input_names: tuple[str, ...] = ()
    """All of the problem's, if any sensor or learned term reads one."""
    duplicates: tuple[tuple[int, int], ...] = ()
    """Sensors that only repeated another, each with that one. They are not heeded."""
    source: str = "the operator"

    def with_model(self, model: Model, problem: Definition | None = None) -> "Calibration":
        """With the numbers of a model that has learned more, at this problem's dt."""
        if problem is None:
            return replace(self, fitted=without_equations(model))
        dt = problem.keys.dynamics.dt
        return replace(self.with_model(model), dt=dt, table=self.expected(problem))

    @property
    def locality(self) -> Locality | None:
        """On a grid."""
        return self.fitted.locality

    @property
    def whole_noise_std(self) -> Array:
        """(sensors,): see `all_noise_std`."""
        return all_noise_std(self.fitted)

    @property
    def usual_noise_std(self) -> Array:
        """(sensors,): the white noise in the sensors' units, at their usual readings."""
        model = self.fitted
        if model.kinds is None:
            return model.sensor_noise_std
        return usual_noise_std(model.sensor_noise_std, model.kinds, self.probe_readings.T)

    @property
    def probe_readings(self) -> Array:
        """(sensors, count)"""
        return self.fitted.operator(self.probe)

    @property
    def counts(self) -> Mask:
        """(sensors,): those whose readings are counts."""
        return np.equal(self._kinds.powers, COUNTS)

    @property
    def _kinds(self) -> ReadingKinds:
        return self.fitted.kinds or ReadingKinds.plain(self.fitted.sensors)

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
        model, dt = self.fitted, problem.keys.dynamics.dt
        if dt and self.dt and not isclose(dt, self.dt):
            model = for_longer_step(model, dt / self.dt)
        self._check_as_stated(stated, model.lags)
        given, white = (
            np.array([sensor.noise_std for sensor in stated], float),
            self.fitted.sensor_noise_std,
        )
        is_kept = np.isnan(given) | np.isinf(white)
        for learned in (white, self.whole_noise_std):
            is_kept |= np.isclose(given, learned, rtol=_ROUNDING, atol=0)
        system = with_constants(problem.system, constants_of(self.fitted.constants, None))
        system = with_scheme_code(system, self.scheme)
        if not problem.noise_known:
            system = replace(system, noise_std=self.fitted.system.noise_std)
        return replace(model, system=system, sensor_noise_std=np.where(is_kept, white, given))

    def limits_in(self, problem: Definition) -> Array:
        """(2, sensors): the problem's for a sensor that it states any for, and else the fit's."""
        stated = limits_of(self.stated(problem))
        return np.where(np.isfinite(stated).any(axis=0), stated, self.limits)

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
        learned = constants_of(self.fitted.constants, None)
        if absent := learned.keys() - parameters_of_system(problem.system).keys():
            raise InputError(
                f"{self.source} holds learned values of {listed(sorted(absent))}, but the "
                "problem's equations have no such parameter."
            )
        check_same_sensors(problem.keys.observations, self.table, self.source)
        dt = problem.keys.dynamics.dt
        if not dt or not self.dt or isclose(dt, self.dt):
            return
        other = f"for dt = {self.dt:g}, but the problem has dt = {dt:g}"
        if not problem.noise_known:
            raise InputError(
                f"{self.source} holds the system noise {other}. Give dynamics.noise_std, or fit "
                "again."
            )
        if problem.keys.dynamics.step and (self.fitted.correction or self.fitted.pushes):
            raise InputError(
                f"{self.source} holds what the step function lacks {other}. Restore dt, and give "
                "dynamics.time_scale for other intervals, or fit again."
            )

    def _check_as_stated(self, stated: tuple[Sensor, ...], lags: Lags | None) -> None:
        """A problem may leave out what the operator knows, but must not say otherwise."""
        times = [lags.time_constants, lags.dead_times] if lags else np.zeros((2, len(stated)))
        kinds, drifts = self._kinds, np.any(drift_rates(self.fitted.biases, len(stated)), axis=0)
        is_told = any(sensor.response is not None for sensor in stated)
        readings = self.probe_readings if is_told else np.zeros((len(stated), 0))
        for place in np.flatnonzero(np.isfinite(self.fitted.sensor_noise_std)).tolist():
            sensor = stated[place]
            for key, differs in (
                ("noise", sensor.power and sensor.power != kinds.powers[place]),
                ("period", sensor.period and not isclose(sensor.period, kinds.periods[place])),
                ("drift", sensor.drift and not drifts[place]),
                ("lag", sensor.lag and not isclose(sensor.lag, times[0][place], rel_tol=_ROUNDING)),
                (
                    "delay",
                    sensor.delay and not isclose(sensor.delay, times[1][place], rel_tol=_ROUNDING),
                ),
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
            learned = constants_of(self.fitted.constants, place)
            if (response.inputs and not self.fitted.reads_inputs) or learned.keys() - parameters_of(
                response
            ):
                return False
            form = Stated(response, len(self.state_names), place, len(self.table.names))
            form = form.with_constants(constants_for(self.fitted.constants, form))
            expected = form.own(self.probe)
        elif response[variables:].any():
            return False
        else:
            expected = response[:variables] @ self.probe
        tolerance = _ROUNDING * np.abs(np.nan_to_num(expected)).max()
        return np.allclose(readings, expected, rtol=0, atol=tolerance, equal_nan=True)


def all_noise_std(model: Model) -> Array:
    """(sensors,): the white, the lasting and the shared noise together."""
    shared = 0 if model.shared_noise is None else np.linalg.norm(model.shared_noise, axis=0)
    return np.hypot(whole_noise_std(model.sensor_noise_std, model.biases), shared)


def stand_in_system(noise_std: Array) -> System:
    """A file holds no code, so the equations and the start come from each run's problem."""
    return System(np.copy, noise_std, np.zeros(len(noise_std)), np.zeros(len(noise_std)))


def without_equations(model: Model) -> Model:
    """As a calibration holds it."""
    return replace(model, system=stand_in_system(model.system.noise_std))


def check_inputs(source: str, names: tuple[str, ...], problem: Definition) -> None:
    """Refuse a problem with other inputs than those that `source` may read."""
    if names and names != tuple(problem.driving.inputs):
        raise InputError(
            f"{source} was learned with the inputs {listed(names)}. List just those in "
            "dynamics.inputs and dynamics.impulses, in that order."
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
