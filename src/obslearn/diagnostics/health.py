"""Finding the sensors and the readings that cannot be trusted."""

import numpy as np

from obslearn.arrays import Array, Mask
from obslearn.filters.loop import Estimates
from obslearn.filters.standard import GATE

SHORTEST_STUCK_RUN = 50
_FEWEST_READINGS = 10


def stuck_readings(observations: Array) -> Mask:
    """Runs of one value that are far longer than is usual for their sensor."""
    stuck = np.zeros(observations.shape, bool)
    for sensor, column in enumerate(observations.T):
        rows = np.flatnonzero(~np.isnan(column))
        if len(rows) < SHORTEST_STUCK_RUN:
            continue
        lengths = np.diff(np.flatnonzero(np.diff(column[rows])), prepend=-1, append=len(rows) - 1)
        repeats = lengths[lengths > 1]
        # A coarse or clipped sensor repeats itself all the time.
        usual = np.quantile(repeats, 0.75) if len(repeats) >= 8 else 1
        stuck[rows, sensor] = np.repeat(lengths >= max(SHORTEST_STUCK_RUN, 10 * usual), lengths)
    return stuck


def wild_readings(observations: Array, estimates: Estimates) -> Mask:
    wild = np.empty(observations.shape, bool)
    for sensor, column in enumerate(observations.T):  # By column, to spare memory.
        distance = np.abs(column - estimates.forecast_mean[:, sensor])
        wild[:, sensor] = distance > GATE * estimates.forecast_std[:, sensor]
    return wild


def centre_and_spread(observations: Array) -> tuple[Array, Array]:
    """Each sensor's mean and standard deviation, wild readings aside. A dead one has spread 0."""
    centre, spread = np.zeros((2, observations.shape[1]))
    for sensor, column in enumerate(observations.T):
        readings = column[np.isfinite(column)]
        if len(readings):
            low, centre[sensor], high = np.quantile(readings, [0.05, 0.5, 0.95])
        if len(readings) >= _FEWEST_READINGS and high > low:
            usual = readings[np.abs(readings - centre[sensor]) <= 3 * (high - low)]
            centre[sensor], spread[sensor] = usual.mean(), usual.std()
    return centre, spread


def standardised(observations: Array, centre: Array, spread: Array) -> Array:
    """Dead sensors and infinite readings become missing."""
    with np.errstate(all="ignore"):
        scaled = (observations - centre) / spread
    return np.where(np.isfinite(scaled), np.clip(scaled, -1e30, 1e30), np.nan)


def uninformative_sensors(observations: Array, estimates: Estimates) -> Mask:
    """Live sensors whose readings the forecasts explain no better than chance would."""
    uninformative = np.zeros(observations.shape[1], bool)
    usable = np.isfinite(observations) & np.isfinite(estimates.forecast_std)
    usable &= ~wild_readings(observations, estimates)
    for sensor in np.flatnonzero(usable.any(axis=0)):
        readings = observations[usable[:, sensor], sensor]
        errors = readings - estimates.forecast_mean[usable[:, sensor], sensor]
        chance = 0.01 + 2 * (estimates.mean.shape[1] + 4) / len(readings)
        uninformative[sensor] = np.mean(errors**2) > (1 - min(chance, 0.5)) * readings.var()
    return uninformative
