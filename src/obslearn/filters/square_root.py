"""The ensemble square root filter, one sensor at a time (Whitaker and Hamill 2002).

With independent sensor noise this gives the mean and covariance of the joint update, needs no
matrix inverse, and factorises the likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log, pi, sqrt

import numpy as np

from obslearn.arrays import Array
from obslearn.compiled import kernel
from obslearn.filters.analysis import Update
from obslearn.filters.inflation import inflate_and_rotate, rotation_draws
from obslearn.filters.stirring import stir
from obslearn.streams import uniform_draws


@dataclass(frozen=True)
class SquareRoot:
    inflation: float = 1.0
    rotate: bool = False

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        return rotation_draws(rng, members, self.rotate)

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        updated, log_likelihood = _update(ensemble, predicted, observation, noise_std)
        return inflate_and_rotate(updated, self.inflation, draw), log_likelihood, ensemble.shape[1]


class StirredSquareRoot:
    """For large ensembles, which need no inflation and cannot afford a full rotation."""

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        return uniform_draws(rng, 2)

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        updated, log_likelihood = _update(ensemble, predicted, observation, noise_std)
        stir(updated, draw)
        return updated, log_likelihood, ensemble.shape[1]


@kernel
def _update(
    ensemble: Array, predicted: Array, observation: Array, noise_std: Array
) -> tuple[Array, float]:
    sensors, members = predicted.shape
    # The predicted readings are updated with the state, since later sensors need them.
    rows = sensors + len(ensemble)
    mean, anomalies, pivot = np.empty(rows), np.empty((rows, members)), np.empty(members)
    for row in range(rows):
        values = predicted[row] if row < sensors else ensemble[row - sensors]
        total = 0.0
        for member in range(members):
            total += values[member]
        mean[row] = centre = total / members
        for member in range(members):
            anomalies[row, member] = values[member] - centre
    log_likelihood = 0.0
    for sensor in range(sensors):
        if np.isnan(observation[sensor]):
            continue
        squares = 0.0
        for member in range(members):
            pivot[member] = anomalies[sensor, member]
            squares += pivot[member] ** 2
        variance = squares / (members - 1) + noise_std[sensor] ** 2
        innovation = observation[sensor] - mean[sensor]
        log_likelihood -= 0.5 * (log(2 * pi * variance) + innovation**2 / variance)
        to_gain = 1 / ((members - 1) * variance)
        reduction = 1 / (1 + noise_std[sensor] / sqrt(variance))
        for later in range(sensor + 1, rows):
            row = np.uint64(later)  # type: ignore[assignment]  # Unsigned indices never wrap.
            products = 0.0
            for member in range(members):
                products += anomalies[row, member] * pivot[member]
            mean[row] += products * to_gain * innovation
            shrink = products * to_gain * reduction
            for member in range(members):
                anomalies[row, member] -= shrink * pivot[member]
    updated, state_mean = anomalies[sensors:], mean[sensors:]
    for component in range(len(updated)):
        centre = state_mean[component]
        for member in range(members):
            updated[component, member] += centre
    return updated, log_likelihood
