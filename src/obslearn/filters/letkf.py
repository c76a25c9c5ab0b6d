"""The local ensemble transform Kalman filter (Hunt, Kostelich and Szunyogh 2007).

Each component has an analysis of its own, in the space of the members, from the sensors near it.
The cost is linear in the size of the state.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log, pi, sqrt

import numpy as np

from obslearn.filters.analysis import Update
from obslearn.filters.inflation import inflate_and_rotate, rotation_draws
from obslearn.filters.localisation import Localisation
from obslearn.support.arrays import Array, Indices
from obslearn.support.compiled import kernel

# Components whose small matrices are processed side by side, along the contiguous axis.
_BATCH = 64


@dataclass(frozen=True)
class Letkf:
    """An `Analysis`. After it, the anomalies are inflated and perhaps rotated at random."""

    localisation: Localisation
    inflation: float = 1.0
    rotate: bool = False

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        """See `Analysis`."""
        return rotation_draws(rng, members, self.rotate)

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        anomalies, innovations, constant = _whiten(predicted, observation, noise_std)
        updated = _update(ensemble, anomalies, innovations, *self.localisation.of_components)
        log_likelihood = constant + _score(anomalies, innovations, *self.localisation.of_sensors)
        return inflate_and_rotate(updated, self.inflation, draw), log_likelihood, ensemble.shape[1]


@kernel
def _whiten(predicted: Array, observation: Array, noise_std: Array) -> tuple[Array, Array, float]:
    """Scaled so that the noise covariance is I and the forecast's is anomalies @ anomalies.T.

    A missing reading becomes a row of zeros, which has no effect.
    """
    sensors, members = predicted.shape
    anomalies, innovations = np.zeros((sensors, members)), np.zeros(sensors)
    constant = 0.0
    for sensor in range(sensors):
        if not np.isnan(observation[sensor]):
            mean = predicted[sensor].sum() / members
            innovations[sensor] = (observation[sensor] - mean) / noise_std[sensor]
            scale = 1 / (noise_std[sensor] * sqrt(members - 1))
            for member in range(members):
                anomalies[sensor, member] = (predicted[sensor, member] - mean) * scale
            constant -= 0.5 * log(2 * pi * noise_std[sensor] ** 2)
    return anomalies, innovations, constant


@kernel
def _multiply(left: Array, right: Array, product: Array) -> None:
    """Products of commuting symmetric matrices, stacked along the last axis."""
    members, _, count = left.shape
    for row in range(members):
        for column in range(row + 1):
            for index in range(count):
                product[row, column, index] = 0.0
            for inner in range(members):
                for index in range(count):
                    product[row, column, index] += (
                        left[row, inner, index] * right[inner, column, index]
                    )
            for index in range(count):
                product[column, row, index] = product[row, column, index]


@kernel
def _inverse_roots(matrices: Array) -> Array:
    """Inverse square roots of stacked symmetric matrices whose eigenvalues are at least one.

    A scaled Newton-Schulz iteration. Unlike LAPACK's eigensolver it runs across the stack, which
    is several times faster for the small ensembles that this filter is made for.
    """
    members, _, count = matrices.shape
    bound = 1.0
    for index in range(count):
        trace = 0.0
        for member in range(members):
            trace += matrices[member, member, index]
        bound = max(bound, trace - (members - 1))
    # Throughout, rest = root @ matrix @ root has its eigenvalues between smallest**2 and 1.
    rest, smallest = matrices / bound, 1 / sqrt(bound)
    root, factor, spare = np.zeros_like(rest), np.empty_like(rest), np.empty_like(rest)
    for member in range(members):
        root[member, member] = smallest
    for _ in range(100):
        if smallest > 1 - 1e-9:
            break
        gain = sqrt(3 / (1 + smallest + smallest**2))
        for row in range(members):
            for column in range(members):
                diagonal = 1.5 * gain if row == column else 0.0
                for index in range(count):
                    factor[row, column, index] = diagonal - gain**3 / 2 * rest[row, column, index]
        _multiply(root, factor, spare)
        root, spare = spare, root
        _multiply(rest, factor, spare)
        _multiply(spare, factor, rest)
        smallest *= gain * (3 - (gain * smallest) ** 2) / 2
    return root


@kernel
def _update(
    ensemble: Array,
    anomalies: Array,
    innovations: Array,
    starts: Indices,
    sensors: Indices,
    weights: Array,
) -> Array:
    size, members = ensemble.shape
    updated = np.empty_like(ensemble)
    precision = np.empty((members, members))
    for first in range(0, size, _BATCH):
        count = min(_BATCH, size - first)
        precisions, pulls = np.empty((members, members, count)), np.zeros((count, members))
        for index in range(count):
            near = slice(starts[first + index], starts[first + index + 1])
            local = np.empty((near.stop - near.start, members))
            for place, sensor in enumerate(sensors[near]):
                weight = weights[near.start + place]
                for member in range(members):
                    local[place, member] = sqrt(weight) * anomalies[sensor, member]
                    pulls[index, member] += weight * anomalies[sensor, member] * innovations[sensor]
            if len(local):
                np.dot(local.T, local, precision)
            else:
                precision[:] = 0.0
            for row in range(members):
                for column in range(members):
                    precisions[row, column, index] = precision[row, column] + (row == column)
        roots = _inverse_roots(precisions)
        for index in range(count):
            values, result = ensemble[first + index], updated[first + index]
            mean, shift = values.sum() / members, 0.0
            for row in range(members):
                anomaly = pull = 0.0
                for column in range(members):
                    anomaly += roots[row, column, index] * (values[column] - mean)
                    pull += roots[row, column, index] * pulls[index, column]
                result[row] = anomaly
                shift += anomaly * pull
            for row in range(members):
                result[row] += mean + shift / sqrt(members - 1)
    return updated


@kernel
def _score(
    anomalies: Array, innovations: Array, starts: Indices, sensors: Indices, weights: Array
) -> float:
    """The log-likelihood by the chain rule, each reading given the earlier ones near it.

    Exact without localisation. Overwrites the anomalies and the innovations.
    """
    members = anomalies.shape[1]
    score = 0.0
    for sensor in range(len(innovations)):
        variance = 1.0
        for member in range(members):
            variance += anomalies[sensor, member] ** 2
        score -= 0.5 * (log(variance) + innovations[sensor] ** 2 / variance)
        reduction = 1 / (1 + 1 / sqrt(variance))
        for place in range(starts[sensor], starts[sensor + 1]):
            other = sensors[place]
            if other > sensor:
                gain = 0.0
                for member in range(members):
                    gain += anomalies[other, member] * anomalies[sensor, member]
                gain *= weights[place] / variance
                innovations[other] -= gain * innovations[sensor]
                for member in range(members):
                    anomalies[other, member] -= reduction * gain * anomalies[sensor, member]
    return score
