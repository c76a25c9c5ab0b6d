"""Learning the sensors' map from a table of readings."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from obslearn.api.copies import without_copies, without_repeated_rows
from obslearn.api.diagnosis import diagnose
from obslearn.api.draws import draws_of
from obslearn.api.learned_numbers import model_summary
from obslearn.api.notebook import shown_in_notebook
from obslearn.api.operator import Operator, calibration_of
from obslearn.api.problem import Problem, definition_of
from obslearn.api.result import Observations, Result
from obslearn.api.settings import checked_members, checked_seed, checked_whole
from obslearn.api.summary import learning_summary, notes_on_restarts, run_summary
from obslearn.diagnostics.assessment import assess
from obslearn.diagnostics.noise import usual_noise_std
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.stuck import repeat_limits, stuck_readings
from obslearn.diagnostics.validation import Validation
from obslearn.filters.loop import Estimates
from obslearn.filters.restarts import estimate_with_restarts
from obslearn.filters.standard import default_members
from obslearn.inference.em.settings import EmSettings
from obslearn.inference.fit import Method, learn
from obslearn.inference.records import Learned
from obslearn.model.dynamics.choice import described, scheme_code
from obslearn.model.sensors.noise import COUNTS
from obslearn.problem.sensors import kinds_of, limits_of
from obslearn.storage import run_folder
from obslearn.storage.calibration import Calibration, without_equations
from obslearn.support.errors import FunctionError, InputError
from obslearn.support.interrupts import plain_interrupts
from obslearn.support.limits import check_memory
from obslearn.support.paths import user_path
from obslearn.support.threads import one_thread
from obslearn.support.workers import workers
from obslearn.tables.columns.counts import check_counts
from obslearn.tables.loading import place_tables
from obslearn.tables.placed import PlacedTable

if TYPE_CHECKING:
    import pandas as pd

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
        inputs: tuple[str, ...],
        validation: Validation | None,
    ) -> None:
        super().__init__(
            operator.state_names, table, estimates, summary, learned.model.system.bounds
        )
        self._inputs, self._validation = inputs, validation
        self._learned = replace(learned, refit=None)
        self.operator: Operator = operator

    def draws(self, n: int = 1000, *, seed: int = 0) -> "pd.DataFrame":
        """Values of the learned constants that the readings allow: one row for each of `n` draws.

        Compute any quantity from the columns to see its error. A sensor's is `sensor.constant`.
        """
        count, seed = checked_whole(n, "n"), checked_seed(seed)
        with one_thread():
            return draws_of(self._learned, self._table.sensor_names, count, seed)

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

        recording = self._table.recording.within(calibration_of(self.operator).limits)
        page = render(
            (*self._names, *self._inputs),
            replace(self._table, recording=recording),
            self._learned,
            self._estimates,
            self.summary,
            self._validation,
        )
        path.write_text(page, encoding="utf-8", errors="replace")


@plain_interrupts()
def fit(
    problem: Problem,
    observations: Observations,
    *,
    method: Literal["em", "akita"] = "em",
    seed: int = 0,
    members: int | None = None,
    starts: int | None = None,
    jobs: int = 1,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """Learn the operator, the noise and the states from the readings alone.

    `observations` is an array (rows, sensors), a data frame, an xarray object or the path of a
    table, or a list of these for several recordings. NaN means missing. `progress` is told in a few
    words what is being worked on; without it, a notebook shows them. `jobs` worker processes share
    the work, with the same result for any number. `starts` is for a PEtab problem alone.
    """
    definition: Any = definition_of(problem)
    if definition.is_petab:
        from obslearn.api.petab.fitting import fit_petab

        if method != "em" or members is not None:
            raise InputError("a PEtab problem has no choice of method or members; leave them out.")
        with one_thread(), workers(jobs), shown_in_notebook(progress) as shown:
            told = shown or (lambda _: None)
            return fit_petab(definition, observations, starts, checked_seed(seed), told)
    if starts is not None:
        raise InputError("starts is for a PEtab problem; any other fit chooses its own.")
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
    recording = table.recording.within(limits := limits_of(stated))
    stuck = stuck_readings(recording.exact_readings, starts, kinds_of(stated))
    recording = recording.with_readings(np.where(stuck, np.nan, recording.readings))
    recording, notes = without_repeated_rows(recording)
    distinct, on_copies = without_copies(recording, table)
    definition.check_suits(method, len(distinct.starts))
    with one_thread(), workers(jobs), shown_in_notebook(progress) as shown:
        told = shown or (lambda _: None)
        try:
            learned = learn(knowledge, distinct, method, seed, asked and members, told, parts)
        except FunctionError:
            raise
        except InputError as error:
            raise InputError(f"cannot fit {table.source}: {error}") from error
        told("estimating the states")
        model = replace(learned.model, constants=learned.model.constants or learned.constants)
        learned = replace(learned, model=model)
        members = members if asked else default_members(size, model.locality is not None)
        estimates, restarts = estimate_with_restarts(model, recording, members, seed, True)
        given = np.array([sensor.response is not None for sensor in stated])
        run = Run(model, recording, estimates, members, seed)
        # A copy that is held out would be no test.
        learned = replace(learned, refit=None) if len(distinct) < len(recording) else learned
        assessment = assess(run, stuck, learned.numbers_fitted, given, learned.refit)
        diagnosis = diagnose(definition, observations, table, stated, run, assessment, learned)
    if learned.held_out and assessment.verdict and assessment.verdict.tracking:
        assessment = replace(assessment, verdict=learned.held_out)

    probed = np.linspace(0, len(estimates.mean) - 1, _PROBE_STATES).astype(int)
    variables = estimates.mean[probed]
    are_read = model.reads_inputs or (model.correction and model.correction.reads.shape[1] > size)
    if model.reads_inputs and recording.inputs is not None:
        variables = np.hstack([variables, recording.inputs[probed]])
    noise_std = usual_noise_std(model.sensor_noise_std, model.kinds, estimates.forecast_mean)
    calibration = Calibration(
        fitted=without_equations(model),
        repeat_limits=repeat_limits(recording.exact_readings, starts, noise_std),
        state_names=definition.names,
        table=table.expected(),
        dt=definition.keys.dynamics.dt,
        members=members,
        tracking=assessment.verdict is None or bool(assessment.verdict.tracking),
        probe=np.ascontiguousarray(variables.T),
        reads=learned.reads[:, : variables.shape[1]],
        limits=limits,
        scheme=scheme_code(model.system),
        input_names=tuple(definition.driving.inputs) if are_read else (),
        duplicates=learned.doubts.duplicates,
    )
    settings = {"method": method, "seed": seed, "members": members}
    summary = run_summary(
        definition, table, model, estimates, assessment, settings, calibration.duplicates
    )
    summary |= model_summary(definition, table, calibration, stated, model, recording, estimates)
    summary |= learning_summary(table, learned, assessment) | diagnosis
    summary["notes"] += [*notes, *on_copies, *filter(None, [described(model.system)])]
    summary["notes"] += notes_on_restarts(restarts, table)
    summary["warned"] |= summary["tracking"] is False or bool(restarts)
    inputs = tuple(definition.driving.inputs)
    return Fit(
        table, learned, estimates, Operator(calibration), summary, inputs, assessment.validation
    )
