"""The time loop that every filter runs: forecast, predict the readings, analyse, record."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from math import inf, sqrt

import numpy as np
from numpy.typing import NDArray

from obslearn.filters.adaptive_inflation import inflation_share, raise_alarm
from obslearn.filters.analysis import Analysis
from obslearn.filters.conditional_variance import ConditionalVariance
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import GATE, LOWEST, PERIOD, censored, gated, noise_variance
from obslearn.model.state_space import Model
from obslearn.model.system import LARGEST_VALUE, System, may_hold_strays
from obslearn.support.arrays import Array, Mask, with_inputs
from obslearn.support.compiled import kernel
from obslearn.support.errors import BlowUpError, FunctionError
from obslearn.support.streams import normal_draws


@dataclass(frozen=True)
class Estimates:
    """One row per observation."""

    mean: Array
    """Of the state, (steps, size)."""
    std: Array
    forecast_mean: Array
    """Of the readings, from earlier rows alone, (steps, sensors)."""
    forecast_std: Array
    """Includes the sensors' noise."""
    log_likelihoods: Array
    """Of each row given the earlier ones, (steps,)."""
    effective_sizes: Array
    wild: Mask
    """The readings that lay beyond the gate, (steps, sensors)."""
    deviations: Array = field(default_factory=lambda: np.zeros((0, 2, 0)))
    """(recordings, 2, varying constants): each one's deviations, and its own values' errors."""

    @property
    def log_likelihood(self) -> float:
        """Of all the rows."""
        return float(self.log_likelihoods.sum())

    @staticmethod
    def join(parts: Sequence["Estimates"]) -> "Estimates":
        """End to end."""
        if len(parts) == 1:
            return parts[0]
        names = [one.name for one in fields(Estimates)]
        return Estimates(*(np.concatenate([getattr(part, n) for part in parts]) for n in names))


class Filter:
    """A running filter. The estimates do not depend on how the rows are split among calls.

    `start` is the number of members, or an ensemble (size, members) to go on from. A reading more
    than `gate` standard deviations from its forecast is given as much noise as puts it at the
    gate: a wild value then has almost no pull, and a filter that is merely off still recovers.
    A filter with a gate also inflates its noise when it loses the track (see `adaptive_inflation`).
    """

    def __init__(
        self,
        model: Model,
        analysis: Analysis,
        start: int | Array,
        rng: np.random.Generator,
        gate: float = inf,
        system_draws: Callable[[np.random.Generator, int, int], Iterator[Array]] = normal_draws,
    ) -> None:
        initial_rng, noise_rng, analysis_rng = rng.spawn(3)
        self.model, self._extended = model, model.extended()
        self._is_fresh = not isinstance(start, np.ndarray)
        if not isinstance(start, np.ndarray):
            start = self._extended.system.initial_ensemble(start, initial_rng)
        self.analysis, self.gate = analysis, float(gate)
        self._kinds = model.kinds_table
        self.ensemble: Array = np.array(start, np.float64, order="C")
        self.steps_done, self._alarm = 0, 0.0
        self._swing = np.zeros((2, len(start)))
        self._conditional = None
        if model.unevenness and model.unevenness.tempers:
            self._conditional = ConditionalVariance(
                model.sensor_noise_std, model.unevenness.tempering
            )
        self.latest_inputs: Sequence[float] | None = None
        self._noise = system_draws(noise_rng, *start.shape)
        self._draws = analysis.draws(analysis_rng, start.shape[1], len(model.sensor_noise_std))

    def run(
        self,
        recording: Recording,
        history: list[Array] | None = None,
        on_forecast: Callable[[Array, Array, Array, Array], None] | None = None,
    ) -> Estimates:
        """Assimilate the next steps of an unbroken recording.

        Each step's forecast ensemble and then its analysis are appended to `history`.
        `on_forecast` is handed the ensemble that a step starts from, its forecast before and after
        the system noise, and that noise's size.
        """
        system, operator, analysis = self._extended.system, self._extended.operator, self.analysis
        reads_inputs, kinds = self.model.reads_inputs, self._kinds
        noise_std, gate, nearest_stray = (
            self._conditional.noise_std if self._conditional else self.model.sensor_noise_std,
            self.gate,
            system.stray_distance,
        )
        observations = np.require(recording.readings, np.float64, ["C", "W"])
        if observations.shape[1:] != noise_std.shape:
            raise ValueError(f"expected rows of {len(noise_std)}, got shape {observations.shape}")
        steps, sensors = observations.shape
        ensemble, alarm, swing = self.ensemble, self._alarm, self._swing.copy()
        if self._is_fresh and not self.steps_done:
            ensemble = system.started(ensemble, recording)
        sides = (
            np.zeros((0, sensors), np.int8) if recording.censored is None else recording.censored
        )
        sides = np.require(sides, np.int8, ["C", "W"])
        states, readings = (
            np.empty((2, steps, self.model.system.size)),
            np.empty((2, steps, sensors)),
        )
        log_likelihoods, effective_sizes = np.zeros(steps), np.full(steps, float(ensemble.shape[1]))
        observation, gated_std = np.empty(sensors), np.empty(sensors)
        wild = np.zeros((steps, sensors), bool)
        unevenness, conditional = self.model.unevenness, self._conditional
        uneven = unevenness.factors * unevenness.tempering if unevenness else np.ones(sensors)
        drives = recording.drives(self.latest_inputs)
        cycles = zip(range(steps), drives, self._noise, self._draws, strict=False)
        try:
            for step, drive, noise, draw in cycles:
                forecast = system.step(ensemble, drive)
                quiet = system.bounded(forecast.copy()) if on_forecast else forecast
                system_std = system.noise_std_over(drive)
                if alarm and (share := inflation_share(alarm)):
                    seen = np.sqrt(swing[1] / (self.steps_done + step))
                    system_std = np.hypot(system_std, share * np.maximum(system.initial_std, seen))
                _add_noise(forecast, system_std, noise)
                if may_hold_strays(system.bounded(forecast), nearest_stray):
                    system.replace_strays(forecast)
                    quiet, system_std = forecast, 0 * system_std
                if on_forecast:
                    on_forecast(ensemble, quiet, forecast, system_std)
                ensemble = forecast
                predicted = operator(
                    with_inputs(forecast, drive.after) if reads_inputs and drive else forecast
                )
                present = _screen(
                    predicted,
                    observations,
                    sides,
                    noise_std,
                    kinds,
                    gate,
                    step,
                    readings,
                    wild,
                    observation,
                    gated_std,
                )
                if present < 0:
                    raise _operator_blow_up(operator)
                if gate < inf:
                    alarm = raise_alarm(alarm, observations, sides, readings, uneven, step)
                own = (
                    conditional.follow(observation, readings, step, gated_std)
                    if conditional
                    else 0.0
                )
                if present:
                    ensemble, log_likelihoods[step], effective_sizes[step] = analysis(
                        forecast, predicted, observation, gated_std, draw
                    )
                if conditional:  # The analysis has seen tempered readings.
                    log_likelihoods[step] = own
                _record(system.bounded(ensemble), step, states)
                if gate < inf:
                    _follow_swing(states, step, self.steps_done + step + 1, swing)
                if history is not None:
                    history += forecast, ensemble
        except FunctionError as error:
            raise error.at_step(self.steps_done + step) from error
        self.ensemble, self._alarm, self._swing = ensemble, alarm, swing
        self.steps_done += steps
        if recording.inputs is not None and steps:
            self.latest_inputs = recording.inputs[-1].tolist()
        if self.model.uncertainty:
            self.model.uncertainty.widen(states[0], states[1])
        return Estimates(
            states[0], states[1], readings[0], readings[1], log_likelihoods, effective_sizes, wild
        )

    @property
    def system(self) -> System:
        """The one that the members follow: with the sensors' hidden components, if any."""
        return self._extended.system


def _operator_blow_up(operator: object) -> BlowUpError:
    return BlowUpError(
        f"{getattr(operator, 'name', 'the observation operator')} gave readings that are not "
        "finite. If the first guess or a response is a function, make it finite for every state."
    )


@kernel
def _add_noise(ensemble: Array, noise_std: Array, noise: Array) -> None:
    for component in range(len(noise)):
        scale = noise_std[component]
        for member in range(noise.shape[1]):
            ensemble[component, member] += scale * noise[component, member]


@kernel
def _record(ensemble: Array, step: int, moments: Array) -> None:
    """Write the mean and the standard deviation to moments[:, step]."""
    size, members = moments.shape[2], ensemble.shape[1]
    for row in range(size):
        origin, total, squares = ensemble[row, 0], 0.0, 0.0  # The origin avoids cancellation.
        for member in range(members):
            total += ensemble[row, member] - origin
            squares += (ensemble[row, member] - origin) ** 2
        moments[0, step, row] = origin + total / members
        moments[1, step, row] = sqrt(max(squares - total**2 / members, 0.0) / (members - 1))


@kernel
def _follow_swing(moments: Array, step: int, count: int, swing: Array) -> None:
    """Keep the mean and the sum of squares of the estimates so far (Welford 1962)."""
    for row in range(moments.shape[2]):
        change = moments[0, step, row] - swing[0, row]
        swing[0, row] += change / count
        swing[1, row] += change * change * (1 - 1 / count)


@kernel
def _gather(predicted: Array, period: float) -> None:
    """Put the members' readings on one turn, unless they are spread all around it."""
    first, members, mean, square = predicted[0], len(predicted), 0.0, 0.0
    for value in predicted:
        turns = (value - first) / period
        mean += (turns - np.rint(turns)) / members
        square += (turns - np.rint(turns)) ** 2 / members
    if square - mean**2 < 0.2**2:  # Those that are spread evenly have 0.29 turns.
        for member in range(members):  # Assigning a slice takes seconds to compile.
            predicted[member] -= period * np.rint((predicted[member] - first) / period)


@kernel
def _screen(
    predicted: Array,
    observations: Array,
    sides: NDArray[np.int8],
    noise_std: Array,
    kinds: Array,
    gate: float,
    step: int,
    readings: Array,
    wild: Mask,
    observation: Array,
    gated_std: Array,
) -> int:
    """Record the forecast, and fill in the row and the noise that the analysis is to use.

    Returns the number of readings that are present, or -1 if the forecast is not finite.
    """
    for sensor in range(len(noise_std)):
        if kinds[sensor, PERIOD]:
            _gather(predicted[sensor], kinds[sensor, PERIOD])
    _record(predicted, step, readings)
    present = 0
    for sensor in range(len(noise_std)):
        forecast, spread = readings[0, step, sensor], readings[1, step, sensor]
        if not abs(forecast) < LARGEST_VALUE:
            return -1
        kind, period = kinds[sensor], kinds[sensor, PERIOD]
        noise = noise_variance(kind, noise_std[sensor], forecast, spread**2)
        variance, reading = spread**2 + noise, observations[step, sensor]
        readings[1, step, sensor] = sqrt(variance)
        if period:  # The forecast is shown on the reading's turn, and the reading used on its own.
            shown = kind[LOWEST] + period / 2 if np.isnan(reading) else reading
            turns = period * np.round((forecast - shown) / period)
            readings[0, step, sensor], reading = forecast - turns, reading + turns
        innovation = reading - forecast
        if abs(innovation) < LARGEST_VALUE and variance < inf:
            width = variance
            if len(sides) and sides[step, sensor]:
                _, innovation, width = censored(sides[step, sensor], innovation, variance)
                reading = forecast + innovation
            elif gate < inf:
                width = gated(kind, noise_std[sensor], innovation * (GATE / gate), variance)
                wild[step, sensor] = width > variance
            observation[sensor], gated_std[sensor] = reading, sqrt(noise + (width - variance))
            present += 1
        else:
            observation[sensor] = np.nan
    return present
