"""What the readings cannot tell.

If the dynamics commute with a map S, the operator h(Sx) explains the readings exactly as well as
h(x). The maps tried here are those that shift the components around a ring and change their signs.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from obslearn.arrays import Array, EnsembleFunction, apply_to_rows
from obslearn.errors import FunctionError
from obslearn.learning.records import Climate
from obslearn.learning.responses.growth import explained_share
from obslearn.learning.responses.surrogate import Surrogate

_LARGEST_FOR_EVERY_SIGN = 10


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


def nearest_to_guess(surrogate: Surrogate, guess: EnsembleFunction) -> Surrogate:
    """Of the equivalent surrogates, the one that is most nearly a function of a standardised guess.

    Distance would not do, since a sensor that folds is far from the guess under every symmetry.
    Correlation decides between surrogates that differ only in sign.
    """
    if surrogate.curved_guess is not None:  # It is built on the guess itself.
        return surrogate
    states, operator = surrogate.climate.sample[::4], surrogate.operator()
    guessed = apply_to_rows(guess, states)
    guessed -= guessed.mean(axis=0)

    def agreement(matrix: Array) -> float:
        readings = apply_to_rows(operator, states @ matrix.T)
        readings -= readings.mean(axis=0)
        dependence = np.array(list(map(explained_share, guessed.T, readings.T)))
        covariance = np.mean(guessed * readings, axis=0)
        return float(dependence @ readings.var(axis=0) + 0.2 * covariance.sum())

    return composed(surrogate, max(symmetries(surrogate.climate), key=agreement))


def composed(surrogate: Surrogate, matrix: Array, offset: Array | float = 0.0) -> Surrogate:
    """The surrogate x -> h(matrix @ x + offset)."""
    mean, std = surrogate.climate.mean, surrogate.climate.std
    turn, shift = matrix * std / std[:, None], (matrix @ mean + offset - mean) / std
    responses = tuple(
        replace(
            response,
            linear=np.append(
                response.linear[0] + response.linear[1:] @ shift, response.linear[1:] @ turn
            ),
            directions=response.directions @ turn,
            shifts=response.shifts + response.directions @ shift,
        )
        for response in surrogate.responses
    )
    noise_std = np.abs(np.linalg.inv(matrix)) @ surrogate.system_noise_std
    return replace(surrogate, responses=responses, system_noise_std=noise_std)
