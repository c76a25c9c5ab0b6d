"""Estimating the states of a table with an operator that is already learned."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any, cast

import numpy as np

from obslearn.api.diagnosis import diagnose
from obslearn.api.learned_numbers import model_summary
from obslearn.api.notebook import shown_in_notebook
from obslearn.api.operator import Operator, calibration_of
from obslearn.api.problem import Problem, definition_of
from obslearn.api.result import Observations, Result
from obslearn.api.settings import checked_members, checked_seed, checked_whole
from obslearn.api.summary import notes_on_restarts, run_summary
from obslearn.diagnostics.assessment import assess
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.stuck import stuck_so_far
from obslearn.filters.restarts import estimate_with_restarts
from obslearn.model.recording import Drive
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.interrupts import plain_interrupts
from obslearn.support.limits import check_memory
from obslearn.support.threads import one_thread
from obslearn.support.workers import workers
from obslearn.tables.columns.counts import check_counts
from obslearn.tables.loading import place_tables

_STEPS_PER_REPORT = 100  # Often enough for slow equations, at no cost that can be measured.


@plain_interrupts()
def filter(
    problem: Problem,
    observations: Observations,
    operator: Operator,
    *,
    smooth: bool = False,
    ahead: int = 0,
    seed: int = 0,
    members: int | None = None,
    jobs: int = 1,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Estimate the states, from the problem's initial distribution on.

    Unless `smooth` is set, a row's estimate depends on no later observation. Each recording
    gains `ahead` rows of forecasts, and rows with inputs and no readings are a simulation. The
    other arguments are those of `fit`; `members` defaults to the fit's.
    """
    definition, calibration = definition_of(problem), calibration_of(operator)
    size = len(definition.names)
    seed, ahead = checked_seed(seed), checked_whole(ahead, "ahead")
    if definition.is_petab:
        from obslearn.api.petab.filtering import filter_petab

        return filter_petab(cast(Any, definition), observations, calibration, ahead)
    ensemble_size = checked_members(members, calibration.members, size, bool(calibration.locality))
    model = calibration.model(definition)
    section, expected = definition.keys.observations, calibration.expected(definition)
    table = place_tables(observations, section, definition.driving, expected, ahead)
    check_counts(table, calibration.counts)
    recording = table.recording.within(calibration.limits_in(definition))
    noise_std = calibration.usual_noise_std
    check_memory(size, len(noise_std), len(recording), ensemble_size, is_fit=False)
    stuck = stuck_so_far(
        recording.exact_readings,
        recording.starts,
        calibration.repeat_limits,
        noise_std,
        model.kinds,
    )
    stuck &= np.isfinite(noise_std)
    recording.readings[stuck] = np.nan  # In place, since a copy would be as large as the table.

    at_home = jobs == 1 or len(recording.starts) == 1
    with one_thread(), workers(jobs), shown_in_notebook(progress) as shown:

        def report(done: int) -> None:
            if shown:
                shown(f"step {done:,} of {len(recording):,}")

        on_step = report if shown and at_home else None
        followed = _reporting(model, on_step) if on_step and not model.is_gaussian else model
        estimates, restarts = estimate_with_restarts(
            followed, recording, ensemble_size, seed, smooth, on_step
        )
        run = Run(model, recording, estimates, ensemble_size, seed)
        assessment = assess(run, stuck)
        stated = calibration.stated(definition)
        diagnosis = diagnose(definition, observations, table, stated, run, assessment)

    settings = {"smooth": smooth, "ahead": ahead, "seed": seed, "members": ensemble_size}
    summary = run_summary(
        definition, table, model, estimates, assessment, settings, calibration.duplicates
    )
    summary |= model_summary(definition, table, calibration, stated, model, recording, estimates)
    summary |= diagnosis
    summary["notes"] += notes_on_restarts(restarts, table)
    if not definition.sensors.all_match(calibration.table.names):
        summary["notes"].append("The operator's sensors have no names, so `sensors` was not used.")
    if not calibration.tracking and summary["simulation"]:
        summary["notes"].append(
            "The operator comes from a fit that was not tracking, so doubt the forecast readings."
        )
    elif not calibration.tracking:
        summary["tracking"] = False
        summary["reason"] = "The operator comes from a fit that was not tracking."
    summary["warned"] |= summary["tracking"] is False or bool(restarts)
    return Result(definition.names, table, estimates, summary, model.system.bounds)


def _reporting(model: Model, on_step: Callable[[int], None]) -> Model:
    """For an ensemble: the same model, with dynamics that tell how often they have been called."""
    calls = count()

    def advance(ensemble: Array, *drive: Drive) -> Array:
        if (done := next(calls)) % _STEPS_PER_REPORT == 0:
            on_step(done)
        return model.system.advance(ensemble, *drive)

    return replace(model, system=replace(model.system, advance=advance))
