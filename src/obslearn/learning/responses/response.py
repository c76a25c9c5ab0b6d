"""One sensor's response to the state, and its fit by penalised least squares.

A response is linear in some *features* (a constant, the standardised state and perhaps the first
guess), plus ridges: curves along learned directions of the state (see `operators.ridges`).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from obslearn.arrays import Array

KNOTS = 48
_SECOND_DIFFERENCES = np.diff(np.eye(KNOTS), 2, axis=0)
_ROUGHNESS = _SECOND_DIFFERENCES.T @ _SECOND_DIFFERENCES
_STIFFNESSES = 10.0 ** np.arange(-0.5, 5.1, 0.5)
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Pairs:
    """States that may have caused readings. Each reading comes with `copies` of them."""

    features: Array
    """(count, features): a constant, the standardised state, then any others."""
    readings: Array
    size: int
    copies: int

    @property
    def states(self) -> Array:
        return self.features[:, 1 : self.size + 1]


@dataclass(frozen=True)
class Response:
    linear: Array
    """(features,)"""
    directions: Array
    """(ridges, size). A state's position among the knots is directions @ state + shifts."""
    shifts: Array
    curves: Array
    """(ridges, KNOTS)"""
    stiffness: float = 1.0

    @staticmethod
    def flat(linear: Array, size: int) -> "Response":
        return Response(linear, np.empty((0, size)), np.empty(0), np.empty((0, KNOTS)))

    def residuals(self, pairs: Pairs) -> Array:
        residuals = pairs.readings - pairs.features @ self.linear
        for curve, (knot, fraction) in zip(self.curves, self._places(pairs.states), strict=True):
            residuals -= curve[knot] + fraction * np.diff(curve)[knot]
        return residuals

    def with_ridge(self, direction: Array, pairs: Pairs) -> "Response":
        """Add a flat curve whose knots span the states."""
        low, high = np.quantile(pairs.states @ direction, [0.001, 0.999])
        scale = (KNOTS - 1) / max(high - low, 1e-9)
        return replace(
            self,
            directions=np.vstack([self.directions, scale * direction]),
            shifts=np.append(self.shifts, -scale * low),
            curves=np.vstack([self.curves, np.zeros(KNOTS)]),
        )

    def vector(self) -> Array:
        return np.concatenate([self.linear, self.curves.ravel(), self.directions.ravel()])

    def with_vector(self, vector: Array) -> "Response":
        linear, curves, directions = np.split(
            vector, np.cumsum([self.linear.size, self.curves.size])
        )
        return replace(
            self,
            linear=linear,
            curves=curves.reshape(self.curves.shape),
            directions=directions.reshape(self.directions.shape),
        )

    def improved(self, pairs: Pairs, choose_stiffness: bool = False) -> "Response":
        """One Gauss-Newton step; without ridges, the exact least-squares fit."""
        gram, gradient, squares = self._normal_equations(pairs)
        if not len(self.curves):
            step = np.linalg.solve(gram + 1e-6 * np.eye(len(gram)), gradient)
            return self.with_vector(self.linear + step)
        vector, count = self.vector(), len(pairs.readings) / pairs.copies
        roughness = block_diag(
            np.zeros((self.linear.size,) * 2),
            *[_ROUGHNESS] * len(self.curves),
            np.zeros((self.directions.size,) * 2),
        )
        # Damping settles what the data cannot: a curve can trade its slope with the linear part,
        # and its width with the length of its direction.
        damping = block_diag(
            1e-6 * np.eye(self.linear.size),
            1e-2 * np.eye(self.curves.size),
            *[
                np.outer(row, row) * count / (row @ row + 1e-12) + 1e-2 * np.eye(len(row))
                for row in self.directions
            ],
        )

        def solve(stiffness: float) -> tuple[float, float, Array]:
            inverse = np.linalg.inv(gram + stiffness * roughness + damping)
            step = inverse @ (gradient - stiffness * roughness @ vector)
            left = max(float(squares - 2 * step @ gradient + step @ gram @ step), 1e-12)
            return count * np.log(left) + 2 * np.sum(inverse * gram), stiffness, step  # Akaike

        choices = _STIFFNESSES if choose_stiffness else [self.stiffness]
        _, stiffness, step = min(map(solve, choices), key=lambda choice: choice[0])
        before = squares + stiffness * vector @ roughness @ vector
        for length in (1, 0.5, 0.1):
            moved = vector + length * step
            trial = replace(self.with_vector(moved), stiffness=stiffness)
            misfit = np.sum(trial.residuals(pairs) ** 2) / pairs.copies
            if misfit + stiffness * moved @ roughness @ moved <= before:
                return trial
        return self

    def _places(self, states: Array) -> list[tuple[np.ndarray, Array]]:
        positions = self.directions @ states.T + self.shifts[:, None]
        knots = np.clip(positions, 0, KNOTS - 2).astype(np.intp)
        return list(zip(knots, positions - knots, strict=True))

    def _normal_equations(self, pairs: Pairs) -> tuple[Array, Array, float]:
        residuals = self.residuals(pairs)
        width = len(self.vector())
        gram, gradient = np.zeros((width, width)), np.zeros(width)
        for first in range(0, len(residuals), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            jacobian = self._jacobian(pairs.features[rows], pairs.states[rows])
            gram += jacobian.T @ jacobian
            gradient += residuals[rows] @ jacobian
        squares = float(residuals @ residuals)
        return gram / pairs.copies, gradient / pairs.copies, squares / pairs.copies

    def _jacobian(self, features: Array, states: Array) -> Array:
        if not len(self.curves):
            return features
        rows = np.arange(len(states))
        by_curve, by_direction = np.zeros((len(states), self.curves.size)), []
        for ridge, (knot, fraction) in enumerate(self._places(states)):
            by_curve[rows, ridge * KNOTS + knot] = 1 - fraction
            by_curve[rows, ridge * KNOTS + knot + 1] = fraction
            by_direction.append(np.diff(self.curves[ridge])[knot, None] * states)
        return np.hstack([features, by_curve, *by_direction])
