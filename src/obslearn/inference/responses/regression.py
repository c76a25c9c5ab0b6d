"""Fitting a response to pairs of states and readings, by penalised least squares."""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.inference.responses.response import KNOTS, Response
from obslearn.support.arrays import Array, Mask

SMOOTHINGS = 10.0 ** np.arange(-0.5, 8.6, 0.5)
"""From a curve that bends at every knot to one that hardly bends."""

_ROWS_AT_ONCE = 4096  # Of the Jacobian, which then fits in the processor's cache.


@dataclass(frozen=True)
class Pairs:
    """States that may have caused readings. Each reading comes with `copies` of them."""

    features: Array
    """(copies × rows, features), one copy after another."""
    readings: Array
    weights: Array
    """Of the residuals, so that all have the same noise."""
    copies: int
    tempering: float = 1.0
    """So many readings count as one, when the smoothing of a curve is chosen."""

    @property
    def rows(self) -> int:
        """The number of readings."""
        return len(self.readings) // self.copies

    def of_rows(self, rows: Mask) -> "Pairs":
        """Those of the marked readings."""
        chosen = np.tile(rows, self.copies)
        parts = self.features[chosen], self.readings[chosen], self.weights[chosen]
        return Pairs(*parts, self.copies, self.tempering)

    def residuals(self, response: Response) -> Array:
        """Weighted, (copies × rows,)."""
        residuals: Array = self.weights * (self.readings - response.at(self.features))
        return residuals

    def persistence(self, response: Response) -> float:
        """How many rows are worth one independent row, if the residuals fade geometrically."""
        series = self.residuals(response).reshape(self.copies, -1)
        memory = np.clip(
            np.sum(series[:, 1:] * series[:, :-1]) / (np.sum(series**2) + 1e-300), 0, 0.99
        )
        return float((1 + memory) / (1 - memory))

    def misfit(self, response: Response) -> float:
        """The sum of the squared residuals of one copy."""
        return float(np.sum(self.residuals(response) ** 2)) / self.copies


def normal_equations(response: Response, pairs: Pairs) -> tuple[Array, Array, float]:
    """For the free entries: the curvature, the gradient and the misfit."""
    residuals, width = pairs.residuals(response), np.count_nonzero(response.free())
    gram, gradient = np.zeros((width, width)), np.zeros(width)
    for first in range(0, len(residuals), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        jacobian = response.jacobian(pairs.features[rows]) * pairs.weights[rows, None]
        gram += jacobian.T @ jacobian
        gradient += residuals[rows] @ jacobian
    return gram / pairs.copies, gradient / pairs.copies, float(residuals @ residuals) / pairs.copies


def roughness(response: Response) -> Array:
    """The penalty on the curves, as a matrix over the whole vector."""
    penalty = np.zeros((len(response.vector()),) * 2)
    for ridge, (curve, _) in zip(response.ridges, response.layout(), strict=True):
        penalty[curve, curve] = ridge.smoothing * ridge.roughness
    return penalty


def damping(response: Response, rows: int, misfit: float) -> Array:
    """Over the whole vector. It settles what the data cannot: a weight on a variable that hardly
    varies, a curve's slope against the linear part, and its width against its direction's length.
    """
    matrix = np.diag(np.full(len(response.vector()), 0.1 * misfit / rows + 1e-12))
    for ridge, (curve, projection) in zip(response.ridges, response.layout(), strict=True):
        direction = np.append(0, ridge.projection[1:])
        matrix[curve, curve] = 1e-2 * np.eye(KNOTS)
        matrix[projection, projection] = 1e-2 * np.eye(len(direction))
        matrix[projection, projection] += np.outer(direction, direction) * (
            rows / (direction @ direction + 1e-12)
        )
    return matrix


def improved(response: Response, pairs: Pairs, choose_smoothing: bool = False) -> Response:
    """One Gauss-Newton step; for an affine response, all but the exact fit."""
    if not response.uses.any():
        return response
    gram, gradient, misfit = normal_equations(response, pairs)
    vector, free = response.vector(), response.free()
    damped = gram + damping(response, pairs.rows, misfit)[np.ix_(free, free)]

    def solve(tuned: Response) -> tuple[float, Response, Array]:
        penalty = roughness(tuned)[np.ix_(free, free)]
        inverse = np.linalg.inv(damped + penalty)
        step = inverse @ (gradient - penalty @ vector[free])
        left = max(float(misfit - 2 * step @ gradient + step @ gram @ step), 1e-12)
        akaike = pairs.rows / pairs.tempering * np.log(left) + 2 * np.sum(inverse * gram)
        return akaike, tuned, step

    _, response, step = solve(response)
    for place in range(len(response.ridges) if choose_smoothing else 0):
        choices = (solve(with_smoothing(response, place, choice)) for choice in SMOOTHINGS)
        _, response, step = min(choices, key=lambda choice: choice[0])
    penalty = roughness(response)
    for length in (1, 0.5, 0.1):
        moved = vector.copy()
        moved[free] += length * step
        trial = response.with_vector(moved)
        if not (trial.ridges or trial.exponential):
            return trial
        if pairs.misfit(trial) + moved @ penalty @ moved <= misfit + vector @ penalty @ vector:
            return trial.straightened()
    return response


def with_smoothing(response: Response, place: int, smoothing: float) -> Response:
    """With another smoothing for one of its ridges."""
    ridges = list(response.ridges)
    ridges[place] = replace(ridges[place], smoothing=float(smoothing))
    return replace(response, ridges=tuple(ridges))
