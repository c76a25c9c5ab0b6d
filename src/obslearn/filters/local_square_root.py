"""The square root filter for a state on a grid (Whitaker and Hamill 2002).

The sensors take their turns, and each moves only the components and the later sensors' forecasts
that are near it, the less the further they are. So a few dozen members serve a state of any size,
at a cost that is linear in it. Unlike the LETKF's, that cost is also linear in the members.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log, pi, sqrt

import numpy as np
from scipy.sparse import hstack, triu

from obslearn.filters.analysis import Update
from obslearn.filters.localisation import Neighbours, gaspari_cohn
from obslearn.filters.rotation import rotate_in_threes
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Indices
from obslearn.support.compiled import kernel
from obslearn.support.streams import uniform_draws

_FAINTEST = 0.02  # A weight. Those below are a quarter of the work on a line, and half on a plane.
_ROTATED_AT_ONCE = 64  # Components, which then stay in the processor's first cache.
_POOL_PER_MEMBER = (
    24  # Rows of noise. One that comes twice then adds little to chance correlations.
)


@dataclass(frozen=True)
class LocalSquareRoot:
    """An `Analysis`. Afterwards the spread relaxes to the forecast's (Whitaker and Hamill 2012),
    which unlike a plain inflation leaves alone what no sensor sees."""

    moved: Neighbours
    """What each sensor moves: the sensors' forecasts are numbered first, then the components."""
    inflation: float

    @staticmethod
    def of(model: Model) -> "LocalSquareRoot":
        """For a model with a locality."""
        locality = model.locality
        assert locality
        weights = locality.grid.distances(locality.places, locality.radius)
        weights.data = gaspari_cohn(weights.data - 1, locality.radius / 2)
        rows = hstack([triu(weights[:, locality.centres], 1), weights[:, sites_of(model)]], "csr")
        rows.data[rows.data < _FAINTEST] = 0
        rows.eliminate_zeros()
        rows.sort_indices()
        starts, indices = (np.asarray(part, np.int64) for part in (rows.indptr, rows.indices))
        return LocalSquareRoot(Neighbours(starts, indices, rows.data), float(locality.inflation))

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        """See `Analysis`."""
        return uniform_draws(rng, 2)

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        updated, log_likelihood = _update(
            ensemble, predicted, observation, noise_std, *self.moved, self.inflation
        )
        for first in range(0, len(updated), _ROTATED_AT_ONCE):
            rotate_in_threes(updated[first : first + _ROTATED_AT_ONCE], draw)
        return updated, log_likelihood, ensemble.shape[1]

    def __deepcopy__(self, _: object) -> "LocalSquareRoot":
        return self


def sites_of(model: Model) -> Indices:
    """The point of each component, and then of each hidden one: that of its sensor."""
    locality = model.locality
    assert locality
    own = np.arange(model.system.size) % locality.grid.points
    return np.append(own, locality.centres[model.biases.sensors]) if model.biases else own


class CentredDraws(Iterator[Array]):
    """Noise (size, members) with exactly the mean 0 and the variance 1 in every row.

    With few members, the mean of plain draws would add a share of the noise to the estimate. The
    rows come from a pool, at a tenth of the cost of new ones.
    """

    def __init__(self, rng: np.random.Generator, size: int, members: int) -> None:
        pool = rng.standard_normal((_POOL_PER_MEMBER * min(members, 256), members))
        pool -= pool.mean(axis=1, keepdims=True)
        self._pool, self._picks = pool / pool.std(axis=1, ddof=1)[:, None], uniform_draws(rng, size)

    def __next__(self) -> Array:
        return _picked(self._pool, next(self._picks))


@kernel
def _picked(pool: Array, picks: Array) -> Array:
    rows = np.empty((len(picks), pool.shape[1]))
    for row in range(len(picks)):
        pick = np.uint64(picks[row] * len(pool))
        for member in range(pool.shape[1]):
            rows[row, member] = pool[pick, member]
    return rows


@kernel
def _update(
    ensemble: Array,
    predicted: Array,
    observation: Array,
    noise_std: Array,
    starts: Indices,
    moved: Indices,
    weights: Array,
    inflation: float,
) -> tuple[Array, float]:
    sensors, members = predicted.shape
    rows = sensors + len(ensemble)
    mean, before, room = np.empty(rows), np.empty(rows), np.empty((rows + 1) * members + 8)
    first = -np.int64(room.ctypes.data) % 64 // 8  # On the cache's lines, it takes half the time.
    anomalies = room[first : first + (rows + 1) * members].reshape(rows + 1, members)
    for row in range(rows):
        values = predicted[row] if row < sensors else ensemble[row - sensors]
        total = squares = 0.0
        for member in range(members):
            total += values[member]
        mean[row] = centre = total / members
        for member in range(members):
            anomalies[row, member] = values[member] - centre
            squares += (values[member] - centre) ** 2
        before[row] = squares
    log_likelihood, own = 0.0, anomalies[rows]
    for sensor in range(sensors):
        if np.isnan(observation[sensor]):
            continue
        squares = 0.0
        for member in range(members):
            own[member] = anomalies[sensor, member]
            squares += own[member] ** 2
        noise, innovation = noise_std[sensor] ** 2, observation[sensor] - mean[sensor]
        variance = squares / (members - 1) + noise
        log_likelihood -= 0.5 * (log(2 * pi * variance) + innovation**2 / variance)
        to_gain, to_share = 1 / ((members - 1) * variance), 1 / (1 + sqrt(noise / variance))
        for place in range(starts[sensor], starts[sensor + 1]):
            other, product = np.uint64(moved[place]), 0.0
            for member in range(members):
                product += anomalies[other, member] * own[member]
            gain = weights[place] * product * to_gain
            mean[other] += gain * innovation
            share = gain * to_share
            for member in range(members):
                anomalies[other, member] -= share * own[member]
    updated = np.empty_like(ensemble)
    for component in range(len(updated)):
        row, squares = sensors + component, 0.0
        for member in range(members):
            squares += anomalies[row, member] ** 2
        factor = 1 + inflation * (sqrt(before[row] / squares) - 1) if squares > 0 else 1.0
        centre = mean[row]
        for member in range(members):
            updated[component, member] = centre + factor * anomalies[row, member]
    return updated, log_likelihood
