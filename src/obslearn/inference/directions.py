"""Which of a hypothesis's numbers the optimiser moves: all, or the few on which EM stalls.

A direction's length is roughly how far off that number might be before any reading is seen.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from obslearn.inference.responses.biases import GAIN, LASTING, OFFSET
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.response import KNOTS, MOST_SHAPES, SHAPES, Response
from obslearn.inference.starts.symmetry import composed
from obslearn.model.recording import Recording
from obslearn.support.arrays import Array, Indices

_WEIGHT = 0.5  # Of a standardised variable in a standardised reading.


@dataclass(frozen=True)
class Directions:
    """Changes of a hypothesis's vector. Those of each recording's own constants come last."""

    matrix: Array
    """(directions, numbers)"""
    are_all: bool
    """If so, they are orthogonal, and each stays within one term of one response."""
    shared: int
    """The number of those that concern all recordings."""
    recordings: int = 1

    @property
    def count(self) -> int:
        """Of directions."""
        return len(self.matrix)

    @cached_property
    def batched(self) -> Array:
        """Recordings are filtered apart, so one item serves a varying constant in all of them."""
        own = self.matrix[self.shared :].reshape(-1, self.recordings, self.matrix.shape[1])
        return np.vstack([self.matrix[: self.shared], own.sum(axis=1)])

    def of_recording(self, number: int) -> Indices:
        """The direction that each item stands for there."""
        own = np.arange(self.shared + number, self.count, self.recordings)
        return np.append(np.arange(self.shared), own)

    def move_responses(self, hypothesis: Hypothesis) -> bool:
        """Whether they reach more than the noise levels and the constants."""
        return self.are_all or bool(self.matrix[:, hypothesis.layout.biases.stop :].any())

    def within(self, places: slice | list[int]) -> list[int]:
        """The directions that touch these entries of the vector."""
        found: list[int] = np.flatnonzero(self.matrix[:, places].any(axis=1)).tolist()
        return found


def work(hypothesis: Hypothesis, recording: Recording, batch_size: int) -> float:
    """Of one pass of the Gaussian filter (see `StateSpaceModel.work`)."""
    calls = 1 + min(len(hypothesis.constants), batch_size - 1)
    return hypothesis.compiled(recording).work(len(recording), batch_size, calls)


def affordable(hypothesis: Hypothesis, recording: Recording, budget: float) -> Directions | None:
    """The widest set whose pass stays within a budget of `work`."""
    size, steps = hypothesis.frame.size, len(recording)
    if 1e-9 * steps * size**3 > budget:  # It is not even worth compiling.
        return None

    def fits(count: int) -> bool:
        return work(hypothesis, recording, 1 + count) <= budget

    if fits(hypothesis.weights) and fits(len((every := all_of(hypothesis, steps)).batched)):
        return every
    for level, least in ((3, size**2), (2, 2 * size), (1, 1), (0, 1)):
        if fits(least):
            shared = along(hypothesis, _shared(hypothesis, level))
            if shared.count and fits(len(shared.batched)):
                return shared
    return None


def essential(hypothesis: Hypothesis) -> Directions:
    """Those that EM does not move at all: the constants, the terms and the rates of drift."""
    return along(hypothesis, _shared(hypothesis, 0))


def all_of(hypothesis: Hypothesis, steps: int) -> Directions:
    """One direction for each number, and for each of a curve's smoothest shapes."""
    layout = hypothesis.layout
    rows = [*_each(hypothesis, slice(0, layout.constants.stop)), *_of_terms(hypothesis)]
    rows += _each(hypothesis, layout.biases)
    parts = zip(hypothesis.responses, hypothesis.freedoms, layout.responses, strict=True)
    for response, freedom, part in parts:
        changes = _of_response(response, steps, not freedom.monotone)
        rows += (_direction(hypothesis, part, change) for change in changes)
    return along(hypothesis, rows, are_all=True)


def along(hypothesis: Hypothesis, rows: Iterable[Array], are_all: bool = False) -> Directions:
    """These changes as far as the limits allow them, and the recordings' own constants."""
    low, high = hypothesis.limits()
    matrix = np.reshape(list(rows), (-1, len(low))) * (low < high)
    matrix = matrix[matrix.any(axis=1)]
    varying = hypothesis.places_of("varies")
    own = [row for places in varying for row in _each(hypothesis, places)]
    recordings = len(own) // len(varying) if varying else 1
    return Directions(np.vstack([matrix, *own]), are_all, len(matrix), recordings)


def _direction(hypothesis: Hypothesis, places: slice | int, change: Array | float) -> Array:
    direction = np.zeros(hypothesis.layout.responses[-1].stop)
    direction[places] = change
    return direction


def _each(hypothesis: Hypothesis, part: slice) -> Iterator[Array]:
    units = hypothesis.parameters.all.units
    return (_direction(hypothesis, place, units[place]) for place in range(part.start, part.stop))


def _of_terms(hypothesis: Hypothesis) -> Iterator[Array]:
    for term, part in zip(hypothesis.terms, hypothesis.layout.terms, strict=True):
        if term.kind == "correct":
            curve = slice(part.start, part.start + KNOTS)
            yield from (
                _direction(hypothesis, curve, s) for s in np.sqrt(KNOTS) * SHAPES.T[:MOST_SHAPES]
            )
            yield from _each(hypothesis, slice(curve.stop, part.stop))
        elif term.kind != "varies":
            yield from _each(hypothesis, part)


def _of_response(response: Response, steps: int, may_turn: bool) -> Array:
    """(directions, numbers of the response)"""
    axes, free = np.eye(len(response.vector())), response.free()
    changes = [_WEIGHT * axes[np.flatnonzero(response.uses)]]
    for ridge, (curve, projection) in zip(response.ridges, response.layout(), strict=True):
        shapes = ridge.shapes(steps)[1 if ridge.factor else 2 :]
        changes.append(_WEIGHT * np.sqrt(KNOTS) * shapes @ axes[curve])
        turning = free[projection] & may_turn
        turning[ridge.main_feature] = False  # It would only spread the knots.
        # A kink can slide with its knots, far better than by any sum of smooth shapes.
        turning[0] = ridge.curve.any()
        changes.append(_WEIGHT * np.linalg.norm(ridge.projection[1:]) * axes[projection][turning])
    return np.vstack(changes)


def _shared(hypothesis: Hypothesis, level: int) -> Iterator[Array]:
    """Directions that move all sensors at once. Each level adds to those below it."""
    layout, size, kinds = hypothesis.layout, hypothesis.frame.size, hypothesis.biases.kinds
    yield from _each(hypothesis, layout.constants)
    yield from _of_terms(hypothesis)
    for kind in (GAIN, OFFSET, LASTING):
        for change in np.kron(np.eye(2), kinds == kind):
            yield _direction(hypothesis, layout.biases, change)
    if level >= 1 or len(kinds):
        yield _direction(hypothesis, layout.sensor_noise, 1)
    if level < 2:
        yield _direction(hypothesis, layout.system_noise, 1)
        # Noise that lasts passes for a part of the state, and biases all gains alike.
        if LASTING in kinds and (singly := list(_reparametrisations(hypothesis, mix=False))):
            yield from (np.sum(singly[first::2], axis=0) for first in (0, 1))
        return
    yield from _each(hypothesis, layout.system_noise)
    yield from _reparametrisations(hypothesis, mix=level >= 3)
    if level >= 3:
        for component, degree in product(range(size), (2, 3, 4)):
            yield _warp(hypothesis, component, degree)


def _reparametrisations(hypothesis: Hypothesis, mix: bool) -> Iterator[Array]:
    """The changes of the responses that an affine change of the states would make up for.

    EM creeps along them, since the drawn states follow the responses. They shift and stretch each
    component and, with `mix`, add one to another where every sensor of the first reads both.
    """
    climate, vector = hypothesis.frame.climate, hypothesis.vector()
    identity, responses = np.eye(len(climate.mean)), slice(hypothesis.layout.biases.stop, None)
    uses = np.array([response.uses[1 : 1 + len(identity)] for response in hypothesis.responses])
    for row in np.flatnonzero(uses.any(axis=0)):
        maps = [(identity, _WEIGHT * climate.std * identity[row])]
        for column in np.flatnonzero(uses[uses[:, row]].all(axis=0)) if mix else [row]:
            change = _WEIGHT * np.outer(climate.std * identity[row], identity[column] / climate.std)
            maps.append((identity + change, -change @ climate.mean))
        for matrix, offset in maps:
            change = composed(hypothesis, matrix, offset).vector() - vector
            yield _direction(hypothesis, responses, change[responses])


def _warp(hypothesis: Hypothesis, component: int, degree: int) -> Array:
    """The same for a polynomial change of a component that is read through curves alone."""
    direction, feature = _direction(hypothesis, 0, 0), 1 + component
    for response, part in zip(hypothesis.responses, hypothesis.layout.responses, strict=True):
        for ridge, (curve, _) in zip(response.ridges, response.layout(), strict=True):
            if not ridge.factor and np.flatnonzero(ridge.projection[1:]).tolist() == [component]:
                values = (np.arange(KNOTS) - ridge.projection[0]) / ridge.projection[feature]
                slopes = np.gradient(ridge.curve, values) + response.linear[feature]
                bend = np.polynomial.Legendre.basis(degree)(np.clip(values / 3, -1.2, 1.2))
                direction[part][curve] = _WEIGHT * slopes * bend
                break
    return direction
