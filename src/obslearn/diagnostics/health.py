"""Finding the sensors and the readings that cannot be trusted."""

from dataclasses import replace

import numpy as np

from obslearn.diagnostics.noise import usual_noise_std, whole_noise_std
from obslearn.filters.loop import Estimates
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import COUNTS, ReadingKinds
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Mask, wrapped
from obslearn.support.streams import stream

_LEAST_SHARE = 0.01  # Of a variance. A sensor that explains less adds next to nothing.
_LOCAL_TERMS = 8  # Of a response on a grid, which reads few of the components.
_SAMPLED_STEPS = 300  # Enough for a variance that is held against a hundredth of another.


def centre_and_spread(observations: Array) -> tuple[Array, Array]:
    """Two of (sensors,): the mean and the spread, wild readings aside. A dead sensor's is 0."""
    centre, spread = np.zeros((2, observations.shape[1]))
    for sensor, column in enumerate(observations.T):
        values = column[np.isfinite(column)]
        if not len(values):
            continue
        low, centre[sensor], high = np.quantile(values, [0.05, 0.5, 0.95])
        if high > low:
            usual = values[np.abs(values - centre[sensor]) <= 3 * (high - low)]
            centre[sensor], spread[sensor] = usual.mean(), usual.std()
    return centre, spread


def uncensored(recording: Recording) -> Recording:
    """Without the readings at a limit, whose distance from a forecast is not known."""
    if recording.censored is None:
        return recording
    return replace(recording, readings=recording.exact_readings, censored=None)


def standardised(observations: Array, centre: Array, spread: Array) -> Array:
    """(steps, sensors), in which dead sensors and infinite readings become missing."""
    with np.errstate(all="ignore"):
        scaled = (observations - centre) / spread
    return np.where(np.isfinite(scaled), np.clip(scaled, -1e30, 1e30), np.nan)


def uninformative_sensors(
    model: Model, recording: Recording, estimates: Estimates, stated: Mask | None = None
) -> Mask:
    """(sensors,): live ones whose readings the state explains no better than chance would.

    `stated` (sensors,) marks those whose response was given, and so not fitted to the readings.
    """
    readings, sensors = recording.exact_readings, model.sensors
    kinds, uninformative = model.kinds or ReadingKinds.plain(sensors), np.zeros(sensors, bool)
    usable = np.isfinite(readings) & np.isfinite(estimates.forecast_std) & ~estimates.wild
    # What a response with this many numbers explains of pure noise, twice over.
    numbers = 2 * ((_LOCAL_TERMS if model.locality else model.system.size) + 4)
    for sensor in np.flatnonzero(usable.any(axis=0)):
        values = readings[usable[:, sensor], sensor]
        forecasts = estimates.forecast_mean[usable[:, sensor], sensor]
        is_stated = stated is not None and stated[sensor]
        chance = min(_LEAST_SHARE + numbers / len(values), 0.5)
        if kinds.powers[sensor] == COUNTS:  # Rare ones tell much, and leave the variance as it is.
            gain = deviance_gain(values, forecasts)
            uninformative[sensor] = gain < (-numbers if is_stated else numbers)
        else:
            # A stated response tells of the state even where that cannot be forecast.
            needed = 1 + 2 * chance if is_stated else 1 - chance
            variance = _variance(values, kinds.periods[sensor])
            uninformative[sensor] = np.mean((values - forecasts) ** 2) > needed * variance
    if model.biases or model.reads_inputs:  # The forecasts may then owe nothing to the state.
        uninformative |= usable.any(axis=0) & _hardly_moved(model, recording, estimates)
    return uninformative


def _variance(values: Array, period: float) -> float:
    """About the mean or, if they wrap around, about the mean direction."""
    if not period:
        return float(values.var())
    centre = np.angle(np.exp(2j * np.pi * values / period).sum()) * period / (2 * np.pi)
    return float(np.mean(wrapped(values - centre, period) ** 2))


def deviance_gain(counts: Array, forecasts: Array) -> float:
    """Twice the Poisson log-likelihood of the forecasts, less that of a constant rate.

    It is in units of the counts' dispersion, since they may be scaled or come in bursts.
    """
    rate = counts.mean() + 1e-300
    forecasts = forecasts.clip(_LEAST_SHARE * rate, max(counts.max(), rate))  # No one row decides.
    dispersion = np.sum((counts - forecasts) ** 2) / forecasts.sum() + 1e-300
    return float(2 * np.sum(counts * np.log(forecasts / rate) - forecasts + rate) / dispersion)


def _hardly_moved(model: Model, recording: Recording, estimates: Estimates) -> Mask:
    """(sensors,): those whose response changes by next to nothing when the states are swapped."""
    steps = np.linspace(0, len(recording) - 1, _SAMPLED_STEPS).astype(int)
    inputs = None if recording.inputs is None else recording.inputs[steps]
    states = estimates.mean[steps]
    usual, swapped = (
        model.respond(own, inputs) for own in (states, stream(0, "swap").permutation(states))
    )
    noise_std = whole_noise_std(model.sensor_noise_std, model.biases)
    noise_std = usual_noise_std(noise_std, model.kinds, usual)
    # Without bias states, the forecasts have already shown how much the state explains.
    biased = np.isin(np.arange(len(noise_std)), model.biases.sensors if model.biases else [])
    least = _LEAST_SHARE * np.where(biased, noise_std, 0) ** 2
    return np.asarray(np.mean((usual - swapped) ** 2, axis=0) / 2 <= least)
