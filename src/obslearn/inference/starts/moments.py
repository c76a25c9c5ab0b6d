"""Linear operators under which a free run has the same statistics as the readings.

If y = Hx + noise, each lagged moment of y is that of x, multiplied by H along every axis; white
Gaussian noise adds nothing to them. Second moments fix H up to a shift of each wave's phase, and
third moments, which carry the nonlinear terms of the dynamics, fix the rest. Matching them needs no
filter and no state estimate, so dozens of random starts cost less than one round of EM.
"""

import numpy as np

from obslearn.inference.records import Climate
from obslearn.support.arrays import Array

LARGEST_SIZE = 20
"""The work grows with the fourth power of the size of the state."""

_STARTS, _ITERATIONS = 48, 250  # Several of so many reach the best match on the benchmark cases.
_MOST_ROWS, _MOST_STEPS = 20_000, 1000  # Of the readings and the free run: more change nothing.
_THIRD_ORDER_WEIGHT = 2.0  # They are smaller than the second moments, and alone fix the phases.


def matching_operators(climate: Climate, readings: Array, rng: np.random.Generator) -> Array:
    """Matrices from standardised states to standardised readings, the best match first."""
    states = climate.standardise(climate.paths[len(climate.paths) // 10 :][:_MOST_STEPS])
    readings = bridged(readings[:_MOST_ROWS].clip(-5, 5))[:, None]
    to_white_state, _ = _whitening(states, states.shape[2])
    to_white_readings, from_white_readings = _whitening(readings, states.shape[2])
    lags = _lags(states)
    source = _moments(states, lags, to_white_state)
    target = _moments(readings, lags, to_white_readings)
    shape = (_STARTS, len(to_white_readings), len(to_white_state))
    left, _, right = np.linalg.svd(rng.standard_normal(shape), full_matrices=False)
    matrices = left @ right
    momentum, scale = np.zeros(shape), np.zeros((_STARTS, 1, 1))
    for iteration in range(_ITERATIONS):
        misfits, gradient = _misfit(matrices, source, target)
        momentum = 0.8 * momentum + 0.2 * gradient
        scale = 0.9 * scale + 0.1 * np.mean(gradient**2, axis=(1, 2), keepdims=True)
        matrices -= 0.1 * (1 - iteration / _ITERATIONS) * momentum / np.sqrt(scale + 1e-300)
    best_first: Array = (from_white_readings @ matrices @ to_white_state)[np.argsort(misfits)]
    return best_first


def bridged(readings: Array) -> Array:
    """Readings (steps, sensors), centred and with straight lines across the gaps."""
    steps, filled = np.arange(len(readings)), np.zeros_like(readings)
    for sensor, column in enumerate(readings.T):
        present = ~np.isnan(column)
        if present.any():
            filled[:, sensor] = np.interp(steps, steps[present], column[present])
    centred: Array = filled - filled.mean(axis=0)
    return centred


def _whitening(series: Array, most: int) -> tuple[Array, Array]:
    """Onto the leading principal components, and back."""
    rows = series.reshape(-1, series.shape[2])
    variances, axes = np.linalg.eigh(rows.T @ rows / len(rows) + 1e-12 * np.eye(rows.shape[1]))
    kept = np.flatnonzero(variances > 1e-4 * variances[-1])[-most:]
    spread = np.sqrt(variances[kept])
    return (axes[:, kept] / spread).T, axes[:, kept] * spread


def _lags(states: Array) -> list[int]:
    """Three lags that span the time in which the state forgets itself."""
    longest = max(len(states) // 8, 1)
    memory = (np.mean(states[lag:] * states[:-lag]) for lag in range(1, longest))
    half_life = next((lag for lag, kept in enumerate(memory, 1) if kept < 0.5), longest)
    return sorted({max(round(half_life * share), 1) for share in (0.25, 0.75, 1.5)})


def _moments(series: Array, lags: list[int], whiten: Array) -> tuple[Array, Array]:
    """Of series (steps, runs, width), whitened. The third are symmetric in their last two axes."""
    white = series @ whiten.T
    width, second, third = len(whiten), [], []
    for lag in lags:
        earlier, later = white[:-lag].reshape(-1, width), white[lag:].reshape(-1, width)
        second.append(later.T @ earlier / len(later))
        # Changes, not levels: most of the sampling error cancels in them.
        for level in (earlier, later):
            products = [(change * level.T) @ level for change in (later - earlier).T]
            third.append(np.array(products) / len(level))
    return np.array(second), np.array(third)


def _misfit(
    matrices: Array, source: tuple[Array, Array], target: tuple[Array, Array]
) -> tuple[Array, Array]:
    """The squared differences of the moments for each matrix, and half their gradient."""
    starts, sensors, size = matrices.shape
    each, transposed = matrices[:, None], matrices.transpose(0, 2, 1)[:, None]
    right, left = source[0] @ transposed, each @ source[0]
    second = each @ right - target[0]
    gradient = (second @ right.swapaxes(2, 3) + second.swapaxes(2, 3) @ left).sum(axis=1)

    # Indices: start s, moment m, sensors a, b and c, components i, j and k.
    sijc = (source[1].reshape(-1, size) @ transposed[:, 0]).reshape(starts, -1, size, sensors)
    sibc = (each @ sijc).reshape(starts, -1, size, sensors**2)
    sajc = (each @ sijc.reshape(starts, -1, size, size * sensors)).reshape(
        starts, -1, size, sensors
    )
    third = each @ sibc - target[1].reshape(-1, sensors, sensors**2)
    by_first = (third @ sibc.swapaxes(2, 3)).sum(axis=1)
    by_others = (third.reshape(starts, -1, sensors, sensors) @ sajc.swapaxes(2, 3)).sum(axis=1)
    gradient += _THIRD_ORDER_WEIGHT * (by_first + 2 * by_others)
    misfits = (second**2).sum(axis=(1, 2, 3)) + _THIRD_ORDER_WEIGHT * (third**2).sum(axis=(1, 2, 3))
    return misfits, gradient
