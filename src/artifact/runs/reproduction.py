"""The two methods that correct readings, on their authors' experiments and with their settings."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from artifact.cases import AUTHORS
from artifact.job import Job, write_rows
from artifact.rivals.adaptive import AdaptiveFilter
from artifact.rivals.delays import Delays
from artifact.rivals.kernel import KernelCorrection
from artifact.scores import rms
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError

_SETTLING, _TRANSIENT = 100, 500  # Rows that are not scored, with delays and with the kernel.
_TRAINING_ROWS = 500  # Berry and Harlim's.


def by_delays(case: str, seed: int, rows: int, passes: int, memory: float) -> float:
    """As they do, we score the rows that the correction is learned from. Q and R start as the
    identity, as in their software."""
    twin = AUTHORS[case].twin(seed, rows)
    ones = np.ones(twin.states.shape[1])
    system = replace(twin.knowledge.system, noise_std=ones)
    running = AdaptiveFilter(system, np.diag(ones), ones, memory, late_noise=True)

    def guessed(readings: Array) -> Array:
        return running.run(readings).mean

    method = Delays(delays=2, group=len(ones), neighbours=100, passes=passes)
    return rms(
        (guessed(method.corrected(twin.observations, rows, guessed)) - twin.states)[_SETTLING:]
    )


def by_kernel(case: str, seed: int, rows: int, prior: str, memory: float) -> float:
    """One likelihood serves all sensors. The score is the mean over time of each row's RMSE."""
    twin = AUTHORS[case].twin(seed, _TRAINING_ROWS + rows)
    system, noise_std = twin.knowledge.system, twin.true_model.sensor_noise_std
    matrix = twin.true_model.operator(np.eye(system.size))
    readings = twin.observations[:_TRAINING_ROWS].reshape(-1, 1)
    errors = readings - (twin.states[:_TRAINING_ROWS] @ matrix.T).reshape(-1, 1)
    correction = KernelCorrection.train(errors, readings, noise_std, modes=250, prior=prior)
    running = AdaptiveFilter(system, matrix, noise_std, memory)
    mean = running.run(twin.observations[_TRAINING_ROWS:], correction).mean
    errors = (mean - twin.states[_TRAINING_ROWS:])[min(_TRANSIENT, rows // 2) :]
    return float(np.mean([rms(error) for error in errors]))


_METHODS: dict[str, Callable[..., float]] = {"delays": by_delays, "kernel": by_kernel}


def outcome(method: str, seed: int, settings: dict[str, object]) -> float:
    try:
        return _METHODS[method](seed=seed, **settings)
    except BlowUpError:
        return inf


def main(job: Job) -> None:
    rows = []
    for name, entry in job.settings["published"].items():
        own = entry["settings"] | {
            "rows": min(entry["settings"]["rows"], job.settings["most_rows"])
        }
        rmse = job.piece(outcome, entry["method"], job.seed, own)
        rows.append({"experiment": name, "seed": job.seed, "rmse": rmse})
    write_rows(job.outputs[0], rows)
