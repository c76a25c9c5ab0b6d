"""What one fit is scored on."""

import inspect
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf, nan
from typing import Any

import numpy as np

import obslearn
from accuracy.oracle import smoothed
from accuracy.twin import Array, Twin

Z95 = 1.96


@dataclass(frozen=True)
class Score:
    """NaN stands for what a case or a release does not have."""

    error: float = nan
    """Of a twin's states, over the oracle's. Each real recording says what its own is."""
    coverage: float = nan
    """The share of the truth within the 95% bars."""
    errors_off: float = nan
    """The constant that is furthest from the truth, in its standard errors."""
    in_interval: float = nan
    """The share of the true constants within their `interval`."""
    log_posterior: float = nan
    tracking: float = nan
    seconds: float = nan
    """Of the processor, for the fit alone."""
    trouble: str = ""
    """Why there is no result."""


def timed_fit(keys: Mapping[str, Any], tables: Any) -> tuple[obslearn.Problem, obslearn.Fit, Score]:
    if unknown := sorted(keys.keys() - inspect.signature(obslearn.Problem).parameters.keys()):
        raise obslearn.InputError(f"there is no key {', '.join(unknown)}")
    began = time.process_time()
    problem = obslearn.Problem(**keys)
    fit = obslearn.fit(problem, tables)
    seconds, posterior = time.process_time() - began, fit.summary.get("log_posterior")
    score = Score(
        log_posterior=nan if posterior is None else posterior,
        tracking=nan if fit.tracking is None else float(fit.tracking),
        seconds=seconds,
    )
    return problem, fit, score


def learned(fit: obslearn.Fit, name: str) -> dict[str, Any]:
    """The summary's entry for `name` or `sensor.name`."""
    sensor, _, constant = name.rpartition(".")
    section = fit.summary["sensors"][sensor] if sensor else fit.summary
    return dict(section["parameters"][constant])


def holds(entry: Mapping[str, Any], value: float) -> float:
    """1 if the constant's interval holds the value, 0 if not, and NaN if it has none."""
    if entry.get("interval") is None:
        return nan
    low, high = entry["interval"]
    return float((low is None or low <= value) and (high is None or value <= high))


def with_constants(score: Score, fit: obslearn.Fit, truth: Mapping[str, float]) -> Score:
    if not truth:
        return score
    pairs = [(learned(fit, name), value) for name, value in truth.items()]
    off = [abs(one["value"] - value) / one["std"] if one["std"] else inf for one, value in pairs]
    inside = float(np.mean([holds(one, value) for one, value in pairs]))
    return replace(score, errors_off=max(off), in_interval=inside)


def rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


def score_twin(twin: Twin, seed: int) -> Score:
    """Each component's error counts in units of its own spread, after the first tenth of rows."""
    records = twin.simulate(seed)
    tables = [twin.table(record) for record in records]
    _, fit, score = timed_fit(twin.keys(), tables if len(tables) > 1 else tables[0])
    is_late = np.tile(np.arange(twin.rows) >= twin.rows // 10, len(records))
    cells = np.ix_(np.flatnonzero(is_late), np.array(twin.scored or range(twin.size)))
    truth = np.vstack([record.states for record in records])[cells]
    spread = truth.std(axis=0)
    least = rms((np.vstack([smoothed(twin, one) for one in records])[cells] - truth) / spread)
    solutions = fit.mean, fit.mean * np.array(twin.mirror or 1)
    errors = min(((one[cells] - truth) / spread for one in solutions), key=rms)
    coverage = float(np.mean(abs(errors) <= Z95 * fit.std[cells] / spread))
    score = replace(score, error=rms(errors) / least, coverage=coverage)
    return with_constants(score, fit, twin.constants)
