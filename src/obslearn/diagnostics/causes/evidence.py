"""Whether the likelihood supports a cause, once the noise and the responses may follow it.

It must gain far more than chance would, all along the record, and enough to matter: in a long
record of real sensors any small flaw is significant.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import log, pi

import numpy as np

from obslearn.diagnostics.causes.finding import PACE, Finding
from obslearn.diagnostics.causes.score_tests import PRICE, Cause, ranked
from obslearn.diagnostics.causes.trial import Likelihood, Trial
from obslearn.diagnostics.references import autoregression_errors
from obslearn.model.unevenness import lasting_factor
from obslearn.support.arrays import Array

LEAST_GAIN = 8.0
"""In log-likelihood, beyond a cause's price. Chance reaches it in one test of many thousands."""

_LEAST_GAIN_PER_STEP = 0.02  # A twenty-fifth of one sensor's error variance.
_LEAST_CHANGE = 0.02  # Of a constant or of dt. An integrator's own error can come near it.
_MOST_CHANGE = 20.0  # As a factor. A constant that goes further is on its way to 0 or infinity.
_SLOWEST = 0.25  # A pace. Equations that all but stand still only leave everything to the noise.
_NEAR_THE_CLOCK = 0.15  # A pace within this share of the one that the times imply is that one.
_STEADY = 2.5  # Standard errors of the gain, by its scatter along the record.
_LARGEST_DEFICIT = 0.1  # In log-likelihood per reading, so a tenth more error.
_PLACES = 16  # Tried for a change at each zoom.


def supported(before: Trial, cause: Cause, others: Sequence[Cause]) -> Finding | None:
    """Its finding, with the gain beyond its price and with what was estimated."""
    finding = cause.finding
    if finding.kind == "input" and finding.sensors:
        return _of_sensor_that_drives(before, cause)
    after = _allowed_for(before, cause)
    if finding.values:
        return _of_constants(before, after, cause, others)
    if finding.kind == "changed":
        after, steps = _located(after, *cause.settings)
        finding = replace(finding, steps=steps)
    if not (gain := _clear_gain(after, before, cause.price)) or not _is_cured(after):
        return None
    if finding.kind in ("changed", "miscalibrated"):
        offset, change = after.vector[cause.places].tolist()
        offset *= float(after.likelihood.alternatives.scales.readings[1, finding.sensors[0]])
        finding = replace(finding, values={"offset": offset, "gain": change})
    if finding.kind == "drift":
        _, joined = _joined(after, cause, [one for one in others if one.finding.kind == "drift"])
        finding = replace(finding, sensors=tuple(sorted(s.finding.sensors[0] for s in joined)))
    return replace(finding, gain=gain)


def by_own_past(trial: Trial, sensor: int) -> float:
    """The log-likelihood of a sensor's readings under an autoregression."""
    excerpt = trial.likelihood.excerpt
    own = excerpt.run.recording.exact_readings[excerpt.steps, sensor]
    own = np.where(trial.innovations[:, sensor] != 0, own, np.nan)
    if not (count := np.count_nonzero(~np.isnan(own))):
        return 0.0
    own, spread = own - np.nanmean(own), np.nanstd(own) + 1e-300
    errors = autoregression_errors(own[:, None] / spread, excerpt.runs, excerpt.steps.astype(float))
    variance = 1.0 if np.isnan(errors).all() else np.nanmean(errors**2)
    return float(-count * (log(2 * pi * variance + 1e-300) / 2 + log(spread) + 0.5))


def _allowed_for(trial: Trial, cause: Cause) -> Trial:
    places = np.append(trial.places, cause.places)
    return trial.likelihood.maximised(cause.applied(trial.vector), places)


def _joined(after: Trial, first: Cause, others: Sequence[Cause]) -> tuple[Trial, list[Cause]]:
    """One such fault seldom comes alone, so others join it for as long as they gain."""
    joined = [first]
    while others := [one for one in others if all(one.finding != j.finding for j in joined)]:
        hint, best = ranked(after, others)[0]
        further = _allowed_for(after, best) if hint > LEAST_GAIN else after
        if further is after or not _clear_gain(further, after, best.price):
            break
        after, joined = further, [*joined, best]
    return after, joined


def _of_constants(
    before: Trial, after: Trial, cause: Cause, others: Sequence[Cause]
) -> Finding | None:
    alternatives, kind = before.likelihood.alternatives, cause.finding.kind
    if after.height < before.height + LEAST_GAIN:
        return None
    kin = [one for one in others if one.finding.kind == kind == "constant"]
    after, joined = _joined(after, cause, kin)
    # Every further constant must earn its place against a wrong dt, which changes them all.
    gain = _clear_gain(after, before, PRICE + (len(joined) - 1) * (PRICE + LEAST_GAIN))
    names = [name for one in joined for name in one.finding.values]
    values = {name: alternatives.value_of(name, after.vector) for name in names}
    stated = np.array([alternatives.constants[name].value for name in names])
    changes = np.abs(np.log(np.divide([*values.values()], stated)[stated != 0]))
    has_moved = not stated.all() or changes.max() > _LEAST_CHANGE
    if not (gain and has_moved and (changes < log(_MOST_CHANGE)).all() and _is_cured(after)):
        return None
    clock = alternatives.premises.clock_pace
    if clock and abs(values.get(PACE, 0) / clock - 1) < _NEAR_THE_CLOCK:
        values, gain = {PACE: clock}, gain + LEAST_GAIN
    elif values.get(PACE, 1) < _SLOWEST:
        return None
    return replace(cause.finding, values=values, gain=gain)


def _of_sensor_that_drives(whole: Trial, cause: Cause) -> Finding | None:
    """A column that was taken for a sensor, and is better explained as an input."""
    others = replace(whole.likelihood, unheeded=cause.finding.sensors)
    before = others.maximised(whole.vector, whole.places)
    after = _allowed_for(before, cause)
    # Any sensor tells of the state. So its own readings count too, as their past foretells.
    (sensor,), count = cause.finding.sensors, whole.innovations.shape[1]
    lone = replace(whole.likelihood, unheeded=(*range(sensor), *range(sensor + 1, count)))
    alone = max(by_own_past(whole, sensor), lone.heights(whole.vector[None])[0])
    gain = after.height + alone - whole.height - cause.price
    helps = _clear_gain(after, before, cause.price)
    return replace(cause.finding, gain=max(gain, helps)) if helps and gain > LEAST_GAIN else None


def _located(trial: Trial, number: int) -> tuple[Trial, tuple[int, int]]:
    """With the likeliest step of a change, which is this number; and the first and the last of
    those that are about as likely."""
    likelihood = trial.likelihood
    trial = likelihood.maximised(_zoomed(likelihood, trial.vector, number)[0], trial.places)
    near = replace(likelihood, excerpt=likelihood.excerpt.around(int(trial.vector[number])))
    return trial, _zoomed(near, trial.vector, number)[1]


def _zoomed(likelihood: Likelihood, vector: Array, number: int) -> tuple[Array, tuple[int, int]]:
    steps = likelihood.excerpt.steps
    low, high = 1, len(steps) - 1
    best = int(np.searchsorted(steps, vector[number]).clip(low, high))
    while True:
        places = np.union1d(np.linspace(low, high, _PLACES).astype(int), [best])
        vectors = np.tile(vector, (len(places), 1))
        vectors[:, number] = steps[places]
        heights = likelihood.heights(vectors)
        best, gap = int(places[heights.argmax()]), -(-(high - low) // (_PLACES - 1))
        if gap <= 1:
            break
        low, high = max(best - gap, 1), min(best + gap, len(steps) - 1)
    likely = places[heights >= heights.max() - PRICE]
    return vectors[heights.argmax()], (int(steps[likely[0] - 1]) + 1, int(steps[likely[-1]]))


def _is_cured(trial: Trial) -> bool:
    """Whether it forecasts about as well as a linear forecast does. If the equations are those of
    another system, any cause gains something, and none is the true one."""
    sensors = range(trial.innovations.shape[1])
    deficit = sum(by_own_past(trial, sensor) for sensor in sensors) - trial.densities.sum()
    return bool(deficit < _LARGEST_DEFICIT * np.count_nonzero(trial.innovations))


def _clear_gain(after: Trial, before: Trial, price: float) -> float:
    """Beyond the price, or 0 if it is not clear. Errors that still last overstate it."""
    gain = (after.height - before.height) / lasting_factor(after.innovations) - price
    needed = max(LEAST_GAIN, _LEAST_GAIN_PER_STEP * len(after.innovations))
    return gain if needed < gain < np.inf and after.steadiness(before) > _STEADY else 0.0
