"""A calibration that comes from no fit: the first guess and the stated sensors, as they stand."""

from itertools import compress

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from obslearn.diagnostics.stuck import SHORTEST_STUCK_RUN
from obslearn.filters.standard import default_members
from obslearn.inference.local.places import first_locality
from obslearn.inference.records import Sensor
from obslearn.model.dependence import dependence
from obslearn.model.dynamics.choice import scheme_code
from obslearn.model.grid import Locality
from obslearn.model.operators.combinations import OfState, Rescaled, Sum
from obslearn.model.operators.sparse import SparseResponses
from obslearn.model.operators.stated import Stated
from obslearn.model.sensors.lags import Lags
from obslearn.model.sensors.noise import COUNTS, PROPORTIONAL
from obslearn.model.state_space import Model
from obslearn.model.user_function import UserFunction
from obslearn.problem.definition import Definition
from obslearn.problem.dynamics import probe
from obslearn.problem.grid import AFFORDABLE
from obslearn.problem.sensors import kinds_of, limits_of
from obslearn.storage.calibration import Calibration, stand_in_system
from obslearn.support.arrays import Array, EnsembleFunction
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, listed
from obslearn.tables.columns.readings import Expected

# A forecast of zero must not promise readings without noise. With no readings to take a scale from,
# that for counts is one event in twenty rows, and the other is below any unit.
_FLOORS = {COUNTS: 0.05, PROPORTIONAL: 1e-60}
_FEW = 12  # States that show what a response depends on.


def calibration_as_stated(problem: Definition, noise_std: Array | None) -> Calibration:
    """`noise_std`, (sensors,) or (1,) for all, serves the sensors that state none."""
    table = _expected(problem, noise_std)
    sensors, size = problem.stated(table.names), len(problem.names)
    if not problem.noise_known:
        raise InputError("without a fit, the problem needs the noise_std of its dynamics.")
    for key, unknown in (
        ("drift", [sensor.drift for sensor in sensors]),
        ("lag", [sensor.lag is None for sensor in sensors]),
        ("delay", [sensor.delay is None for sensor in sensors]),
    ):
        if names := list(compress(table.names, unknown)):
            remedy = "use fit" if key == "drift" else "state it as a number, or use fit"
            raise InputError(f"the {key} of {listed(names)} can only be learned; {remedy}.")
    inputs = tuple(problem.driving.inputs)
    named = np.array([_inputs_read(sensor, size, len(inputs)) for sensor in sensors], bool)
    if not named.any():
        inputs, named = (), named[:, :0]
    function, states = _operator(problem, table.names, sensors, len(inputs)), probe(problem.system)
    variables = np.vstack([states, np.ones((len(inputs), states.shape[1]))])
    kinds, locality = kinds_of(sensors), _locality(problem, table.names)
    if kinds:
        kinds.floors[:] = [_FLOORS.get(sensor.power, 0) for sensor in sensors]
    return Calibration(
        fitted=Model(
            stand_in_system(problem.system.noise_std),
            function,
            _noise_std(table.names, sensors, noise_std),
            bool(inputs),
            kinds,
            locality=locality,
            lags=_lags(sensors),
        ),
        repeat_limits=np.full(len(sensors), SHORTEST_STUCK_RUN),
        state_names=problem.names,
        table=table,
        dt=problem.keys.dynamics.dt,
        members=default_members(size, bool(locality)),
        tracking=True,
        probe=variables,
        reads=hstack(
            [dependence(function, variables[:, :_FEW])[:, :size], csr_array(named)], "csr"
        ),
        limits=limits_of(sensors),
        scheme=scheme_code(problem.with_scheme().system),
        input_names=inputs,
    )


def _lags(sensors: tuple[Sensor, ...]) -> Lags | None:
    lags, delays = np.array([(sensor.lag, sensor.delay) for sensor in sensors], float).T.copy()
    return Lags(lags, delays, Lags.cells_for(delays)) if (lags + delays).any() else None


def _locality(problem: Definition, names: tuple[str, ...]) -> Locality | None:
    """With no readings to choose by, the radius and the inflation are a fit's first ones."""
    if len(problem.names) <= AFFORDABLE:
        return None
    knowledge = problem.knowledge(names)
    if knowledge.grid is None or knowledge.named is None:
        return None
    return first_locality(knowledge.grid, knowledge.named)


def _expected(problem: Definition, noise_std: Array | None) -> Expected:
    """There is no table yet. Sensors go by order, unless the entries of `sensors` need names."""
    entries, columns = problem.sensors, problem.keys.observations.columns or ()
    count = 1 if noise_std is None else len(noise_std)
    if entries.entries and count == 1:
        rows = problem.guess.shape[0] if isinstance(problem.guess, csr_array) else 0
        count = len(columns) or rows or len(entries.named) or 1
    names = tuple(f"column {place + 1}" for place in range(count))
    if entries.entries and columns and all(isinstance(key, str) for key in columns):
        return Expected(tuple(map(str, columns)), True, None, False)
    if entries.all_match(names):
        return Expected(names, False, None, False)
    if len(entries.named) == count:
        stated = all(sensor.response is not None for sensor in problem.stated(entries.named))
        if stated or count == 1 or problem.guess is None:  # No order of a guess's rows matters.
            return Expected(entries.named, True, None, False)
    raise InputError(
        "without a table, it is not known which sensors the entries of `sensors` stand for. Name "
        "all sensors in observations.columns, in the order of first_guess and noise_std."
    )


def _inputs_read(sensor: Sensor, size: int, inputs: int) -> list[bool]:
    if isinstance(sensor.response, UserFunction):
        return [place in sensor.response.inputs.values() for place in range(inputs)]
    return [False] * inputs if sensor.response is None else list(sensor.response[size:] != 0)


def _operator(
    problem: Definition, names: tuple[str, ...], sensors: tuple[Sensor, ...], inputs: int
) -> EnsembleFunction:
    size, zeros = len(problem.names), np.zeros(len(names))
    guessed = np.array([sensor.response is None for sensor in sensors])
    terms: list[EnsembleFunction] = []
    of_guess = csr_array((len(names), size + inputs))
    if guessed.any():
        if (guess := problem.first_guess(names)) is None:
            lacking = listed(name for name, own in zip(names, guessed, strict=True) if own)
            raise InputError(f"the problem needs a first_guess, or a response for {lacking}.")
        if guessed.all():
            return guess
        if isinstance(guess, SparseResponses) and isinstance(problem.guess, csr_array):
            # As one matrix, what each sensor reads need not be found by trial.
            kept = csr_array(problem.guess.multiply(guessed[:, None]))
            of_guess = csr_array(
                (kept.data, kept.indices, kept.indptr), (len(names), size + inputs)
            )
        else:
            terms.append(Rescaled(OfState(guess, size), guessed.astype(float), zeros))
    gains = [csr_array((1, size + inputs))] * len(names)
    for place, sensor in enumerate(sensors):
        if isinstance(sensor.response, UserFunction):
            terms.append(Stated(sensor.response, size, place, len(names)))
        elif sensor.response is not None:
            gains[place] = csr_array(sensor.response[: size + inputs][None])
    linear = SparseResponses.linear(of_guess + vstack(gains, "csr"))
    return Sum((linear, *terms)) if terms else linear


def _noise_std(names: tuple[str, ...], sensors: tuple[Sensor, ...], given: Array | None) -> Array:
    if given is not None and len(given) not in (1, len(names)):
        raise InputError(
            f"noise_std holds {counted(len(given), 'number')}, but the sensors are {listed(names)}."
        )
    poisson = [1 if sensor.power == COUNTS else np.nan for sensor in sensors]
    stated = np.array([sensor.noise_std for sensor in sensors], float)
    noise_std = np.where(np.isnan(stated), poisson if given is None else given, stated)
    if lacking := [name for name, std in zip(names, noise_std, strict=True) if np.isnan(std)]:
        raise InputError(f"give a noise_std for {listed(lacking)}, here or in the problem.")
    return noise_std
