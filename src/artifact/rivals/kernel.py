"""Berry and Harlim (2017): a learned likelihood of a reading, given the first guess's error.

It is trained on pairs of the error and the reading, so it needs true states. At each row the
likelihood meets a Gaussian prior on the error. The posterior's mean corrects the reading, and its
variance adds to the sensor's noise. The numbers in the comments are those of their equations.

Their basis is the eigenfunctions of a Laplacian weighted by the data's density, which diffusion
maps approximate. Errors and readings are single numbers, so we solve for those on a grid.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.ndimage import gaussian_filter1d

from obslearn.support.arrays import Array, Indices

_POINTS = 400  # Of each grid.
_BANDWIDTH = 1.5  # Of the density's estimate, in steps of the grid.
_LEAST_LIKELIHOOD = 1e-9  # Over the largest. A truncated series dips below zero.


class _Basis(NamedTuple):
    grid: Array
    cells: Indices
    """The point of the grid that is nearest to each training value."""
    shares: Array
    """Of the training values at each point."""
    density: Array
    functions: Array
    """(points, modes), orthonormal under the density."""


@dataclass(frozen=True)
class KernelCorrection:
    """A `Correction` for the adaptive filter. The arrays have one row for each sensor."""

    errors: Array
    """(sensors, points): the grid over which the posterior is summed."""
    readings: Array
    """(sensors, points)."""
    weights: Array
    """(sensors, points of the reading, points of the error): the likelihood, times the share of
    the training errors over their density."""
    prior_factor: float
    climate: Array | None
    """The prior's variance if it is that of the training errors, and not the forecast's."""

    @staticmethod
    def train(
        errors: Array,
        readings: Array,
        noise_std: Array,
        modes: int,
        prior_factor: float = 1,
        prior: str = "forecast",
    ) -> "KernelCorrection":
        """The pairs have shape (rows, sensors), with NaN for a missing reading. One column serves
        all sensors, if they are alike. The authors' priors are `forecast` and `climate`; `both`
        is the first, times the density of the training errors."""
        columns = zip(errors.T, readings.T, noise_std, strict=False)
        tables = map(np.array, zip(*(_learned(*own, modes, prior) for own in columns), strict=True))
        grid, levels, weights = (np.broadcast_to(t, (len(noise_std), *t.shape[1:])) for t in tables)
        climate = np.nanvar(errors, axis=0) if prior == "climate" else None
        return KernelCorrection(grid, levels, weights, prior_factor, climate)

    def __call__(self, reading: Array, forecast: Array, variance: Array) -> tuple[Array, Array]:
        reading = np.where(np.isnan(reading), forecast, reading)
        first, step = self.readings[:, 0], self.readings[:, 1] - self.readings[:, 0]
        cells = np.rint((reading - first) / step).clip(0, _POINTS - 1).astype(int)
        variance = self.prior_factor * (variance if self.climate is None else self.climate)
        squares = (self.errors - (reading - forecast)[:, None]) ** 2 / (2 * variance[:, None])  # 15
        posterior = np.exp((squares.min(axis=1, keepdims=True) - squares).clip(-200))
        posterior *= self.weights[np.arange(len(cells)), cells]
        total = posterior.sum(axis=1)
        mean = np.vecdot(posterior, self.errors) / total  # 16
        return mean, np.vecdot(posterior, (self.errors - mean[:, None]) ** 2) / total


def _learned(
    errors: Array, readings: Array, std: float, modes: int, prior: str
) -> tuple[Array, Array, Array]:
    error, reading = (_basis(values[~np.isnan(readings)], modes) for values in (errors, readings))
    pairs = np.zeros((_POINTS, _POINTS))
    np.add.at(pairs, (reading.cells, error.cells), 1 / len(error.cells))
    cross = reading.functions.T @ pairs @ error.functions  # 10
    own = error.functions.T * error.shares @ error.functions  # 11
    coefficients = cross @ np.linalg.pinv(own, 1e-6, hermitian=True) @ error.functions.T  # 9
    likelihood = reading.density[:, None] * reading.functions @ coefficients  # 12
    near = np.exp(-0.5 * ((reading.grid[:, None] - reading.grid) / std) ** 2) * reading.shares
    likelihood = near @ likelihood  # 13
    least = _LEAST_LIKELIHOOD * likelihood.max(axis=1, keepdims=True).clip(1e-100)
    shares = error.shares if prior == "both" else error.shares / error.density
    return error.grid, reading.grid, np.maximum(likelihood, least) * shares


def _basis(values: Array, modes: int) -> _Basis:
    grid, step = np.linspace(values.min(), values.max(), _POINTS, retstep=True)
    cells = np.rint((values - grid[0]) / step).astype(int)
    shares = np.bincount(cells, minlength=_POINTS) / len(values)
    density = gaussian_filter1d(shares, _BANDWIDTH) + 0.01 / len(values)
    # -(q f')' / q with no flux at the ends, made symmetric by the root of q.
    between, root = np.sqrt(density[1:] * density[:-1]), np.sqrt(density)
    diagonal = (np.append(between, 0) + np.append(0, between)) / density
    vectors = eigh_tridiagonal(diagonal, -np.ones(_POINTS - 1))[1][:, :modes]
    return _Basis(grid, cells, shares, density, vectors / root[:, None])
