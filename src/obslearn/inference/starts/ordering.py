"""A start for sensors that read one component each, whatever their responses.

The rows of such sensors lie along a curve. Their order along it is the order of the component, up
to its direction, and the free run says which value belongs to which rank.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.regression import Pairs, improved
from obslearn.inference.responses.response import Ridge
from obslearn.inference.starts.moments import bridged
from obslearn.support.arrays import Array

_MOST_ROWS = 800  # The eigenproblem grows with their cube, and a curve needs no more.
_MOST_AXES = 8  # The leading ones carry the curve, and the rest mostly noise.
_NEIGHBOURS = 0.03  # Of the rows: enough that the graph holds together across the noise.


def ordered(blank: Hypothesis, readings: Array) -> Iterator[Hypothesis]:
    """One start for each direction, if any sensor reads a single component."""
    frame = blank.frame
    alone = {
        sensor: int(np.argmax(freedom.allowed[1:]))
        for sensor, freedom in enumerate(blank.freedoms)
        if freedom.allowed[1 : 1 + frame.size].sum() == 1 and frame.spread[sensor]
    }
    rows = np.flatnonzero(~np.isnan(readings).all(axis=1))
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    free_run, series = frame.climate.standardise(frame.climate.sample), bridged(readings)[rows]
    groups = {c: [s for s in alone if alone[s] == c] for c in set(alone.values())}
    ranks = {c: _ranks(series[:, sensors].clip(-5, 5)) for c, sensors in groups.items()}
    for direction in (1, -1) if alone else ():
        responses = list(blank.responses)
        for sensor, component in alone.items():
            features = np.zeros((len(rows), len(responses[sensor].linear)))
            levels = 0.5 + direction * (ranks[component] - 0.5)
            features[:, 0], features[:, 1 + component] = (
                1,
                np.quantile(free_run[:, component], levels),
            )
            seen = ~np.isnan(readings[rows, sensor])
            if seen.sum() < 10:
                continue
            if blank.freedoms[sensor].curves and len(groups[component]) > 2:
                ridge = Ridge.spanning(np.eye(len(frame.mean))[component], features, turns=True)
                responses[sensor] = responses[sensor].with_ridge(ridge)
            pairs = Pairs(features[seen], readings[rows[seen], sensor], np.ones(seen.sum()), 1)
            for _ in range(1 + 3 * responses[sensor].exponential):
                responses[sensor] = improved(responses[sensor], pairs, choose_smoothing=True)
        yield replace(blank, responses=tuple(responses))


def _ranks(series: Array) -> Array:
    """Between 0 and 1, along the curve that the rows (count, sensors) follow. It is the slowest
    mode of a walk among near rows (Coifman and Lafon 2006), which unlike an axis does not fold."""
    left, lengths, _ = np.linalg.svd(series - series.mean(axis=0), full_matrices=False)
    points = (left * lengths)[:, :_MOST_AXES]
    along = points[:, 0]
    if series.shape[1] > 2:
        squares = np.sum(points**2, axis=1)
        distances = squares + squares[:, None] - 2 * points @ points.T
        reach = np.quantile(distances, _NEIGHBOURS, axis=1) + 1e-12
        links = np.exp(-distances / np.sqrt(np.outer(reach, reach))) + 1e-9
        roots = np.sqrt(links.sum(axis=1))
        along = np.linalg.eigh(links / np.outer(roots, roots))[1][:, -2] / roots
    along = along * (1 if (along - along.mean()) @ series.sum(axis=1) > 0 else -1)
    return np.asarray((along.argsort().argsort() + 0.5) / len(along))
