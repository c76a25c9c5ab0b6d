"""The error that remains when everything is known: a cubature smoother that is told the world.

It shares no code with obslearn, so it stays the same while obslearn changes.
"""

import numpy as np

from accuracy.twin import Array, Record, Twin

_NEAR = 0.2  # Of the initial spread, about the true state: on an attractor it must not get lost.


def smoothed(twin: Twin, record: Record) -> Array:
    """(rows, size), with the hidden components."""
    mean, covariance = np.array(twin.initial_mean, float), np.diag(np.square(twin.initial_std))
    forecasts, gains, means = [], [], []
    for row, readings in enumerate(twin.logger.usable(record.readings)):
        if row == 0 and twin.spin_up:
            mean, covariance, gain = record.states[0], _NEAR**2 * covariance, covariance
        else:
            offsets = _offsets(covariance)
            moved = twin.advance(mean + offsets, record.spans[row], record.inputs_before(row))
            noise = np.diag(record.system_noise[row] ** 2)
            mean, covariance, gain = _regress(offsets, moved, noise)
        forecasts.append(mean)
        gains.append(gain)
        if (seen := np.isfinite(readings)).any():
            offsets = _offsets(covariance)
            clean = twin.sensors(mean + offsets)
            factor = twin.noise_factor(clean.mean(axis=0))[seen]
            expected, spread, gain = _regress(offsets, clean[:, seen], factor @ factor.T)
            mean = mean + gain @ (readings[seen] - expected)
            covariance = covariance - gain @ spread @ gain.T
        means.append(mean)
    for row in range(len(means) - 1, 0, -1):
        means[row - 1] = means[row - 1] + gains[row] @ (means[row] - forecasts[row])
    return np.array(means)


def _offsets(covariance: Array) -> Array:
    root = np.linalg.cholesky(len(covariance) * (covariance + covariance.T) / 2).T
    return np.vstack([root, -root])


def _regress(offsets: Array, images: Array, noise: Array) -> tuple[Array, Array, Array]:
    """The images' mean and covariance, and the gain that leads back from them to the offsets."""
    mean = images.mean(axis=0)
    centred = (images - mean) / len(images)
    covariance = centred.T @ (images - mean) + noise
    return mean, covariance, np.linalg.solve(covariance, centred.T @ offsets).T
