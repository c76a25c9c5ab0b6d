"""The facts of a run as plain data: what summary.json holds."""

import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from math import isfinite
from typing import Any

import numpy as np

from obslearn.diagnostics.assessment import Assessment
from obslearn.filters.loop import Estimates
from obslearn.inference.records import Learned
from obslearn.model.state_space import Model
from obslearn.problem.definition import Definition
from obslearn.problem.schema import as_written
from obslearn.storage.calibration import all_noise_std
from obslearn.support.arrays import Array, Mask
from obslearn.support.wording import counted, quoted
from obslearn.tables.placed import Label, PlacedTable

_ROWS_LISTED = 20  # Enough to find the place; the count tells the rest.


def run_summary(
    problem: Definition,
    table: PlacedTable,
    model: Model,
    estimates: Estimates,
    assessment: Assessment,
    settings: dict[str, Any],
    duplicates: tuple[tuple[int, int], ...] = (),
) -> dict[str, Any]:
    """The keys that a fit and a filter run share."""
    verdict, wild, stuck = assessment.verdict, assessment.wild, assessment.stuck
    scores = asdict(verdict) if verdict else {}
    dynamics = problem.keys.dynamics
    empty = np.isnan(table.recording.readings).all(axis=0) & (verdict is not None)
    dead = np.isinf(model.sensor_noise_std) | empty
    dead[[copy for copy, _ in duplicates]] = False
    is_simulation = not stuck.any() and bool(np.isnan(table.recording.readings).all())
    unjudged = (
        "The states follow from the equations alone." if is_simulation else assessment.unjudged
    )
    return {
        "tracking": bool(verdict.tracking) if verdict else None,
        "reason": scores.get("reason", unjudged),
        "simulation": is_simulation,
        "log_likelihood": number(estimates.log_likelihood),
        "rows": int(np.count_nonzero(table.row_numbers)),
        "recordings": _recordings(table, estimates),
        "noise_std": _by_name(table.sensor_names, all_noise_std(model)),
        "system_noise_std": _by_name(problem.names, model.system.noise_std),
        "dead_sensors": _names_where(table, dead),
        "wild_readings": _marked_readings(table, wild),
        "stuck_readings": _marked_readings(table, stuck),
        "scores": {k: number(v) for k, v in scores.items() if k not in ("tracking", "reason")},
        "notes": list(table.notes),
        "settings": {
            **settings,
            "problem": str(problem.origin.path) if problem.origin.path else None,
            "observations": table.source,
            "dynamics": problem.system.name,
            "parameters": _plain(dynamics.parameters),
            "learn": as_written(dynamics.learn),
            "dt": dynamics.dt,
            "substeps": getattr(model.system.advance, "substeps", 1),
            "inputs": dict(dynamics.inputs),
            "impulses": dict(dynamics.impulses),
            "correct": dict(dynamics.correct),
            "interpolate": dynamics.interpolate if dynamics.inputs else None,
            "time_scale": dynamics.time_scale,
            "bounds": _plain(problem.keys.state.bounds),
            **_locality(model),
            "system_noise": "given" if problem.noise_known else "estimated",
            "initial_time": problem.keys.state.initial_time,
            "initial_mean": _initial_mean(problem),
            "initial_std": problem.system.initial_std.tolist(),
            "sensors": {
                pattern: {
                    key: as_written(value) if key == "learn" else _plain(value)
                    for key, value in entry
                    if value is not None
                }
                for pattern, entry in problem.keys.sensors.items()
            },
            "first_guess": _plain(problem.keys.first_guess),
            "time": table.time.name if table.time else None,
            "time_spacing": table.time.spacing if table.time else None,
        },
        "versions": versions(),
    }


def notes_on_restarts(restarts: list[int], table: PlacedTable) -> list[str]:
    """One, if the filter had to start afresh at any step."""
    if not restarts:
        return []
    steps = np.sort(table.steps)
    step = steps[np.searchsorted(steps, restarts[:1]).clip(max=len(steps) - 1)]
    (row,), (owner,) = table.row_numbers_of(step), table.recording_of(step)
    place = f"row {row}" if row else "a row ahead"
    place += f" of recording {quoted(table.labels[owner].name)}" if table.labels else ""
    place += f", and {counted(len(restarts) - 1, 'time')} more" * (len(restarts) > 1)
    return [
        f"The state blew up at {place}. The filter then started afresh from the initial "
        "distribution, so doubt the rows near there. state.bounds or more substeps may prevent it."
    ]


def learning_summary(
    table: PlacedTable, learned: Learned, assessment: Assessment
) -> dict[str, Any]:
    """The keys that only a fit has."""
    return {
        "uninformative_sensors": _names_where(table, assessment.uninformative),
        "nonlinear_sensors": _names_where(table, learned.nonlinear & ~assessment.dead),
        "log_posterior": None if learned.log_posterior is None else number(learned.log_posterior),
        "start": "first guess" if learned.start == "first guess" else "search",
        "log_likelihood_per_row_by_round": list(map(number, learned.history)),
    }


def versions() -> dict[str, str]:
    """Of what the numbers depend on."""
    packages = ("obslearn", "numpy", "scipy", "numba")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def recording_names(table: PlacedTable) -> list[int | str]:
    """A lone recording without a name is number 1."""
    return list(map(_name, table.labels)) or [1]


def _initial_mean(problem: Definition) -> list[float | str]:
    system, inputs = problem.system, list(problem.driving.inputs)
    names = dict(system.start_constants) | {
        own: inputs[place] for own, place in system.start_inputs
    }
    return [names.get(place, mean) for place, mean in enumerate(system.initial_mean.tolist())]


def _locality(model: Model) -> dict[str, Any]:
    if model.locality is None:
        return {}
    grid, chosen = model.locality.grid, ("radius", "inflation")
    shape = {"grid": list(grid.shape), "periodic": list(grid.periodic)}
    return shape | {name: float(getattr(model.locality, name)) for name in chosen}


def _recordings(table: PlacedTable, estimates: Estimates) -> list[dict[str, Any]]:
    if not table.labels:
        return []
    rows = np.bincount(table.recording_of(table.steps[table.row_numbers > 0]))
    return [
        {
            "name": _name(label),
            "source": label.source,
            "rows": int(count),
            "log_likelihood": number(estimates.log_likelihoods[span].sum()),
        }
        for label, count, span in zip(table.labels, rows, table.recording.spans, strict=True)
    ]


def _name(label: Label) -> int | str:
    """A frame may name its recordings by anything, such as dates."""
    return label.name if type(label.name) is int else str(label.name)


def number(value: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return float(value) if isfinite(value) else None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float):
        return number(value)
    if isinstance(value, str | int | None):
        return value
    return getattr(value, "__name__", type(value).__name__)


def _by_name(names: tuple[str, ...], values: Array) -> dict[str, float | None]:
    return dict(zip(names, map(number, values), strict=True))


def _names_where(table: PlacedTable, mask: Mask) -> list[str]:
    return [name for name, is_in in zip(table.sensor_names, mask, strict=True) if is_in]


def _marked_readings(table: PlacedTable, mask: Mask) -> dict[str, dict[str, Any]]:
    found = {}
    for name, column in zip(table.sensor_names, mask.T, strict=True):
        if len(steps := np.flatnonzero(column)):
            first = steps[:_ROWS_LISTED]
            found[name] = {"count": len(steps), "first_rows": table.row_numbers_of(first).tolist()}
            if table.labels:
                owners = table.recording_of(first)
                found[name]["first_recordings"] = [_name(table.labels[own]) for own in owners]
    return found
