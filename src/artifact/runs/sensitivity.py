"""The published experiment with one setting changed at a time. One row per value and update."""

import json
from functools import cache

from artifact.experiment import Experiment
from artifact.job import Job, Row, Settings, write_rows
from artifact.runs.assimilation import references, with_surrogate
from artifact.runs.surrogates import train
from artifact.scores import improvement_rate, relative_slope, rms
from obslearn.support.arrays import Array, apply_to_rows


@cache
def twin(experiment_and_filter: str, seed: int) -> tuple[Array, Array, dict[str, Array]]:
    """The truth, its readings and the references, which no setting under `akita` changes."""
    settings = json.loads(experiment_and_filter)
    states, observations = Experiment(**settings["experiment"]).simulate(seed)
    return states, observations, references(settings, observations, seed)


def scores(settings: Settings, seed: int) -> list[Row]:
    experiment = Experiment(**settings["experiment"])
    states, observations, means = twin(json.dumps(settings | {"akita": None}), seed)
    truth, matrix = states[experiment.scored], experiment.true_matrix
    *_, last = stages = train(settings, observations, seed)
    learned = with_surrogate(settings, observations, last.surrogate, last.ensemble, seed)
    errors = {name: mean - truth for name, mean in (means | {"learned": learned}).items()}

    def likeness(readings: Array, suffix: str = "") -> dict[str, float]:
        return {
            f"slope{suffix}": relative_slope(truth, readings, matrix),
            f"offset{suffix}": rms((readings - truth @ matrix.T).mean(axis=0)),
        }

    rows: list[Row] = []
    for number, stage in enumerate(stages, start=1):
        end = experiment.ends[stage.interval - 1]
        trained_on = slice(end - len(stage.inputs), end)
        row = {
            "gamma": improvement_rate(errors["first_guess"], errors["learned"]).mean(),
            **{f"rmse_{name}": rms(error) for name, error in errors.items()},
            **likeness(truth, "_first_guess"),
            "update": number,
            **likeness(apply_to_rows(stage.surrogate, truth)),
            "slope_of_pairs": relative_slope(stage.inputs, observations[trained_on], matrix),
            "rmse_inputs": rms(stage.inputs - states[trained_on]),
        }
        rows.append(row)
    return rows


def main(job: Job) -> None:
    rows: list[Row] = []
    for run in job.settings["runs"]:
        label = {"setting": run["setting"], "value": run["value"], "seed": job.seed}
        rows += ({**label, **row} for row in job.piece(scores, run["settings"], job.seed))
    write_rows(job.outputs[0], rows)
