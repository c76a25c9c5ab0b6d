"""Where the readings go against what the user stated. What was stated is kept, and this says so.

Each test asks for a clear effect as well as for more than chance: real noise is never quite
Gaussian, and in a long record any small flaw would be significant.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import hypot, sqrt

import numpy as np

from obslearn.diagnostics.health import uncensored
from obslearn.diagnostics.noise import drift_rates, lasting_noise, whole_noise_std
from obslearn.diagnostics.run import at_mode
from obslearn.diagnostics.verdict import ZIGZAG
from obslearn.filters.loop import Estimates
from obslearn.filters.standard import estimate, settled
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import COUNTS, GATE, ReadingKinds
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Indices, Mask, wrapped
from obslearn.support.errors import FunctionError

_CHANCE = 4.0  # Standard errors, since every sensor, component and recording is tested.
_CLEAR_RATIO = 1.6  # Of variances, so a quarter more noise. Less hardly moves the states.
_LARGEST_SQUARE = 9.0  # Of a standardised error, so that a few wild readings decide nothing.
_FEWEST_READINGS = 10  # With fewer, a mean square is too far from Gaussian for `_CHANCE`.
_MOST_STEPS = 50_000  # More would cost time and memory, and change no finding.
_AT_BOUND = 2.0  # In the estimate's standard deviations. Members that pile up there are within it.
_CLEAR_PULL = 0.3  # Of the noise: a tenth of its variance, which a response may well be off by.
_MOST_BOUNDS = 40  # The nearest ones. A field has thousands, each tested against every sensor.
_OPENING = 100  # Steps. Later readings say next to nothing of the start.
_MOST_OPENINGS = 10  # Each costs a short run of the smoother.


def contradicted_noise(
    model: Model, recording: Recording, estimates: Estimates, stated: Array
) -> tuple[Mask, Mask]:
    """Two of (sensors,): those that are noisier, and quieter, than `stated` (sensors,) says.
    It is NaN where nothing is stated."""
    recording, (noisier, quieter) = uncensored(recording), np.zeros((2, len(stated)), bool)
    whole = whole_noise_std(model.sensor_noise_std, model.biases)
    tested = np.flatnonzero(np.isfinite(stated + whole))
    steps = _tested_steps(recording) if len(tested) else np.arange(0)
    powers = (model.kinds or ReadingKinds.plain(len(stated))).powers
    for sensor in tested:
        own = steps[~np.isnan(recording.readings[steps, sensor])]
        forecasts = estimates.forecast_mean[own, sensor]
        errors = recording.readings[own, sensor] - forecasts
        variances = stated[sensor] ** 2 * np.abs(forecasts) ** powers[sensor]
        # Of rare counts, only the events tell anything.
        count = min(len(own), np.abs(forecasts).sum()) if powers[sensor] == COUNTS else len(own)
        if count < _FEWEST_READINGS:
            continue
        scaled = errors / estimates.forecast_std[own, sensor]
        tame = scaled.clip(-sqrt(_LARGEST_SQUARE), sqrt(_LARGEST_SQUARE))
        zigzag = tame[1:] @ tame[:-1] / (tame @ tame + 1e-300)
        # A fit may have put the excess down to noise that lasts, or to the system's noise.
        noisier[sensor] = (
            _mean_square(scaled) > _too_large(count)
            or whole[sensor] ** 2 > _too_large(count) * stated[sensor] ** 2
            or (zigzag < ZIGZAG - _CHANCE / sqrt(count) and _mean_square(scaled) > 0.5)
        )
        # No forecast can be nearer to the readings than their noise.
        usual = ~estimates.wild[own, sensor]
        quieter[sensor] = _too_large(count) * np.sum(errors[usual] ** 2) < variances[usual].sum()
    return noisier & ~quieter, quieter


def contradicted_bounds(
    model: Model, recording: Recording, estimates: Estimates, stated: Array
) -> Mask:
    """(2, size): the lower and upper bounds that the readings pull the state beyond.

    A system may well rest on a bound. Trying without it is no option, since the user's functions
    are never handed a state outside. `stated` is as for `contradicted_noise`.
    """
    found, bounds = np.zeros((2, model.system.size), bool), model.system.bounds
    if bounds is None:
        return found
    recording, steps = uncensored(recording), _tested_steps(recording)
    steps = steps[recording.ages[steps] > 0]
    errors = recording.readings[steps] - estimates.forecast_mean[steps]
    scaled = errors / estimates.forecast_std[steps]
    nearest = np.abs(bounds - [estimates.mean.min(axis=0), estimates.mean.max(axis=0)])
    tested = np.isfinite(bounds)
    tested.flat[np.argsort(nearest, axis=None, stable=True)[_MOST_BOUNDS:]] = False
    for side, component in np.argwhere(tested).tolist():
        bound, mean = bounds[side, component], estimates.mean[:, component]
        held = np.abs(mean - bound) <= _AT_BOUND * estimates.std[:, component] + 1e-9 * abs(bound)
        # By the step before, or else the error that took the estimate there would count.
        found[side, component] = any(_fails_there(one, held[steps - 1]) for one in scaled.T)
        if held[steps].sum() >= _FEWEST_READINGS:
            pulls = _pulls(model, recording, estimates, steps[held[steps]], side, component)
            found[side, component] |= _is_beyond(model, pulls, stated)
    return found


def _fails_there(scaled: Array, held: Mask) -> bool:
    """Whether a sensor's standardised errors (steps,) are too large just where `held`."""
    there, elsewhere = (scaled[rows & ~np.isnan(scaled)] for rows in (held, ~held))
    if len(there) < _FEWEST_READINGS:
        return False
    usual = _mean_square(elsewhere) if len(elsewhere) >= _FEWEST_READINGS else 1
    return _mean_square(there) > _too_large(len(there)) * max(usual, 1)


def _pulls(
    model: Model,
    recording: Recording,
    estimates: Estimates,
    steps: Indices,
    side: int,
    component: int,
) -> Array:
    """(steps, sensors): how far each reading lies outward of the response on the bound itself."""
    assert model.system.bounds is not None
    inputs = None if recording.inputs is None else recording.inputs[steps]
    on, inside = estimates.mean[steps], estimates.mean[steps]
    on[:, component] = model.system.bounds[side, component]
    inward = (1 - 2 * side) * estimates.mean[:, component].std()
    inside[:, component] = np.clip(on[:, component] + inward, *model.system.bounds[:, component])
    responses = model.respond(on, inputs)
    periods = model.kinds.periods if model.kinds else 0
    residuals = wrapped(recording.readings[steps] - responses, periods)
    return np.asarray(residuals * np.sign(responses - model.respond(inside, inputs)))


def _is_beyond(model: Model, pulls: Array, stated: Array) -> bool:
    """Whether a sensor's pulls are more than its noise. A fit may have mended the forecasts with
    lasting noise, but that has no reason to keep to one side."""
    white, sensors = model.sensor_noise_std, len(model.sensor_noise_std)
    lasting, lifetime = lasting_noise(model.biases, sensors)
    # Noise beyond what is stated may be the very pull, so it is no excuse.
    lasting = np.fmin(lasting, np.sqrt(np.maximum(stated**2 - white**2, 0)))
    plain = ~np.any(drift_rates(model.biases, sensors), axis=0) & np.isfinite(white)
    plain &= (model.kinds or ReadingKinds.plain(sensors)).powers == 0
    if model.lags:  # Such a sensor does not yet show that the state is on the bound.
        plain &= (model.lags.time_constants == 0) & (model.lags.dead_times == 0)
    if model.shared_noise is not None:
        white = np.hypot(white, np.linalg.norm(model.shared_noise, axis=0))
    for sensor in np.flatnonzero(plain):
        own, whole = (
            pulls[~np.isnan(pulls[:, sensor]), sensor],
            hypot(white[sensor], lasting[sensor]),
        )
        if len(own) >= _FEWEST_READINGS:
            variance = whole**2 + 2 * lifetime[sensor] * lasting[sensor] ** 2
            needed = _CLEAR_PULL * whole + _CHANCE * sqrt(variance / len(own))
            if own.clip(-GATE * whole, GATE * whole).mean() > needed:
                return True
    return False


def contradicted_start(
    model: Model, recording: Recording, estimates: Estimates, members: int, seed: int
) -> Mask:
    """(size,): the components that some recording starts far from the initial distribution in.

    A narrow distribution holds the estimate back, so the first steps are smoothed again from a wide
    one. That must put the start elsewhere, and explain the readings better.
    """
    found = np.zeros(model.system.size, bool)
    for opening, wide in _doubtful_openings(model, recording, estimates):
        # A wide start may reach states that the functions were not written for.
        with suppress(FunctionError):
            found |= _far_starts(model, opening, wide, members, seed)
    return found


def _doubtful_openings(
    model: Model, recording: Recording, estimates: Estimates
) -> Iterator[tuple[Recording, Array]]:
    """The first steps of recordings whose states leave the initial distribution, each with
    standard deviations (size,) that would cover them."""
    system = model.system
    for span in recording.spans[:_MOST_OPENINGS]:
        opening = recording[span.start : min(span.start + _OPENING, span.stop)]
        start = system.started(system.initial_mean[:, None], opening)[:, 0]
        distance = np.abs(estimates.mean[span][:_OPENING] - start).max(axis=0)
        leaves = (distance > _CHANCE * system.initial_std).any()
        if leaves and not np.isnan(opening.readings).all():
            yield opening, np.maximum(distance / 2, system.initial_std)


def _far_starts(model: Model, opening: Recording, wide: Array, members: int, seed: int) -> Mask:
    def run(rows: Recording, initial_std: Array, smooth: bool = False) -> Estimates:
        system = replace(model.system, initial_std=initial_std)
        return estimate(replace(at_mode(model), system=system), rows, members, seed, smooth)

    stated = model.system.initial_std
    expected = run(opening[:1].with_readings(np.nan * opening.readings[:1]), stated)
    free = run(opening, wide, smooth=True)
    spread = np.hypot(expected.std[0], free.std[0])
    far: Mask = np.abs(free.mean[0] - expected.mean[0]) > _CHANCE * spread
    if not far.any():
        return far
    # Only those are widened now, since each that is costs likelihood.
    better = max(free.log_likelihood, run(opening, np.where(far, wide, stated)).log_likelihood)
    return far & (better > run(opening, stated).log_likelihood + _CHANCE)


def _tested_steps(recording: Recording) -> Indices:
    steps = np.flatnonzero(settled(recording))
    return steps[-_MOST_STEPS:]


def _mean_square(scaled: Array) -> float:
    return float(np.minimum(scaled**2, _LARGEST_SQUARE).mean())


def _too_large(count: float) -> float:
    """For the ratio of a mean of so many squares to what it should be."""
    return _CLEAR_RATIO + _CHANCE * sqrt(2 / count)
