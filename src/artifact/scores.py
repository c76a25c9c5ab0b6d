"""Scores of estimates against the truth."""

import numpy as np

from obslearn.support.arrays import Array

SECOND_ORACLE = 10**6
"""Added to the seed of a second oracle's filter, which shows how far chance moves a ratio."""


def improvement_rate(first_guess_error: Array, learned_error: Array) -> Array:
    """γ per column, in percent: how often the learned error is the smaller. Ties do not count."""
    better = (np.abs(learned_error) < np.abs(first_guess_error)).sum(axis=0)
    worse = (np.abs(learned_error) > np.abs(first_guess_error)).sum(axis=0)
    with np.errstate(invalid="ignore"):  # Nothing but ties leaves γ undefined.
        rate: Array = 100 * better / (better + worse)
    return rate


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def coverage(errors: Array, std: Array) -> float:
    """How often the 95% interval holds the truth, in percent."""
    return float(100 * np.mean(np.abs(errors) < 1.96 * std))


def relative_slope(states: Array, readings: Array, matrix: Array) -> float:
    """The linear fit of readings on states, projected on the true matrix: 1 if right, 0 if flat."""
    fit = np.linalg.lstsq(states - states.mean(axis=0), readings - readings.mean(axis=0))[0]
    return float((fit.T * matrix).sum() / (matrix**2).sum())
