"""What the readings leave open or contradict, and what is wrong: the summary's part on both."""

from functools import partial
from math import isfinite
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from obslearn.diagnostics.assessment import Assessment
from obslearn.diagnostics.causes.finding import Finding, Premises
from obslearn.diagnostics.causes.search import find_causes
from obslearn.diagnostics.contradictions import (
    contradicted_bounds,
    contradicted_noise,
    contradicted_start,
)
from obslearn.diagnostics.identifiability import loose_responses, steady_inputs, unseen_components
from obslearn.diagnostics.run import Run
from obslearn.inference.records import Improvement, Learned, Sensor
from obslearn.problem.constants import parameters_of_system
from obslearn.problem.definition import Definition
from obslearn.report.advice import Adviser
from obslearn.report.doubts import (
    OPEN,
    Doubt,
    better_record,
    doubt_of_detail,
    doubts_of_fit,
    doubts_of_identifiability,
    doubts_of_noise,
    doubts_of_state,
)
from obslearn.report.validation import doubts_of_validation, validation_entry
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.paths import user_path
from obslearn.tables.loading import place_tables
from obslearn.tables.placed import PlacedTable
from obslearn.tables.reshape.recordings import tables_in


def diagnose(
    problem: Definition,
    observations: object,
    table: PlacedTable,
    stated: tuple[Sensor, ...],
    run: Run,
    assessment: Assessment,
    learned: Learned | None = None,
) -> dict[str, Any]:
    """`table` was read from `observations`, and `stated` has an entry for each of its sensors.
    Only a fit has `learned`."""
    doubts, verdict = _contradictions(problem, table, stated, run), assessment.verdict
    inputs, sensors = tuple(problem.driving.inputs), table.sensor_names
    remedy = better_record(inputs, steady_inputs(run))
    if learned:
        variables = (*problem.names, *inputs)
        doubts += doubts_of_fit(learned, sensors, variables, problem.guess is not None, remedy)
    doubts += doubts_of_validation(assessment.validation)
    advice, is_pinned = [], None
    if verdict or learned:
        premises = _premises(problem, observations, table, stated, run, learned)
        known = [_finding(one, problem, learned) for one in learned.improvements] if learned else []
        adviser = Adviser(problem.keys, problem.names, table, premises.constants, bool(learned))
        advice = list(map(adviser.entry, find_causes(run, verdict, premises, known)))
    if verdict and verdict.tracking:
        loose = loose_responses(run, learned.variants if learned else ())
        loose &= ~assessment.uninformative & ~assessment.dead
        doubts += doubts_of_identifiability(
            unseen_components(run), loose, problem.names, sensors, remedy
        )
        doubts += [doubt_of_detail(run.model.is_deterministic)] * isfinite(verdict.skill_far_ahead)
        is_pinned = not any(doubt["kind"] in OPEN for doubt in doubts)
    warned = bool(doubts or advice)
    found: dict[str, Any] = {"pinned_down": is_pinned, "doubts": doubts, "advice": advice}
    if learned:
        found["validation"] = validation_entry(assessment.validation, sensors, bool(learned.refit))
    return found | {"warned": warned}


def _finding(improvement: Improvement, problem: Definition, learned: Learned) -> Finding:
    kind, places, gain = improvement.kind, improvement.places, improvement.gain
    if kind == "lag":
        return Finding(kind, places, gain=gain)
    if kind != "varies":
        return Finding(kind, gain=gain, names=tuple(problem.names[place] for place in places))
    constants = [learned.model.constants[place] for place in places]
    owners = tuple(one.sensor for one in constants[:1] if one.sensor is not None)
    names = (one.name.partition("[")[0] for one in constants if one.sensor == constants[0].sensor)
    return Finding(kind, owners, gain=gain, names=tuple(dict.fromkeys(names)))


def _premises(
    problem: Definition,
    observations: object,
    table: PlacedTable,
    stated: tuple[Sensor, ...],
    run: Run,
    learned: Learned | None,
) -> Premises:
    dynamics, spacing = problem.keys.dynamics, table.time and table.time.spacing
    # Rows are dt apart in model time or, with a time_scale, as far as their times say.
    clock_pace = spacing / dynamics.dt if spacing and dynamics.dt else None
    if dynamics.time_scale:
        clock_pace = 1.0 if dynamics.time_scale == 1 else None
    taken = {c.name for c in run.model.constants if c.sensor is None and (learned or c.varies)}
    state = problem.keys.state
    constants = {
        name: float(value)
        for name, value in parameters_of_system(run.model.system).items()
        if isinstance(value, Real)
        and not isinstance(value, bool)
        and isfinite(value)
        and name not in taken
    }
    is_free = np.array([bool(learned) and sensor.response is None for sensor in stated])
    return Premises(
        constants,
        bool(learned),
        is_free & np.isfinite(run.model.sensor_noise_std),
        problem.system.noise_std if problem.noise_known else None,
        problem.first_guess(table.sensor_names) if learned else None,
        clock_pace,
        partial(_unused_columns, problem, observations, table, not learned),
        state.initial_std is not None and state.initial_time is None and not run.model.locality,
    )


def _unused_columns(
    problem: Definition, observations: object, table: PlacedTable, chosen: bool
) -> dict[str, Array]:
    """The columns of numbers that the problem or, if they were `chosen`, the operator left out."""
    section = problem.keys.observations
    paths = [user_path(one) for one in tables_in(observations) if isinstance(one, str | PathLike)]
    # A pipe can be read only once.
    if not (chosen or section.columns) or not all(path.is_file() for path in paths):
        return {}
    try:
        whole = place_tables(
            observations, section.model_copy(update={"columns": None}), problem.driving
        )
    except InputError:  # They were left out for a reason.
        return {}
    if not whole.has_names or whole.recording.starts != table.recording.starts:
        return {}
    columns = zip(whole.sensor_names, whole.recording.readings.T, strict=True)
    fits = len(whole.recording) + np.count_nonzero(table.row_numbers == 0) == len(table.recording)
    return {name: column for name, column in columns if fits and name not in table.sensor_names}


def _contradictions(
    problem: Definition, table: PlacedTable, stated: tuple[Sensor, ...], run: Run
) -> list[Doubt]:
    model, recording, estimates = run.model, run.recording, run.estimates
    noise_std = np.array([sensor.noise_std for sensor in stated], float)
    noisier, quieter = contradicted_noise(model, recording, estimates, noise_std)
    state, start = problem.keys.state, np.zeros(len(problem.names), bool)
    if state.initial_mean or state.initial_std:  # A built-in system's default is no statement.
        start = contradicted_start(model, recording, estimates, run.members, run.seed)
    bounds = contradicted_bounds(model, recording, estimates, noise_std)
    return [
        *doubts_of_noise(noisier, quieter, table.sensor_names),
        *doubts_of_state(start, bounds, problem.names),
    ]
