"""The facts of a run as plain data: what summary.json holds."""

import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from math import isfinite
from typing import Any

import numpy as np

from obslearn.diagnostics.assessment import Assessment
from obslearn.diagnostics.noise import drift_rates, lasting_noise, whole_noise_std
from obslearn.diagnostics.verdict import FEWEST_ROWS
from obslearn.filters.loop import Estimates
from obslearn.inference.records import Learned, Sensor
from obslearn.model.grid import marked
from obslearn.model.state_space import Model, ReadingKinds
from obslearn.problem.definition import Definition
from obslearn.problem.sensors import POWERS
from obslearn.storage.calibration import Calibration
from obslearn.support.arrays import Array, Mask
from obslearn.tables.placed import Label, PlacedTable

_ROWS_LISTED = 20  # Enough to find the place; the count tells the rest.


def run_summary(
    problem: Definition,
    table: PlacedTable,
    model: Model,
    estimates: Estimates,
    assessment: Assessment,
    settings: dict[str, Any],
) -> dict[str, Any]:
    """The keys that a fit and a filter run share."""
    verdict, wild, stuck = assessment.verdict, assessment.wild, assessment.stuck
    scores = asdict(verdict) if verdict else {}
    dynamics = problem.keys.dynamics
    empty = np.isnan(table.recording.readings).all(axis=0) & (verdict is not None)
    is_simulation = not stuck.any() and bool(np.isnan(table.recording.readings).all())
    unjudged = (
        "The states follow from the equations alone."
        if is_simulation
        else f"A verdict needs {FEWEST_ROWS} rows with readings."
    )
    return {
        "tracking": bool(verdict.tracking) if verdict else None,
        "reason": scores.get("reason", unjudged),
        "simulation": is_simulation,
        "log_likelihood": _number(estimates.log_likelihood),
        "rows": int(np.count_nonzero(table.row_numbers)),
        "recordings": _recordings(table, estimates),
        "noise_std": _by_name(
            table.sensor_names, whole_noise_std(model.sensor_noise_std, model.wander)
        ),
        "system_noise_std": _by_name(problem.names, model.system.noise_std),
        "dead_sensors": _names_where(table, np.isinf(model.sensor_noise_std) | empty),
        "wild_readings": _marked_readings(table, wild),
        "stuck_readings": _marked_readings(table, stuck),
        "scores": {k: _number(v) for k, v in scores.items() if k not in ("tracking", "reason")},
        "notes": list(table.notes),
        "settings": {
            **settings,
            "problem": str(problem.origin.path) if problem.origin.path else None,
            "observations": table.source,
            "dynamics": problem.system.name,
            "parameters": _plain(dynamics.parameters),
            "learn": _plain(dynamics.learn),
            "dt": dynamics.dt,
            "substeps": dynamics.substeps,
            "inputs": dict(dynamics.inputs),
            "interpolate": dynamics.interpolate if dynamics.inputs else None,
            "time_scale": dynamics.time_scale,
            "bounds": _plain(problem.keys.state.bounds),
            **_locality(model),
            "system_noise": "given" if problem.noise_known else "estimated",
            "initial_mean": problem.system.initial_mean.tolist(),
            "initial_std": problem.system.initial_std.tolist(),
            "sensors": {
                pattern: _plain({key: value for key, value in entry if value is not None})
                for pattern, entry in problem.keys.sensors.items()
            },
            "first_guess": _plain(problem.keys.first_guess),
            "time": table.time.name if table.time else None,
            "time_spacing": table.time.spacing if table.time else None,
        },
        "versions": {
            "python": platform.python_version(),
            **{package: version(package) for package in ("obslearn", "numpy", "scipy", "numba")},
        },
    }


def sensor_summary(
    problem: Definition,
    table: PlacedTable,
    calibration: Calibration,
    stated: tuple[Sensor, ...],
    model: Model,
) -> dict[str, Any]:
    """The learned constants, and what is known of each sensor. `stated` has an entry for each."""

    def parameters(sensor: int | None) -> dict[str, Any]:
        own = (constant for constant in calibration.constants if constant.sensor == sensor)
        return {c.name: {"value": _number(c.value), "std": _number(c.std)} for c in own}

    names, variables = table.sensor_names, (*problem.names, *calibration.input_names)
    kinds = model.kinds or ReadingKinds.plain(len(names))
    gain, offset = drift_rates(model.wander, len(names))
    lasting_std, lifetime = lasting_noise(model.wander, len(names))
    noise_words = {power: word for word, power in POWERS.items()}
    sensors = {}
    for place, name in enumerate(names):
        is_live = isfinite(model.sensor_noise_std[place])
        entry: dict[str, Any] = {
            "reads": [variables[v] for v in marked(calibration.reads, place) if is_live],
            "response": "learned" if stated[place].response is None else "stated",
            "parameters": parameters(place),
            "noise": noise_words[int(kinds.powers[place])],
        }
        if kinds.periods[place]:
            entry["period"] = stated[place].period or float(kinds.periods[place])
        if gain[place] or offset[place]:
            entry["drift"] = {"gain": float(gain[place]), "offset": float(offset[place])}
        if lasting_std[place]:
            lasting = {"std": float(lasting_std[place]), "lifetime": float(lifetime[place])}
            entry["lasting_noise"] = lasting
        sensors[name] = entry
    return {"parameters": parameters(None), "sensors": sensors}


def learning_summary(
    table: PlacedTable, learned: Learned, assessment: Assessment
) -> dict[str, Any]:
    """The keys that only a fit has."""
    return {
        "uninformative_sensors": _names_where(table, assessment.uninformative),
        "nonlinear_sensors": _names_where(table, learned.nonlinear & ~assessment.dead),
        "start": "first guess" if learned.start == "first guess" else "search",
        "log_likelihood_per_row_by_round": list(map(_number, learned.history)),
    }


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
            "log_likelihood": _number(estimates.log_likelihoods[span].sum()),
        }
        for label, count, span in zip(table.labels, rows, table.recording.spans, strict=True)
    ]


def _name(label: Label) -> int | str:
    """A frame may name its recordings by anything, such as dates."""
    return label.name if type(label.name) is int else str(label.name)


def _number(value: float) -> float | None:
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
        return _number(value)
    if isinstance(value, str | int | None):
        return value
    return getattr(value, "__name__", type(value).__name__)


def _by_name(names: tuple[str, ...], values: Array) -> dict[str, float | None]:
    return dict(zip(names, map(_number, values), strict=True))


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
