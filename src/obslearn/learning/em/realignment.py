"""Moving the drawn states, all by one affine map, to where they obey the dynamics best.

With precise sensors the states simply follow the surrogate, errors and all, and refitting the
surrogate to them changes nothing: plain EM stalls. But a wrong surrogate distorts every state in
the same way, and the dynamics reveal that. This is parameter-expanded EM (Liu, Rubin and Wu 1998)
with an affine map of the state as the extra parameter.
"""

from dataclasses import replace

import numpy as np

from obslearn.arrays import Array, Mask, apply_to_rows
from obslearn.filters.standard import settled
from obslearn.learning.em.expectation import Expectation
from obslearn.learning.responses.surrogate import LEAST_NOISE, Surrogate

LARGEST_SIZE = 16
"""The work grows with the fifth power of the size of the state."""

# Of the climate's. The smoother is linear, so the paths of a wider ensemble break the dynamics.
_LARGEST_SPREAD = 0.21
_OUTAGE = 2.5  # Rows with this many times the usual spread are left out, for the same reason.
_MOST_STEPS = 20_000
_STEPS_FOR_CURVATURE = 600
_NUDGE = 1e-6
_DAMPING = 1.0


def realigned(expectation: Expectation) -> Expectation:
    """Unchanged where the step would be too dear, or could not be trusted."""
    surrogate, climate = expectation.surrogate, expectation.surrogate.climate
    spreads = np.sqrt(np.mean((expectation.estimates.std / climate.std) ** 2, axis=1))
    spread = np.median(spreads)
    if (
        len(climate.std) > LARGEST_SIZE
        or not expectation.recording.steps_are_alike
        or climate.system.bounds is not None
        or spread > _LARGEST_SPREAD
        or surrogate.curved_guess is not None  # It could not follow the map.
        or (surrogate.system_noise_std < LEAST_NOISE * climate.std).any()
    ):
        return expectation
    trusted = spreads <= _OUTAGE * spread
    trusted &= settled(expectation.recording) & np.roll(expectation.recording.ages > 0, -1)
    return replace(expectation, paths=_step(expectation.paths, trusted, surrogate))


def _step(paths: Array, trusted: Mask, surrogate: Surrogate) -> Array:
    """One Gauss-Newton step on the density of the paths (copies, steps, size) at trusted steps."""
    climate, size = surrogate.climate, paths.shape[2]
    noise = surrogate.system_noise_std / climate.std

    def advance(states: Array) -> Array:
        moved = apply_to_rows(climate.system.advance, climate.mean + climate.std * states)
        return climate.standardise(moved)

    # A constant column lets one matrix (size, size + 1) hold the whole map.
    states = np.dstack([climate.standardise(paths), np.ones(paths.shape[:2])])
    steps = np.flatnonzero(trusted[:-1])[:: 1 + states[:, :, 0].size // _MOST_STEPS]
    before, after = (states[:, rows].reshape(-1, size + 1) for rows in (steps, steps + 1))
    identity = np.eye(size, size + 1)

    def cost(matrix: Array) -> float:
        jumps = (after @ matrix.T - advance(before @ matrix.T)) / noise
        return float(np.sum(jumps**2) / (2 * len(jumps)) - np.linalg.slogdet(matrix[:, :size])[1])

    forecast = advance(before[:, :size])
    jumps = (after[:, :size] - forecast) / noise
    nudged = [advance(before[:, :size] + _NUDGE * axis) for axis in np.eye(size)]
    slopes = (np.stack(nudged, axis=2) - forecast[:, :, None]) / (_NUDGE * noise[:, None])
    gradient = (jumps / noise).T @ after - np.einsum("tij,ti->jt", slopes, jumps) @ before
    gradient = gradient / len(jumps) - identity

    few = slice(None, None, 1 + len(jumps) // _STEPS_FOR_CURVATURE)
    jacobian = np.einsum("ij,tk->tijk", np.diag(1 / noise), after[few])
    jacobian -= np.einsum("tij,tk->tijk", slopes[few], before[few])
    jacobian = jacobian.reshape(-1, gradient.size)
    curvature = jacobian.T @ jacobian / len(after[few]) + _DAMPING * np.eye(gradient.size)
    if not (np.isfinite(curvature).all() and np.isfinite(gradient).all()):
        return paths
    step = np.linalg.solve(curvature, gradient.ravel()).reshape(gradient.shape)
    for length in (1, 0.3):
        if cost(identity - length * step) < np.sum(jumps**2) / (2 * len(jumps)):
            moved: Array = climate.mean + climate.std * (states @ (identity - length * step).T)
            return moved
    return paths
