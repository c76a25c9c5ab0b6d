"""Whether the evidence supports a suspect, once the noise and the responses may follow it.

It must gain far more than chance would, all along the record, and enough to matter: in a long
record of real sensors any small flaw is significant.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from obslearn.diagnostics.causes import suspects
from obslearn.diagnostics.causes.finding import PACE, Finding
from obslearn.diagnostics.causes.linearised import Linearised
from obslearn.diagnostics.causes.mending import Standing
from obslearn.diagnostics.causes.suspects import PRICE, Suspect
from obslearn.diagnostics.causes.trial import Effects, Trial
from obslearn.diagnostics.noise import lasting_noise
from obslearn.diagnostics.references import autoregression_errors
from obslearn.support.arrays import Indices

LEAST_GAIN = 8.0
"""In log-likelihood, beyond a suspect's price. Chance reaches it in one test of many thousands."""

_LEAST_GAIN_PER_STEP = 0.02  # A twenty-fifth of one sensor's error variance.
_LEAST_CHANGE = 0.02  # Of a constant or of dt. An integrator's own error can come near it.
_NEAR_THE_CLOCK = 0.15  # A pace within this share of the one that the times imply is that one.
_STEADY = 2.5  # Standard errors of the gain, by its scatter along the record.
_NEARER = 0.9  # Of the variance of the readings about the response.
_LARGEST_DEFICIT = 0.1  # In log-likelihood per reading, so a tenth more error.
_MOST_DRIVERS = 2


def heard(standing: Standing, suspect: Suspect, accused: Sequence[Suspect]) -> Finding | None:
    """Its finding, with the gain beyond its price and with what was estimated, if it is guilty."""
    if suspect.finding.values:
        return _of_constants(standing, suspect, accused)
    after = standing.tuned(suspect.effects)
    if suspect.finding.kind == "changed":  # Under the noise that goes with it, the row is clearer.
        tuned = Trial(standing.trial.linear, standing.trial.effects, after.trial.variances)
        suspect = suspects.of_change(tuned, suspect.finding.sensors[0], 0)
        after = standing.tuned(suspect.effects)
    if suspect.finding.kind in ("changed", "miscalibrated"):
        after = _with_new_gain(standing, after, suspect)
    finding, gain = suspect.finding, _clear_gain(after.trial, standing.trial, suspect.price)
    if not gain or (finding.sensors and _is_only_detail(after.trial, suspect)):
        return None
    if not _is_cured(after.trial):
        return None
    if finding.kind in ("changed", "miscalibrated"):
        offset, change = after.trial.amounts[-2:].tolist()
        offset *= standing.trial.linear.sensor_spread[finding.sensors[0]]
        finding = replace(finding, values={"offset": offset, "gain": change})
    if finding.kind == "drift":
        finding = replace(finding, sensors=_all_that_drift(after, finding.sensors[0]))
    return replace(finding, gain=gain)


def sensors_that_drive(standing: Standing, components: Indices) -> Iterator[Finding]:
    """Columns that were taken for sensors, and are better explained as inputs."""
    linear, excerpt = standing.trial.linear, standing.trial.linear.excerpt
    readings, sensors = excerpt.run.recording.readings, linear.residuals.shape[1]
    if sensors < 2:
        return
    lasting = np.nansum(standing.trial.innovations[1:] * standing.trial.innovations[:-1], axis=0)
    inputs = ((s, suspects.as_input(linear, readings[:, s])) for s in np.argsort(-lasting).tolist())
    for sensor, series in [pair for pair in inputs if pair[1] is not None][:_MOST_DRIVERS]:
        assert series is not None
        others = linear.without(np.arange(sensors) == sensor)
        trial = Trial(others, standing.trial.effects, standing.trial.variances)
        drivers = list(suspects.of_driver(others, series, components))
        hints = trial.gains([driver.effects for driver in drivers])
        if hints.max() < LEAST_GAIN:
            continue
        driver, before = drivers[hints.argmax()], replace(standing, trial=trial).tuned()
        after = before.tuned(driver.effects).trial
        # Any sensor tells of the state. So its own readings count too, as their past foretells.
        alone = _by_own_past(linear, sensor)
        gain = after.log_likelihood + alone - standing.trial.log_likelihood - driver.price
        helps = _clear_gain(after, before.trial, driver.price)
        if helps and gain > LEAST_GAIN:
            yield replace(driver.finding, sensors=(sensor,), gain=float(max(gain, helps)))


def _of_constants(
    standing: Standing, suspect: Suspect, accused: Sequence[Suspect]
) -> Finding | None:
    """One wrong constant seldom comes alone, so others join it for as long as they gain."""
    names = list(suspect.finding.values)
    others = [n for one in accused if one.finding.kind == "constant" for n in one.finding.values]
    after = standing.mended(names)
    while PACE not in names and (others := [name for name in others if name not in names]):
        gains = after.trial.gains([after.effects_of(name) for name in others])
        if gains.max() < LEAST_GAIN:
            break
        further = after.mended([others[gains.argmax()]])
        if not _clear_gain(further.trial, after.trial, PRICE):
            break
        names, after = [*names, others[gains.argmax()]], further
    # Every further constant must earn its place against a wrong dt, which changes them all.
    price = suspect.price + (len(names) - 1) * (PRICE + LEAST_GAIN)
    gain = _clear_gain(after.trial, standing.trial, price)
    values = {name: after.best_values()[name] for name in names}
    moved = any(abs(values[n] - standing.values[n]) > _LEAST_CHANGE * abs(values[n]) for n in names)
    if not (moved and gain and after.has_settled and _is_cured(after.trial)):
        return None
    clock = standing.premises.clock_pace
    if (
        clock
        and PACE in values
        and abs(values[PACE] / clock - 1) < _NEAR_THE_CLOCK < abs(clock - 1)
    ):
        values, gain = {PACE: clock}, gain + LEAST_GAIN
    return replace(suspect.finding, values=values, gain=gain)


def _all_that_drift(standing: Standing, first: int) -> tuple[int, ...]:
    """The sensor that was found to, and those that still seem to once it is allowed for."""
    trial, found = standing.trial, [first]
    for sensor in range(trial.innovations.shape[1]):
        if sensor != first and (drifts := suspects.of_drift(trial.linear, sensor)):
            gains = trial.gains([one.effects for one in drifts]) - [one.price for one in drifts]
            if gains.max() > LEAST_GAIN:
                best = drifts[gains.argmax()]
                effects = Effects.joined([trial.effects, best.effects])
                both = Trial(trial.linear, effects, trial.variances)
                found += [sensor] * bool(_clear_gain(both, trial, best.price))
    return tuple(sorted(found))


def _with_new_gain(standing: Standing, after: Standing, suspect: Suspect) -> Standing:
    """A gain also changes how much a sensor says of the state, which no effect can express."""
    (sensor,), linear = suspect.finding.sensors, standing.trial.linear
    changed = suspect.effects.shifts[:, sensor, 0] != 0
    for _ in range(2):
        slopes = linear.slopes.copy()
        slopes[changed, sensor] *= 1 + after.trial.amounts[-1]
        trial = Trial(replace(linear, slopes=slopes), after.trial.effects, after.trial.variances)
        after = replace(after, trial=trial).tuned()
    return after


def _is_cured(trial: Trial) -> bool:
    """Whether it forecasts about as well as a linear forecast does. If the equations are those of
    another system, any suspect gains something, and none is the cause."""
    sensors = range(trial.innovations.shape[1])
    deficit = sum(_by_own_past(trial.linear, sensor) for sensor in sensors) - trial.log_likelihood
    return bool(deficit < _LARGEST_DEFICIT * np.count_nonzero(trial.innovations))


def _by_own_past(linear: Linearised, sensor: int) -> float:
    """The log-likelihood of a sensor's readings under an autoregression, as a trial counts it."""
    excerpt, present = linear.excerpt, ~np.isnan(linear.residuals[:, sensor])
    own = np.where(present, excerpt.run.recording.readings[excerpt.steps, sensor], np.nan)
    if not present.any():
        return 0.0
    own = (own[:, None] - own[present].mean()) / linear.sensor_spread[sensor]
    errors = autoregression_errors(own, np.cumsum(excerpt.fresh), excerpt.steps.astype(float))
    errors = own[present] if np.isnan(errors).all() else errors[~np.isnan(errors)]
    std = np.sqrt(np.mean(errors**2)) * linear.sensor_spread[sensor] + 1e-300
    return float(-present.sum() * (np.log(std) + 0.5))


def _is_only_detail(trial: Trial, suspect: Suspect) -> bool:
    """Noise that lasts leaves a sensor to be judged by quick changes, where a lag or a vibration
    can pass for another gain. So the suspect must bring the response itself nearer the readings."""
    (sensor,), linear = suspect.finding.sensors, trial.linear
    run, steps = linear.excerpt.run, linear.excerpt.steps
    if not lasting_noise(linear.model.wander, linear.residuals.shape[1])[0][sensor]:
        return False
    inputs = None if run.recording.inputs is None else run.recording.inputs[steps]
    errors = run.recording.readings[steps] - run.model.respond(run.estimates.mean[steps], inputs)
    errors = np.where(np.isnan(linear.residuals), np.nan, errors)[:, sensor]
    mended = errors - trial.effects.shifts[:, sensor] @ trial.amounts
    return bool(np.nansum(mended**2) > _NEARER * np.nansum(errors**2))


def _clear_gain(after: Trial, before: Trial, price: float) -> float:
    """Beyond the price, or 0 if it is not clear."""
    gain = after.log_likelihood - before.log_likelihood - price
    needed = max(LEAST_GAIN, _LEAST_GAIN_PER_STEP * len(after.innovations))
    return gain if gain > needed and after.steadiness(before) > _STEADY else 0.0
