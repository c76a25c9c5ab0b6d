"""Fitting a PEtab problem from many starts, and its run folder."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from obslearn.api.fitting import Fit
from obslearn.api.operator import Operator
from obslearn.api.petab.filtering import (
    PetabResult,
    calibration_for,
    jacobians,
    simulated,
    summary_of,
)
from obslearn.api.summary import number
from obslearn.inference.fully_stated import FullyStated, fitted_model
from obslearn.inference.multistart import NEAR, End, reached_best, searched
from obslearn.inference.records import Learned, Progress
from obslearn.problem.importers.petab.definition import PetabDefinition
from obslearn.problem.importers.petab.placing import placed
from obslearn.problem.importers.petab.results import write_parameters, write_simulations
from obslearn.storage import run_folder
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.paths import user_path
from obslearn.support.threads import one_thread


class PetabFit(PetabResult, Fit):
    """Its run folder also has PEtab's own tables."""

    _problem: PetabDefinition

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write a run folder, with parameters.tsv and simulations.tsv.

        The simulations and the report cover all measurements, also those left out of the fit.
        """
        from obslearn.report.petab_page import render

        study, simulations = self._problem.study, self._simulations().tolist()
        values = {name: entry["value"] for name, entry in self.summary["parameters"].items()}
        page = render(study, simulations, self.summary)
        writers: dict[str, Callable[[Path], object]] = {
            run_folder.STATES: self._write_states,
            run_folder.OPERATOR: self.operator.save,
            run_folder.REPORT: partial(Path.write_text, data=page, encoding="utf-8"),
            run_folder.PARAMETERS: partial(write_parameters, study, values),
            run_folder.SIMULATIONS: partial(write_simulations, study, simulations),
        }
        run_folder.write_run(user_path(folder), self.summary, writers)

    def _simulations(self) -> Array:
        problem, model = self._problem, replace(self._learned.model, errors=None)
        with one_thread():
            forecasts = simulated(problem, model, placed(problem, problem.frames)).forecast_mean
        return problem.by_measurement(forecasts)


def fit_petab(
    problem: PetabDefinition, tables: Any, starts: int | None, seed: int, progress: Progress
) -> Fit:
    """By the problem's own likelihood and priors."""
    table, constants = placed(problem, tables), problem.constants
    recording, offset = table.recording, float(jacobians(problem, table).sum())
    if starts is not None and not (isinstance(starts, Integral) and starts > 0):
        raise InputError(f"starts must be a whole number from 1, not {starts!r}.")
    starts = starts and int(starts)
    if not constants:
        raise InputError(f"{table.source} estimates no parameter. `filter` simulates it.")
    if np.isnan(recording.readings).all():
        raise InputError(f"cannot fit {table.source}: the tables hold no reading.")
    rows = [problem.study.parameters[constant.name] for constant in constants]
    priors, laws = [row.prior for row in rows], [row.starts for row in rows]
    first = FullyStated.of(problem.model, constants, priors, recording.input_count)
    try:
        search = searched(first, recording, constants, laws, starts, seed, progress, offset)
    except InputError as error:
        raise InputError(f"cannot fit {table.source}: {error}") from error
    model, draws = fitted_model(problem.model, constants, search.laplace)
    estimates, calibration = simulated(problem, model, table), calibration_for(problem, model)
    summary = summary_of(problem, model, table, estimates)
    summary["log_posterior"] = number(search.laplace.height + offset)
    summary["starts"] = _starts(search.ends, offset)
    summary["settings"] |= {"seed": seed, "starts": starts}
    nonlinear = np.zeros(model.sensors, bool)
    learned = Learned(model, "search", (), nonlinear, calibration.reads, draws=draws)
    fit = PetabFit(table, learned, estimates, Operator(calibration), summary, (), None)
    fit._problem = problem
    return fit


def _starts(ends: tuple[End, ...], offset: float) -> dict[str, Any]:
    independent = [end for end in ends if end.is_independent]
    return {
        "count": len(independent),
        "reached_best": reached_best(ends),
        "within": NEAR,
        "failed": sum(bool(end.height == -np.inf) for end in independent),
        "restarts": len(ends) - len(independent),
        "log_posteriors": [number(end.height + offset) for end in independent],
    }
