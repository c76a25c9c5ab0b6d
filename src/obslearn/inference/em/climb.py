"""A direct climb of the filter's likelihood, by damped Fisher scoring.

EM's steps shrink with the share of the information that the hidden states hold back, which is
nearly all of it for a scale, a noise level or a constant of the equations. This climb's do not.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from obslearn.inference.em.directions import Directions
from obslearn.inference.em.likelihood import Likelihood, Slope
from obslearn.inference.responses.regression import STIFFNESSES, with_stiffness
from obslearn.inference.responses.response import ROUGHNESS
from obslearn.inference.responses.surrogate import Surrogate
from obslearn.support.arrays import Array

# Dampings and lengths that are tried side by side, from a long leap to a short, safe step.
_TRIALS = ((1, 1.0), (1, 2.0), (1, 0.5), (1, 0.2), (30, 1.0), (1e3, 1.0), (3e4, 1.0), (1e3, 0.15))
_SOFTENING = 0.2  # Per round: a few rounds then cover the whole range of stiffnesses.
_LONGEST_STEP = 1.5  # In a direction's units. No quadratic holds further than that.


@dataclass(frozen=True)
class Quadratic:
    """A slope with the curves' prior: the log-posterior near its surrogate."""

    slope: Slope
    penalty: Array
    """(directions, directions): the curvature of the curves' prior."""
    gradient: Array

    @staticmethod
    def of(slope: Slope) -> "Quadratic":
        """With the stiffnesses that the surrogate has."""
        matrix, vector = slope.directions.matrix, slope.surrogate.vector()
        penalty, gradient = np.zeros_like(slope.information), slope.gradient
        for _, _, places, weight in _curves(slope):
            weighted = weight * matrix[:, places] @ ROUGHNESS
            penalty += weighted @ matrix[:, places].T
            gradient = gradient - weighted @ vector[places]
        return Quadratic(slope, penalty, gradient)

    @property
    def precision(self) -> Array:
        """With the weak prior that the directions' units stand for."""
        return self.slope.information + self.penalty + np.eye(len(self.gradient))

    def cost(self, surrogate: Surrogate) -> float:
        """Of the roughness of another surrogate's curves."""
        vector = surrogate.vector()
        costs = (
            weight * vector[at] @ ROUGHNESS @ vector[at] for *_, at, weight in _curves(self.slope)
        )
        return float(sum(costs) / 2)

    def step(self, damping: float = 1.0) -> Array:
        """(directions,). One that would only push a number against its limit is left out."""
        surrogate, matrix = self.slope.surrogate, self.slope.directions.matrix
        vector, (low, high) = surrogate.vector(), surrogate.limits()
        sides = (vector >= high - 1e-12).astype(float) - (vector <= low + 1e-12)
        pushes = np.where((matrix != 0) @ (sides == 0), 0, matrix @ sides)
        free = np.ones(len(matrix), bool)
        while True:
            step = np.zeros(len(free))
            precision = self.precision[np.ix_(free, free)] + (damping - 1) * np.eye(free.sum())
            step[free] = np.linalg.solve(precision, self.gradient[free])
            if (step * pushes > 0).any():
                free &= step * pushes <= 0
            elif np.abs(step).max(initial=0) > _LONGEST_STEP:
                damping *= 3
            else:
                return step

    def moved(self, step: Array) -> Surrogate:
        """The surrogate after a step, within its limits."""
        surrogate = self.slope.surrogate
        return surrogate.moved_to(surrogate.vector() + step @ self.slope.directions.matrix)

    def evidence(self, places: slice, dilution: float) -> tuple[Array, Array]:
        """Multiples of a curve's stiffness, and for each the log-odds against having no curve."""
        directions = self.slope.directions
        own = directions.within(places)
        shapes, covariance = directions.matrix[own], np.linalg.inv(self.precision)
        best = shapes @ self.slope.surrogate.vector() / np.sum(shapes**2, axis=1)
        marginal = np.linalg.inv(covariance[np.ix_(own, own)])
        pull, prior = (
            marginal @ (best + covariance[own] @ self.gradient),
            self.penalty[np.ix_(own, own)],
        )
        multiples, odds = 10 ** np.arange(-3, 3.1, 0.25), []
        for multiple in multiples:
            precision = marginal + (multiple - 1) * prior
            shrinkage = np.linalg.slogdet(precision)[1]
            shrinkage -= np.linalg.slogdet(multiple * prior + np.eye(len(own)))[1]
            odds.append((pull @ np.linalg.solve(precision, pull) / dilution - shrinkage) / 2)
        return multiples, np.array(odds)


def _curves(slope: Slope) -> list[tuple[int, int, slice, float]]:
    """Directions that move all sensors at once only redescribe the curves, and pay nothing."""
    return curves_of(slope.surrogate) if slope.directions.are_all else []


def curves_of(surrogate: Surrogate) -> list[tuple[int, int, slice, float]]:
    """Each ridge's sensor, its place there, its curve in the vector, and its roughness's weight."""
    curves = []
    for sensor, (response, part) in enumerate(
        zip(surrogate.responses, surrogate.layout.responses, strict=True)
    ):
        for place, (curve, _) in enumerate(response.layout()):
            weight = response.ridges[place].stiffness / surrogate.sensor_noise_std[sensor] ** 2
            curves.append(
                (sensor, place, slice(part.start + curve.start, part.start + curve.stop), weight)
            )
    return curves


def retuned(slope: Slope, at_once: bool = False) -> Quadratic:
    """With each curve as stiff as makes the readings most probable (MacKay 1992).

    Unless `at_once`, a curve softens only by degrees. Far from the top, the quadratic would have it
    fold, and the climb would not undo that.
    """
    quadratic, responses = Quadratic.of(slope), list(slope.surrogate.responses)
    for sensor, place, places, _ in _curves(slope):
        multiples, odds = quadratic.evidence(places, slope.surrogate.dilution[sensor])
        stiffness = responses[sensor].ridges[place].stiffness * max(
            multiples[odds.argmax()], 0 if at_once else _SOFTENING
        )
        stiffness = np.clip(stiffness, 1e-3 * STIFFNESSES[0], STIFFNESSES[-1])
        responses[sensor] = with_stiffness(responses[sensor], place, stiffness)
    return Quadratic.of(
        replace(slope, surrogate=replace(slope.surrogate, responses=tuple(responses)))
    )


@dataclass(frozen=True)
class Summit:
    """Where a climb ended."""

    surrogate: Surrogate
    quadratic: Quadratic
    """At the surrogate, or a negligible step before it."""
    gain: float


def climb(
    likelihood: Likelihood,
    surrogate: Surrogate,
    choose: Callable[[Surrogate], Directions | None],
    tolerance: float,
    most_rounds: int,
    on_round: Callable[[float], None] = lambda _: None,
) -> Summit | None:
    """Until a step promises less than `tolerance` in log-likelihood; `on_round` is told the gain.

    Returns None if there is no direction to take, or the filter blows up at the start.
    """

    def slope_at(place: Surrogate) -> Slope | None:
        directions = choose(place)
        return likelihood.slope(place, directions) if directions and directions.count else None

    if not (slope := slope_at(surrogate)):
        return None
    total, gains = 0.0, [np.inf]
    trusted = likelihood.is_stepwise or slope.directions.count < 2 * len(_TRIALS)
    for _ in range(most_rounds):
        likelihood = slope.likelihood
        here = retuned(slope)
        step = here.step()
        promised, least = step @ here.gradient / 2, tolerance * slope.doubt
        if promised < tolerance:
            return Summit(here.moved(step), here, total)
        if min(promised, sum(gains[-2:])) < least:
            return Summit(here.slope.surrogate, here, total)
        height = slope.value - here.cost(slope.surrogate)
        # While whole steps succeed, they save the pass that would try shorter ones.
        there = slope_at(here.moved(step)) if trusted else None
        gain = there.value - here.cost(there.surrogate) - height if there else -np.inf
        if gain < promised / 4:
            trials = [here.slope.surrogate, *(here.moved(k * here.step(d)) for d, k in _TRIALS)]
            heights = likelihood.values(trials) - list(map(here.cost, trials))
            best = int(heights.argmax())
            there = slope_at(trials[best]) if best else None
            gain, trusted = heights[best] - heights[0], best == 1
        if not there:
            return Summit(here.slope.surrogate, here, total)
        slope, total, gains = there, total + gain, [*gains, gain]
        on_round(gain)
    here = retuned(slope)
    return Summit(here.slope.surrogate, here, total)
