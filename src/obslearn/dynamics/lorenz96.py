"""Lorenz (1996): dx_i/dt = (x_{i+1} - x_{i-2}) x_{i-1} - x_i + F on a ring."""

from dataclasses import dataclass

import numpy as np

from obslearn.arrays import Array
from obslearn.compiled import kernel
from obslearn.dynamics.system import System


@dataclass(frozen=True)
class Lorenz96:
    """Covers `dt` in `substeps` steps of RK4, for a ring of any size from 4."""

    dt: float = 0.05
    substeps: int = 1
    forcing: float = 8.0

    def __call__(self, ensemble: Array) -> Array:
        return _advance(ensemble, self.dt / self.substeps, self.substeps, float(self.forcing))

    def system(self, size: int, noise_std: float) -> System:
        """With an initial distribution that is near the climate at F = 8."""
        ones = np.ones(size)
        return System(self, noise_std * ones, 2 * ones, 4 * ones, "lorenz96")


@kernel
def _advance(ensemble: Array, step: float, substeps: int, forcing: float) -> Array:
    size, members = ensemble.shape
    state = ensemble.ravel().copy()
    slope, total = np.empty_like(state), np.empty_like(state)
    # The stage has two ghost components before it and one after, so each loop is one flat sweep.
    ring = np.empty((size + 3) * members)
    stage, after = ring[2 * members :], ring[3 * members :]
    before, end = ring[members:], size * members
    for _ in range(substeps):
        for entry in range(end):
            stage[entry] = state[entry]
            total[entry] = 0.0
        for weight, reach in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
            last_two, ghost = ring[end:], stage[end:]
            for entry in range(2 * members):
                ring[entry] = last_two[entry]
            for entry in range(members):
                ghost[entry] = stage[entry]
            for entry in range(end):
                slope[entry] = (after[entry] - ring[entry]) * before[entry] - stage[entry] + forcing
            for entry in range(end):
                total[entry] += weight * slope[entry]
                stage[entry] = state[entry] + reach * step * slope[entry]
        for entry in range(end):
            state[entry] += step / 6 * total[entry]
    return state.reshape(size, members)
