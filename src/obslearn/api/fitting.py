"""Learning the sensors' map from a table of readings."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from obslearn.api.diagnosis import diagnose
from obslearn.api.notebook import shown_in_notebook
from obslearn.api.operator import Operator
from obslearn.api.problem import Problem, definition_of
from obslearn.api.result import Observations, Result
from obslearn.api.settings import checked_members, checked_seed
from obslearn.api.summary import learning_summary, run_summary, sensor_summary
from obslearn.diagnostics.assessment import assess
from obslearn.diagnostics.noise import usual_noise_std
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.stuck import repeat_limits, stuck_readings
from obslearn.filters.loop import Estimates
from obslearn.filters.standard import default_members
from obslearn.inference.confinement import track
from obslearn.inference.em.settings import EmSettings
from obslearn.inference.fit import Method, learn
from obslearn.inference.records import Learned
from obslearn.model.state_space import COUNTS
from obslearn.problem.sensors import kinds_of
from obslearn.storage import run_folder
from obslearn.storage.calibration import Calibration
from obslearn.support.errors import FunctionError, InputError
from obslearn.support.interrupts import plain_interrupts
from obslearn.support.limits import check_memory
from obslearn.support.paths import user_path
from obslearn.support.threads import one_thread
from obslearn.support.workers import workers
from obslearn.tables.columns.counts import check_counts
from obslearn.tables.loading import place_tables
from obslearn.tables.placed import PlacedTable

_PROBE_STATES = 8  # Enough to notice a function that has changed since the fit.


class Fit(Result):
    """The smoothed states, and the operator that was learned with them."""

    def __init__(
        self,
        table: PlacedTable,
        learned: Learned,
        estimates: Estimates,
        operator: Operator,
        summary: dict[str, Any],
    ) -> None:
        super().__init__(operator.state_names, table, estimates, summary)
        self._learned = learned
        self.operator: Operator = operator

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write a run folder: states.csv, operator.npz, summary.json and report.html."""
        writers: dict[str, Callable[[Path], object]] = {
            run_folder.STATES: self._write_states,
            run_folder.OPERATOR: self.operator.save,
            run_folder.REPORT: self._write_report,
        }
        run_folder.write_run(user_path(folder), self.summary, writers)

    def _write_report(self, path: Path) -> None:
        from obslearn.report.page import render

        page = render(self._names, self._table, self._learned, self._estimates, self.summary)
        path.write_text(page, encoding="utf-8", errors="replace")


@plain_interrupts()
def fit(
    problem: Problem,
    observations: Observations,
    *,
    method: Literal["em", "akita"] = "em",
    seed: int = 0,
    members: int | None = None,
    jobs: int = 1,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """Learn the operator, the noise and the states from the readings alone.

    `observations` is an array (rows, sensors), a data frame, an xarray object or the path of a
    table, or a list of these for several recordings. NaN means missing. `progress` is told in a few
    words what is being worked on; without it, a notebook shows them. `jobs` worker processes share
    the work, with the same result for any number.
    """
    return fit_with(EmSettings(), problem, observations, method, seed, members, jobs, progress)


def fit_with(
    parts: EmSettings,
    problem: Problem,
    observations: Observations,
    method: Method = "em",
    seed: int = 0,
    members: int | None = None,
    jobs: int = 1,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """Not public: the paper's way to `fit` with parts of the method taken out."""
    definition = definition_of(problem)
    size, seed = len(definition.names), checked_seed(seed)
    table = place_tables(observations, definition.keys.observations, definition.driving)
    definition = definition.with_scheme(table.recording)
    knowledge = definition.knowledge(table.sensor_names, may_be_local=method == "em")
    readings, starts = table.recording.readings, table.recording.starts
    is_local, asked = knowledge.grid is not None, members
    members = checked_members(asked, default_members(size, is_local), size, is_local)
    check_memory(size, readings.shape[1], len(readings), members, is_fit=True)
    stated = knowledge.sensors or definition.stated(table.sensor_names)
    check_counts(table, np.array([sensor.power == COUNTS for sensor in stated]))
    stuck = stuck_readings(readings, starts, kinds_of(stated))
    recording = table.recording.with_readings(np.where(stuck, np.nan, readings))
    with one_thread(), workers(jobs), shown_in_notebook(progress) as shown:
        told = shown or (lambda _: None)
        try:
            learned = learn(knowledge, recording, method, seed, asked and members, told, parts)
        except FunctionError:
            raise
        except InputError as error:
            raise InputError(f"cannot fit {table.source}: {error}") from error
        told("estimating the states")
        model = learned.model
        members = members if asked else default_members(size, model.locality is not None)
        estimates = track(model, recording, members, seed, smooth=True)
        given = np.array([sensor.response is not None for sensor in stated])
        run = Run(model, recording, estimates, members, seed)
        assessment = assess(run, stuck, learned.numbers_fitted, given)
        diagnosis = diagnose(definition, observations, table, stated, run, assessment, learned)
    if learned.held_out and assessment.verdict and assessment.verdict.tracking:
        assessment = replace(assessment, verdict=learned.held_out)

    probed = np.linspace(0, len(estimates.mean) - 1, _PROBE_STATES).astype(int)
    variables = estimates.mean[probed]
    if model.reads_inputs and recording.inputs is not None:
        variables = np.hstack([variables, recording.inputs[probed]])
    noise_std = usual_noise_std(model.sensor_noise_std, model.kinds, estimates.forecast_mean)
    calibration = Calibration(
        function=model.operator,
        sensor_noise_std=model.sensor_noise_std,
        repeat_limits=repeat_limits(recording.readings, starts, noise_std),
        system_noise_std=model.system.noise_std,
        state_names=definition.names,
        table=table.expected(),
        dt=definition.keys.dynamics.dt,
        members=members,
        tracking=bool(assessment.verdict and assessment.verdict.tracking),
        probe=np.ascontiguousarray(variables.T),
        input_names=tuple(definition.driving.inputs) if model.reads_inputs else (),
        reads=learned.reads,
        constants=learned.constants,
        kinds=model.kinds,
        wander=model.wander,
        uncertainty=model.uncertainty,
        locality=model.locality,
        unevenness=model.unevenness,
    )
    settings = {"method": method, "seed": seed, "members": members}
    summary = run_summary(definition, table, model, estimates, assessment, settings)
    summary |= sensor_summary(definition, table, calibration, stated, model)
    summary |= learning_summary(table, learned, assessment) | diagnosis
    return Fit(table, learned, estimates, Operator(calibration), summary)
