"""The scored sub-interval, filtered with the first guess, the surrogate and the true operator."""

import numpy as np

from artifact.experiment import Experiment
from artifact.job import Job, Settings, whole
from artifact.runs.surrogates import ANALYSES
from obslearn.arrays import Array, EnsembleFunction
from obslearn.filters.loop import Filter
from obslearn.operators.affine import linear
from obslearn.operators.storage import from_arrays
from obslearn.streams import stream


def assimilate(
    settings: Settings, observations: Array, surrogate: EnsembleFunction, ensemble: Array, seed: int
) -> dict[str, Array]:
    """The estimates by name. The surrogate's filter goes on from the ensemble of its training."""
    experiment = Experiment(**settings["experiment"])
    analysis, members = ANALYSES[settings["filter"]["kind"]], settings["filter"]["members"]

    def estimates(operator: EnsembleFunction, start: int | Array, rows: Array) -> Array:
        running = Filter(experiment.model(operator), analysis, start, stream(seed, "assimilation"))
        return running.run(rows).mean

    identity, scored = linear(np.eye(experiment.size)), experiment.scored
    return {
        "first_guess": estimates(identity, members, observations)[scored],
        "learned": estimates(surrogate, ensemble, observations[scored]),
        "oracle": estimates(linear(experiment.true_matrix), members, observations)[scored],
    }


def main(job: Job) -> None:
    truth, trained = (dict(np.load(path)) for path in job.inputs)
    surrogate = from_arrays(trained, str(trained["last"]))
    found = assimilate(
        job.settings, truth["observations"], surrogate, trained["ensemble"], job.seed
    )
    experiment = Experiment(**job.settings["experiment"])
    found["truth"] = truth["states"][experiment.scored]
    found["time"] = experiment.dt * np.arange(1.0, experiment.ends[-1] + 1)[experiment.scored]
    with whole(job.outputs[0]) as path:
        np.savez(path, allow_pickle=False, **found)
