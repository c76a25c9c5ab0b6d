"""Forecasts that know nothing of the dynamics, and never look back across a border.

Each takes standardised readings (rows, sensors) with NaN for missing ones, and the unbroken run
that each row belongs to, (rows,). It returns its error at every reading, or NaN where it has none.
"""

import numpy as np

from obslearn.support.arrays import Array, Indices

_MOST_LAGS = 8  # Enough to average out the noise; more gain little.
_MOST_PREDICTORS = 96  # Keeps the verdict cheap beside the filter.
_MOST_TOGETHER = 256  # Sensors. More are forecast in groups, so that the cost stays linear.


def skill(errors: Array, reference: Array) -> Array:
    """(sensors,): the logarithm of the reference's RMS error over that of `errors`, on the readings
    that both have a forecast for. NaN if there are none."""
    shared = ~np.isnan(reference + errors)
    theirs, own = (np.sum(each**2, axis=0, where=shared) + 1e-30 for each in (reference, errors))
    return np.where(shared.any(axis=0), 0.5 * np.log(theirs / own), np.nan)


def persistence_errors(readings: Array, runs: Indices, lead: int = 1) -> Array:
    """Of forecasting each reading by its sensor's last one, `lead` rows before."""
    errors = np.full(readings.shape, np.nan)
    errors[lead:] = readings[lead:] - _held(readings, runs)[:-lead]
    errors[_ages(runs) < lead] = np.nan
    return errors


def autoregression_errors(readings: Array, runs: Indices, times: Array, lead: int = 1) -> Array:
    """Of the best linear forecast from a few rows of all sensors, the last `lead` rows before.
    The rows are at `times` (rows,).

    They are enlarged to what rows outside the fit would have, by generalised cross-validation.
    """
    count, sensors = readings.shape
    if sensors > _MOST_TOGETHER:
        groups = np.array_split(readings, -(-sensors // _MOST_TOGETHER), axis=1)
        return np.hstack([autoregression_errors(group, runs, times, lead) for group in groups])
    held, ages = np.nan_to_num(_held(readings, runs)), _ages(runs)
    intervals = np.diff(times, prepend=times[0])
    usual = np.quantile(intervals[ages > 0], [0.1, 0.5, 0.9]) if ages.any() else np.ones(3)
    is_uneven = bool(usual[2] > 1.2 * usual[0])  # More than a clock's jitter or a rare gap.
    # Ten rows for each weight. At uneven times, half of the weights go to the intervals.
    width = int(np.clip(count // 10 // (1 + is_uneven), 2, _MOST_PREDICTORS))
    if sensors > width:
        held = held @ np.linalg.eigh(held.T @ held)[1][:, -width:]
    # The lags must leave most rows of a short recording to be forecast.
    lags = int(np.clip(np.median(ages) // 2, 1, min(width // held.shape[1], _MOST_LAGS)))
    rows = np.flatnonzero(ages >= lead + lags - 1)
    past = [held[rows - lag] for lag in range(lead, lead + lags)]
    if (
        is_uneven and lead == 1
    ):  # How far the latest readings carry depends on how long ago they were.
        waits = np.minimum(intervals[rows, None] / usual[2], 2)
        past += [waits * earlier for earlier in past[:3]]
    predictors = np.column_stack([np.ones(len(rows)), *past])
    gram, errors = predictors.T @ predictors, np.full(readings.shape, np.nan)
    for sensor, targets in enumerate(readings[rows].T):
        missing = np.isnan(targets)
        known = np.count_nonzero(~missing)
        if known > 2 * len(gram):
            own = gram - predictors[missing].T @ predictors[missing]
            own += 1e-9 * count * np.eye(len(gram))
            weights = np.linalg.solve(own, np.nan_to_num(targets) @ predictors)
            errors[rows, sensor] = (targets - predictors @ weights) / (1 - len(gram) / known)
    return errors


def _ages(runs: Indices) -> Indices:
    """How many rows of its own run lie before each."""
    return np.arange(len(runs)) - np.searchsorted(runs, runs)


def _held(readings: Array, runs: Indices) -> Array:
    """Each gap filled with the last reading of the same run, if there is one."""
    is_source = ~np.isnan(readings) | (_ages(runs) == 0)[:, None]
    latest = np.maximum.accumulate(np.where(is_source, np.arange(len(readings))[:, None], 0))
    return np.take_along_axis(readings, latest, axis=0)
