"""Time stepping for a tendency that is written in NumPy."""

from dataclasses import dataclass

import numpy as np

from obslearn.arrays import Array, EnsembleFunction


@dataclass(frozen=True)
class RungeKutta4:
    """Covers `dt` in `substeps` steps of the classical fourth-order scheme."""

    tendency: EnsembleFunction
    dt: float
    substeps: int = 1

    def __call__(self, ensemble: Array) -> Array:
        step = self.dt / self.substeps
        with np.errstate(all="ignore"):  # The caller reports a blow-up, with its step.
            for _ in range(self.substeps):
                first = self.tendency(ensemble)
                second = self.tendency(ensemble + step / 2 * first)
                third = self.tendency(ensemble + step / 2 * second)
                fourth = self.tendency(ensemble + step * third)
                ensemble = ensemble + step / 6 * (first + 2 * (second + third) + fourth)
        return ensemble
