"""Which of a surrogate's numbers a climb moves: all of them, or the few on which EM stalls.

A direction's length is roughly how far off that number might be before any reading is seen. That
weak prior damps the steps, and limits the error bar of what the readings do not fix at all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from obslearn.inference.responses.disturbances import GAIN, LASTING, OFFSET
from obslearn.inference.responses.response import KNOTS, ROUGHNESS, Response
from obslearn.inference.responses.surrogate import Surrogate
from obslearn.inference.starts.symmetry import composed
from obslearn.support.arrays import Array

BENDS, _SHAPES = np.linalg.eigh(ROUGHNESS)
_SHAPES[:, :2] = np.linalg.qr(np.vander(np.arange(KNOTS), 2, increasing=True))[0]
BENDS[:2] = 0

_WEIGHT = 0.5  # Of a standardised variable in a standardised reading.
_FEWEST_SHAPES, _MOST_SHAPES = 8, 24  # Of a curve: for a saturation, and for a few waves.


@dataclass(frozen=True)
class Directions:
    """Changes of a surrogate's vector."""

    matrix: Array
    """(directions, numbers)"""
    are_all: bool
    """If so, they are orthogonal, and each stays within one term of one response."""

    @property
    def count(self) -> int:
        """Of directions."""
        return len(self.matrix)

    def move_responses(self, surrogate: Surrogate) -> bool:
        """Whether they reach more than the noise levels and the constants."""
        return self.are_all or bool(self.matrix[:, surrogate.layout.disturbances.stop :].any())

    def within(self, places: slice | list[int]) -> list[int]:
        """The directions that touch these entries of the vector."""
        found: list[int] = np.flatnonzero(self.matrix[:, places].any(axis=1)).tolist()
        return found


def work(surrogate: Surrogate, steps: int, lanes: int) -> float:
    """Of one pass of the sigma-point filter. A unit takes about a third of a nanosecond."""
    size, sensors = (
        surrogate.frame.size + len(surrogate.disturbances.sensors),
        len(surrogate.responses),
    )
    points = 40 * (2 * size + 1) * (size + sensors)
    return float(steps * lanes * (2.7 * size**3 + 3 * sensors * size**2 + points))


def affordable(surrogate: Surrogate, steps: int, budget: float) -> Directions | None:
    """The widest set whose pass stays within a budget of `work`."""
    most = budget / work(surrogate, steps, 1) - 1
    if most >= 1 and _count_all(surrogate, steps) <= most:
        return _directions(surrogate, every_number(surrogate, steps), True)
    for level in (3, 2, 1, 0) if most >= 1 else ():
        if (level < 2 or 2 * surrogate.frame.size <= most) and (
            level < 3 or surrogate.frame.size**2 <= most
        ):
            shared = _directions(surrogate, _shared(surrogate, level), False)
            if 0 < shared.count <= most:
                return shared
    return None


def essential(surrogate: Surrogate) -> Directions:
    """Those that EM does not move at all: the constants, and the rates of drift."""
    return _directions(surrogate, _shared(surrogate, 0), False)


def _count_all(surrogate: Surrogate, steps: int) -> int:
    low, high = surrogate.limits()[:, : surrogate.layout.disturbances.stop]
    terms = sum(len(_of_response(response, steps)) for response in surrogate.responses)
    return int(terms + np.count_nonzero(low < high))


def _directions(surrogate: Surrogate, rows: Iterator[Array], are_all: bool) -> Directions:
    low, high = surrogate.limits()
    matrix = np.reshape(list(rows), (-1, len(low))) * (low < high)
    matrix = matrix[matrix.any(axis=1)]
    # Lanes with the same constants side by side share a call of the user's function.
    return Directions(
        matrix[np.argsort(matrix[:, surrogate.layout.constants].any(axis=1), stable=True)], are_all
    )


def _direction(surrogate: Surrogate, places: slice | int, change: Array | float) -> Array:
    direction = np.zeros(surrogate.layout.responses[-1].stop)
    direction[places] = change
    return direction


def _each(surrogate: Surrogate, part: slice, units: Array | float = 1.0) -> Iterator[Array]:
    for place, unit in enumerate(np.broadcast_to(units, part.stop - part.start), part.start):
        yield _direction(surrogate, place, unit)


def every_number(surrogate: Surrogate, steps: int) -> Iterator[Array]:
    """One direction for each number, and for each of a curve's smoothest shapes."""
    layout = surrogate.layout
    for part in (layout.sensor_noise, layout.system_noise, layout.disturbances):
        yield from _each(surrogate, part)
    yield from _each(surrogate, layout.constants, surrogate.constant_units)
    for response, part in zip(surrogate.responses, layout.responses, strict=True):
        yield from (_direction(surrogate, part, change) for change in _of_response(response, steps))


def _of_response(response: Response, steps: int) -> Array:
    """(directions, numbers of the response)"""
    axes, free = np.eye(len(response.vector())), response.free()
    changes = [_WEIGHT * axes[np.flatnonzero(response.uses)]]
    for ridge, (curve, projection) in zip(response.ridges, response.layout(), strict=True):
        # Those that the stiffness flattens are left as they are.
        count = np.count_nonzero(ridge.stiffness * BENDS < steps / KNOTS) * ridge.curve.any()
        shapes = _SHAPES[:, 1 if ridge.factor else 2 : np.clip(count, _FEWEST_SHAPES, _MOST_SHAPES)]
        changes.append(_WEIGHT * np.sqrt(KNOTS) * shapes.T @ axes[curve])
        turning = free[projection].copy()
        turning[ridge.main_feature] = False  # It would only move the knots.
        changes.append(_WEIGHT * np.linalg.norm(ridge.projection[1:]) * axes[projection][turning])
    return np.vstack(changes)


def _shared(surrogate: Surrogate, level: int) -> Iterator[Array]:
    """Directions that move all sensors at once. Each level adds to those below it."""
    layout, size, kinds = surrogate.layout, surrogate.frame.size, surrogate.disturbances.kinds
    yield from _each(surrogate, layout.constants, surrogate.constant_units)
    for kind in (GAIN, OFFSET, LASTING):
        for change in np.kron(np.eye(2), kinds == kind):
            yield _direction(surrogate, layout.disturbances, change)
    if level >= 1 or len(kinds):
        yield _direction(surrogate, layout.sensor_noise, 1)
    if level < 2:
        yield _direction(surrogate, layout.system_noise, 1)
        # Noise that lasts passes for a part of the state, and biases all gains alike.
        if LASTING in kinds and (singly := list(_redescriptions(surrogate, mix=False))):
            yield from (np.sum(singly[first::2], axis=0) for first in (0, 1))
        return
    yield from _each(surrogate, layout.system_noise)
    yield from _redescriptions(surrogate, mix=level >= 3)
    if level >= 3:
        for component, degree in product(range(size), (2, 3, 4)):
            yield _warp(surrogate, component, degree)


def _redescriptions(surrogate: Surrogate, mix: bool) -> Iterator[Array]:
    """The changes of the responses that an affine change of the states would make up for.

    EM creeps along them, since the drawn states follow the responses. They shift and stretch each
    component and, with `mix`, add one to another where every sensor of the first reads both.
    """
    climate, vector = surrogate.frame.climate, surrogate.vector()
    identity, responses = np.eye(len(climate.mean)), slice(surrogate.layout.disturbances.stop, None)
    uses = np.array([response.uses[1 : 1 + len(identity)] for response in surrogate.responses])
    for row in np.flatnonzero(uses.any(axis=0)):
        maps = [(identity, _WEIGHT * climate.std * identity[row])]
        for column in np.flatnonzero(uses[uses[:, row]].all(axis=0)) if mix else [row]:
            change = _WEIGHT * np.outer(climate.std * identity[row], identity[column] / climate.std)
            maps.append((identity + change, -change @ climate.mean))
        for matrix, offset in maps:
            change = composed(surrogate, matrix, offset).vector() - vector
            yield _direction(surrogate, responses, change[responses])


def _warp(surrogate: Surrogate, component: int, degree: int) -> Array:
    """The same for a polynomial change of a component that is read through curves alone."""
    direction, feature = _direction(surrogate, 0, 0), 1 + component
    for response, part in zip(surrogate.responses, surrogate.layout.responses, strict=True):
        for ridge, (curve, _) in zip(response.ridges, response.layout(), strict=True):
            if not ridge.factor and np.flatnonzero(ridge.projection[1:]).tolist() == [component]:
                values = (np.arange(KNOTS) - ridge.projection[0]) / ridge.projection[feature]
                slopes = np.gradient(ridge.curve, values) + response.linear[feature]
                bend = np.polynomial.Legendre.basis(degree)(np.clip(values / 3, -1.2, 1.2))
                direction[part][curve] = _WEIGHT * slopes * bend
                break
    return direction
