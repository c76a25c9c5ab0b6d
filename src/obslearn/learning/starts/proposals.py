"""Surrogates from which EM may set out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from obslearn.arrays import Array, EnsembleFunction, apply_to_rows
from obslearn.errors import BlowUpError
from obslearn.learning.records import Climate
from obslearn.learning.responses.response import KNOTS, Response
from obslearn.learning.responses.surrogate import Surrogate
from obslearn.learning.starts.moments import LARGEST_SIZE, matching_operators
from obslearn.learning.starts.symmetry import symmetries
from obslearn.model.operators.combinations import Rescaled
from obslearn.streams import stream

_SEARCHED_STARTS = 5
_FOLD_REACH = 3.0


def standardised_guess(guess: EnsembleFunction, climate: Climate) -> Rescaled:
    """Over the climate, each sensor of the guess gets the mean and spread of standardised data."""
    readings = apply_to_rows(guess, climate.sample)
    if not np.isfinite(readings).all():
        raise BlowUpError(
            f"{getattr(guess, 'name', 'the first guess')} gave readings that are not finite on a "
            "free run of the dynamics. Make it finite for every state."
        )
    mean, std = readings.mean(axis=0), readings.std(axis=0)
    gain = 1 / np.where(std > 1e-12 * np.abs(mean), std, np.inf)
    return Rescaled(guess, gain, -gain * mean)


def from_guess(guess: EnsembleFunction, climate: Climate, sign: float = 1.0) -> Surrogate:
    """An affine guess is absorbed. Any other stays, as a term with a gain for each sensor."""
    linear, is_affine = _linear_part(guess, climate)
    if is_affine:
        return Surrogate.start(climate, sign * linear)
    gains = np.full(len(linear), sign)
    return Surrogate.start(climate, np.column_stack([0 * linear, gains]), guess)


def folded(guess: EnsembleFunction, climate: Climate, readings: Array) -> Surrogate:
    """Each sensor reads how far the guess is from its mean, rising towards its longer tail."""
    linear, _ = _linear_part(guess, climate)
    distances = np.abs(np.linspace(-_FOLD_REACH, _FOLD_REACH, KNOTS))
    curve = (distances - 0.8) / 0.6  # The mean and spread of the size of a standard normal.
    signs = np.where(np.nansum(readings.clip(-5, 5) ** 3, axis=0) < 0, -1, 1)
    middle = np.array([(KNOTS - 1) / 2])
    responses = tuple(
        Response(0 * row, middle / _FOLD_REACH * row[None, 1:], middle, sign * curve[None])
        for row, sign in zip(linear, signs, strict=True)
    )
    return replace(Surrogate.start(climate, linear), responses=responses)


def _linear_part(guess: EnsembleFunction, climate: Climate) -> tuple[Array, bool]:
    """(sensors, 1 + size), and whether that is all there is to the guess."""
    readings = apply_to_rows(guess, climate.sample)
    features = np.column_stack([np.ones(len(readings)), climate.standardise(climate.sample)])
    linear = np.linalg.lstsq(features, readings, rcond=1e-8)[0]
    return linear.T, bool(np.abs(features @ linear - readings).max() < 1e-6)


def searched(climate: Climate, readings: Array, seed: int) -> Iterator[Surrogate]:
    """Starts that need no guess, and that differ by more than a symmetry."""
    size, sensors, rng = len(climate.mean), readings.shape[1], stream(seed, "search")
    if size <= LARGEST_SIZE:
        matrices = matching_operators(climate, readings, rng)
    else:
        matrices = np.array([np.eye(sensors, size), -np.eye(sensors, size)])
    turns = [matrix * climate.std / climate.std[:, None] for matrix in symmetries(climate)]
    taken: list[Array] = []
    for matrix in matrices:
        distances = [np.linalg.norm(matrix @ turn - other) for turn in turns for other in taken]
        if min(distances, default=np.inf) > 0.4 * np.linalg.norm(matrix):
            taken.append(matrix)
            yield Surrogate.start(climate, np.column_stack([np.zeros(sensors), matrix]))
        if len(taken) == _SEARCHED_STARTS:
            return
