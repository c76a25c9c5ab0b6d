"""Drawing smoothed paths backwards through the steps of a sigma-point filter (Särkkä 2008)."""

from math import sqrt

import numpy as np

from obslearn.filters.divided_differences import REACH
from obslearn.support.arrays import Array, Indices, Mask
from obslearn.support.compiled import exact_kernel


class Links:
    """For each step, how the state before it depends on the state at it."""

    def __init__(self, steps: int, size: int) -> None:
        self._forecasts = np.zeros((steps, size))
        self._gains, self._roots = np.zeros((2, steps, size, size))

    def record(
        self, before: Array, moved: Array, means: Array, roots: Array, plan: Indices, done: int
    ) -> None:
        """From each leg's root `before` the step, its moved points, and the forecast from them."""
        _record(before, moved, means, roots, plan, done, self._forecasts, self._gains, self._roots)

    def paths(self, means: Array, stds: Array, linked: Mask, noise: Array) -> Array:
        """One path for each (steps, size) array of standard normal `noise`; zeros give the mean.

        `means` and `stds` are the filter's. Only the `linked` steps depend on the step after them.
        """
        return _draw(means, stds, linked, noise, self._forecasts, self._gains, self._roots)


@exact_kernel
def _record(
    before: Array,
    moved: Array,
    means: Array,
    roots: Array,
    plan: Indices,
    done: int,
    forecasts: Array,
    gains: Array,
    residual_roots: Array,
) -> None:
    legs, size = means.shape
    # In units of the two roots: the slopes of the step, and what it leaves open of its start.
    slopes, unknown, inverse = np.zeros((size, size)), np.zeros((size, size)), np.eye(size)
    for leg in range(legs):
        step, place, root = plan[leg, 0] + done, leg * (2 * size + 1) + 1, roots[leg]
        if not plan[leg, 1] <= step < plan[leg, 2]:
            continue
        for row in range(size):
            forecasts[step, row] = means[leg, row]
            for column in range(size):
                rise = moved[row, place + column] - moved[row, place + size + column]
                slopes[row, column], inverse[row, column] = rise / (2 * REACH), row == column
            for other in range(row):
                weight = root[row, other]
                for column in range(size):
                    slopes[row, column] -= weight * slopes[other, column]
                    inverse[row, column] -= weight * inverse[other, column]
            scale = 1 / root[row, row] if root[row, row] else 0.0
            for column in range(size):
                slopes[row, column] *= scale
                inverse[row, column] *= scale
        known = np.dot(slopes.T, slopes)
        for row in range(size):
            for other in range(row + 1):
                total = (row == other) - known[row, other]
                for column in range(other):
                    total -= unknown[row, column] * unknown[other, column]
                if other == row:
                    unknown[row, row] = sqrt(total) if total > 1e-10 else 0.0
                else:
                    pivot = unknown[other, other]
                    unknown[row, other] = total / pivot if pivot else 0.0
        np.dot(np.dot(before[leg], slopes.T), inverse, gains[step])
        np.dot(before[leg], unknown, residual_roots[step])


@exact_kernel
def _draw(
    means: Array,
    stds: Array,
    linked: Mask,
    noise: Array,
    forecasts: Array,
    gains: Array,
    roots: Array,
) -> Array:
    count, steps, size = noise.shape
    paths = np.empty_like(noise)
    for path in range(count):
        for step in range(steps - 1, -1, -1):
            for row in range(size):
                value = means[step, row]
                if linked[step]:
                    for column in range(size):
                        miss = paths[path, step + 1, column] - forecasts[step + 1, column]
                        value += gains[step + 1, row, column] * miss
                        value += roots[step + 1, row, column] * noise[path, step, column]
                else:
                    value += stds[step, row] * noise[path, step, row]
                paths[path, step, row] = value
    return paths
