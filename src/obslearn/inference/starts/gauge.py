"""Settling the scale and the origin of the state where the dynamics leave them open.

Linear dynamics with unknown noise look the same at every scale, and a position that only its speed
changes has no origin. The readings cannot tell these. A first guess can, but only if it is in the
sensors' own units; that is assumed when its gains are all near the learned ones, and the states
then keep to the bounds and the initial distribution.
"""

import numpy as np

from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.starts.symmetry import can_follow, commutes, composed, keeps_to_problem
from obslearn.support.arrays import Array, EnsembleFunction, apply_to_rows

_LARGEST_SCALING = 30.0  # Beyond what a rough initial_std is off by: then the guess has no units.
_LARGEST_DISAGREEMENT = 3.0  # Between the sensors, for a guess that is rough but in their units.


def gauge_fixed(hypothesis: Hypothesis, guess: EnsembleFunction, states: Array) -> Hypothesis:
    """`guess` is as the user gave it, and `states` (steps, size) are the estimated ones."""
    frame, identity = hypothesis.frame, np.eye(states.shape[1])
    climate = hypothesis.climate
    scalable = can_follow(hypothesis, 1.5 * identity) and commutes(climate, 1.5 * identity)
    free = [
        axis
        for axis in np.diag(climate.std)
        if can_follow(hypothesis, identity, axis) and commutes(climate, identity, axis)
    ]
    if frame.reads_inputs or hypothesis.terms or not (scalable or free):
        return hypothesis
    live = frame.spread > 0
    learned = apply_to_rows(hypothesis.operator(in_units=True), states)[:, live]
    with np.errstate(all="ignore"):
        gains = learned.std(axis=0) / apply_to_rows(guess, states)[:, live].std(axis=0)
        scale = float(np.median(gains)) if scalable else 1.0
        if not (
            abs(np.log(scale)) < np.log(_LARGEST_SCALING)
            and (np.abs(np.log(gains / scale)) < np.log(_LARGEST_DISAGREEMENT)).all()
        ):
            return hypothesis

    def mean_guess(shift: Array) -> Array:
        mean: Array = apply_to_rows(guess, scale * states + shift)[:, live].mean(axis=0)
        return mean

    shift = np.zeros(len(identity))
    if free:
        slopes = np.array([mean_guess(axis) - mean_guess(shift) for axis in free])
        shift = np.linalg.lstsq(slopes.T, learned.mean(axis=0) - mean_guess(shift))[0] @ free
    if not keeps_to_problem(climate, states, scale * identity, shift):
        return hypothesis
    return composed(hypothesis, identity / scale, -shift / scale)
