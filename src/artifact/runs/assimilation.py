"""The scored sub-interval, filtered with the first guess, the surrogate and the true operator."""

import numpy as np

from artifact.experiment import Experiment
from artifact.job import Job, Settings
from artifact.runs.surrogates import ANALYSES
from obslearn.filters.loop import Filter
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.storage.operator_arrays import from_arrays
from obslearn.support.arrays import Array, EnsembleFunction
from obslearn.support.streams import stream


def references(settings: Settings, observations: Array, seed: int) -> dict[str, Array]:
    """The estimates with the first guess and with the true operator, both filtered from time 0."""
    experiment, members = Experiment(**settings["experiment"]), settings["filter"]["members"]
    matrices = {"first_guess": np.eye(experiment.size), "oracle": experiment.true_matrix}
    return {
        name: _filter(settings, linear(matrix), members, seed)
        .run(Recording(observations))
        .mean[experiment.scored]
        for name, matrix in matrices.items()
    }


def with_surrogate(
    settings: Settings, observations: Array, surrogate: EnsembleFunction, ensemble: Array, seed: int
) -> Array:
    """The filter goes on from the ensemble with which the training ended."""
    scored = Experiment(**settings["experiment"]).scored
    return _filter(settings, surrogate, ensemble, seed).run(Recording(observations[scored])).mean


def _filter(
    settings: Settings, operator: EnsembleFunction, start: int | Array, seed: int
) -> Filter:
    model = Experiment(**settings["experiment"]).model(operator)
    return Filter(model, ANALYSES[settings["filter"]["kind"]], start, stream(seed, "assimilation"))


def main(job: Job) -> None:
    truth, trained = (dict(np.load(path)) for path in job.inputs)
    surrogate = from_arrays(trained, str(trained["last"]))
    found = references(job.settings, truth["observations"], job.seed)
    found["learned"] = with_surrogate(
        job.settings, truth["observations"], surrogate, trained["ensemble"], job.seed
    )
    experiment = Experiment(**job.settings["experiment"])
    found["truth"] = truth["states"][experiment.scored]
    found["time"] = experiment.dt * np.arange(1.0, experiment.ends[-1] + 1)[experiment.scored]
    np.savez(job.outputs[0], allow_pickle=False, **found)
