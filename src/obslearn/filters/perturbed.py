"""The ensemble Kalman filter with perturbed observations (Burgers, van Leeuwen, Evensen 1998)."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log, pi

import numpy as np

from obslearn.filters.analysis import Update
from obslearn.filters.inflation import NO_ROTATION, inflate_and_rotate
from obslearn.support.arrays import Array
from obslearn.support.streams import normal_draws


@dataclass(frozen=True)
class PerturbedObservations:
    """An `Analysis`. After it, the anomalies are inflated."""

    inflation: float = 1.0

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        """See `Analysis`."""
        return normal_draws(rng, sensors, members)

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        members = ensemble.shape[1]
        present = ~np.isnan(observation)
        scale = noise_std[present]
        # In units of each sensor's noise, the noise covariance is the identity.
        misfits = (observation[present, None] - predicted[present]) / scale[:, None]
        innovation = misfits.sum(axis=1) / members
        anomalies = innovation[:, None] - misfits
        covariance = anomalies @ anomalies.T / (members - 1) + np.eye(len(scale))
        perturbed = misfits + _centred(draw[present])
        solved = np.linalg.solve(covariance, perturbed)
        updated = ensemble + (_centred(ensemble) @ anomalies.T / (members - 1)) @ solved
        log_likelihood = -np.log(scale).sum() - 0.5 * (
            len(scale) * log(2 * pi)
            + np.linalg.slogdet(covariance)[1]
            + innovation @ solved.sum(axis=1) / members
        )
        return inflate_and_rotate(updated, self.inflation, NO_ROTATION), log_likelihood, members


def _centred(ensemble: Array) -> Array:
    centred: Array = ensemble - ensemble.sum(axis=1, keepdims=True) / ensemble.shape[1]
    return centred
