"""What `obslearn inspect` shows: how tables are understood, and whether the equations run."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from obslearn.cli.table_lines import column_lines, table_lines
from obslearn.model.dynamics.by_scipy import step_by_scipy
from obslearn.model.dynamics.compiled_step import LARGEST_TRACED
from obslearn.model.dynamics.integrators import RungeKutta4
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import COUNTS
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.problem.definition import Definition, define
from obslearn.problem.yaml_file import read_document
from obslearn.support.errors import BlowUpError, InputError
from obslearn.support.paths import as_regular_file, shown
from obslearn.support.streams import stream
from obslearn.support.wording import counted, listed
from obslearn.tables.columns.counts import check_counts
from obslearn.tables.columns.names import name_key
from obslearn.tables.columns.roles import assign_roles
from obslearn.tables.formats.dispatch import load_tables
from obslearn.tables.loading import place_tables
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.table import Table
from obslearn.tables.text.encoding import first_bytes, reading
from obslearn.tables.time.split_columns import seconds_of

_MEMBERS = 8  # Enough to tell a stray from a blow-up.
_MOST_STEPS = 500  # Equations that blow up mostly do so within some dozens.
_MOST_SECONDS = 0.15  # Of the two within which the command answers.


def inspection(files: Sequence[Path]) -> tuple[list[str], str]:
    """The lines to print, and the fault that ended the work, if any. A problem comes first."""
    lines: list[str] = []
    has_problem = _is_problem(files[0], len(files) == 1)
    with ExitStack() as stack:
        # A table may be read twice, which a pipe would not allow.
        tables = []
        for path in files[has_problem:]:
            with reading(path):
                tables.append(stack.enter_context(as_regular_file(path)))
        fault = ""
        try:
            problem = define(*read_document(files[0])) if has_problem else None
            lines += [_problem_line(problem)] if problem else []
            lines += _slow_lines(getattr(problem.system.advance, "function", 0)) if problem else []
            for line in _lines(problem, tables):
                lines.append(line)  # One by one, so that a fault leaves those before it.
        except InputError as error:
            fault = str(error)
    for copy, path in zip(tables, files[has_problem:], strict=True):
        *lines, fault = (line.replace(str(copy), shown(path)) for line in (*lines, fault))
    return lines, fault


def _is_problem(path: Path, is_alone: bool) -> bool:
    if path.suffix.lower() in (".yaml", ".yml"):
        return True
    if not path.is_file():  # A pipe cannot be looked into.
        return not is_alone and (path.exists() or not path.suffix)
    return bool(re.search(rb'(?m)^\W*dynamics"?\s*:', first_bytes(path)))


def _problem_line(problem: Definition) -> str:
    dynamics = problem.keys.dynamics
    learned = [constant.name for constant in problem.constants]
    return (
        f"Problem: {problem.system.name}, with {counted(len(problem.names), 'component')}: "
        f"{listed(problem.names)}."
        + (f" dt is {dynamics.dt:g}." if dynamics.dt else "")
        + (f" To be learned: {listed(learned)}." if learned else "")
    )


def _slow_lines(*functions: object) -> list[str]:
    """One for each of the user's functions that cannot be compiled."""
    own = {one.name: one for one in functions if isinstance(one, UserFunction)}
    return [
        f"Note: {name} is called from Python, which is slower than compiled code: {obstacle}."
        for name, function in own.items()
        if (function.size or function.outputs) <= LARGEST_TRACED
        and (obstacle := function.obstacle())
    ]


def _lines(problem: Definition | None, tables: Sequence[Path]) -> Iterator[str]:
    if problem and not tables:
        if problem.driving.inputs:
            yield "Equations: not run, since they need a table's inputs."
        else:
            yield _trial(problem.system, Recording(np.empty((_MOST_STEPS, 0))))
        return
    section = problem.keys.observations if problem else ObservationsSection()
    driving = problem.driving if problem else Driving()
    keys = (*(section.columns or ()), section.time, section.recording, *driving.inputs.values())
    wanted = [key for key in keys if isinstance(key, str)]
    first = load_tables(tables[0], section, wanted)
    is_all = len(tables) == len(first) == 1  # Then it need not be read again.
    try:
        table = place_tables(first[0] if is_all else list(tables), section, driving)
    except InputError as error:
        if problem or "dynamics.time_scale" not in str(error):
            yield from column_lines(first[0])
            raise
        yield from _at_any_times(first[0], first[0] if is_all else list(tables))
        yield f"Note: {error}"  # No fault of the table, if the problem has that key.
        return
    yield from table_lines(table, driving)
    unused = [name for name in table.unused if name_key(name) != name_key(str(section.recording))]
    if unused and section.columns:
        yield f"Note: Left out, as observations.columns does not list them: {listed(unused)}."
    if problem:
        problem.knowledge(table.sensor_names)
        stated = problem.stated(table.sensor_names)
        check_counts(table, np.array([sensor.power == COUNTS for sensor in stated]))
        guess = problem.first_guess(table.sensor_names)
        yield from _slow_lines(guess, *(sensor.response for sensor in stated))
        yield _trial(problem.system, next(table.recording.parts()))


def _at_any_times(first: Table, data: object) -> Iterator[str]:
    """The tables as a problem with a fitting time_scale would have them."""
    section = ObservationsSection()
    with suppress(InputError):
        roles = assign_roles(first, section, Driving(step=1, any_interval=True), None, [])
        intervals = np.diff(seconds_of(roles.clock)[roles.rows]) if roles.clock else np.empty(0)
        if (intervals > 0).any():
            driving = Driving(step=float(np.median(intervals[intervals > 0])), any_interval=True)
            table = place_tables(data, section, driving)
            # No dt has been chosen yet.
            notes = tuple(note for note in table.notes if not re.search(r"\bdt\b", note))
            return table_lines(replace(table, notes=notes), driving)
    return column_lines(first)


def _trial(system: System, recording: Recording) -> str:
    """A free run from the initial distribution, as a fit begins with."""
    try:
        return _free_run(system, recording)
    except InputError as error:
        advance: Any = system.advance
        is_open = isinstance(advance, RungeKutta4) and advance.is_open
        if not (
            is_open and isinstance(error.__cause__, BlowUpError) and system.size <= LARGEST_TRACED
        ):
            raise
    line = _free_run(replace(system, advance=partial(step_by_scipy, advance)), recording)
    return f"{line} One Runge-Kutta step per row is unstable, so a fit will take finer ones."


def _free_run(system: System, recording: Recording) -> str:
    rng, end = stream(0, "probe"), monotonic() + _MOST_SECONDS
    ensemble, steps = system.started(system.initial_ensemble(_MEMBERS, rng), recording), 0
    with np.errstate(all="ignore"):
        for steps, drive in enumerate(recording[:_MOST_STEPS].drives(), start=1):
            try:
                noise = system.noise_std_over(drive)[:, None] * rng.standard_normal(ensemble.shape)
                ensemble = system.bounded(system.step(ensemble, drive) + noise)
                system.replace_strays(ensemble)
            except InputError as error:
                raise InputError(f"at step {steps} of a free run, {error}") from error
            if monotonic() > end:
                break
    return f"Equations: they run, and stay finite over the first {counted(steps, 'step')}."
