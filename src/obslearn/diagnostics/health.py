"""Finding the sensors and the readings that cannot be trusted."""

import numpy as np

from obslearn.arrays import Array, Mask
from obslearn.filters.loop import Estimates

_FEWEST_READINGS = 10  # Fewer give neither a spread nor a response.


def centre_and_spread(observations: Array) -> tuple[Array, Array]:
    """Two of (sensors,): the mean and the spread, wild readings aside. A dead sensor's is 0."""
    centre, spread = np.zeros((2, observations.shape[1]))
    for sensor, column in enumerate(observations.T):
        values = column[np.isfinite(column)]
        if len(values):
            low, centre[sensor], high = np.quantile(values, [0.05, 0.5, 0.95])
        if len(values) >= _FEWEST_READINGS and high > low:
            usual = values[np.abs(values - centre[sensor]) <= 3 * (high - low)]
            centre[sensor], spread[sensor] = usual.mean(), usual.std()
    return centre, spread


def standardised(observations: Array, centre: Array, spread: Array) -> Array:
    """(steps, sensors), in which dead sensors and infinite readings become missing."""
    with np.errstate(all="ignore"):
        scaled = (observations - centre) / spread
    return np.where(np.isfinite(scaled), np.clip(scaled, -1e30, 1e30), np.nan)


def uninformative_sensors(readings: Array, estimates: Estimates) -> Mask:
    """(sensors,): live ones whose readings the forecasts explain no better than chance would."""
    uninformative = np.zeros(readings.shape[1], bool)
    usable = np.isfinite(readings) & np.isfinite(estimates.forecast_std)
    usable &= ~estimates.wild
    for sensor in np.flatnonzero(usable.any(axis=0)):
        values = readings[usable[:, sensor], sensor]
        errors = values - estimates.forecast_mean[usable[:, sensor], sensor]
        # What a response with this many numbers explains of pure noise, twice over.
        chance = 0.01 + 2 * (estimates.mean.shape[1] + 4) / len(values)
        uninformative[sensor] = np.mean(errors**2) > (1 - min(chance, 0.5)) * values.var()
    return uninformative
