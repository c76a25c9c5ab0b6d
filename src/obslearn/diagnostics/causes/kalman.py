"""Kalman's filter for a linearised model, run on many columns at once (de Jong 1991), and the
derivatives of its likelihood by the noise (Koopman and Shephard 1992)."""

import numpy as np

from obslearn.support.arrays import Array, Mask
from obslearn.support.compiled import exact_kernel


@exact_kernel
def whiten(
    motion: Array,
    slopes: Array,
    noise: Array,
    fresh: Mask,
    first_variances: Array,
    pushes: Array,
    columns: Array,
    gains: Array,
    stds: Array,
) -> None:
    """Turn `columns` (steps, sensors, count) of readings into their standardised innovations.

    `pushes` (steps, size, count) move each column's state. `noise` (steps, size + sensors) holds
    variances, NaN for a missing reading. It fills `gains` (steps, sensors, size) and the
    innovations' `stds` (steps, sensors).
    """
    steps, sensors, size = slopes.shape
    states, covariance = np.zeros((size, columns.shape[2])), np.zeros((size, size))
    for step in range(steps):
        states = np.dot(motion[step], states)
        covariance = np.dot(np.dot(motion[step], covariance), motion[step].T)
        for row in range(size):
            for other in range(row + 1):
                kept = 0.0 if fresh[step] else covariance[row, other]
                covariance[row, other] = covariance[other, row] = kept
            covariance[row, row] += first_variances[row] if fresh[step] else noise[step, row]
            for place in range(columns.shape[2]):
                pushed = states[row, place] + pushes[step, row, place]
                states[row, place] = 0.0 if fresh[step] else pushed
        for sensor in range(sensors):
            slope, gain, errors = slopes[step, sensor], gains[step, sensor], columns[step, sensor]
            variance = own = noise[step, size + sensor]
            if np.isnan(own):
                errors[:] = 0.0
                continue
            for row in range(size):
                gain[row] = 0.0
                for other in range(size):
                    gain[row] += covariance[row, other] * slope[other]
                variance += slope[row] * gain[row]
                for place in range(len(errors)):
                    errors[place] -= slope[row] * states[row, place]
            variance = max(variance, own)  # Rounding may have left less.
            for row in range(size):
                share = gain[row] / variance
                for other in range(size):
                    covariance[row, other] -= share * gain[other]
                for place in range(len(errors)):
                    states[row, place] += share * errors[place]
            stds[step, sensor] = std = variance**0.5
            for row in range(size):
                gain[row] /= variance
            for place in range(len(errors)):
                errors[place] /= std


@exact_kernel
def noise_slopes(
    motion: Array,
    slopes: Array,
    noise: Array,
    fresh: Mask,
    gains: Array,
    stds: Array,
    innovations: Array,
    found: Array,
) -> None:
    """Fill `found` with the derivatives of the log-likelihood by each entry of `noise`."""
    steps, sensors, size = slopes.shape
    pull, precision, turned = np.zeros(size), np.zeros((size, size)), np.zeros(size)
    for step in range(steps - 1, -1, -1):
        for sensor in range(sensors - 1, -1, -1):
            if np.isnan(noise[step, size + sensor]):
                continue
            slope, gain = slopes[step, sensor], gains[step, sensor]
            error, weight = innovations[step, sensor] / stds[step, sensor], stds[step, sensor] ** -2
            for row in range(size):
                turned[row] = 0.0
                for other in range(size):
                    turned[row] += precision[row, other] * gain[other]
                error -= gain[row] * pull[row]
                weight += gain[row] * turned[row]
            found[step, size + sensor] = (error**2 - weight) / 2
            for row in range(size):
                pull[row] += slope[row] * error
                for other in range(size):
                    mixed = slope[row] * turned[other] + turned[row] * slope[other]
                    precision[row, other] += weight * slope[row] * slope[other] - mixed
        if fresh[step]:
            pull, precision = np.zeros(size), np.zeros((size, size))
        for row in range(size):
            found[step, row] = (pull[row] ** 2 - precision[row, row]) / 2
        pull = np.dot(pull, motion[step])
        precision = np.dot(np.dot(motion[step].T, precision), motion[step])
