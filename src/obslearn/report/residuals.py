"""A sensor's forecast errors along the whole record, and how long they last."""

from dataclasses import dataclass

import numpy as np

from obslearn.filters.loop import Estimates
from obslearn.model.recording import Recording
from obslearn.support.arrays import Array, Indices

_POINTS, _STRETCHES = 600, 40  # About as many as a plot can show apart.
_LAGS = 30  # Longer memory shows in the means of the stretches.
_FARTHEST = 6.0  # Standard deviations. A wild reading is drawn there, and counts as if it were.


@dataclass(frozen=True)
class Residuals:
    """In units of the forecasts' standard deviations."""

    steps: Indices
    """(points,): an even sample, and the worst of each stretch."""
    values: Array
    middles: Indices
    """(stretches,): a step in each."""
    means: Array
    autocorrelation: Array
    """(lags,): at 1, 2, ... of the sensor's readings, never across the border of a recording."""
    chance: float
    """Independent errors keep the autocorrelation below this 19 times in 20."""


def residuals_of(recording: Recording, estimates: Estimates, sensor: int) -> Residuals:
    """The sensor must have a reading."""
    steps = np.flatnonzero(np.isfinite(recording.readings[:, sensor]))
    errors = recording.readings[steps, sensor] - estimates.forecast_mean[steps, sensor]
    with np.errstate(all="ignore"):
        errors = np.nan_to_num(errors / estimates.forecast_std[steps, sensor])
    errors = errors.clip(-_FARTHEST, _FARTHEST)
    stretches = np.array_split(np.arange(len(steps)), np.clip(len(steps) // 10, 1, _STRETCHES))
    worst = [own[np.abs(errors[own]).argmax()] for own in stretches]
    shown = np.union1d(np.linspace(0, len(steps) - 1, _POINTS).astype(int), worst)
    runs, centred = np.searchsorted(recording.starts, steps, "right"), errors - errors.mean()
    products = [
        np.sum(centred[lag:] * centred[:-lag], where=runs[lag:] == runs[:-lag])
        for lag in range(1, _LAGS + 1)
    ]
    return Residuals(
        steps[shown],
        errors[shown],
        steps[[own[len(own) // 2] for own in stretches]],
        np.array([errors[own].mean() for own in stretches]),
        np.array(products) / (centred @ centred + 1e-300),
        2 / len(steps) ** 0.5,
    )
