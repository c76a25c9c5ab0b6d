"""The few numbers that belong to the whole grid, from the filter's likelihood on a short stretch.

They are the radius and the inflation, and those on which EM stalls or which it does not move: the
system noise of each field, the constants of the equations, the rates of drift, and a shift and a
stretch of all the states.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from obslearn.filters.loop import Estimates
from obslearn.filters.standard import estimate
from obslearn.inference.local.decomposition import Decomposition
from obslearn.inference.local.segments import SETTLING
from obslearn.inference.responses.biases import GAIN, OFFSET
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.starts.symmetry import composed
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Mask
from obslearn.support.errors import FunctionError
from obslearn.support.workers import mapped

DIFFERENCE_STEP = 1e-3
"""In a direction's units, which are how far off its number might be before any reading is seen."""

_READINGS, _ROWS = 25_000, (100, 1000)  # Of the stretch: enough for a noise level within 5%.
_WIDENING, _NARROWEST = 1.5, 1.5  # Of the radius. Finer steps would change the error by under 1%.
_MOST_HEEDED = 600  # Points within the radius. More would cost time, and gain nothing.
_INFLATIONS = (0.0, 0.1, 0.25, 0.45, 0.7)
_LENGTHS = (1.0, 2.5, 0.35)  # Of a Newton step, tried side by side.
_MOST_STEPS = 4


@dataclass(frozen=True)
class Trials:
    """Runs the filter on the leading rows, always with the same random numbers."""

    recording: Recording
    counted: Mask
    members: int
    seed: int

    @staticmethod
    def of(recording: Recording, decomposition: Decomposition, members: int, seed: int) -> "Trials":
        """On as many rows as hold enough readings."""
        counts = np.count_nonzero(~np.isnan(recording.readings), axis=1)
        filled = np.flatnonzero(counts)
        rows = int(np.clip(_READINGS / counts[filled].mean(), *_ROWS))
        stretch = recording[: int(filled[:rows][-1]) + 1]
        seen = np.cumsum(counts[: len(stretch)] > 0)
        counted = decomposition.frame.counted(stretch) & (seen > min(SETTLING, seen[-1] // 4))
        return Trials(stretch, counted & (counts[: len(stretch)] > 0), members, seed)

    def run(self, model: Model) -> Estimates:
        """The filter's estimates."""
        return estimate(model, self.recording, self.members, self.seed)

    def scores(self, models: Iterable[Model]) -> Array:
        """(models, counted rows): the log-likelihoods. Those of one that blows up are NaN."""
        return np.array(mapped(self._scores, models))

    def _scores(self, model: Model) -> Array:
        try:
            return np.asarray(self.run(model).log_likelihoods[self.counted])
        except FunctionError:
            return np.full(np.count_nonzero(self.counted), np.nan)


def localised(decomposition: Decomposition, trials: Trials) -> Decomposition:
    """With the radius and the inflation moved, a step at a time, while that clearly gains."""
    model, best, grid = decomposition.model(), decomposition.locality, decomposition.locality.grid
    scores: dict[tuple[float, float], Array] = {}
    while True:
        radius, level = best.radius, _INFLATIONS.index(best.inflation)
        wider = radius < 2 * max(grid.shape)
        wider &= min((2 * radius) ** grid.dimensions, grid.points) <= _MOST_HEEDED
        radii = [radius, *[radius * _WIDENING] * wider]
        radii += [radius / _WIDENING] * (radius / _WIDENING >= _NARROWEST)
        choices = [(round(one, 6), best.inflation) for one in radii]
        choices += [(choices[0][0], one) for one in _INFLATIONS[max(level - 1, 0) : level + 2]]
        new = [choice for choice in dict.fromkeys(choices) if choice not in scores]
        localities = (replace(best, radius=one, inflation=other) for one, other in new)
        found = trials.scores(replace(model, locality=locality) for locality in localities)
        scores |= dict(zip(new, found, strict=True))
        gains = np.array([scores[choice] - scores[choices[0]] for choice in choices])
        clear = np.nan_to_num(gains.mean(axis=1) - gains.std(axis=1) / np.sqrt(gains.shape[1]))
        if not clear.max() > 0:
            return (
                decomposition
                if best is decomposition.locality
                else replace(decomposition, locality=best)
            )
        best = replace(
            best, radius=choices[clear.argmax()][0], inflation=choices[clear.argmax()][1]
        )


def scored(decomposition: Decomposition, trials: Trials, tolerance: float) -> Decomposition:
    """After damped Newton steps, until one gains less than `tolerance` per row. The curvature is
    the scatter of the rows' slopes (Berndt, Hall, Hall and Hausman 1974)."""
    for _ in range(_MOST_STEPS):
        vector, directions = decomposition.vector(), np.array(list(_directions(decomposition)))
        perturbed = (
            decomposition.moved_to(vector + DIFFERENCE_STEP * direction) for direction in directions
        )
        here, *there = trials.scores(one.model() for one in (decomposition, *perturbed))
        slopes = np.nan_to_num((np.array(there) - here) / DIFFERENCE_STEP)
        centred = slopes - slopes.mean(axis=1, keepdims=True)
        count, (pulls, precisions) = len(decomposition.equations), np.zeros((2, len(slopes)))
        places = slice(decomposition.frame.size, decomposition.frame.size + count)
        for place, (one, unit) in enumerate(
            zip(decomposition.equations, np.diag(directions[:count, places]), strict=True)
        ):
            if one.prior:
                stride = (
                    one.scaled(one.value + DIFFERENCE_STEP * unit) - one.scaled(one.value)
                ) / DIFFERENCE_STEP
                pulls[place] = stride * (one.prior[0] - one.scaled(one.value)) / one.prior[1] ** 2
                precisions[place] = (stride / one.prior[1]) ** 2
        covariance = np.linalg.inv(centred @ centred.T + np.diag(1 + precisions))
        step = covariance @ (slopes.sum(axis=1) + pulls)
        stds = np.sqrt(np.diag(covariance)[:count]) * np.abs(np.diag(directions[:count, places]))
        pairs = zip(decomposition.equations, stds.tolist(), strict=True)
        if count:
            decomposition = replace(
                decomposition, equations=tuple(replace(c, std=std) for c, std in pairs)
            )
        if step @ slopes.mean(axis=1) / 2 < tolerance / 4:
            break
        step /= max(np.abs(step).max(), 1)
        moved = [decomposition.moved_to(vector + length * step @ directions) for length in _LENGTHS]
        gains = np.nan_to_num((trials.scores(one.model() for one in moved) - here).mean(axis=1))
        gains += (np.array(list(map(_log_prior, moved))) - _log_prior(decomposition)) / len(here)
        if gains.max() > 0:
            decomposition = moved[gains.argmax()]
        if gains.max() < tolerance:
            break
    return decomposition


def _log_prior(decomposition: Decomposition) -> float:
    stated = ((one.scaled(one.value), *one.prior) for one in decomposition.equations if one.prior)
    return -sum(((value - mean) / std) ** 2 for value, mean, std in stated) / 2


def reparametrised(decomposition: Decomposition, shift: float, stretch: float) -> Decomposition:
    """The responses that the readings would have, were every component shifted by a share of its
    spread and stretched about its mean. The readings fix these changes least."""

    def of_patch(hypothesis: Hypothesis) -> Hypothesis:
        climate = hypothesis.frame.climate
        matrix = (1 + stretch) * np.eye(len(climate.mean))
        return composed(hypothesis, matrix, shift * climate.std - stretch * climate.mean)

    return decomposition.with_hypotheses(map(of_patch, decomposition.hypotheses))


def _directions(decomposition: Decomposition) -> Iterator[Array]:
    """Changes of the vector: of the constants first, and last of what could stand in for them."""
    vector, size, grid = (
        decomposition.vector(),
        decomposition.frame.size,
        decomposition.locality.grid,
    )
    places = np.arange(len(vector))

    def change(of_patch: Callable[[Hypothesis], Hypothesis]) -> Array:
        return (
            decomposition.with_hypotheses(map(of_patch, decomposition.hypotheses)).vector() - vector
        )

    for place, constant in enumerate(decomposition.equations, size):
        unit = min(abs(constant.value) or 1, (constant.high - constant.low) / 2)
        yield (
            (places == place)
            * unit
            * (1 if constant.value + DIFFERENCE_STEP * unit < constant.high else -1)
        )
    for field in range(0 if decomposition.frame.climate.noise_known else grid.fields):
        yield 1.0 * (places // grid.points == field)
    for kind in (GAIN, OFFSET):
        if (direction := change(partial(_drifting_faster, kind))).any():
            yield direction
    yield change(lambda one: replace(one, sensor_noise_std=np.e * one.sensor_noise_std))
    yield reparametrised(decomposition, 0.5, 0).vector() - vector
    yield reparametrised(decomposition, 0, 0.5).vector() - vector


def _drifting_faster(kind: int, hypothesis: Hypothesis) -> Hypothesis:
    old = hypothesis.biases
    return replace(hypothesis, biases=replace(old, sizes=old.sizes * np.exp(old.kinds == kind)))
