"""The ensemble Rauch-Tung-Striebel smoother (see Raanes 2016), in overlapping windows.

Going backwards, each analysis ensemble is regressed on the next forecast, and moved by that
regression as far as smoothing moved the forecast. Only one window of ensembles is ever held, and
each row's estimate draws on at least a tenth of a window of later rows: usually 200.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from obslearn.filters.local_smoother import smooth_locally
from obslearn.filters.loop import Estimates, Filter
from obslearn.model.recording import Recording
from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel

_WINDOW_BYTES = 64 * 2**20  # Of ensembles held at once: small beside a long table.
_LONGEST_WINDOW = 2000  # Steps. A tenth of it is far more than a chaotic system remembers.


def smooth(running: Filter, recording: Recording) -> Estimates:
    """The smoothed mean and spread. The forecasts and the likelihood are the filter's."""
    size, members = running.model.system.size, running.ensemble.shape[1]
    mean, std = np.empty((2, len(recording), size))

    def keep(rows: slice, smoothed: Array) -> None:
        mean[rows] = smoothed[:, :size, 0]
        anomalies = smoothed[:, :size] - mean[rows, :, None]
        std[rows] = np.sqrt(np.vecdot(anomalies, anomalies) / (members - 1))

    windows = _backward_pass(running, recording, members, keep)
    parts = [replace(filtered, mean=mean[:0], std=std[:0]) for filtered in windows]
    if running.model.uncertainty:
        running.model.uncertainty.widen(mean, std)
    return replace(Estimates.join(parts), mean=mean, std=std)


def smoothed_paths(running: Filter, recording: Recording, count: int) -> tuple[Estimates, Array]:
    """The filter's estimates, and the smoothed mean followed by that many smoothed members.

    The paths have shape (1 + count, steps, size). A few cost far less than the whole ensemble.
    They include the hidden components of sensors that wander.
    """
    paths = np.empty((1 + count, len(recording), len(running.ensemble)))

    def keep(rows: slice, smoothed: Array) -> None:
        paths[:, rows] = smoothed.transpose(2, 0, 1)

    return Estimates.join(list(_backward_pass(running, recording, count, keep))), paths


def _backward_pass(
    running: Filter, recording: Recording, count: int, keep: Callable[[slice, Array], None]
) -> Iterator[Estimates]:
    """The filter's estimates, window by window. `keep` is handed steps, with their smoothed mean
    and first members (steps, size, 1 + count)."""
    if running.model.locality:
        yield from smooth_locally(running, recording, count, keep)
        return
    size, members = running.ensemble.shape
    if members < size + 2:
        raise ValueError(f"the smoother needs at least {size + 2} members, got {members}")
    window = int(np.clip(_WINDOW_BYTES // (2 * running.ensemble.nbytes), 20, _LONGEST_WINDOW))
    overlap = max(window // 10, 10)
    history: list[Array] = []
    system = running.system
    for first in range(0, len(recording), window):
        del history[: -2 * overlap]
        filtered = running.run(recording[first : first + window], history)
        forecasts, analyses = history[::2], history[1::2]
        smoothed = np.empty((len(analyses), size, 1 + count))
        _centred(analyses[-1], smoothed[-1])
        for step in range(len(analyses) - 2, -1, -1):
            _step_back(analyses[step], forecasts[step + 1], smoothed, step)
            system.bounded(smoothed[step])
        end = first + len(filtered.mean)
        del forecasts, analyses
        keep(slice(end - len(smoothed), end), smoothed)
        yield filtered


@kernel
def _step_back(analysis: Array, next_forecast: Array, smoothed: Array, step: int) -> None:
    """Fill in smoothed[step] from smoothed[step + 1]."""
    here, moves = smoothed[step], np.empty_like(smoothed[step])
    anomalies, next_anomalies = _centred(analysis, here), _centred(next_forecast, moves)
    np.subtract(smoothed[step + 1], moves, moves)
    _solve(np.dot(next_anomalies, next_anomalies.T), moves)
    if len(moves.T) < len(moves):  # The cheaper order of the two products.
        here += np.dot(anomalies, np.dot(next_anomalies.T, moves))
    else:
        here += np.dot(np.dot(anomalies, next_anomalies.T), moves)


@kernel
def _centred(ensemble: Array, followed: Array) -> Array:
    """Returns the anomalies, and fills `followed` with the mean and the first members."""
    size, members = ensemble.shape
    anomalies = np.empty((size, members))
    for row in range(size):
        total = 0.0
        for member in range(members):
            total += ensemble[row, member]
        followed[row, 0] = mean = total / members
        for member in range(members):
            anomalies[row, member] = ensemble[row, member] - mean
        for member in range(followed.shape[1] - 1):
            followed[row, 1 + member] = ensemble[row, member]
    return anomalies


@kernel
def _solve(matrix: Array, sides: Array) -> None:
    """Symmetric elimination, in place. It passes over directions without spread, such as a
    conserved quantity, where LAPACK's solvers would fail."""
    size, width = sides.shape
    floors = 1e-10 * np.diag(matrix)
    for pivot in range(size):
        scale = 1 / matrix[pivot, pivot] if matrix[pivot, pivot] > floors[pivot] else 0.0
        own, own_side = matrix[pivot, pivot:], sides[pivot]
        for row in range(pivot + 1, size):
            factor, other, side = matrix[pivot, row] * scale, matrix[row, pivot:], sides[row]
            for column in range(len(own)):
                other[column] -= factor * own[column]
            for column in range(width):
                side[column] -= factor * own_side[column]
        matrix[pivot, pivot] = scale
    for pivot in range(size - 1, -1, -1):
        own_side = sides[pivot]
        for column in range(width):
            own_side[column] *= matrix[pivot, pivot]
        for row in range(pivot):
            factor, side = matrix[row, pivot], sides[row]
            for column in range(width):
                side[column] -= factor * own_side[column]
