"""Berry and Harlim (2017): a learned likelihood of a reading, given the first guess's error.

It is trained on pairs of the error and the reading, so it needs true states. At each row the
likelihood meets a Gaussian prior on the error, from the filter's forecast. The posterior's mean
corrects the reading, and its variance adds to the sensor's noise.

Each sensor's error and reading are single numbers. So in place of diffusion maps we take cosines of
their ranks: eigenfunctions of the Laplacian that are orthonormal over the training values.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from obslearn.filters.analysis import Analysis, Update
from obslearn.support.arrays import Array

_POINTS = 200  # Of the grids of errors and of readings: several to the shortest wave that is used.
_LEAST_LIKELIHOOD = 1e-6  # A truncated series dips below zero.


@dataclass(frozen=True)
class KernelCorrection:
    """An `Analysis` that corrects the readings, and hands them to another."""

    analysis: Analysis
    errors: Array
    """(sensors, points): quantiles of the training errors, over which the posterior is summed."""
    readings: Array
    """(sensors, points - 1): the borders between equally likely readings."""
    likelihood: Array
    """(sensors, points of the reading, points of the error), up to a factor for each reading."""
    prior_factor: float
    """On the variance of the prior."""

    @staticmethod
    def train(
        analysis: Analysis, errors: Array, readings: Array, modes: int, prior_factor: float
    ) -> "KernelCorrection":
        """Both arrays have shape (rows, sensors), with NaN for a missing reading."""
        tables = (_learned(*pair, modes) for pair in zip(errors.T, readings.T, strict=True))
        grid, borders, likelihood = map(np.array, zip(*tables, strict=True))
        return KernelCorrection(analysis, grid, borders, likelihood, prior_factor)

    def posterior(self, observation: Array, mean: Array, variance: Array) -> tuple[Array, Array]:
        """The mean and variance of the errors, from those of their prior. All are (sensors,)."""
        places = (self.readings < observation[:, None]).sum(axis=1)
        exponents = -0.5 * (self.errors - mean[:, None]) ** 2 / variance[:, None]
        weights = np.exp(exponents - exponents.max(axis=1, keepdims=True))
        weights *= self.likelihood[np.arange(len(places)), places]
        weights /= weights.sum(axis=1, keepdims=True)
        found = (weights * self.errors).sum(axis=1)
        return found, (weights * (self.errors - found[:, None]) ** 2).sum(axis=1)

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        return self.analysis.draws(rng, members, sensors)

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        prior_variance = self.prior_factor * (predicted.var(axis=1) + noise_std**2)
        error, variance = self.posterior(
            observation, observation - predicted.mean(axis=1), prior_variance
        )
        widened = np.sqrt(noise_std**2 + variance)
        return self.analysis(ensemble, predicted, observation - error, widened, draw)


def _learned(errors: Array, readings: Array, modes: int) -> tuple[Array, Array, Array]:
    errors, readings = errors[~np.isnan(readings)], readings[~np.isnan(readings)]
    # With orthonormal bases the kernel embedding of p(reading | error) is just their covariance.
    embedding = _basis(_ranks(readings), modes).T @ _basis(_ranks(errors), modes)
    damping = np.exp(-4 * (np.arange(modes) / modes) ** 2)  # The heat kernel's, against ripples.
    embedding *= np.outer(damping, damping) / len(errors)
    middles = (np.arange(_POINTS) + 0.5) / _POINTS
    likelihood = _basis(middles, modes) @ embedding @ _basis(middles, modes).T
    borders = np.quantile(readings, np.arange(1, _POINTS) / _POINTS)
    return np.quantile(errors, middles), borders, np.maximum(likelihood, _LEAST_LIKELIHOOD)


def _ranks(values: Array) -> Array:
    return np.asarray((values.argsort().argsort() + 0.5) / len(values))


def _basis(ranks: Array, modes: int) -> Array:
    orders = np.arange(modes)
    return np.asarray(np.cos(np.pi * np.outer(ranks, orders)) * np.where(orders, 2**0.5, 1))
