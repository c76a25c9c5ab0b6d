"""How well rows that a fit has not learned from are forecast, one step and far ahead.

The constants of a fit absorb what its equations lack, and the rows that it saw do not show that. So
the same terms are fitted again without a fifth of the readings, which are then forecast.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from obslearn.diagnostics.health import centre_and_spread, standardised
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.sample import isolated
from obslearn.filters.gaussian import BatchedModel, GaussianFilter
from obslearn.filters.standard import standard_filter
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import PERIOD
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Mask, wrapped
from obslearn.support.errors import FunctionError, InputError

_PARTS = 5  # Of the rows, or of the recordings if there are so many. One is held out.
_FEWEST_HELD = 2
_BARS = 1.96
# Errors far ahead may all be one draw, which is so many standard deviations off once in eighty.
_FAR_OFF = 2.5


class Forecasts(NamedTuple):
    """Of the readings that were held out."""

    mean: Array
    """(steps, sensors); NaN at the other steps."""
    std: Array
    inside: float
    """The share of the readings within 1.96 standard deviations."""
    error: Array
    """(sensors,): the root mean square, NaN for a sensor without such readings."""
    efficiency: float
    """The share of their variance about the learned rows' mean that is explained."""
    are_far_off: bool
    """Whether most of them lie further outside the bars than chance can account for."""


@dataclass(frozen=True)
class Validation:
    """Forecasts by a fit of the other rows."""

    held: Mask
    """(steps,): those that were not learned from."""
    rows: int
    """Those of them with readings."""
    recordings: int
    """How many were held out whole. If none, it was the end of each."""
    near: Forecasts
    far: Forecasts | None
    """Without any of those readings. None if the equations blow up on their own."""


def validate(run: Run, refit: Callable[[Recording], Model]) -> Validation | None:
    """None if there are too few rows, or the others cannot be fitted."""
    recording = run.recording
    cuts, held = list(_cuts(recording)), np.zeros(len(recording), bool)
    for _, later in cuts:
        held[later] = True
    rows = int(np.count_nonzero(held & ~np.isnan(recording.readings).all(axis=1)))
    if rows < _FEWEST_HELD:
        return None
    try:
        model = refit(_joined(recording, [first for first, _ in cuts if first.stop > first.start]))
        near, far = _forecasts(run, model, [cut for cut in cuts if cut[1].stop > cut[1].start])
    except InputError:
        return None
    if (scored := _scored(run, held, near)) is None:
        return None
    whole = sum(first.stop == first.start for first, _ in cuts)
    return Validation(held, rows, whole, scored, _scored(run, held, far, near))


def _cuts(recording: Recording) -> Iterator[tuple[slice, slice]]:
    """For each recording, the steps to learn from and those to hold out."""
    spans = recording.spans
    for number, span in enumerate(spans, start=1):
        read = span.start + np.flatnonzero(~np.isnan(recording.readings[span]).all(axis=1))
        if len(spans) >= _PARTS:
            border = span.stop if number % _PARTS else span.start
        else:
            border = int(read[-(len(read) // _PARTS)]) if len(read) >= _PARTS else span.stop
        end = max(int(read[-1]) + 1 if len(read) else 0, border)
        yield slice(span.start, border), slice(border, end)


def _joined(recording: Recording, spans: list[slice]) -> Recording:
    steps = np.r_[tuple(spans)]
    inputs, intervals, censored = recording.inputs, recording.intervals, recording.censored
    return Recording(
        recording.readings[steps],
        None if inputs is None else inputs[steps],
        None if intervals is None else intervals[steps],
        (0, *accumulate(span.stop - span.start for span in spans[:-1])),
        None if censored is None else censored[steps],
    )


def _forecasts(run: Run, model: Model, cuts: list[tuple[slice, slice]]) -> Array:
    """(2, 2, steps, sensors): near and far, the means and the spreads."""
    recording, found = run.recording, np.full((2, 2, *run.recording.readings.shape), np.nan)
    batched = BatchedModel(model, recording.input_count) if model.is_gaussian else None
    blows_up = False
    for first, later in cuts:
        running = (
            GaussianFilter(batched) if batched else standard_filter(model, run.members, run.seed)
        )
        if first.stop > first.start:
            running.run(recording[first])
        shared = {id(part): part for part in (model, model.system, model.operator)}
        blind, rows = deepcopy(running, shared), recording[later]
        near = running.run(rows)
        found[0, :, later] = near.forecast_mean, near.forecast_std
        with suppress(FunctionError):
            far = blind.run(rows.with_readings(np.full(rows.readings.shape, np.nan)))
            found[1, :, later] = far.forecast_mean, far.forecast_std
        blows_up |= bool(np.isnan(found[1, 0, later]).all())
    found[1] = np.nan if blows_up else found[1]
    return found


def _scored(run: Run, held: Mask, forecasts: Array, near: Array | None = None) -> Forecasts | None:
    """Readings that are wild beside the `near` forecasts do not count."""
    readings, periods = run.recording.exact_readings, run.model.kinds_table[:, PERIOD]
    centre, own = centre_and_spread(readings[~held])[0], readings[held]
    (mean, std), runs = forecasts[:, held], np.cumsum(run.recording.ages[held] == 0)
    innovations = standardised(own, *(forecasts if near is None else near)[:, held])
    errors = wrapped(own - mean, periods)
    usable = np.isfinite(errors + std) & ~isolated(innovations, runs)
    if not usable.any():
        return None
    with np.errstate(all="ignore"):
        squares, usual = (
            np.sum(one**2, axis=0, where=usable) / usable.sum(axis=0)
            for one in (errors, wrapped(own - centre, periods))
        )
        distances = np.nan_to_num(np.abs(errors / std)[usable])
    efficiency = 1 - np.mean(squares[usual > 0] / usual[usual > 0]) if (usual > 0).any() else np.nan
    inside, are_far_off = np.mean(distances < _BARS), np.median(distances) > _FAR_OFF
    scores = float(inside), np.sqrt(squares), float(efficiency), bool(are_far_off)
    return Forecasts(forecasts[0], forecasts[1], *scores)
