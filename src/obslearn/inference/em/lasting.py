"""Forecast errors that last from one row to the next: the sensors' noise, or the equations' fault.

Noise is of one size once its memory is taken out, and the filter can estimate it with the state.
What wrong equations leave comes in bursts, as the system moves. A model of that as noise would
tune the responses to the readings' finest detail, where the equations are at their worst.
"""

from dataclasses import replace

import numpy as np

from obslearn.inference.em.expectation import Expectation
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.model.sensors.noise import GATE
from obslearn.model.unevenness import Unevenness, lasting_factor
from obslearn.support.arrays import Array

_LEAST_MEMORY = 0.12  # Of the innovations. An ensemble's own errors reach half of it.
_CHANCE = 4.0  # Standard errors, since every sensor is tested.
_NO_ROOM = 0.5  # Of the innovations' variance, which is 1 where the noise is right.
_FIRST_LIFETIME = 3.0  # Steps. Scoring gets from here to ten times more or less.


def with_lasting_noise(expectation: Expectation) -> Hypothesis | None:
    """A start in which it is half the noise of each sensor whose forecasts err in runs, if any."""
    return with_lasting_noise_for(expectation.hypothesis, expectation.innovations)


def with_lasting_noise_for(hypothesis: Hypothesis, innovations: Array) -> Hypothesis | None:
    """The same, from innovations (steps, sensors) over their predicted spread."""
    has_some = hypothesis.biases.sensors[hypothesis.biases.lasting]
    if hypothesis.is_tempered:
        return None
    sensors, lifetimes = [], []
    for sensor, column in enumerate(innovations.T):
        series = column[~np.isnan(column)]
        if len(series) > 2 and not hypothesis.frame.kinds.powers[sensor] and sensor not in has_some:
            # A stated noise that is too large makes errors last too. More noise would not help.
            if not np.isnan(hypothesis.frame.given_noise_std[sensor]) and series.var() < _NO_ROOM:
                continue
            memory = _memory(series)
            if memory > max(_LEAST_MEMORY, _CHANCE / np.sqrt(len(series))):
                if _comes_in_bursts(series):
                    return None
                sensors.append(sensor)
                lifetimes.append(
                    max(-1 / np.log(memory), _FIRST_LIFETIME) * len(column) / len(series)
                )
    if not sensors:
        return None
    noise_std = hypothesis.sensor_noise_std.copy()
    biases = hypothesis.biases.with_lasting(
        np.array(sensors), noise_std[sensors], np.array(lifetimes)
    )
    noise_std[sensors] /= 2
    proposal = replace(hypothesis, sensor_noise_std=noise_std, biases=biases)
    return proposal.moved_to(proposal.vector())


def unevenness_of(expectation: Expectation) -> Unevenness | None:
    """Where the equations predict the states, errors that last and come in bursts are taken to be
    the responses'. Those sensors are tempered, so that they cannot lead the states astray."""
    hypothesis, innovations = expectation.hypothesis, expectation.innovations.clip(-GATE, GATE)
    found, frame = Unevenness.of(innovations), hypothesis.frame
    if found is None or not frame.climate.is_predictable:
        return found
    tempering = found.tempering.copy()
    for sensor, column in enumerate(innovations.T):
        series = column[~np.isnan(column)]
        is_plain = not frame.kinds.powers[sensor] and sensor not in hypothesis.biases.sensors
        if is_plain and found.factors[sensor] > 1 and _comes_in_bursts(series):
            # A curve of a slow state hides how long the errors last, but not their bursts.
            tempering[sensor] = max(lasting_factor(series[:, None]), found.factors[sensor])
    return replace(found, tempering=tempering)


def _memory(series: Array) -> float:
    return float(series[1:] @ series[:-1] / (series @ series + 1e-300))


def _comes_in_bursts(series: Array) -> bool:
    fresh = series[1:] - _memory(series) * series[:-1]
    return Unevenness.of(fresh[:, None] / (fresh.std() + 1e-300)) is not None
