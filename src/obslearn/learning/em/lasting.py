"""Noticing sensor noise that lasts from one row to the next."""

from dataclasses import replace

import numpy as np

from obslearn.learning.em.expectation import Expectation
from obslearn.learning.responses.surrogate import Surrogate

_LEAST_MEMORY = 0.12  # Of the innovations. An ensemble's own errors reach half of it.
_CHANCE = 4.0  # Standard errors, since every sensor is tested.
_FIRST_LIFETIME = 3.0  # Steps. The climb gets from here to ten times more or less.


def with_lasting_noise(expectation: Expectation) -> Surrogate | None:
    """A start in which it is half the noise of each sensor whose forecasts err in runs, if any."""
    surrogate, estimates = expectation.surrogate, expectation.estimates
    innovations = (
        expectation.recording.readings - estimates.forecast_mean
    ) / estimates.forecast_std
    sensors, lifetimes = [], []
    for sensor, column in enumerate(innovations.T):
        series = column[~np.isnan(column)]
        if len(series) > 2 and not surrogate.frame.kinds.powers[sensor]:
            memory = series[1:] @ series[:-1] / (series @ series + 1e-300)
            if memory > max(_LEAST_MEMORY, _CHANCE / np.sqrt(len(series))):
                sensors.append(sensor)
                lifetimes.append(
                    max(-1 / np.log(memory), _FIRST_LIFETIME) * len(column) / len(series)
                )
    if not sensors:
        return None
    noise_std = surrogate.sensor_noise_std.copy()
    disturbances = surrogate.disturbances.with_lasting(
        np.array(sensors), noise_std[sensors], np.array(lifetimes)
    )
    noise_std[sensors] /= 2
    proposal = replace(surrogate, sensor_noise_std=noise_std, disturbances=disturbances)
    return proposal.moved_to(proposal.vector())
