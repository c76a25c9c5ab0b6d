"""The ensemble square root filter, one sensor at a time (Whitaker and Hamill 2002).

With independent sensor noise this gives the mean and covariance of the joint update, needs no
matrix inverse, and factorises the likelihood. The sensors take their turns on the anomalies' inner
products, so that the members themselves are touched by just two matrix products.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log, pi, sqrt

import numpy as np

from obslearn.filters.analysis import Update
from obslearn.filters.inflation import inflate_and_rotate, rotation_draws
from obslearn.filters.rotation import rotate_in_threes
from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel
from obslearn.support.streams import uniform_draws

_ROUNDING = 1e-13  # A noise variance below this share of the forecast's would drown in rounding.


@dataclass(frozen=True)
class SquareRoot:
    """An `Analysis`. After it, the anomalies are inflated and perhaps rotated at random."""

    inflation: float = 1.0
    rotate: bool = False

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        """See `Analysis`."""
        return rotation_draws(rng, members, self.rotate)

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        updated, log_likelihood = _update(ensemble, predicted, observation, noise_std)
        return inflate_and_rotate(updated, self.inflation, draw), log_likelihood, ensemble.shape[1]


class RotatingSquareRoot:
    """For large ensembles, which need no inflation and cannot afford a full rotation."""

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        """See `Analysis`."""
        return uniform_draws(rng, 2)

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        updated, log_likelihood = _update(ensemble, predicted, observation, noise_std)
        rotate_in_threes(updated, draw)
        return updated, log_likelihood, ensemble.shape[1]


@kernel
def _update(
    ensemble: Array, predicted: Array, observation: Array, noise_std: Array
) -> tuple[Array, float]:
    sensors, members = predicted.shape
    # The predicted readings are updated with the state, since later sensors need them.
    rows = sensors + len(ensemble)
    mean, anomalies = np.empty(rows), np.empty((rows, members))
    for row in range(rows):
        values = predicted[row] if row < sensors else ensemble[row - sensors]
        total = 0.0
        for member in range(members):
            total += values[member]
        mean[row] = centre = total / members
        for member in range(members):
            anomalies[row, member] = values[member] - centre
    shares = np.dot(anomalies[:sensors], anomalies.T)
    log_likelihood = _assimilate(mean, shares, observation, noise_std, members)
    updated = np.dot(_weights(shares).T, anomalies[:sensors])
    for component in range(len(updated)):
        centre, before = mean[sensors + component], anomalies[sensors + component]
        for member in range(members):
            updated[component, member] = centre + before[member] - updated[component, member]
    return updated, log_likelihood


@kernel
def _assimilate(
    mean: Array, products: Array, observation: Array, noise_std: Array, members: int
) -> float:
    """Update the mean, and return the log-likelihood.

    `products` (sensors, rows) holds the inner products of the anomalies. Each entry beyond the
    diagonal is replaced by the share of that sensor's anomalies which the later row loses.
    """
    floors = _ROUNDING * np.diag(products[:, : len(products)])
    log_likelihood = 0.0
    for sensor in range(len(products)):
        own = products[sensor, sensor + 1 :]
        if np.isnan(observation[sensor]):
            own[:] = 0.0
            continue
        noise = max(noise_std[sensor] ** 2, floors[sensor] / (members - 1))
        variance = max(products[sensor, sensor], 0.0) / (members - 1) + noise
        innovation = observation[sensor] - mean[sensor]
        log_likelihood -= 0.5 * (log(2 * pi * variance) + innovation**2 / variance)
        to_gain = 1 / ((members - 1) * variance)
        for later in range(sensor + 1, len(products)):
            gain, other = own[later - sensor - 1] * to_gain, products[later, sensor + 1 :]
            for entry in range(len(own)):
                other[entry] -= gain * own[entry]
        to_share, later_mean = to_gain / (1 + sqrt(noise / variance)), mean[sensor + 1 :]
        for entry in range(len(own)):
            later_mean[entry] += own[entry] * to_gain * innovation
            own[entry] *= to_share
    return log_likelihood


@kernel
def _weights(shares: Array) -> Array:
    """What the state loses of each sensor's anomalies as they were before any sensor's turn."""
    sensors = len(shares)
    weights = shares[:, sensors:].copy()
    for sensor in range(sensors - 1, 0, -1):
        settled = weights[sensor]
        for earlier in range(sensor):
            share, other = shares[earlier, sensor], weights[earlier]
            for component in range(len(settled)):
                other[component] -= share * settled[component]
    return weights
