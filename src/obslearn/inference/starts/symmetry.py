"""What the readings cannot tell.

If the dynamics commute with a map S, the operator h(Sx) explains the readings exactly as well as
h(x). The maps tried here are those that shift the components around a ring and change their signs.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from obslearn.inference.records import Climate
from obslearn.inference.responses.growth import explained_share
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.support.arrays import Array, EnsembleFunction, apply_to_rows
from obslearn.support.errors import FunctionError

_LARGEST_FOR_EVERY_SIGN = 10  # Components. Each doubles the patterns to try.
_PLAUSIBLE = 3.0  # Standard deviations from the initial mean.


def commutes(climate: Climate, matrix: Array, offset: Array | float = 0.0) -> bool:
    """Whether the dynamics commute with x -> matrix @ x + offset, and any known noise is kept."""
    system, states = climate.system, climate.sample[:: len(climate.sample) // 3 + 1]
    if climate.noise_known and not np.allclose(
        abs(matrix) @ system.noise_std, system.noise_std, atol=0
    ):
        return False
    try:
        both = apply_to_rows(
            partial(system.step, drive=climate.drive),
            np.vstack([states, states @ matrix.T + offset]),
        )
    except FunctionError:  # The mapped state may lie outside the function's domain.
        return False
    difference = both[: len(states)] @ matrix.T + offset - both[len(states) :]
    return bool((np.abs(difference) <= 1e-7 * climate.std).all())


def symmetries(climate: Climate) -> list[Array]:
    """The shifts and changes of sign that are symmetries. The identity is first."""
    size, holds = len(climate.mean), partial(commutes, climate)
    few = size <= _LARGEST_FOR_EVERY_SIGN
    patterns = product((1.0, -1.0), repeat=size) if few else (np.ones(size), -np.ones(size))
    flips = list(filter(holds, map(np.diag, patterns))) or [np.eye(size)]
    shifts = filter(holds, (np.roll(np.eye(size), shift, axis=0) for shift in range(1, size)))
    return [flip @ shift for shift in (np.eye(size), *shifts) for flip in flips]


def keeps_to_problem(climate: Climate, states: Array, matrix: Array, offset: Array | float) -> bool:
    """Whether estimates (steps, size), mapped to matrix @ x + offset, still keep the bounds and
    start about as plausibly."""
    system, mapped = climate.system, states @ matrix.T + offset
    outside = np.abs(system.bounded(mapped.T.copy()).T - mapped) > 0.01 * climate.std
    first = system.step(system.initial_mean[:, None], climate.drive)[:, 0]
    reach = system.initial_std + system.noise_std + np.abs(first - system.initial_mean) + 1e-300
    before, after = (np.abs(path[0] - system.initial_mean) / reach for path in (states, mapped))
    implausible = climate.start_matters and (after > np.maximum(before, _PLAUSIBLE)).any()
    return not (outside.any() or implausible)


def nearest_to_guess(
    hypothesis: Hypothesis, guess: EnsembleFunction, estimates: Array
) -> Hypothesis:
    """Of the equivalent hypotheses, the one that is most nearly a function of a standardised guess.

    Distance would not do, since a sensor that folds is far from the guess under every symmetry.
    Correlation decides between hypotheses that differ only in sign.
    """
    frame = hypothesis.frame
    states = frame.climate.sample[::4]
    variables = np.hstack([states, np.tile(frame.mean[frame.size :], (len(states), 1))])
    guessed = apply_to_rows(guess, states)
    guessed -= guessed.mean(axis=0)

    def agreement(version: Hypothesis) -> float:
        readings = apply_to_rows(version.operator(), variables)
        readings -= readings.mean(axis=0)
        ones = np.ones(readings.T.shape)
        dependence = np.array(list(map(explained_share, guessed.T.copy(), readings.T.copy(), ones)))
        covariance = np.mean(guessed * readings, axis=0)
        return float(dependence @ readings.var(axis=0) + 0.2 * covariance.sum())

    versions = (
        composed(hypothesis, matrix)
        for matrix in symmetries(hypothesis.climate)[1:]
        if can_follow(hypothesis, matrix)
        and keeps_to_problem(hypothesis.climate, estimates, matrix.T, 0)
    )
    return max((hypothesis, *versions), key=agreement)


def can_follow(hypothesis: Hypothesis, matrix: Array, offset: Array | float = 0.0) -> bool:
    """Whether `composed` is exact for this map, and keeps to what the user stated."""
    frame = hypothesis.frame
    moved = 1 + np.flatnonzero((matrix != np.eye(frame.size)).any(axis=1) | (offset != 0))
    if hypothesis.curved_guess is not None or frame.stated:
        return False
    for response, freedom in zip(hypothesis.responses, hypothesis.freedoms, strict=True):
        reached = (response.uses[1 : 1 + frame.size] @ (matrix != 0)) > 0
        if (
            (reached & ~freedom.allowed[1 : 1 + frame.size]).any()
            or (response.linear * ~response.uses)[moved].any()
            or any(ridge.factor in moved for ridge in response.ridges)
        ):
            return False
    return True


def composed(hypothesis: Hypothesis, matrix: Array, offset: Array | float = 0.0) -> Hypothesis:
    """The hypothesis x -> h(matrix @ x + offset). What the user stated stays as it is."""
    frame = hypothesis.frame
    mean, std, own = frame.climate.mean, frame.climate.std, slice(1, 1 + frame.size)
    turn = np.eye(len(hypothesis.responses[0].linear))
    turn[own, own], turn[own, 0] = (
        matrix * std / std[:, None],
        (matrix @ mean + offset - mean) / std,
    )
    within = turn[: 1 + len(frame.mean), : 1 + len(frame.mean)]
    responses = tuple(
        replace(
            response,
            linear=response.linear @ turn,
            uses=response.uses @ (turn != 0),
            ridges=tuple(replace(r, projection=r.projection @ within) for r in response.ridges),
        )
        if response.uses.any()
        else response
        for response in hypothesis.responses
    )
    noise_std = hypothesis.system_noise_std
    if not frame.climate.noise_known:
        noise_std = np.abs(np.linalg.inv(matrix)) @ noise_std
    return replace(hypothesis, responses=responses, system_noise_std=noise_std)
