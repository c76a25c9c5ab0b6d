"""The five rivals on each case of one seed. All but `gradient` are given the true sensor noise."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from artifact.cases import ALL
from artifact.job import Job, Row, Settings, write_rows
from artifact.rivals.adaptive import AdaptiveFilter, Track
from artifact.rivals.augmented import Augmented
from artifact.rivals.delays import Delays
from artifact.rivals.gradient import Gradient
from artifact.rivals.kernel import KernelCorrection
from artifact.runs.trial import Trial
from obslearn.filters.standard import standard_filter
from obslearn.inference.published.akita import AkitaSettings, learn_akita
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError


def _adaptive(
    trial: Trial, sensor_noise: float, system_noise: float, memory: float, late_noise: bool = False
) -> AdaptiveFilter:
    """It starts from these multiples of the true standard deviations."""
    model = trial.guessed
    system = replace(model.system, noise_std=system_noise * model.system.noise_std)
    matrix = model.operator(np.eye(system.size))
    return AdaptiveFilter(system, matrix, sensor_noise * model.sensor_noise_std, memory, late_noise)


def by_delays(
    trial: Trial, sensor_noise: float, system_noise: float, memory: float, **method: int
) -> Track:
    running = _adaptive(trial, sensor_noise, system_noise, memory, late_noise=True)

    def guessed(readings: Array) -> Array:
        return trial.guessed.respond(running.run(readings).mean, None)

    readings = trial.twin.observations
    return running.run(Delays(**method).corrected(readings, trial.learning_steps, guessed))


def by_kernel(
    trial: Trial, sensor_noise: float, system_noise: float, memory: float, **method: Any
) -> Track:
    """This method alone is shown true states: those of the learning steps."""
    model = trial.guessed
    errors = trial.readings - model.respond(trial.twin.states[: trial.learning_steps], None)
    correction = KernelCorrection.train(errors, trial.readings, model.sensor_noise_std, **method)
    readings = trial.last_rows(trial.twin.observations).readings
    return _adaptive(trial, sensor_noise, system_noise, memory).run(readings, correction)


def by_akita(trial: Trial, sensor_noise: float, **method: Any) -> Model:
    model = trial.guessed
    model = replace(model, sensor_noise_std=sensor_noise * model.sensor_noise_std)
    ends = (trial.learning_steps // 2, trial.learning_steps)
    analysis = standard_filter(model, trial.members, trial.seed).analysis
    settings = AkitaSettings(**method)
    *_, last = learn_akita(
        model, trial.readings, ends, analysis, trial.members, settings, trial.seed
    )
    return replace(model, operator=last.surrogate)


def by_augmenting(trial: Trial, **method: Any) -> Model:
    return Augmented(**method).learn(trial.guessed, trial.readings, trial.seed)


def by_gradient(trial: Trial, **method: Any) -> Model:
    return Gradient(**method).learn(trial.guessed, trial.readings, trial.seed)


METHODS: dict[str, Callable[..., Model | Track]] = {
    "akita": by_akita,
    "delays": by_delays,
    "kernel": by_kernel,
    "augmented": by_augmenting,
    "gradient": by_gradient,
}
"""Two correct the readings, and bring their own filter. The others return a model."""


def settings_for(method: str, case: str, tuned: Settings) -> Settings:
    on_lorenz63 = method == "delays" and ALL[case].lorenz63
    return dict(tuned["delays_lorenz63" if on_lorenz63 else method])


def outcome(case: str, seed: int, steps: Settings, method: str, settings: Settings) -> Row:
    trial = Trial.shared(case, seed, **steps)
    try:
        found = METHODS[method](trial, **settings)
    except BlowUpError:
        return trial.score(method, None)
    if isinstance(found, Track):
        return {**trial.errors(method, found), "tracking": False, "warned": False}
    return trial.score(method, found)


def main(job: Job) -> None:
    steps, tuned = job.settings["steps"], job.settings["tuned"]
    rows = [
        job.piece(outcome, case, job.seed, steps, method, settings_for(method, case, tuned))
        for case in job.settings["cases"]
        for method in METHODS
    ]
    write_rows(job.outputs[0], rows)
