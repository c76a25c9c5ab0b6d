"""Algorithm 1 on all sub-intervals but the last. Every h(m, j) is kept, under `h<m>_<j>/`."""

from typing import Any

import numpy as np

from artifact.experiment import Experiment
from artifact.job import Job, Settings
from obslearn.filters.analysis import Analysis
from obslearn.filters.particle import Bootstrap, Merging
from obslearn.filters.perturbed import PerturbedObservations
from obslearn.filters.square_root import SquareRoot
from obslearn.inference.published.akita import AkitaSettings, Stage, learn_akita
from obslearn.model.operators.affine import linear
from obslearn.storage.operator_arrays import to_arrays
from obslearn.support.arrays import Array

ANALYSES: dict[str, Analysis] = {
    "merging": Merging(),
    "bootstrap": Bootstrap(),
    "perturbed": PerturbedObservations(),
    "square_root": SquareRoot(),
}


def train(settings: Settings, observations: Array, seed: int) -> list[Stage]:
    experiment = Experiment(**settings["experiment"])
    stages = learn_akita(
        experiment.model(linear(np.eye(experiment.size))),
        observations,
        experiment.ends[:-1],
        ANALYSES[settings["filter"]["kind"]],
        settings["filter"]["members"],
        AkitaSettings(**settings["akita"]),
        seed,
    )
    return list(stages)


def main(job: Job) -> None:
    stages = train(job.settings, np.load(job.inputs[0])["observations"], job.seed)
    arrays: dict[str, Any] = {}
    for stage in stages:
        name = f"h{stage.interval}_{stage.update}/"
        arrays |= to_arrays(stage.surrogate, name)
    np.savez(job.outputs[0], last=name, ensemble=stages[-1].ensemble, **arrays)
