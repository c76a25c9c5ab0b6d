"""The bootstrap particle filter and the merging particle filter.

Both weight each particle by the likelihood of the observation and resample. The bootstrap filter
(Gordon, Salmond and Smith 1993) keeps the copies. The merging filter (Nakano, Ueno and Higuchi
2007) draws three times as many and blends them in threes, so that no two particles coincide.
"""

from collections.abc import Iterator
from math import log, pi, sqrt

import numpy as np

from obslearn.filters.analysis import Update
from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel
from obslearn.support.streams import uniform_draws

# These and their squares both sum to one, which keeps the mean and the covariance.
MERGING_COEFFICIENTS = (3 / 4, (sqrt(13) + 1) / 8, -(sqrt(13) - 1) / 8)


class Bootstrap:
    """An `Analysis` that resamples systematically."""

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        """See `Analysis`."""
        return uniform_draws(rng, 1)

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        return _bootstrap(ensemble, predicted, observation, noise_std, draw)


class Merging:
    """An `Analysis` that resamples three times over, and blends the draws."""

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        """See `Analysis`."""
        return uniform_draws(rng, 3 * members)

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        return _merge(ensemble, predicted, observation, noise_std, draw)


@kernel
def _weigh(predicted: Array, observation: Array, noise_std: Array) -> tuple[Array, float, float]:
    members = predicted.shape[1]
    weights = np.zeros(members)  # Logarithms, until the largest has been taken out.
    constant = 0.0
    for sensor in range(len(observation)):
        reading, precision = observation[sensor], 1 / noise_std[sensor] ** 2
        if not np.isnan(reading):
            constant += 0.5 * log(precision / (2 * pi))
            for member in range(members):
                weights[member] -= 0.5 * precision * (reading - predicted[sensor, member]) ** 2
    largest = weights.max()
    total = squares = 0.0
    for member in range(members):
        weights[member] = np.exp(weights[member] - largest)
        total += weights[member]
        squares += weights[member] ** 2
    for member in range(members):
        weights[member] /= total
    return weights, constant + largest + log(total / members), total**2 / squares


@kernel
def _resample(weights: Array, count: int, offset: float) -> np.ndarray:
    """Systematic resampling, without a branch that the processor could not predict."""
    parents = np.zeros(count + 1, np.uint32)
    cumulative = 0.0
    for member in range(len(weights) - 1):
        cumulative += weights[member]
        position = cumulative * count + offset
        parents[np.uint32(position if position < count else count)] += 1
    for child in range(1, count):
        parents[child] += parents[child - 1]
    return parents[:count]


@kernel
def _bootstrap(
    ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
) -> Update:
    weights, log_likelihood, effective_size = _weigh(predicted, observation, noise_std)
    parents = _resample(weights, len(weights), draw[0])
    updated = np.empty_like(ensemble)
    for component in range(len(ensemble)):
        for member in range(len(parents)):
            updated[component, member] = ensemble[component, parents[member]]
    return updated, log_likelihood, effective_size


@kernel
def _merge(
    ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
) -> Update:
    weights, log_likelihood, effective_size = _weigh(predicted, observation, noise_std)
    members = len(weights)
    parents = _resample(weights, 3 * members, draw[0])
    # Without this shuffle, a particle would be merged with its own copies.
    for child in range(1, 3 * members):
        other = np.uint32(draw[child] * (child + 1))
        parents[child], parents[other] = parents[other], parents[child]
    firsts, seconds, thirds = parents[:members], parents[members:], parents[2 * members :]
    first, second, third = MERGING_COEFFICIENTS
    updated = np.empty_like(ensemble)
    for component in range(len(ensemble)):
        for member in range(members):
            updated[component, member] = (
                first * ensemble[component, firsts[member]]
                + second * ensemble[component, seconds[member]]
                + third * ensemble[component, thirds[member]]
            )
    return updated, log_likelihood, effective_size
