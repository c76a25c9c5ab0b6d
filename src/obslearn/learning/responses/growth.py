"""Growing the network: one more ridge for a sensor, kept only if held-out rows gain by it."""

import numpy as np

from obslearn.arrays import Array
from obslearn.learning.responses.response import Pairs, Response

_MOST_RIDGES = 4
_BINS = 24
_REFINEMENTS = 3
_LEAST_GAIN = 0.01


def grown(response: Response, training: Pairs, held_out: Pairs) -> Response:
    """The response with a further ridge, or the same response if none helps."""
    if len(response.curves) >= _MOST_RIDGES or len(held_out.readings) < 20 * held_out.copies:
        return response
    residuals = response.residuals(training)
    directions = _candidates(response, training.states, residuals)
    shares = [explained_share(training.states @ direction, residuals) for direction in directions]
    if max(shares) * len(residuals) / training.copies < 2 * _BINS:  # No more than chance gives.
        return response
    trial = response.with_ridge(directions[int(np.argmax(shares))], training)
    for _ in range(_REFINEMENTS):
        trial = trial.improved(training, choose_stiffness=True)
    before = response.residuals(held_out) ** 2
    gains = (before - trial.residuals(held_out) ** 2).reshape(held_out.copies, -1).mean(axis=0)
    needed = max(1.5 * gains.std() / np.sqrt(len(gains)), _LEAST_GAIN * before.mean())
    return trial if gains.mean() > needed else response


def _candidates(response: Response, states: Array, residuals: Array) -> Array:
    """Each component, the present slope, and the directions of most curvature (Li 1992)."""
    size = states.shape[1]
    centred = states - states.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(states))
    whiten = axes / np.sqrt(np.maximum(variances, 1e-3 * variances[-1]) + 1e-300)
    white = centred @ whiten
    _, bends = np.linalg.eigh((white.T * (residuals - residuals.mean())) @ white)
    return np.vstack([np.eye(size), response.linear[1 : size + 1], (whiten @ bends[:, [0, -1]]).T])


def explained_share(positions: Array, residuals: Array) -> float:
    """The share of the residuals' squares that a step function of the positions explains."""
    spread = 5 * positions.std() + 1e-300
    bins = np.clip(((positions - positions.mean()) / spread + 0.5) * _BINS, 0, _BINS - 1)
    sums, counts = np.bincount(bins.astype(np.intp), residuals), np.bincount(bins.astype(np.intp))
    return float(np.sum(sums**2 / np.maximum(counts, 1)) / (residuals @ residuals + 1e-300))
