"""Simulating a PEtab problem. Its state has no spread, so the filter is a simulation."""

from dataclasses import replace
from typing import Any

import numpy as np

from obslearn.api.result import Result
from obslearn.api.summary import number, versions
from obslearn.filters.gaussian import BatchedModel, GaussianFilter
from obslearn.filters.loop import Estimates
from obslearn.model.posterior import with_values
from obslearn.model.state_space import Model
from obslearn.problem.importers.petab.definition import PetabDefinition
from obslearn.problem.importers.petab.placing import placed
from obslearn.report.petab_words import describe
from obslearn.storage.calibration import Calibration, without_equations
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError, InputError
from obslearn.support.threads import one_thread
from obslearn.support.wording import listed, quoted
from obslearn.tables.columns.readings import Expected
from obslearn.tables.placed import PlacedTable


class PetabResult(Result):
    """With the summary of such a problem."""

    def __str__(self) -> str:
        return describe(self.summary)


def filter_petab(
    problem: PetabDefinition, tables: Any, calibration: Calibration, ahead: int
) -> Result:
    """With the constants of an operator."""
    if ahead:
        raise InputError("ahead is not supported for a PEtab problem. Add the times to its files.")
    problem.stated(calibration.table.names)
    calibration.check_fits(problem)
    fitted, table = calibration.fitted, placed(problem, tables)
    model = replace(with_values(problem.model, fitted.constants), errors=fitted.errors)
    with one_thread():
        estimates = simulated(problem, model, table)
    return PetabResult(
        problem.names, table, estimates, summary_of(problem, model, table, estimates)
    )


def simulated(problem: PetabDefinition, model: Model, table: PlacedTable) -> Estimates:
    """With PEtab's own log-likelihood."""
    batched, parts = BatchedModel(model, table.recording.input_count), []
    for label, part in zip(table.labels, table.recording.parts(), strict=True):
        try:
            with np.errstate(all="ignore"):
                parts.append(GaussianFilter(batched).run(part))
        except BlowUpError:
            raise InputError(
                f"{table.source}: at these parameters, {quoted(label.name)} has no likelihood. Its "
                "equations cannot be solved or reach no steady state, or an observable or its "
                "noise is undefined."
            ) from None
    estimates = Estimates.join(parts)
    return replace(estimates, log_likelihoods=estimates.log_likelihoods + jacobians(problem, table))


def jacobians(problem: PetabDefinition, table: PlacedTable) -> Array:
    """(steps,): what turns the log-density of logarithms into that of the measurements."""
    is_logarithm = [bool(one.log_unit) for one in problem.study.observables.values()]
    return np.asarray(-np.nansum(table.recording.readings[:, is_logarithm], axis=1))


def calibration_for(problem: PetabDefinition, model: Model) -> Calibration:
    """As that of any other problem with stated responses. The noise comes from the problem."""
    sensors, inputs = problem.sensor_names, tuple(problem.keys.dynamics.inputs)
    rows = np.vstack([frame[list(inputs)].to_numpy()[-1] for frame in problem.frames[:8]])
    states = 1 + np.outer(1 + np.arange(len(problem.names)), 1 + np.arange(len(rows))) / 8
    return Calibration(
        fitted=without_equations(model),
        repeat_limits=np.full(len(sensors), np.iinfo(np.int32).max),
        state_names=problem.names,
        table=Expected(sensors, True, None, False),
        dt=None,
        members=len(problem.names) + 2,
        tracking=True,
        probe=np.vstack([states, rows.T]),
        reads=np.ones((len(sensors), len(problem.names) + len(inputs)), bool),
        limits=np.outer([-np.inf, np.inf], np.ones(len(sensors))),
        scheme=np.empty(0),
        input_names=inputs,
    )


def summary_of(
    problem: PetabDefinition, model: Model, table: PlacedTable, estimates: Estimates
) -> dict[str, Any]:
    """The keys that a fit and a simulation share."""
    recording, notes = table.recording, []
    lacking = [name for name, one in problem.study.parameters.items() if not one.has_nominal]
    if lacking and not model.constants:
        notes.append(
            f"With no nominal value, the middle of the bounds is used for {listed(lacking)}."
        )
    return {
        "tracking": None,
        "reason": "The state of a PEtab problem follows from its equations alone.",
        "log_likelihood": number(estimates.log_likelihood),
        "rows": len(recording),
        "measurements": int(np.count_nonzero(~np.isnan(recording.readings))),
        "recordings": [
            {
                "name": label.name,
                "rows": int(span.stop - span.start),
                "log_likelihood": number(estimates.log_likelihoods[span].sum()),
            }
            for label, span in zip(table.labels, recording.spans, strict=True)
        ],
        "parameters": {
            one.name: {
                "value": one.value,
                "std": number(one.std),
                "interval": list(map(number, one.interval or ())),
            }
            for one in model.constants
        },
        "notes": notes,
        "settings": {"problem": problem.study.source, "dynamics": problem.system.name},
        "versions": versions(),
    }
