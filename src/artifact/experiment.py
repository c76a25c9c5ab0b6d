"""The published twin experiment. Its fields are the settings under `experiment`."""

from dataclasses import dataclass

import numpy as np

from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.operators.affine import linear
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, EnsembleFunction


@dataclass(frozen=True)
class Experiment:
    size: int
    forcing: float
    dt: float
    sub_intervals: list[float]
    diagonal: float
    off_diagonal: float
    system_variance: float
    observation_variance: float
    spin_up: int

    @property
    def ends(self) -> list[int]:
        """Of the sub-intervals, in steps."""
        return [round(end / self.dt) for end in self.sub_intervals]

    @property
    def scored(self) -> slice:
        return slice(*self.ends[-2:])

    @property
    def true_matrix(self) -> Array:
        beside = np.eye(self.size, k=1) + np.eye(self.size, k=-1)
        return self.diagonal * np.eye(self.size) + self.off_diagonal * beside

    def model(self, operator: EnsembleFunction) -> Model:
        dynamics = Lorenz96(self.dt, forcing=self.forcing)
        system = dynamics.system(self.size, self.system_variance**0.5)
        return Model(system, operator, np.full(self.size, self.observation_variance**0.5))

    def simulate(self, seed: int) -> tuple[Array, Array]:
        return self.model(linear(self.true_matrix)).simulate(self.ends[-1], seed, self.spin_up)
