"""The published experiment for each value of one setting. One row per value and update."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from artifact.experiment import Experiment
from artifact.job import Job, Row, Settings, write_rows
from artifact.runs.assimilation import references, with_surrogate
from artifact.runs.surrogates import train
from artifact.scores import improvement_rate, relative_slope, rms
from obslearn.arrays import Array, apply_to_rows


def scores(runs: list[Settings], seed: int) -> Iterator[Row]:
    """For runs that differ only under `akita`, and so share the truth and the references."""
    experiment = Experiment(**runs[0]["experiment"])
    states, observations = experiment.simulate(seed)
    truth, matrix = states[experiment.scored], experiment.true_matrix
    errors = {name: mean - truth for name, mean in references(runs[0], observations, seed).items()}

    def likeness(readings: Array, suffix: str = "") -> dict[str, float]:
        return {
            f"slope{suffix}": relative_slope(truth, readings, matrix),
            f"offset{suffix}": rms((readings - truth @ matrix.T).mean(axis=0)),
        }

    for run in runs:
        *_, last = stages = train(run, observations, seed)
        learned = with_surrogate(run, observations, last.surrogate, last.ensemble, seed)
        errors["learned"] = learned - truth
        for number, stage in enumerate(stages, start=1):
            end = experiment.ends[stage.interval - 1]
            trained_on = slice(end - len(stage.inputs), end)
            yield {
                "value": run["value"],
                "gamma": improvement_rate(errors["first_guess"], errors["learned"]).mean(),
                **{f"rmse_{name}": rms(error) for name, error in errors.items()},
                **likeness(truth, "_first_guess"),
                "update": number,
                **likeness(apply_to_rows(stage.surrogate, truth)),
                "slope_of_pairs": relative_slope(stage.inputs, observations[trained_on], matrix),
                "rmse_inputs": rms(stage.inputs - states[trained_on]),
            }


def main(job: Job) -> None:
    rows = [
        {"setting": job.wildcards["setting"], "seed": job.seed, **row}
        for _, runs in groupby(job.settings["runs"], itemgetter("experiment", "filter"))
        for row in scores(list(runs), job.seed)
    ]
    write_rows(job.outputs[0], rows)
