"""What the ensemble Kalman filters do to the anomalies after an analysis."""

from collections.abc import Iterator
from math import copysign, sqrt

import numpy as np

from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel
from obslearn.support.streams import normal_draws

NO_ROTATION = np.empty(0)


def rotation_draws(rng: np.random.Generator, members: int, rotate: bool) -> Iterator[Array]:
    """The `draw` of `inflate_and_rotate` for each cycle: (pairs of members,), or empty."""
    return normal_draws(rng, members * (members - 1) // 2 if rotate else 0)


def inflate_and_rotate(ensemble: Array, inflation: float, draw: Array) -> Array:
    """Multiply the anomalies by `inflation` and, unless `draw` is empty, rotate them at random.

    The rotation keeps the mean and the covariance (Sakov and Oke 2008). It stops the spread from
    gathering in a few outlying members.
    """
    if inflation == 1 and not len(draw):
        return ensemble
    return _transform(ensemble, float(inflation), draw)


@kernel
def _reflect(anomalies: Array, normal: Array) -> None:
    """Householder reflection of the first len(normal) rows of anomalies (members, size)."""
    size = anomalies.shape[1]
    along = np.zeros(size)
    length = 0.0
    for member in range(len(normal)):
        weight = normal[member]
        length += weight**2
        for component in range(size):
            along[component] += weight * anomalies[member, component]
    for member in range(len(normal)):
        weight = 2 * normal[member] / length
        for component in range(size):
            anomalies[member, component] -= weight * along[component]


@kernel
def _transform(ensemble: Array, inflation: float, draw: Array) -> Array:
    size, members = ensemble.shape
    mean, anomalies = np.empty(size), np.empty((members, size))
    for component in range(size):
        mean[component] = ensemble[component].sum() / members
        for member in range(members):
            anomalies[member, component] = ensemble[component, member] - mean[component]
    if len(draw):
        # Turn the direction of the mean onto the last axis, rotate the others uniformly as a
        # product of reflections (Stewart 1980), and turn back.
        to_last_axis = np.ones(members)
        to_last_axis[-1] += sqrt(members)
        _reflect(anomalies, to_last_axis)
        used = 0
        for count in range(1, members):
            normal = draw[used : used + count].copy()
            used += count
            sign = copysign(1.0, normal[-1])
            normal[-1] += sign * sqrt(np.dot(normal, normal))
            for component in range(size):
                anomalies[count - 1, component] *= -sign
            _reflect(anomalies, normal)
        _reflect(anomalies, to_last_axis)
    updated = np.empty_like(ensemble)
    for component in range(size):
        for member in range(members):
            updated[component, member] = mean[component] + inflation * anomalies[member, component]
    return updated
