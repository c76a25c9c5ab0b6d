"""Other states that would explain the readings exactly as well, and that nothing rules out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from obslearn.inference.em.expectation import Expectation
from obslearn.inference.records import Climate, Equivalent
from obslearn.inference.responses.growth import explained_share
from obslearn.inference.starts.guess import Guess
from obslearn.inference.starts.symmetry import commutes, keeps_to_problem, symmetries
from obslearn.support.arrays import Array, apply_to_rows
from obslearn.support.errors import FunctionError

_LARGEST_SIZE = 64  # Each map that is tried is a matrix, and there is one for every shift.
_SAMPLED_STEPS = 300
_SCALING = 1.5  # Far beyond any error bar, and within what a rough initial_std allows.
_FAR = 3.0  # Standard deviations.
# In correlation plus explained share, for each sensor. A guess that is right by chance has less.
_CLEARLY_NEARER = 0.4


def equivalents(expectation: Expectation, guess: Guess | None) -> tuple[Equivalent, ...]:
    """At most one of each kind, with all the components that maps of that kind move."""
    if expectation.hypothesis.frame.size > _LARGEST_SIZE:
        return ()
    moved: dict[str, set[int]] = {}
    for kind, matrix, offset in _maps(expectation):
        try:
            if _is_allowed(expectation, matrix, offset) and not (
                guess and kind in ("sign", "shift") and _is_guessed(expectation, guess, matrix)
            ):
                changed = (matrix != np.eye(len(matrix))).any(axis=1) | (offset != 0)
                for component in np.flatnonzero(changed).tolist():
                    moved.setdefault(kind, set()).add(component)
        except FunctionError:  # The user's functions are not meant for such states.
            continue
    return tuple(Equivalent(kind, tuple(sorted(places))) for kind, places in moved.items())


def _maps(expectation: Expectation) -> Iterator[tuple[str, Array, Array]]:
    """Those x -> matrix @ x + offset that the equations cannot tell from the identity."""
    climate, estimates = _under_strongest_input(expectation), expectation.estimates
    system = climate.system
    identity, zeros = np.eye(system.size), np.zeros(system.size)
    for matrix in symmetries(climate)[1:]:
        yield "sign" if np.diag(matrix).all() else "shift", matrix, zeros
    if commutes(climate, _SCALING * identity):
        yield "scale", _SCALING * identity, zeros
    distances = np.abs(estimates.mean[0] - system.initial_mean)
    for component, axis in enumerate(identity):
        is_near = abs(2 * np.pi - distances[component]) < _FAR * system.initial_std[component]
        if commutes(climate, identity, climate.std * axis):
            yield "origin", identity, _FAR * np.median(estimates.std[:, component]) * axis
        elif is_near and commutes(climate, identity, 2 * np.pi * axis):
            yield "turn", identity, 2 * np.pi * axis


def _under_strongest_input(expectation: Expectation) -> Climate:
    """An input of zero would hide the symmetries that it breaks."""
    climate, inputs = expectation.hypothesis.climate, expectation.recording.inputs
    if inputs is None or climate.drive is None:
        return climate
    strongest = np.take_along_axis(inputs, np.abs(inputs).argmax(axis=0)[None], 0)[0].tolist()
    return replace(climate, drive=climate.drive._replace(before=strongest, after=strongest))


def _is_allowed(expectation: Expectation, matrix: Array, offset: Array) -> bool:
    """By the start, the bounds, the stated responses and what each sensor is said to read."""
    hypothesis, states = expectation.hypothesis, expectation.estimates.mean
    frame, own = hypothesis.frame, slice(1, 1 + len(matrix))
    if not any(keeps_to_problem(frame.climate, states, matrix, side * offset) for side in (1, -1)):
        return False
    for response, freedom in zip(hypothesis.responses, hypothesis.freedoms, strict=True):
        if (((matrix != 0) @ response.uses[own]) & ~freedom.allowed[own]).any():
            return False
    stated = [sensor.response is not None for sensor in frame.sensors]
    if not any(stated):
        return True
    here, there = (_readings(expectation, one) for one in (states, states @ matrix.T + offset))
    return bool(np.allclose(here[:, stated], there[:, stated], atol=1e-6))


def _is_guessed(expectation: Expectation, guess: Guess, matrix: Array) -> bool:
    """Whether the guess is clearly nearer to the responses than it would be under the map."""
    states = expectation.estimates.mean
    readings, sample = _readings(expectation, states), states[:: 1 + len(states) // _SAMPLED_STEPS]
    here, there = (apply_to_rows(guess.function, one) for one in (sample, sample @ matrix.T))
    telling = np.flatnonzero(~np.isclose(here, there).all(axis=0) & (readings.std(axis=0) > 0))

    def agreement(guessed: Array, read: Array) -> float:
        guessed, read = guessed - guessed.mean(), read - read.mean()
        correlation = guessed @ read / (np.linalg.norm(guessed) * np.linalg.norm(read) + 1e-300)
        return float(correlation + explained_share(guessed, read, np.ones(len(read))))

    leads = [
        agreement(here[:, s], readings[:, s]) - agreement(there[:, s], readings[:, s])
        for s in telling
    ]
    return bool(leads and np.mean(leads) > _CLEARLY_NEARER)


def _readings(expectation: Expectation, states: Array) -> Array:
    variables = expectation.hypothesis.frame.variables(states[None], expectation.recording)
    sample = variables[:: 1 + len(variables) // _SAMPLED_STEPS]
    return apply_to_rows(expectation.hypothesis.operator(), sample)
