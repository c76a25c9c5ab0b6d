"""An ensemble filter whose state holds the operator: each sensor's coefficients and offset.

They start around the first guess, follow a slow random walk, and are updated with the state.
"""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.filters.loop import Filter
from obslearn.filters.square_root import RotatingSquareRoot
from obslearn.model.operators.affine import Affine
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.arrays import Array, Indices
from obslearn.support.streams import stream

_MOST_COEFFICIENTS = 200  # Beyond this each sensor has only those nearest to its guess on the ring.
_AVERAGED = 1 / 3  # The last share of the rows, over which the estimates are averaged.


@dataclass(frozen=True)
class Augmented:
    members: int
    spread: float
    """Of a coefficient at the start. An offset's is as large for a state of typical size."""
    walk: float
    """Of a coefficient's step in one row."""

    def learn(self, guessed: Model, readings: Array, seed: int) -> Model:
        """`guessed` has a linear first guess as its operator."""
        system, size = guessed.system, guessed.system.size
        guess = guessed.operator(np.eye(size))
        sensors, centre, scale = len(guess), system.initial_mean, system.initial_std.mean()
        read = _read(guess)
        count = read.size

        def advance(joint: Array) -> Array:
            return np.vstack([system.advance(joint[:size]), joint[size:]])

        def operator(joint: Array) -> Array:
            slopes = joint[size : size + count].reshape(*read.shape, -1)
            states = (joint[:size] - centre[:, None])[read]
            return np.asarray(np.einsum("skm,skm->sm", slopes, states) + joint[size + count :])

        units = np.repeat([1, scale], [count, sensors])
        start = [centre, np.take_along_axis(guess, read, 1).ravel(), np.nanmean(readings, axis=0)]
        joint = System(
            advance,
            np.append(system.noise_std, self.walk * units),
            np.concatenate(start),
            np.append(system.initial_std, self.spread * units),
        )
        model = Model(joint, operator, guessed.sensor_noise_std)
        running = Filter(model, RotatingSquareRoot(), self.members, stream(seed, "augmented"))
        path = running.run(Recording(readings)).mean
        found = path[-round(_AVERAGED * len(path)) :, size:].mean(axis=0)
        matrix = np.zeros_like(guess)
        np.put_along_axis(matrix, read, found[:count].reshape(read.shape), 1)
        return replace(guessed, operator=Affine(matrix, found[count:] - matrix @ centre))


def _read(guess: Array) -> Indices:
    """(sensors, count): the components that each sensor has a coefficient for."""
    sensors, size = guess.shape
    count = min(size, max(3, _MOST_COEFFICIENTS // sensors))
    return np.asarray(
        (np.abs(guess).argmax(axis=1)[:, None] + np.arange(count) - count // 2) % size
    )
