"""The ensemble Rauch-Tung-Striebel smoother (see Raanes 2016), in overlapping windows.

Going backwards, each analysis ensemble is regressed on the next forecast, and moved by that
regression as far as smoothing moved the forecast. Only one window of ensembles is ever held.
"""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.arrays import Array
from obslearn.compiled import kernel
from obslearn.filters.loop import Estimates, Filter

_WINDOW_BYTES = 64 * 2**20
_LONGEST_WINDOW = 2000


@dataclass(frozen=True)
class Smoothed:
    estimates: Estimates
    """With the smoothed mean and spread; the forecasts and the likelihood are the filter's."""
    paths: Array
    """The smoothed paths of the first few members, (kept, steps, size)."""


def smooth(running: Filter, observations: Array, kept: int = 0) -> Smoothed:
    """Each row's estimate draws on at least a tenth of a window of later rows: usually 200."""
    size, members = running.ensemble.shape
    if members < size + 2:
        raise ValueError(f"the smoother needs at least {size + 2} members, got {members}")
    window = int(np.clip(_WINDOW_BYTES // (2 * running.ensemble.nbytes), 20, _LONGEST_WINDOW))
    overlap = max(window // 10, 10)
    steps = len(observations)
    moments, paths = np.empty((2, steps, size)), np.empty((kept, steps, size))
    parts: list[Estimates] = []
    history: list[Array] = []
    for first in range(0, steps, window):
        del history[: -2 * overlap]
        last = min(first + window, steps) - 1
        parts.append(running.run(observations[first : last + 1], history))
        smoothed = history[-1]
        _keep(smoothed, last, moments, paths)
        for back in range(1, len(history) // 2):
            smoothed = _step_back(history[-2 * back - 1], history[-2 * back], smoothed)
            _keep(smoothed, last - back, moments, paths)
        parts[-1] = replace(parts[-1], mean=moments[0, :0], std=moments[1, :0])
    return Smoothed(replace(Estimates.join(parts), mean=moments[0], std=moments[1]), paths)


@kernel
def _step_back(analysis: Array, next_forecast: Array, next_smoothed: Array) -> Array:
    size, members = analysis.shape
    # Rows: the forecast's anomalies, then the analysis's.
    anomalies = np.empty((2 * size, members))
    for row in range(2 * size):
        values = next_forecast[row] if row < size else analysis[row - size]
        total = 0.0
        for member in range(members):
            total += values[member]
        for member in range(members):
            anomalies[row, member] = values[member] - total / members
    system = np.dot(anomalies[:size], anomalies.T)
    # Gauss-Jordan elimination that passes over directions without spread, such as a conserved
    # quantity, where LAPACK's solvers would fail.
    floors = 1e-10 * np.diag(system[:, :size])
    pivot_row = np.empty(2 * size)
    for pivot in range(size):
        scale = 1 / system[pivot, pivot] if system[pivot, pivot] > floors[pivot] else 0.0
        for column in range(2 * size):
            pivot_row[column] = system[pivot, column] * scale
        for row in range(size):
            factor = system[row, pivot]
            for column in range(2 * size):
                system[row, column] -= factor * pivot_row[column]
        for column in range(2 * size):
            system[pivot, column] = pivot_row[column]
    smoothed: Array = np.dot(system[:, size:].copy().T, next_smoothed - next_forecast)
    for row in range(size):
        for member in range(members):
            smoothed[row, member] += analysis[row, member]
    return smoothed


@kernel
def _keep(ensemble: Array, step: int, moments: Array, paths: Array) -> None:
    size, members = ensemble.shape
    for row in range(size):
        total = squares = 0.0
        for member in range(members):
            total += ensemble[row, member]
        for member in range(members):
            squares += (ensemble[row, member] - total / members) ** 2
        moments[0, step, row] = total / members
        moments[1, step, row] = np.sqrt(squares / (members - 1))
        for member in range(len(paths)):
            paths[member, step, row] = ensemble[row, member]
