"""Learning the sensors' map from a table of readings."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np

from obslearn.api.operator import Operator
from obslearn.api.problem import Problem, definition_of
from obslearn.api.result import Observations, Result
from obslearn.api.settings import checked_members, checked_seed
from obslearn.api.summary import learning_summary, run_summary
from obslearn.diagnostics.stuck import repeat_limits
from obslearn.errors import FunctionError, InputError
from obslearn.filters.standard import default_members
from obslearn.interrupts import plain_interrupts
from obslearn.learning.fit import learn
from obslearn.learning.records import Knowledge, Learned
from obslearn.storage import run_folder
from obslearn.storage.operator_file import Calibration
from obslearn.tables.readings import Readings, load_readings

_PROBE_STATES = 8


class Fit(Result):
    """The smoothed states, and the operator that was learned with them."""

    def __init__(
        self, readings: Readings, learned: Learned, operator: Operator, summary: dict[str, Any]
    ) -> None:
        super().__init__(operator.state_names, readings, learned.estimates, summary)
        self._learned = learned
        self.operator: Operator = operator

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write a run folder: states.csv, operator.npz, summary.json and report.html."""
        writers: dict[str, Callable[[Path], object]] = {
            run_folder.STATES: self._write_states,
            run_folder.OPERATOR: self.operator.save,
            run_folder.REPORT: self._write_report,
        }
        run_folder.write_run(Path(folder), self.summary, writers)

    def _write_report(self, path: Path) -> None:
        from obslearn.report.page import render

        page = render(self._names, self._readings, self._learned, self.summary)
        path.write_text(page, encoding="utf-8", errors="replace")


@plain_interrupts()
def fit(
    problem: Problem,
    observations: Observations,
    *,
    method: Literal["em", "akita"] = "em",
    seed: int = 0,
    members: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """Learn the operator, the noise and the states from the readings alone.

    `observations` is an array (rows, sensors), a data frame or the path of a table; NaN means
    missing. `progress` is told in a few words what is being worked on.
    """
    definition = definition_of(problem)
    size, seed = len(definition.names), checked_seed(seed)
    members = checked_members(members, default_members(size), size)
    readings = load_readings(observations, definition.document.observations)
    guess = definition.first_guess(readings.names)
    knowledge = Knowledge(definition.system, guess, definition.noise_known)
    try:
        told = progress or (lambda _: None)
        learned = learn(knowledge, readings.values, method, seed, members, told)
    except FunctionError:
        raise
    except InputError as error:
        raise InputError(f"cannot fit {readings.source}: {error}") from error

    model, estimates, health = learned.model, learned.estimates, learned.health
    probed = np.linspace(0, len(estimates.mean) - 1, _PROBE_STATES).astype(int)
    calibration = Calibration(
        function=model.operator,
        sensor_noise_std=model.sensor_noise_std,
        repeat_limits=repeat_limits(readings.values, health.stuck),
        system_noise_std=model.system.noise_std,
        state_names=definition.names,
        table=readings.expected(),
        dt=definition.document.dynamics.dt,
        members=learned.members,
        tracking=learned.verdict.tracking,
        probe=np.ascontiguousarray(estimates.mean[probed].T),
    )
    settings = {"method": method, "seed": seed, "members": learned.members}
    summary = run_summary(
        definition, readings, model, estimates, learned.verdict, health.wild, health.stuck, settings
    )
    return Fit(
        readings, learned, Operator(calibration), summary | learning_summary(readings, learned)
    )
