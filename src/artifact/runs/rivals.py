"""The two rivals on each case of one seed. Both are given the true noise, and widen it as tuned."""

from collections.abc import Callable
from dataclasses import replace

from artifact.cases import ALL, AUTHORS
from artifact.job import Job, Row, Settings, write_rows
from artifact.rivals.delays import Delays
from artifact.rivals.kernel import KernelCorrection
from artifact.runs.trial import Trial
from obslearn.filters.loop import Estimates, Filter
from obslearn.filters.square_root import StirredSquareRoot
from obslearn.filters.standard import estimate
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError
from obslearn.support.streams import stream

_SPARE_MEMBERS = 24  # The passes need only the mean, so they take fewer members than the score.


def _widened(trial: Trial, sensor_noise: float, system_noise: float) -> Model:
    model = trial.guessed
    system = replace(model.system, noise_std=system_noise * model.system.noise_std)
    return replace(model, system=system, sensor_noise_std=sensor_noise * model.sensor_noise_std)


def by_delays(trial: Trial, sensor_noise: float, system_noise: float, **method: int) -> Estimates:
    model = _widened(trial, sensor_noise, system_noise)

    def guessed(readings: Array) -> Array:
        members = _SPARE_MEMBERS + 2 * model.system.size
        return model.respond(estimate(model, Recording(readings), members, trial.seed).mean, None)

    corrected = Delays(**method).corrected(trial.twin.observations, trial.learning_steps, guessed)
    return trial.filtered(model, trial.last_rows(corrected))


def by_kernel(
    trial: Trial, sensor_noise: float, system_noise: float, modes: int, prior_factor: float
) -> Estimates:
    """This method alone is shown true states: those of the learning steps."""
    model = _widened(trial, sensor_noise, system_noise)
    errors = trial.readings - model.respond(trial.twin.states[: trial.learning_steps], None)
    analysis = KernelCorrection.train(
        StirredSquareRoot(), errors, trial.readings, modes, prior_factor
    )
    # It has no gate, which would judge each reading before its correction.
    running = Filter(model, analysis, trial.members, stream(trial.seed, "filter"))
    return running.run(trial.last_rows(trial.twin.observations))


def uncorrected(trial: Trial) -> Estimates:
    return trial.filtered(trial.guessed, trial.last_rows(trial.twin.observations))


METHODS: dict[str, Callable[..., Estimates]] = {
    "first_guess": uncorrected,
    "delays": by_delays,
    "kernel": by_kernel,
}


def outcome(case: str, seed: int, steps: Settings, methods: Settings) -> list[Row]:
    trial, rows = Trial(case, seed, **steps), []
    for method, settings in methods.items():
        try:
            rows.append(trial.errors(method, METHODS[method](trial, **settings)))
        except BlowUpError:
            rows.append(trial.errors(method, None))
    return rows


def main(job: Job) -> None:
    tuned, rows = job.settings["tuned"], []
    for case in job.settings["cases"]:
        delays = tuned["delays_lorenz63" if ALL[case].lorenz63 else "delays"]
        methods = {"delays": delays, "kernel": tuned["kernel"]}
        if case in AUTHORS:  # The benchmark has it among its baselines.
            methods["first_guess"] = {}
        rows += job.piece(outcome, case, job.seed, job.settings["steps"], methods)
    write_rows(job.outputs[0], rows)
