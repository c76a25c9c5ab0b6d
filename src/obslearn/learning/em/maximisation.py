"""The M-step: fit each sensor's response and the noise levels to the drawn states."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from obslearn.arrays import Array, Mask, apply_to_rows
from obslearn.filters.standard import GATE, settled
from obslearn.learning.em.expectation import Expectation
from obslearn.learning.responses.growth import grown
from obslearn.learning.responses.response import Pairs, Response
from obslearn.learning.responses.surrogate import LEAST_NOISE, Surrogate
from obslearn.model.recording import Recording
from obslearn.model.system import System

PairsOfRows = Callable[[Mask], Pairs]


def maximise(expectation: Expectation, retune: bool = False) -> Surrogate:
    """With `retune`, also choose anew how stiff the curves are."""
    surrogate = expectation.surrogate
    responses, noise_std = list(surrogate.responses), surrogate.sensor_noise_std.copy()
    every_row = np.ones(len(expectation.recording), bool)
    for sensor, pairs_of in _sensors(expectation):
        pairs = pairs_of(every_row)
        responses[sensor] = responses[sensor].improved(pairs, retune)
        squares = np.mean(responses[sensor].residuals(pairs) ** 2)
        noise_std[sensor] = max(np.sqrt(squares), LEAST_NOISE)
    return replace(
        surrogate,
        responses=tuple(responses),
        sensor_noise_std=noise_std,
        system_noise_std=_system_noise_std(expectation),
    )


def grow(expectation: Expectation) -> Surrogate:
    """Give a further ridge to each sensor whose held-out rows gain by it."""
    steps = len(expectation.recording)
    held_out = np.arange(steps) // min(25, max(steps // 20, 1)) % 4 == 3
    responses: list[Response] = list(expectation.surrogate.responses)
    for sensor, pairs_of in _sensors(expectation):
        responses[sensor] = grown(responses[sensor], pairs_of(~held_out), pairs_of(held_out))
    return replace(expectation.surrogate, responses=tuple(responses))


def with_ridges(expectation: Expectation, chosen: Mask) -> Surrogate:
    """The chosen sensors get a flat ridge along their present slope, needed or not."""
    responses = list(expectation.surrogate.responses)
    for sensor, pairs_of in _sensors(expectation):
        pairs = pairs_of(np.ones(len(expectation.recording), bool))
        slope = responses[sensor].linear[1 : pairs.size + 1]
        if chosen[sensor] and slope.any():
            responses[sensor] = responses[sensor].with_ridge(slope, pairs)
    return replace(expectation.surrogate, responses=tuple(responses))


def _sensors(expectation: Expectation) -> Iterator[tuple[int, PairsOfRows]]:
    """The sensors with enough readings to fit, each with a way to pair its rows with states."""
    surrogate, (copies, _, size) = expectation.surrogate, expectation.paths.shape
    states = expectation.paths.reshape(-1, size)
    shared = np.column_stack([np.ones(len(states)), surrogate.climate.standardise(states)])
    curved = surrogate.curved_guess
    guessed = None if curved is None else apply_to_rows(curved, states)
    for sensor, column in enumerate(expectation.recording.readings.T):
        features = shared if guessed is None else np.column_stack([shared, guessed[:, sensor]])

        def pairs_of(rows: Mask, column: Array = column, features: Array = features) -> Pairs:
            chosen = np.tile(rows & ~np.isnan(column), copies)
            features = features if chosen.all() else features.compress(chosen, axis=0)
            return Pairs(features, np.tile(column, copies)[chosen], size, copies)

        if np.count_nonzero(~np.isnan(column)) >= features.shape[1] + 5:
            yield sensor, pairs_of


def _system_noise_std(expectation: Expectation) -> Array:
    climate = expectation.surrogate.climate
    if climate.noise_known:
        return expectation.surrogate.system_noise_std
    recording = expectation.recording
    jumps = _jumps(climate.system, recording, expectation.paths)
    jumps = jumps[:, settled(recording) & (recording.ages > 0)]
    # A rare leap is the filter's rescue, not the system's noise.
    sizes = np.fmin(np.abs(jumps), GATE * expectation.surrogate.system_noise_std)
    return expectation.surrogate.bounded(np.sqrt(np.mean(sizes**2, axis=(0, 1))))


def _jumps(system: System, recording: Recording, paths: Array) -> Array:
    """The noise per dt that led to each state of the paths (copies, steps, size)."""
    jumps = np.zeros_like(paths)
    if recording.steps_are_alike:
        jumps[:, 1:] = [path[1:] - apply_to_rows(system.advance, path[:-1]) for path in paths]
        return jumps
    ensembles = np.ascontiguousarray(paths.transpose(1, 2, 0))
    for step, drive in enumerate(recording.drives()):
        if step and drive:
            moved = system.bounded(system.step(ensembles[step - 1], drive))
            jumps[:, step] = (ensembles[step] - moved).T / drive.interval**0.5
    return jumps
