"""Lorenz (1963): convection in three variables."""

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
class Lorenz63:
    """Covers `dt` in `substeps` steps of RK4."""

    dt: float = 0.01
    substeps: int = 1
    sigma: float = 10.0
    rho: float = 28.0
    beta: float = 8 / 3

    def __call__(self, ensemble: Array, drive: Drive | None = None) -> Array:
        parameters = (float(self.sigma), float(self.rho), float(self.beta))
        return _advance(ensemble, *substeps_over(drive, self.dt, self.substeps), parameters)

    def tendency(self, states: Sequence[Value], inputs: Sequence[Value]) -> list[Value]:
        """As expressions."""
        x, y, z = states
        return [self.sigma * (y - x), x * (self.rho - z) - y, x * y - self.beta * z]

    def system(self, noise_std: float) -> System:
        """With an initial distribution that is near the climate at the classical parameters."""
        mean, std = np.array([0.0, 0.0, 24.0]), np.array([8.0, 9.0, 8.5])
        return System(self, np.full(3, float(noise_std)), mean, std, "lorenz63")


@kernel
def _advance(
    ensemble: Array, step: float, substeps: int, parameters: tuple[float, float, float]
) -> Array:
    sigma, rho, beta = parameters

    def tendency(x: float, y: float, z: float) -> tuple[float, float, float]:
        return sigma * (y - x), x * (rho - z) - y, x * y - beta * z

    state = ensemble.copy()
    xs, ys, zs = state[0], state[1], state[2]
    half = step / 2
    for _ in range(substeps):
        for member in range(len(xs)):
            x, y, z = xs[member], ys[member], zs[member]
            x1, y1, z1 = tendency(x, y, z)
            x2, y2, z2 = tendency(x + half * x1, y + half * y1, z + half * z1)
            x3, y3, z3 = tendency(x + half * x2, y + half * y2, z + half * z2)
            x4, y4, z4 = tendency(x + step * x3, y + step * y3, z + step * z3)
            xs[member] = x + step / 6 * (x1 + 2 * (x2 + x3) + x4)
            ys[member] = y + step / 6 * (y1 + 2 * (y2 + y3) + y4)
            zs[member] = z + step / 6 * (z1 + 2 * (z2 + z3) + z4)
    return state
