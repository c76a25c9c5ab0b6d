"""The summary's part on what was learned: constants, sensors, and what the equations lack."""

from collections.abc import Iterator, Sequence
from itertools import compress
from math import isfinite
from typing import Any

import numpy as np

from obslearn.api.summary import number, recording_names
from obslearn.diagnostics.noise import drift_rates, lasting_noise
from obslearn.filters.loop import Estimates
from obslearn.inference.records import Sensor
from obslearn.model.grid import marked
from obslearn.model.parameters import Constant
from obslearn.model.posterior import standard_errors
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import ReadingKinds
from obslearn.model.state_space import Model
from obslearn.problem.definition import Definition
from obslearn.problem.sensors import POWERS
from obslearn.storage.calibration import Calibration
from obslearn.support.arrays import Array
from obslearn.tables.placed import PlacedTable

_Z95 = 1.959964


def model_summary(
    problem: Definition,
    table: PlacedTable,
    calibration: Calibration,
    stated: tuple[Sensor, ...],
    model: Model,
    recording: Recording,
    estimates: Estimates,
) -> dict[str, Any]:
    """`stated` has an entry for each sensor, and `recording` is the one that was filtered."""
    names, variables = table.sensor_names, (*problem.names, *problem.driving.inputs)
    owned: dict[int | None, dict[str, Any]] = {}
    for constant, entry in _constants(model, recording_names(table), estimates.deviations):
        owned.setdefault(constant.sensor, {})[constant.name] = entry
    kinds = model.kinds or ReadingKinds.plain(len(names))
    gain, offset = drift_rates(model.biases, len(names))
    lasting_std, lifetime = lasting_noise(model.biases, len(names))
    noise_words = {power: word for word, power in POWERS.items()}
    late, limits = _lateness(model, problem.keys.dynamics.dt or 1), calibration.limits_in(problem)
    originals, sensors = dict(calibration.duplicates), {}
    for place, name in enumerate(names):
        is_live = isfinite(model.sensor_noise_std[place])
        entry = {
            "reads": [variables[v] for v in marked(calibration.reads, place) if is_live],
            "response": "learned" if stated[place].response is None else "stated",
            "parameters": owned.get(place, {}),
            "noise": noise_words[int(kinds.powers[place])],
            **late.get(place, {}),
        }
        if kinds.periods[place]:
            entry["period"] = stated[place].period or float(kinds.periods[place])
        if gain[place] or offset[place]:
            entry["drift"] = {"gain": float(gain[place]), "offset": float(offset[place])}
        if lasting_std[place]:
            lasting = {"std": float(lasting_std[place]), "lifetime": float(lifetime[place])}
            entry["lasting_noise"] = lasting
        if np.isfinite(limits[:, place]).any():
            entry["limits"] = list(map(number, limits[:, place]))
        if recording.censored is not None and recording.censored[:, place].any():
            entry["at_limit"] = int(np.count_nonzero(recording.censored[:, place]))
        if place in originals:
            entry["duplicate_of"] = names[originals[place]]
        sensors[name] = entry
    sources = () if model.shared_noise is None else model.shared_noise.tolist()
    return {
        "parameters": owned.get(None, {}),
        "sensors": sensors,
        "shared_noise": [
            {name: part for name, part in zip(names, source, strict=True) if part}
            for source in sources
        ],
        "correction": _correction(problem, model, recording, estimates, variables),
        **_disturbances(model, problem.names),
    }


def _constants(
    model: Model, recordings: Sequence[int | str], deviations: Array
) -> Iterator[tuple[Constant, dict[str, Any]]]:
    of_each = iter(deviations.transpose(2, 0, 1).tolist())
    for constant in model.constants:
        value, std = constant.value, constant.std
        interval = constant.interval or (
            max(value - _Z95 * std, constant.low),
            min(value + _Z95 * std, constant.high),
        )
        ends = list(map(number, interval)) if std or constant.interval else [None, None]
        entry: dict[str, Any] = {"value": number(value), "std": number(std), "interval": ends}
        if constant.varies:
            entry["spread"] = number(constant.spread)
            entry |= {"spread_is_relative": constant.by_logarithm, "by_recording": {}}
            for name, (deviation, error) in zip(recordings, next(of_each), strict=True):
                own = float(constant.varied(value, deviation))
                error *= abs(own) if constant.by_logarithm else 1
                entry["by_recording"][str(name)] = {"value": number(own), "std": number(error)}
        yield constant, entry


def _lateness(model: Model, dt: float) -> dict[int, dict[str, Any]]:
    """By sensor, its lag and its delay in model time."""

    def times(one: Model) -> Array:
        assert one.lags
        return dt * np.array([one.lags.time_constants, one.lags.dead_times])

    if model.lags is None:
        return {}
    values, errors = times(model), standard_errors(model, times)
    late: dict[int, dict[str, Any]] = {}
    for kind, sensor in np.argwhere(values).tolist():
        entry = {"value": number(values[kind, sensor]), "std": number(errors[kind, sensor])}
        late.setdefault(sensor, {})[("lag", "delay")[kind]] = entry
    return late


def _correction(
    problem: Definition,
    model: Model,
    recording: Recording,
    estimates: Estimates,
    variables: Sequence[str],
) -> dict[str, Any]:
    """A component that `correct` names and that needed no term reads nothing."""
    entries = {variables[place]: {"reads": [], "size": 0.0} for place, _ in problem.corrected}
    if correction := model.correction:
        inputs = [] if recording.inputs is None else [recording.inputs]
        sizes = np.sqrt(np.mean(correction.at(np.hstack([estimates.mean, *inputs])) ** 2, axis=0))
        for place, reads, size in zip(correction.components, correction.reads, sizes, strict=True):
            entries[variables[place]] = {
                "reads": [*compress(variables, reads)],
                "size": number(size),
            }
    return entries


def _disturbances(model: Model, names: Sequence[str]) -> dict[str, Any]:
    found: dict[str, Any] = {"pushes": {}, "jumps": None}
    if pushes := model.pushes:
        for place, std, time in zip(pushes.components, pushes.sizes, pushes.lifetimes, strict=True):
            found["pushes"][names[place]] = {"std": number(std), "lifetime": number(time)}
    if jumps := model.jumps:
        sizes = {name: std for name, std in zip(names, jumps.sizes.tolist(), strict=True) if std}
        found["jumps"] = {"rate": float(jumps.rate[0]), "std": sizes}
    return found
