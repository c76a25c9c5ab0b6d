"""The search for what is wrong with a run.

Faults of a sensor's kind show in its readings. Every other cause must win a contest. A score test
names the likeliest few, and on a sound run that is the end. Else each of them is allowed for in a
trial filter, with the responses and the noise free to follow, and the likelihood decides.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from obslearn.diagnostics.causes import suspects
from obslearn.diagnostics.causes.excerpt import Excerpt
from obslearn.diagnostics.causes.finding import Finding, Premises
from obslearn.diagnostics.causes.hearing import LEAST_GAIN, heard, sensors_that_drive
from obslearn.diagnostics.causes.kinds import changed_noise, growing_noise, wrapping
from obslearn.diagnostics.causes.linearised import linearise
from obslearn.diagnostics.causes.mending import Standing, loosened
from obslearn.diagnostics.causes.suspects import Suspect
from obslearn.diagnostics.health import standardised
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.verdict import Verdict
from obslearn.model.state_space import Model
from obslearn.model.wander import Wander
from obslearn.support.arrays import Indices
from obslearn.support.errors import FunctionError

_LARGEST_SIZE, _MOST_SENSORS = 40, 64  # The trials' cost grows with the cube and with the square.
_FEWEST_STEPS = 40
_EXAMINED = 3  # Sensors, and components: those whose errors are the most restless.
_HEARD = 4  # Suspects.
_HINT = LEAST_GAIN / 4  # A fit that has made up for a fault leaves only a part of it to a score.
_TIE = 3.0  # In log-likelihood. A cause that is no further behind is named as well.
_RESTLESS, _LASTING, _OVERCONFIDENT = 4.0, 0.15, 1.3  # Symptoms: see `_has_symptoms`.
_MOST_SCANNED = 200_000  # Readings, for symptoms.
_SLOW = 1 / 16  # Of the record. Noise that lasts longer may be a drift or a change.
_RAISED = 4.0  # Times the given variance, if the system noise is to be called too small.


def find_causes(run: Run, verdict: Verdict, premises: Premises) -> list[Finding]:
    """The likeliest first. Empty if no test finds anything."""
    if found := wrapping(run) or growing_noise(run, verdict.tracking):
        return found
    if premises.fitted.any() or not verdict.is_beyond_doubt or _has_symptoms(run, verdict):
        # Variants of the model may reach states that the user's functions were not written for.
        with suppress(FunctionError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            found = _contest(run, verdict.tracking, premises)
    return found or changed_noise(run)


def _has_symptoms(run: Run, verdict: Verdict) -> bool:
    """Without a fit, a fault has nowhere to hide, and the trials would cost more than the run."""
    rows = slice(None, None, 1 + run.recording.readings.size // _MOST_SCANNED)
    forecasts, stds = run.estimates.forecast_mean[rows], run.estimates.forecast_std[rows]
    innovations = np.nan_to_num(standardised(run.recording.readings[rows], forecasts, stds))
    return bool(
        verdict.innovation_autocorrelation > _LASTING
        or verdict.innovation_ratio > _OVERCONFIDENT
        or suspects.restlessness(innovations.clip(-4, 4), forecasts).max() > _RESTLESS
    )


def _contest(run: Run, tracking: bool, premises: Premises) -> list[Finding]:
    whole = replace(run.model, locality=None)
    model = _without_slow_noise(whole, _SLOW * len(run.recording))
    if model.extended().system.size > _LARGEST_SIZE or len(premises.fitted) > _MOST_SENSORS:
        return []
    if len((excerpt := Excerpt.of(run)).steps) < _FEWEST_STEPS:
        return []
    first = standing = Standing.of(premises, linearise(model, excerpt))
    if tracking and model is whole:
        hints = _ranked(standing, list(_suspects(standing)))
        if hints[0][0] < _HINT and not any(sensors_that_drive(standing, _components(standing))):
            return []
    standing = standing.tuned()
    if not tracking and premises.fitted.any():
        standing = max(standing, *_fresh_starts(standing), key=lambda s: s.trial.log_likelihood)
    accused = list(_suspects(standing))
    if not tracking or _ranked(standing, accused)[0][0] > _HINT:
        places = _components(standing), _sensors(standing)
        accused += suspects.of_columns(standing.trial.linear, premises.unused_columns(), *places)
    ranked = _ranked(standing, accused)
    # Wrong equations may be too far off for a score test, which is of the first order.
    far = [] if tracking else [one for _, one in ranked[_HEARD:] if one.finding.values][:2]
    hinted = [one for hint, one in ranked[:_HEARD] if hint > _HINT or not tracking]
    guilty = [found for one in (*hinted, *far) if (found := heard(standing, one, accused))]
    guilty += sensors_that_drive(standing, _components(standing))
    guilty.sort(key=lambda one: -(one.gain or 0))
    if not guilty:
        return list(_too_little_noise(first, standing, tracking))
    return [one for one in guilty if (one.gain or 0) > (guilty[0].gain or 0) - _TIE]


def _suspects(standing: Standing) -> Iterator[Suspect]:
    linear = standing.trial.linear
    yield from suspects.of_equations(standing)
    for sensor in _sensors(standing).tolist():
        yield from suspects.of_drift(linear, sensor)
        yield suspects.of_change(standing.trial, sensor, 2 * _HINT)
        if not standing.premises.fitted[sensor]:
            yield suspects.of_calibration(linear, sensor)
    yield from (suspects.of_push(linear, one) for one in _components(standing).tolist())


def _ranked(standing: Standing, accused: list[Suspect]) -> list[tuple[float, Suspect]]:
    """By their scores less their prices. Of those with the same finding, only the best."""
    hints = standing.trial.gains([one.effects for one in accused]) - [one.price for one in accused]
    ranked: list[tuple[float, Suspect]] = []
    for place in np.argsort(-hints):
        if all(accused[place].finding != other.finding for _, other in ranked):
            ranked.append((float(hints[place]), accused[place]))
    return ranked


def _sensors(standing: Standing) -> Indices:
    trial = standing.trial
    live = np.flatnonzero(trial.innovations.any(axis=0))
    unrest = suspects.restlessness(trial.innovations, trial.linear.responses)[live]
    return live[np.argsort(-unrest)[:_EXAMINED]]


def _components(standing: Standing) -> Indices:
    linear = standing.trial.linear
    own = slice(linear.model.system.size)
    unrest = suspects.restlessness(linear.corrections[:, own], linear.forecasts[:, own])
    return np.argsort(-unrest)[:_EXAMINED]


def _fresh_starts(standing: Standing) -> Iterator[Standing]:
    """A fit that was lost may have learned nonsense, so the trials also set out from the guess."""
    premises, linear = standing.premises, standing.trial.linear
    yield standing.mended()
    with suppress(FunctionError):
        model = loosened(linear.model, linear.excerpt, premises.first_guess, premises.fitted)
        linear = linearise(model, linear.excerpt, False, np.isnan(linear.residuals))
        yield Standing.of(premises, linear, False).mended()


def _too_little_noise(first: Standing, tuned: Standing, tracking: bool) -> Iterator[Finding]:
    """Where no cause is found, a given system noise may simply not cover the equations' errors."""
    own = slice(first.trial.linear.model.system.size)
    raised = tuned.trial.variances[own] > _RAISED * first.trial.variances[own]
    gain = tuned.trial.log_likelihood - first.trial.log_likelihood
    if not tracking and first.premises.system_noise_known and raised.any() and gain > LEAST_GAIN:
        innovations = tuned.trial.innovations
        if np.sum(innovations[1:] * innovations[:-1]) < _LASTING * np.sum(innovations**2):
            yield Finding("system_noise", gain=gain)


def _without_slow_noise(model: Model, longest: float) -> Model:
    """The model itself, unless it has noise that lasts longer than so many steps."""
    wander = model.wander
    if wander is None:
        return model
    slow = (wander.memory < 1) & (wander.memory > np.exp(-1 / longest))
    if not slow.any():
        return model
    kept = Wander(**{name: values[~slow] for name, values in vars(wander).items()})
    noise_std = model.sensor_noise_std.copy()
    spreads = (wander.offsets * wander.noise_std)[slow] / np.sqrt(1 - wander.memory[slow] ** 2)
    noise_std[wander.sensors[slow]] = np.hypot(noise_std[wander.sensors[slow]], spreads)
    return replace(model, sensor_noise_std=noise_std, wander=None if slow.all() else kept)
