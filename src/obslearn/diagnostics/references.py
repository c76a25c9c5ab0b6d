"""Forecasts that know nothing of the dynamics. Each gives a mean squared error per sensor."""

import numpy as np

from obslearn.arrays import Array

_MOST_LAGS = 8
_MOST_INPUTS = 96


def persistence_error(readings: Array) -> Array:
    """Of forecasting each reading by the last one before it. NaN marks a missing reading."""
    return mean_square(readings[1:] - _held(readings)[:-1])


def autoregression_error(readings: Array) -> Array:
    """Of the best linear forecast from the last few rows of all sensors.

    Estimated for rows outside the fit by generalised cross-validation.
    """
    steps, sensors = readings.shape
    held = _held(readings)
    width = int(np.clip(steps // 10, 2, _MOST_INPUTS))
    if sensors > width:
        held = held @ np.linalg.eigh(held.T @ held)[1][:, -width:]
    lags = min(width // held.shape[1], _MOST_LAGS)
    past = [held[lags - lag : steps - lag] for lag in range(1, lags + 1)]
    inputs = np.column_stack([np.ones(steps - lags), *past])
    gram, errors = inputs.T @ inputs, np.full(sensors, np.inf)
    for sensor, targets in enumerate(readings[lags:].T):
        missing = np.isnan(targets)
        count = np.count_nonzero(~missing)
        if count > 2 * len(gram):
            own = gram - inputs[missing].T @ inputs[missing] + 1e-9 * steps * np.eye(len(gram))
            weights = np.linalg.solve(own, np.nan_to_num(targets) @ inputs)
            errors[sensor] = np.nanmean((targets - inputs @ weights) ** 2)
            errors[sensor] /= (1 - len(gram) / count) ** 2
    return errors


def mean_square(errors: Array) -> Array:
    """Of each column, passing over NaN."""
    squares: Array = np.nansum(errors**2, axis=0) / np.maximum((~np.isnan(errors)).sum(axis=0), 1)
    return squares


def _held(readings: Array) -> Array:
    """Each gap filled with the last reading before it."""
    latest = np.where(np.isnan(readings), 0, np.arange(len(readings))[:, None])
    held: Array = np.nan_to_num(np.take_along_axis(readings, np.maximum.accumulate(latest), axis=0))
    return held
