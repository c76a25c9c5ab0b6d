"""Settling the scale and the origin of the state where the dynamics leave them open.

Linear dynamics with unknown noise look the same at every scale, and a position that only its speed
changes has no origin. The readings cannot tell these. A first guess can, but only if it is in the
sensors' own units; that is assumed when its gains are all near the learned ones.
"""

import numpy as np

from obslearn.arrays import Array, EnsembleFunction, apply_to_rows
from obslearn.learning.responses.surrogate import Surrogate
from obslearn.learning.starts.symmetry import commutes, composed

_LARGEST_SCALING = 30.0
_LARGEST_DISAGREEMENT = 3.0


def anchored(
    surrogate: Surrogate, guess: EnsembleFunction, states: Array, centre: Array, spread: Array
) -> Surrogate:
    """`states` (count, size) are the estimated ones; the rest undoes the standardisation."""
    climate, identity = surrogate.climate, np.eye(states.shape[1])
    scalable = commutes(climate, 1.5 * identity)
    free = [axis for axis in np.diag(climate.std) if commutes(climate, identity, axis)]
    if surrogate.curved_guess is not None or not (scalable or free):
        return surrogate
    live = spread > 0
    learned = (apply_to_rows(surrogate.operator(), states) * spread + centre)[:, live]
    with np.errstate(all="ignore"):
        gains = learned.std(axis=0) / apply_to_rows(guess, states)[:, live].std(axis=0)
        scale = float(np.median(gains)) if scalable else 1.0
        if not (
            abs(np.log(scale)) < np.log(_LARGEST_SCALING)
            and (np.abs(np.log(gains / scale)) < np.log(_LARGEST_DISAGREEMENT)).all()
        ):
            return surrogate

    def mean_guess(shift: Array) -> Array:
        mean: Array = apply_to_rows(guess, scale * states + shift)[:, live].mean(axis=0)
        return mean

    shift = np.zeros(len(identity))
    if free:
        slopes = np.array([mean_guess(axis) - mean_guess(shift) for axis in free])
        shift = np.linalg.lstsq(slopes.T, learned.mean(axis=0) - mean_guess(shift))[0] @ free
    return composed(surrogate, identity / scale, -shift / scale)
