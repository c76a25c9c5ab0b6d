"""The published experiment for each value of one setting. One row per value and update."""

from collections.abc import Iterator

from artifact.experiment import Experiment
from artifact.job import Job, Row, Settings, write_rows
from artifact.runs.assimilation import assimilate
from artifact.runs.surrogates import train
from artifact.scores import improvement_rate, relative_slope, rms
from obslearn.arrays import apply_to_rows


def scores(run: Settings, seed: int) -> Iterator[Row]:
    experiment = Experiment(**run["experiment"])
    states, observations = experiment.simulate(seed)
    stages = train(run, observations, seed)
    truth, matrix = states[experiment.scored], experiment.true_matrix
    found = assimilate(run, observations, stages[-1].surrogate, stages[-1].ensemble, seed)
    errors = {name: estimates - truth for name, estimates in found.items()}
    final = {f"rmse_{name}": rms(error) for name, error in errors.items()}
    final["gamma"] = improvement_rate(errors["first_guess"], errors["learned"]).mean()
    final["offset_first_guess"] = rms((truth - truth @ matrix.T).mean(axis=0))
    final["slope_first_guess"] = relative_slope(truth, truth, matrix)
    for number, stage in enumerate(stages, start=1):
        end = experiment.ends[stage.interval - 1]
        trained_on = slice(end - len(stage.inputs), end)
        readings = apply_to_rows(stage.surrogate, truth)
        yield final | {
            "update": number,
            "slope": relative_slope(truth, readings, matrix),
            "offset": rms((readings - truth @ matrix.T).mean(axis=0)),
            "slope_of_pairs": relative_slope(stage.inputs, observations[trained_on], matrix),
            "rmse_inputs": rms(stage.inputs - states[trained_on]),
        }


def main(job: Job) -> None:
    rows = [
        {"setting": job.wildcards["setting"], "value": run["value"], "seed": job.seed, **row}
        for run in job.settings["runs"]
        for row in scores(run, job.seed)
    ]
    write_rows(job.outputs[0], rows)
