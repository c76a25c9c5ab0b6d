"""The M-step: fit each sensor's response and the noise levels to the drawn states."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from obslearn.inference.em.expectation import Expectation
from obslearn.inference.em.lasting import unevenness_of
from obslearn.inference.responses.biases import BiasStates
from obslearn.inference.responses.growth import grown
from obslearn.inference.responses.hypothesis import LEAST_NOISE, Hypothesis
from obslearn.inference.responses.regression import Pairs, improved
from obslearn.model.operators.stated import Stated
from obslearn.model.parameters import by_argument
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import GATE
from obslearn.model.state_space import Model
from obslearn.model.system import System, noise_growth
from obslearn.support.arrays import Array, Mask, apply_to_rows, wrapped

_BLOCK = 25  # Rows that are held out together, since neighbours would give each other away.
_SPARE_READINGS = 5  # Beyond the number of a response's features, before it is fitted at all.


def maximise(expectation: Expectation, retune: bool = False) -> Hypothesis:
    """With `retune`, also choose anew how stiff the curves are."""
    hypothesis = replace(expectation.hypothesis, constants=_stated_constants(expectation))
    responses, noise_std = list(hypothesis.responses), hypothesis.sensor_noise_std.copy()
    for sensor, pairs, _ in sensor_pairs(replace(expectation, hypothesis=hypothesis)):
        responses[sensor] = improved(responses[sensor], pairs, retune)
        noise_std[sensor] = max(np.sqrt(pairs.misfit(responses[sensor]) / pairs.rows), LEAST_NOISE)
    image = replace(
        hypothesis,
        responses=tuple(responses),
        sensor_noise_std=noise_std,
        system_noise_std=_system_noise_std(expectation),
        biases=_biases(expectation),
        unevenness=unevenness_of(expectation),
    )
    return image.moved_to(image.vector())


def grow(expectation: Expectation, lost: bool) -> Hypothesis:
    """Give each sensor the ridge or the variables that it clearly gains by."""
    hypothesis, steps = respanned(expectation), len(expectation.recording)
    held_out = np.arange(steps) // min(_BLOCK, max(steps // 20, 1)) % 4 == 3
    responses = list(hypothesis.responses)
    for sensor, pairs, rows in sensor_pairs(expectation):
        parts = pairs.of_rows(~held_out[rows]), pairs.of_rows(held_out[rows]), pairs
        responses[sensor] = grown(responses[sensor], hypothesis.freedoms[sensor], *parts, lost)
    return replace(hypothesis, responses=tuple(responses))


def respanned(expectation: Expectation) -> Hypothesis:
    """With every curve's knots spread over the drawn states, which may have left them."""
    hypothesis = expectation.hypothesis
    features = features_of(expectation)
    responses = (
        replace(one, ridges=tuple(ridge.respanned(features) for ridge in one.ridges)).straightened()
        for one in hypothesis.responses
    )
    return replace(hypothesis, responses=tuple(responses))


def features_of(expectation: Expectation) -> Array:
    """(count, 1 + variables), of the drawn states at the rows that are learned from."""
    frame, recording = expectation.hypothesis.frame, expectation.recording
    used = np.tile(recording.is_read, len(expectation.paths))
    features = frame.features(frame.variables(expectation.paths, recording))
    return features[used] if used.any() else features


def sensor_pairs(expectation: Expectation) -> Iterator[tuple[int, Pairs, Mask]]:
    """The sensors with enough readings to fit, their pairs, and the steps that these are from.

    The readings are rid of drift, of lasting noise and of any stated function.
    """
    hypothesis, copies = expectation.hypothesis, len(expectation.paths)
    frame, tempering = hypothesis.frame, hypothesis.tempering
    variables = frame.variables(expectation.paths, expectation.recording)
    shared, guessed = frame.features(variables), frame.guessed(hypothesis.curved_guess, variables)
    forms, model = {form.sensor: form for form in hypothesis.stated()}, hypothesis.model()
    for sensor, column in enumerate(expectation.recording.readings.T):
        response, rows = hypothesis.responses[sensor], ~np.isnan(column)
        if np.count_nonzero(rows) < response.uses.sum() + _SPARE_READINGS:
            continue
        features = shared if guessed is None else np.column_stack([shared, guessed[:, sensor]])
        chosen, readings = np.tile(rows, copies), np.tile(column[rows], copies)
        features = features if chosen.all() else features.compress(chosen, axis=0)
        weights, known = np.ones(len(readings)), np.zeros(len(readings))
        if sensor in forms:
            known = (
                _stated_readings(forms[sensor], variables[chosen], copies) / frame.spread[sensor]
            )
        gain, offset = _gain_and_offset(model, expectation.paths, sensor, chosen)
        if model.kinds:
            expected = gain * (response.at(features) + known) + offset
            readings = expected + wrapped(readings - expected, model.kinds.periods[sensor])
            sizes = np.mean(np.abs(expected.reshape(copies, -1)) ** model.kinds.powers[sensor], 0)
            weights = np.tile(sizes + model.kinds.floors[sensor], copies) ** -0.5
        readings = (readings - offset) / gain - known
        yield sensor, Pairs(features, readings, weights * gain, copies, tempering[sensor]), rows


def _stated_readings(form: Stated, variables: Array, copies: int) -> Array:
    """With the copies of a row side by side, since they share its inputs and so one call."""
    by_row = variables.reshape(copies, -1, variables.shape[1]).transpose(2, 1, 0)
    return form.own(by_row.reshape(len(by_row), -1)).reshape(-1, copies).T.ravel()


def _gain_and_offset(model: Model, paths: Array, sensor: int, chosen: Mask) -> tuple[Array, Array]:
    """The gain and the offset that the hidden components give the sensor at the chosen states."""
    if model.biases is None:
        return np.ones(1), np.zeros(1)
    own = np.flatnonzero(model.biases.sensors == sensor)
    hidden = paths[:, :, model.system.size + own].reshape(len(chosen), -1)[chosen]
    return 1 + hidden @ model.biases.gains[own], hidden @ model.biases.offsets[own]


def _stated_constants(expectation: Expectation) -> Array:
    """One Gauss-Newton step for those of stated responses. The equations' are left to scoring."""
    hypothesis, frame = expectation.hypothesis, expectation.hypothesis.frame
    constants = hypothesis.constants.copy()
    limits = np.array([(one.low, one.high) for one in frame.constants]).T
    mean_path = expectation.paths.mean(axis=0, keepdims=True)
    variables = frame.variables(mean_path, expectation.recording)
    for form in hypothesis.stated():
        own = [place for place, one in enumerate(frame.constants) if one.sensor == form.sensor]
        column = expectation.recording.readings[:, form.sensor]
        rows = np.flatnonzero(~np.isnan(column))
        if not own or len(rows) < len(own) + _SPARE_READINGS:
            continue
        names, units = (
            [frame.constants[place].name for place in own],
            hypothesis.constant_units[own],
        )
        rows = rows[:: 1 + len(rows) // 400] if form.function.inputs else rows
        readings = frame.centre[form.sensor] + frame.spread[form.sensor] * column[rows]

        def residuals(values: Array) -> Array:
            found = form.with_constants(by_argument(dict(zip(names, values, strict=True))))  # noqa: B023
            period = frame.sensors[form.sensor].period  # noqa: B023
            return wrapped(readings - found.own(variables[rows].T), period)  # noqa: B023

        here = residuals(constants[own])
        slopes = (
            np.array([here - residuals(constants[own] + 1e-6 * u) for u in np.diag(units)]) / 1e-6
        )
        if not np.isfinite(slopes).all():
            continue
        # Damped as if one row said that each constant should stay.
        step = np.linalg.solve(
            slopes @ slopes.T + np.mean(here**2) * np.eye(len(own)), slopes @ here
        )
        for length in (1, 0.3, 0.1):
            trial = np.clip(constants[own] + length * step * units, *limits[:, own])
            if np.sum(residuals(trial) ** 2) < here @ here:
                constants[own] = trial
                break
    return constants


def _system_noise_std(expectation: Expectation) -> Array:
    hypothesis, recording = expectation.hypothesis, expectation.recording
    if hypothesis.frame.climate.noise_known:
        return hypothesis.system_noise_std
    system = hypothesis.system
    jumps = noise_along(system, recording, expectation.paths[:, :, : system.size])
    jumps = jumps[:, np.roll(hypothesis.frame.counted(recording), 1) & (recording.ages > 0)]
    # A rare leap is the filter's adaptive inflation, not the system's noise.
    sizes = np.fmin(np.abs(jumps), GATE * hypothesis.system_noise_std)
    return np.asarray(np.sqrt(np.mean(sizes**2, axis=(0, 1))) if sizes.size else system.noise_std)


def noise_along(system: System, recording: Recording, paths: Array) -> Array:
    """The noise per dt that led to each state of the paths (copies, steps, size)."""
    jumps = np.zeros_like(paths)
    if recording.steps_are_alike:
        for jump, path in zip(jumps, paths, strict=True):
            moved = apply_to_rows(system.advance, system.bounded(path[:-1].T.copy()).T)
            jump[1:] = path[1:] - system.bounded(moved.T).T
        return jumps
    ensembles = system.bounded(paths.transpose(1, 2, 0).copy())
    for step, drive in enumerate(recording.drives()):
        if step and drive and drive.interval:
            moved = system.bounded(system.step(ensembles[step - 1], drive))
            jumps[:, step] = (ensembles[step] - moved).T / noise_growth(drive.interval, None)
    return jumps


def _biases(expectation: Expectation) -> BiasStates:
    """The size and the memory of lasting noise, from its paths. Those of drift are scored."""
    old, recording = expectation.hypothesis.biases, expectation.recording
    if not old.lasting.any() or recording.intervals is not None:
        return old
    hidden = expectation.paths[:, :, expectation.hypothesis.frame.size :]
    later = np.flatnonzero(recording.ages > 0)
    variances = np.mean(hidden**2, axis=(0, 1))
    changes = np.mean((hidden[:, later] - hidden[:, later - 1]) ** 2, axis=(0, 1))
    memory = np.clip(1 - changes / (2 * variances), 0.01, 1 - 1e-9)
    return replace(
        old,
        sizes=np.where(old.lasting, np.sqrt(variances), old.sizes),
        lifetimes=np.where(old.lasting, -1 / np.log(memory), old.lifetimes),
    )
