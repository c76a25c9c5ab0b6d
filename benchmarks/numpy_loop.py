"""The same filters as one would write them in vectorised NumPy, with no diagnostics."""

import numpy as np
from work import INITIAL_VARIANCE, STEP, Work

from obslearn.filters.localisation import gaspari_cohn
from obslearn.support.arrays import Array

HALF_WIDTH = 7.3


def run(work: Work, start: Array, matrix: Array, observations: Array, seed: int) -> Array:
    """Returns the mean after each analysis."""
    rng = np.random.default_rng(seed)
    ensemble = rng.normal(start, INITIAL_VARIANCE**0.5, (work.members, work.size))
    distances = np.abs(np.arange(work.size) - np.arange(work.size)[:, None])
    taper = gaspari_cohn(np.minimum(distances, work.size - distances), HALF_WIDTH)
    means = []
    for observation in observations:
        ensemble = _advance(ensemble)
        if work.system_variance:
            ensemble += rng.normal(0, work.system_variance**0.5, ensemble.shape)
        misfits = (observation - ensemble @ matrix.T) / work.sensor_variance**0.5
        if work.method == "particle":
            ensemble = _resampled(ensemble, misfits, rng)
        else:
            weights = taper if work.method == "letkf" else np.ones((1, work.size))
            ensemble = _transformed(ensemble, misfits, weights)
            mean = ensemble.mean(axis=0)
            ensemble = mean + work.inflation * _rotation(work.members, rng) @ (ensemble - mean)
        means.append(ensemble.mean(axis=0))
    return np.array(means)


def _tendency(x: Array) -> Array:
    return (np.roll(x, -1, 1) - np.roll(x, 2, 1)) * np.roll(x, 1, 1) - x + 8


def _advance(x: Array) -> Array:
    first = _tendency(x)
    second = _tendency(x + STEP / 2 * first)
    third = _tendency(x + STEP / 2 * second)
    return x + STEP / 6 * (first + 2 * (second + third) + _tendency(x + STEP * third))


def _resampled(ensemble: Array, misfits: Array, rng: np.random.Generator) -> Array:
    logs = -0.5 * np.sum(misfits**2, axis=1)
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    places = (rng.random() + np.arange(len(logs))) / len(logs) * cumulative[-1]
    chosen: Array = ensemble[np.searchsorted(cumulative, places)]
    return chosen


def _transformed(ensemble: Array, misfits: Array, weights: Array) -> Array:
    """One transform per row of weights: a single one for all components, or one each."""
    members, mean = len(ensemble), ensemble.mean(axis=0)
    innovation = misfits.mean(axis=0)
    anomalies = innovation - misfits
    weighted = anomalies * weights[:, None]
    values, vectors = np.linalg.eigh(weighted @ anomalies.T + (members - 1) * np.eye(members))
    root = (vectors / np.sqrt(values)[:, None]) @ vectors.swapaxes(1, 2)
    shift = root @ root @ (weighted @ innovation)[:, :, None]
    transform = shift + np.sqrt(members - 1) * root
    updated: Array = mean + ((ensemble - mean).T[:, None] @ transform)[:, 0].T
    return updated


def _rotation(members: int, rng: np.random.Generator) -> Array:
    """Of the anomalies, whose mean it keeps at zero."""
    draws = rng.standard_normal((2, members, members))
    draws[:, :, 0] = 1
    bases, triangles = np.linalg.qr(draws)
    bases = bases * np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None]
    rotation: Array = bases[0] @ bases[1].T
    return rotation
