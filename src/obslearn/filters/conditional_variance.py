"""Sensor noise that follows the size of the latest errors (see `model.unevenness`)."""

from math import sqrt

import numpy as np

from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel


class ConditionalVariance:
    """The noise of tempered sensors, as it stands. It never falls below the usual noise."""

    def __init__(self, usual_std: Array, tempering: Array) -> None:
        self._usual_std, self._tempering = usual_std, tempering
        self._levels = usual_std**2
        self.noise_std = usual_std.copy()

    def follow(self, observation: Array, forecasts: Array, step: int, gated_std: Array) -> float:
        """Take in a row, and temper its `gated_std` in place. Returns its log-likelihood.

        `forecasts` (2, steps, sensors) holds means and spreads.
        """
        own = self._usual_std, self._tempering, self._levels, self.noise_std
        return _follow(*own, observation, forecasts, step, gated_std)


@kernel
def _follow(
    usual_std: Array,
    tempering: Array,
    levels: Array,
    noise_std: Array,
    observation: Array,
    forecasts: Array,
    step: int,
    gated_std: Array,
) -> float:
    log_likelihood = 0.0
    for sensor in range(len(levels)):
        if np.isnan(observation[sensor]):
            continue
        square = (observation[sensor] - forecasts[0, step, sensor]) ** 2
        variance = forecasts[1, step, sensor] ** 2
        gated = max(variance, gated_std[sensor] ** 2)
        log_likelihood -= (np.log(2 * np.pi * gated) + square / gated) / 2
        if tempering[sensor] > 1:
            excess = (square / gated - 1) * variance + noise_std[sensor] ** 2
            levels[sensor] += (max(excess, 0.0) - levels[sensor]) / tempering[sensor]
            noise_std[sensor] = max(sqrt(levels[sensor]), usual_std[sensor])
            gated_std[sensor] *= sqrt(tempering[sensor])
    return log_likelihood
