"""Lorenz (1996): dx_i/dt = (x_{i+1} - x_{i-2}) x_{i-1} - x_i + F on a ring."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from obslearn.model.dynamics.integrators import substeps_over
from obslearn.model.expressions.graph import Value
from obslearn.model.recording import Drive
from obslearn.model.system import System
from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel


@dataclass(frozen=True)
class Lorenz96:
    """Covers `dt` in `substeps` steps of RK4, for a ring of any size from 4."""

    dt: float = 0.05
    substeps: int = 1
    forcing: float = 8.0

    def __call__(self, ensemble: Array, drive: Drive | None = None) -> Array:
        return _advance(
            ensemble, *substeps_over(drive, self.dt, self.substeps), float(self.forcing)
        )

    def tendency(self, states: Sequence[Value], inputs: Sequence[Value]) -> list[Value]:
        """As expressions."""
        ring = [*states[-2:], *states, states[0]]
        places = range(len(states))
        return [(ring[i + 3] - ring[i]) * ring[i + 1] - ring[i + 2] + self.forcing for i in places]

    def system(self, size: int, noise_std: float) -> System:
        """With an initial distribution that is near the climate at F = 8."""
        ones = np.ones(size)
        return System(self, noise_std * ones, 2 * ones, 4 * ones, "lorenz96")


@kernel
def _advance(ensemble: Array, step: float, substeps: int, forcing: float) -> Array:
    size, members = ensemble.shape
    end, state = size * members, ensemble.ravel()
    # A stage has two ghost components before it and one after, so that it is one flat sweep.
    ring, spare = np.empty(end + 3 * members), np.empty(end + 3 * members)
    for _ in range(substeps):
        total, stage = np.empty(end), ring[2 * members :]
        for entry in range(end):
            total[entry] = stage[entry] = state[entry]
        for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
            before, stage, after = ring[members:], ring[2 * members :], ring[3 * members :]
            last_two, ghost, following = ring[end:], stage[end:], spare[2 * members :]
            for entry in range(2 * members):
                ring[entry] = last_two[entry]
            for entry in range(members):
                ghost[entry] = stage[entry]
            for entry in range(end):
                slope = (after[entry] - ring[entry]) * before[entry] - stage[entry] + forcing
                total[entry] += weight * step * slope
                following[entry] = state[entry] + reach * step * slope
            ring, spare = spare, ring
        state = total
    return state.reshape(size, members)
