"""The facts of a run as plain data: what summary.json holds."""

import platform
from dataclasses import asdict
from importlib.metadata import version
from math import isfinite
from typing import Any

import numpy as np

from obslearn.arrays import Array, Mask
from obslearn.diagnostics.assessment import Assessment
from obslearn.diagnostics.verdict import FEWEST_ROWS
from obslearn.filters.loop import Estimates
from obslearn.learning.records import Learned
from obslearn.model.state_space import Model
from obslearn.problem.definition import Definition
from obslearn.tables.readings import Readings

_ROWS_LISTED = 20


def run_summary(
    problem: Definition,
    readings: Readings,
    model: Model,
    estimates: Estimates,
    assessment: Assessment,
    settings: dict[str, Any],
) -> dict[str, Any]:
    """The keys that a fit and a filter run share."""
    verdict, wild, stuck = assessment.verdict, assessment.wild, assessment.stuck
    scores = asdict(verdict) if verdict else {}
    dynamics = problem.keys.dynamics
    empty = np.isnan(readings.values).all(axis=0) & (verdict is not None)
    return {
        "tracking": bool(verdict.tracking) if verdict else None,
        "reason": scores.get("reason", f"A verdict needs {FEWEST_ROWS} rows with readings."),
        "log_likelihood": _number(estimates.log_likelihood),
        "rows": len(readings.steps),
        "noise_std": _by_name(readings.names, model.sensor_noise_std),
        "system_noise_std": _by_name(problem.names, model.system.noise_std),
        "dead_sensors": _names_where(readings, np.isinf(model.sensor_noise_std) | empty),
        "wild_readings": _marked_readings(readings, wild),
        "stuck_readings": _marked_readings(readings, stuck),
        "scores": {k: _number(v) for k, v in scores.items() if k not in ("tracking", "reason")},
        "notes": list(readings.notes),
        "settings": {
            **settings,
            "problem": str(problem.origin.path) if problem.origin.path else None,
            "observations": readings.source,
            "dynamics": problem.system.name,
            "parameters": {name: _plain(value) for name, value in dynamics.parameters.items()},
            "dt": dynamics.dt,
            "substeps": dynamics.substeps,
            "system_noise": "given" if problem.noise_known else "estimated",
            "initial_mean": problem.system.initial_mean.tolist(),
            "initial_std": problem.system.initial_std.tolist(),
            "first_guess": _plain(problem.keys.first_guess),
            "time": readings.time.name if readings.time else None,
            "time_spacing": readings.time.spacing if readings.time else None,
        },
        "versions": {
            "python": platform.python_version(),
            **{package: version(package) for package in ("obslearn", "numpy", "scipy", "numba")},
        },
    }


def learning_summary(
    readings: Readings, learned: Learned, assessment: Assessment
) -> dict[str, Any]:
    return {
        "uninformative_sensors": _names_where(readings, assessment.uninformative),
        "nonlinear_sensors": _names_where(readings, learned.nonlinear & ~assessment.dead),
        "start": learned.start,
        "log_likelihood_per_row_by_round": list(map(_number, learned.history)),
    }


def _number(value: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return float(value) if isfinite(value) else None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float):
        return _number(value)
    if isinstance(value, str | int | None):
        return value
    return getattr(value, "__name__", type(value).__name__)


def _by_name(names: tuple[str, ...], values: Array) -> dict[str, float | None]:
    return dict(zip(names, map(_number, values), strict=True))


def _names_where(readings: Readings, mask: Mask) -> list[str]:
    return [name for name, marked in zip(readings.names, mask, strict=True) if marked]


def _marked_readings(readings: Readings, mask: Mask) -> dict[str, dict[str, Any]]:
    marked = {}
    for name, column in zip(readings.names, mask.T, strict=True):
        if len(steps := np.flatnonzero(column)):
            first = [readings.row_number(step) for step in steps[:_ROWS_LISTED]]
            marked[name] = {"count": len(steps), "first_rows": first}
    return marked
