"""The ensemble Kalman filters on set-ups whose scores are published.

The set-ups are those of Sakov and Oke (2008) and of Sakov, Oliver and Bertino (2012), and the
scores those that DAPPER 1.8.1 lists for them: the time mean of the analysis RMSE.
"""

from dataclasses import dataclass

import numpy as np

from artifact.job import Job, write_rows
from obslearn.filters.analysis import Analysis
from obslearn.filters.letkf import Letkf
from obslearn.filters.localisation import on_a_ring
from obslearn.filters.loop import Filter
from obslearn.filters.perturbed import PerturbedObservations
from obslearn.filters.square_root import SquareRoot
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.streams import stream


@dataclass(frozen=True)
class SetUp:
    """Every component is observed, and there is no system noise."""

    system: System
    observation_variance: float
    dropped_cycles: int

    def score(self, analysis: Analysis, members: int, cycles: int, seed: int) -> float:
        size = self.system.size
        noise_std = np.full(size, self.observation_variance**0.5)
        model = Model(self.system, linear(np.eye(size)), noise_std)
        states, observations = model.simulate(cycles, seed)
        mean = (
            Filter(model, analysis, members, stream(seed, "filter"))
            .run(Recording(observations))
            .mean
        )
        return float(np.sqrt(((mean - states) ** 2).mean(axis=1))[self.dropped_cycles :].mean())


_RING = System(Lorenz96(), np.zeros(40), np.eye(40)[0], np.full(40, 0.001**0.5), "Lorenz-96")
_CONVECTION = System(
    Lorenz63(dt=0.25, substeps=25),
    np.zeros(3),
    np.array([1.509, -1.531, 25.46]),
    np.full(3, 2**0.5),
    "Lorenz-63",
)
_SAKOV_2008, _SAKOV_2012 = SetUp(_RING, 1, 400), SetUp(_CONVECTION, 2, 64)

PUBLISHED: list[tuple[SetUp, str, Analysis, int, float]] = [
    (_SAKOV_2008, "perturbed", PerturbedObservations(1.06), 40, 0.22),
    (_SAKOV_2008, "square_root", SquareRoot(1.013, rotate=True), 24, 0.18),
    (_SAKOV_2008, "letkf", Letkf(on_a_ring(40, np.arange(40.0), 7.3), 1.04, rotate=True), 7, 0.22),
    (_SAKOV_2012, "square_root", SquareRoot(1.02, rotate=True), 10, 0.60),
    (_SAKOV_2012, "perturbed", PerturbedObservations(1.01), 100, 0.56),
]


def main(job: Job) -> None:
    rows = [
        {
            "system": set_up.system.name,
            "filter": name,
            "members": members,
            "published": published,
            "rmse": set_up.score(analysis, members, job.settings["cycles"], job.seed),
        }
        for set_up, name, analysis, members, published in PUBLISHED
    ]
    write_rows(job.outputs[0], rows)
