"""Berry and Sauer (2013): an unscented filter that estimates Q and R from its own innovations.

Both methods that correct readings were published with this filter. Each row gives an unbiased but
very noisy estimate of Q and of R, from the products of the last two innovations (their equation 5),
and the filter uses moving averages of these.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from obslearn.model.system import System
from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel
from obslearn.support.errors import BlowUpError

Correction: TypeAlias = Callable[[Array, Array, Array], tuple[Array, Array]]
"""From a row, its forecast and that forecast's variance: the readings' bias and its variance."""

_RENEWAL = 20  # Rows between projections of the averages on the positive matrices, which are slow.
_LEAST = 1e-6  # Of the eigenvalues of a covariance, over the largest.
_FARTHEST = 1e4  # A sigma point beyond this has left any attractor of ours.


class Track(NamedTuple):
    mean: Array
    """(rows, size)."""
    std: Array


class AdaptiveFilter:
    """For readings `matrix @ state`. R is averaged over `memory` rows and, as in the authors'
    software, Q over twice as many; with 0 both are fixed. Each run starts from the given noise.

    With `late_noise` the gain leaves out the step's own Q, as in equation 10 of Hamilton, Berry and
    Sauer (2019), whose sigma points are not drawn again after the forecast.
    """

    def __init__(
        self,
        system: System,
        matrix: Array,
        noise_std: Array,
        memory: float,
        late_noise: bool = False,
    ) -> None:
        self._system, self._matrix = system, np.ascontiguousarray(matrix)
        self._inverse = np.ascontiguousarray(np.linalg.pinv(matrix))
        self._rate = 1 / memory if memory else 0.0
        self._noise_std, self._late_noise = noise_std, late_noise

    def run(self, readings: Array, correction: Correction | None = None) -> Track:
        """NaN marks a missing reading."""
        system, matrix = self._system, self._matrix
        mean, covariance = system.initial_mean, np.diag(system.initial_std**2)
        means, variances = np.empty((2, len(readings), system.size))
        bias = doubt = np.zeros(len(matrix))
        noise = np.diag(system.noise_std**2), np.diag(self._noise_std**2)
        earlier = None
        try:
            for row, reading in enumerate(readings):
                if row % _RENEWAL == 0 and (self._rate or not row):
                    q, r = map(_positive, noise)
                points, whitening = _sigma_points(mean, covariance)
                moved = system.advance(points)
                mean, carried, tangent = _moments(moved, whitening)
                if correction:
                    variance = ((matrix @ (carried + q)) * matrix).sum(axis=1) + r.diagonal()
                    bias, doubt = correction(reading, matrix @ mean, variance)
                mean, covariance, innovation, increment, explained = _analysis(
                    mean,
                    carried if self._late_noise else carried + q,
                    matrix,
                    reading - bias,
                    r,
                    doubt,
                )
                if self._late_noise:
                    covariance += q
                if self._rate and earlier:
                    _adapt(*noise, self._rate, matrix, self._inverse, tangent, innovation, *earlier)
                earlier = innovation, increment, explained, carried
                means[row], variances[row] = mean, covariance.diagonal()
        except (np.linalg.LinAlgError, OverflowError) as error:
            raise BlowUpError("the adaptive filter diverged") from error
        return Track(means, np.sqrt(variances.clip(0)))


def _positive(average: Array) -> Array:
    """The authors turn negative eigenvalues over. Raising them to zero does far worse."""
    values, vectors = np.linalg.eigh((average + average.T) / 2)
    return np.asarray(vectors * np.abs(values) @ vectors.T)


@kernel
def _sigma_points(mean: Array, covariance: Array) -> tuple[Array, Array]:
    """(size, 2 size), along the symmetric root; and the inverse of the steps that lead to them."""
    size = len(mean)
    values, vectors = np.linalg.eigh(covariance)
    turned = np.ascontiguousarray(vectors.T)
    longer, shorter = turned.copy(), turned.copy()
    for i in range(size):
        length = (size * max(values[i], _LEAST * values[-1])) ** 0.5
        for j in range(size):
            longer[i, j] *= length
            shorter[i, j] /= length
    root, points = np.dot(turned.T, longer), np.empty((size, 2 * size))
    for i in range(size):
        for j in range(size):
            points[i, j], points[i, size + j] = mean[i] + root[i, j], mean[i] - root[i, j]
    return points, np.dot(turned.T, shorter)


@kernel
def _moments(moved: Array, whitening: Array) -> tuple[Array, Array, Array]:
    """The moved points' mean and covariance, and the linear map that would have moved them so."""
    size = len(moved)
    mean, anomalies, steps = np.zeros(size), np.empty_like(moved), np.empty((size, size))
    for i in range(size):
        for j in range(2 * size):
            if not abs(moved[i, j]) < _FARTHEST:
                raise OverflowError
            mean[i] += moved[i, j] / (2 * size)
        for j in range(2 * size):
            anomalies[i, j] = (moved[i, j] - mean[i]) / (2 * size) ** 0.5
        for j in range(size):
            steps[i, j] = (moved[i, j] - moved[i, size + j]) / 2
    return mean, np.dot(anomalies, anomalies.T), np.dot(steps, whitening)


@kernel
def _analysis(
    mean: Array, covariance: Array, matrix: Array, reading: Array, noise: Array, doubt: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """The new mean and covariance, the innovation, the change of the mean, and the part of the
    innovation's covariance that is not the sensors' noise."""
    cross = np.dot(matrix, covariance)
    explained, innovation = np.dot(cross, matrix.T), reading - np.dot(matrix, mean)
    total, known = explained + noise, innovation.copy()
    for i in range(len(reading)):
        explained[i, i] += doubt[i]
        total[i, i] += doubt[i]
        if np.isnan(reading[i]):
            known[i] = cross[i, :] = total[i, :] = total[:, i] = 0.0
            total[i, i] = 1.0
    gain = np.dot(cross.T, np.linalg.inv(total))
    increment = np.dot(gain, known)
    return mean + increment, covariance - np.dot(gain, cross), innovation, increment, explained


@kernel
def _adapt(
    system_noise: Array,
    sensor_noise: Array,
    rate: float,
    matrix: Array,
    inverse: Array,
    tangent: Array,
    latest: Array,
    innovation: Array,
    increment: Array,
    explained: Array,
    carried: Array,
) -> None:
    """Move both averages. The arguments after `latest` are of the row before it."""
    sensors, size = matrix.shape
    ahead = np.dot(matrix, tangent)
    lead, complete = latest + np.dot(ahead, increment), sensors == size
    for i in range(sensors):
        complete &= not np.isnan(latest[i] + innovation[i])
        for j in range(sensors):
            seen = innovation[i] * innovation[j] - explained[i, j]
            if not np.isnan(seen):
                sensor_noise[i, j] += rate * (seen - sensor_noise[i, j])
    if complete:
        left, right = np.dot(np.linalg.inv(ahead), lead), np.dot(inverse, innovation)
        for i in range(size):
            for j in range(size):
                seen = left[i] * right[j] - carried[i, j]
                system_noise[i, j] += rate / 2 * (seen - system_noise[i, j])
        return
    # Too few readings for all of Q: their section 3.3, with the identity as the only term.
    term, known = np.dot(ahead, matrix.T), np.dot(np.dot(ahead, carried), matrix.T)
    product = square = 0.0
    for i in range(sensors):
        for j in range(sensors):
            seen = lead[i] * innovation[j] - known[i, j]
            if not np.isnan(seen):
                product, square = product + seen * term[i, j], square + term[i, j] ** 2
    if square > 0.01 * sensors:  # Without a sensor that is read on both rows, the ratio is wild.
        for i in range(size):
            for j in range(size):
                system_noise[i, j] += rate / 2 * ((i == j) * product / square - system_noise[i, j])
