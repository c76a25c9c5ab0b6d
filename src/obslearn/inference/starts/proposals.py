"""Hypotheses from which learning may set out. Each fills in a blank one (see `guess.blank`)."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from obslearn.inference.responses.frame import Frame
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.response import KNOTS, Ridge
from obslearn.inference.starts.guess import Guess
from obslearn.inference.starts.moments import LARGEST_SIZE, matching_operators
from obslearn.inference.starts.symmetry import symmetries
from obslearn.model.sensors.noise import COUNTS
from obslearn.support.arrays import Array
from obslearn.support.streams import stream

_SEARCHED_STARTS = 5  # Later ones match the moments far worse, and have never won.
_DISTINCT = 0.4  # Starts nearer than this share of their size lead to the same fit.
_LEAST_RATE = 0.05  # Of the mean count, where a quantile is 0.
_LEVELS = np.linspace(0.02, 0.98, 25)  # Beyond these, the quantiles of readings are their noise's.


def with_slopes(blank: Hypothesis, slopes: Array, dense: bool = False) -> Hypothesis:
    """With slopes (sensors, size) on the components in use or, if `dense`, on all that may be."""
    responses, size = [], slopes.shape[1]
    for place, (response, freedom) in enumerate(zip(blank.responses, blank.freedoms, strict=True)):
        uses, linear = freedom.allowed if dense else response.uses, response.linear.copy()
        own = slopes[place] * uses[1 : 1 + size]
        if response.exponential and own.any():  # A lognormal with the same mean and spread.
            variance = np.log1p(own @ own / blank.frame.level[place] ** 2)
            own, linear[0] = own * np.sqrt(variance / (own @ own)), linear[0] - variance / 2
        linear[1 : 1 + size] += own
        responses.append(replace(response, linear=linear, uses=uses))
    return replace(blank, responses=tuple(responses))


def from_guess(
    blank: Hypothesis, guess: Guess, sign: float = 1.0, dense: bool = False
) -> Hypothesis:
    """An affine guess is absorbed. Any other stays, as a term with a gain for each sensor."""
    builds = np.array([one.required[one.width :].any() for one in blank.freedoms])
    start = with_slopes(blank, sign * guess.slopes * ~builds[:, None], dense)
    for response, built in zip(start.responses, builds, strict=True):
        response.linear[-1] += sign * built
    return start


def early_matched(start: Hypothesis, readings: Array) -> Hypothesis:
    """Each slope scaled and shifted so that a free run's first steps match the first readings."""
    frame, responses = start.frame, list(start.responses)
    states = frame.climate.standardise(frame.climate.paths[: len(readings)]).reshape(-1, frame.size)
    noise_std = start.sensor_noise_std.copy()
    for sensor, (response, column) in enumerate(zip(start.responses, readings.T, strict=True)):
        values, guessed = column[~np.isnan(column)], states @ response.linear[1 : 1 + frame.size]
        is_plain = response.uses.any() and not frame.kinds.powers[sensor]
        if is_plain and len(values) > 2 and values.std() and guessed.std():
            linear = response.linear * values.std() / guessed.std()
            linear[0] = values.mean() - guessed.mean() * values.std() / guessed.std()
            responses[sensor], noise_std[sensor] = replace(response, linear=linear), values.std()
    return replace(start, responses=tuple(responses), sensor_noise_std=noise_std)


def quantile_matched(start: Hypothesis, readings: Array, states: Array | None = None) -> Hypothesis:
    """Each slope becomes the rising curve under which states (count, size) have the readings'
    quantiles. They are the climate's unless given."""

    def curve(sensor: int, positions: Array) -> Array:
        along, values = (
            np.quantile(positions, _LEVELS),
            np.nanquantile(readings[:, sensor], _LEVELS),
        )
        knots = np.arange(KNOTS, dtype=float)
        ends = np.minimum(knots - along[0], 0) + np.maximum(knots - along[-1], 0)
        slopes = (values[[3, -1]] - values[[0, -4]]) / (along[[3, -1]] - along[[0, -4]] + 1)
        return np.asarray(np.interp(knots, along, values) + ends * slopes[(ends > 0).astype(int)])

    return _bent(start, readings, curve, start.frame.climate.sample if states is None else states)


def folded(start: Hypothesis, readings: Array) -> Hypothesis:
    """Each sensor reads how far its slope is from the mean, rising towards its longer tail."""

    def curve(sensor: int, positions: Array) -> Array:
        level = start.frame.level[sensor]
        distances = np.abs(np.arange(KNOTS) - positions.mean()) / positions.std()
        sign = -1 if np.nansum((readings[:, sensor] - level).clip(-5, 5) ** 3) < 0 else 1
        # The size of a standard normal has mean 0.8 and spread 0.6.
        return np.asarray(level + sign * (distances - 0.8) / 0.6)

    return _bent(start, readings, curve, start.frame.climate.sample)


def _bent(
    start: Hypothesis, readings: Array, curve: Callable[[int, Array], Array], sample: Array
) -> Hypothesis:
    """`curve` is told the sensor, and the positions of the sample's states among the knots."""
    frame, responses = start.frame, list(start.responses)
    states = frame.climate.standardise(sample)
    features = np.column_stack([np.ones(len(states)), states])
    features = np.pad(features, ((0, 0), (0, len(frame.mean) - frame.size)))
    for sensor, (response, freedom) in enumerate(zip(responses, start.freedoms, strict=True)):
        direction = response.linear[1 : freedom.width]
        if freedom.curves and direction.any() and not np.isnan(readings[:, sensor]).all():
            ridge = Ridge.spanning(direction, features, turns=True)
            values = curve(sensor, features @ ridge.projection)
            if response.exponential:
                values = np.log(np.maximum(values, _LEAST_RATE * frame.level[sensor]))
            bent = replace(
                response, linear=0 * response.linear, ridges=(replace(ridge, curve=values),)
            )
            responses[sensor] = bent.straightened()
    return replace(start, responses=tuple(responses))


def _straightened(frame: Frame, readings: Array) -> Array:
    """Centred, and of counts their standardised roots: the skew of counts and of their noise would
    drown that of the states, which alone tells a right start from one that is shifted in time."""
    centred: Array = readings - frame.level
    for sensor in np.flatnonzero((frame.kinds.powers == COUNTS) & (frame.spread > 0)):
        roots = np.sqrt(np.maximum(readings[:, sensor], 0))
        centred[:, sensor] = (roots - np.nanmean(roots)) / (np.nanstd(roots) or 1)
    return centred


def searched(blank: Hypothesis, readings: Array, seed: int) -> Iterator[Hypothesis]:
    """Starts that need no guess, and that differ by more than a symmetry."""
    climate, rng = blank.frame.climate, stream(seed, "search")
    size, sensors = len(climate.mean), readings.shape[1]
    if size <= LARGEST_SIZE:
        matrices = matching_operators(climate, _straightened(blank.frame, readings), rng)
    else:
        matrices = np.array([np.eye(sensors, size), -np.eye(sensors, size)])
    turns = [matrix * climate.std / climate.std[:, None] for matrix in symmetries(climate)]
    allowed = np.array([freedom.allowed[1 : 1 + size] for freedom in blank.freedoms])
    if not allowed.all():  # Then only some of the symmetric solutions keep to what was stated.
        versions = matrices[:, None] @ np.array(turns)
        kept = np.sum((versions * allowed) ** 2, axis=(2, 3)).argmax(axis=1)
        matrices, turns = versions[np.arange(len(kept)), kept] * allowed, turns[:1]
    taken: list[Array] = []
    for matrix in matrices:
        distances = [np.linalg.norm(matrix @ turn - other) for turn in turns for other in taken]
        if min(distances, default=np.inf) > _DISTINCT * np.linalg.norm(matrix):
            taken.append(matrix)
            yield with_slopes(blank, matrix, dense=True)
        if len(taken) == _SEARCHED_STARTS:
            return
