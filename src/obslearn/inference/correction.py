"""Learning the terms that the equations lack, as curves along single directions of the variables.

What the smoother puts down to system noise suggests a direction. The curve then starts flat, with a
prior that the evidence tunes, so it stays zero unless the readings ask for it.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from obslearn.inference.em.maximisation import noise_along
from obslearn.inference.responses.growth import explained_share
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.response import BENDS, KNOTS, Ridge
from obslearn.inference.responses.terms import Term, time_unit
from obslearn.inference.scoring import Laplace, Scorer, retuned
from obslearn.model.parameters import Block
from obslearn.support.arrays import Array, apply_to_rows
from obslearn.support.streams import stream

_MOST_CURVES = 3  # For one component.
_MOST_PAIRED = 8  # Variables. Among more, only single ones are tried.
_SIMPLER = 1.3  # A pair of variables must explain so much more than the best single one.
_UNIT = 0.1  # Of a component's usual rate of change.
_STRAIGHT, _RULED_OUT = 2.0, 1000.0  # The spread of a curve's mean and slope; and a factor on it.
_LEAST_NOISE = 0.01  # Of a component's usual change, so that the smoother can show a fault.
_BEYOND_CHANCE = 60.0  # Rows' worth of explained noise. The best of many step functions gets 45.


class Residuals:
    """The system noise that a hypothesis's smoothed states imply, beside their variables."""

    def __init__(self, scorer: Scorer, hypothesis: Hypothesis) -> None:
        frame, recording, size = hypothesis.frame, scorer.objective.recording, hypothesis.frame.size
        noise_std = np.maximum(hypothesis.system_noise_std, _LEAST_NOISE * frame.climate.changes)
        loose = replace(frame, climate=replace(frame.climate, noise_known=False))
        noisy = replace(hypothesis, system_noise_std=noise_std, frame=loose)
        smoothed = scorer.objective.smoothed(noisy, 0, stream(0, "correction"))
        path = smoothed[1][:, :, :size] if smoothed else np.zeros((1, len(recording), size))
        rows = np.flatnonzero(scorer.objective.counted & (recording.ages > 0))
        variables, self.step = frame.variables(path, recording), time_unit(hypothesis.system)
        share = 0.5 * hasattr(hypothesis.system.advance, "substeps")
        variables = (1 - share) * variables[rows - 1] + share * variables[rows]
        self.noise = np.nan_to_num(noise_along(hypothesis.system, recording, path)[0, rows])
        if known := hypothesis.model().correction:
            self.noise[:, known.components] -= self.step * apply_to_rows(known.function, variables)
        self.is_calibrated = any(sensor.response is not None for sensor in frame.sensors)
        self.features, self.std = frame.features(variables), frame.std
        self.rates = np.sqrt(np.mean((path[0, rows] - path[0, rows - 1]) ** 2, axis=0)) / self.step

    def directions(self, component: int, among: Sequence[int]) -> list[tuple[float, Array]]:
        """Those of these variables, each with the rows' worth that it explains; the best first."""
        axes = np.eye(len(self.std))
        found = [(1.0, axes[one]) for one in among]
        for first, second in combinations(among, 2) if len(among) <= _MOST_PAIRED else ():
            ratios = np.outer([1, -1], [1, self.std[second] / self.std[first]]).ravel()
            found += [(_SIMPLER, axes[first] + ratio * axes[second]) for ratio in ratios]
        noise = self.noise[:, component] - self.noise[:, component].mean()
        ones, variables = np.ones(len(noise)), self.features[:, 1:]
        scored = (
            (len(noise) * explained_share(variables @ one, noise, ones) / price, one)
            for price, one in found
        )
        return sorted(scored, key=lambda pair: -pair[0])

    def term(self, component: int, direction: Array, is_optional: bool) -> Term:
        """A flat curve. Its direction may turn among the variables that it has.

        Its mean and its slope over the record are a small part of the equation. A steady push
        only moves the states, for which learned offsets make up; then it is all but ruled out.
        """
        ridge = Ridge.spanning(direction, self.features, False)
        projection, (knots, fractions) = ridge.projection, ridge.places(self.features)
        along = (knots + fractions - np.mean(knots + fractions)) / (np.std(knots + fractions) or 1)
        moments = np.array(
            [
                np.bincount(knots, one * (1 - fractions), KNOTS)
                + np.bincount(knots + 1, one * fractions, KNOTS)
                for one in (np.full(len(knots), 1 if self.is_calibrated else _RULED_OUT), along)
            ]
        ) / len(knots)
        penalty = moments.T @ moments / _STRAIGHT**2
        turns = np.append(False, direction != 0)
        turns[1 + np.abs(direction).argmax()] = False
        values = np.append(np.zeros(KNOTS), projection)
        reach = np.append(np.full(KNOTS, np.inf), np.where(turns, np.inf, 0))
        units = 0.3 * np.linalg.norm(projection[1:])
        block = Block.of(values, values - reach, values + reach, prior_std=np.inf, units=units)
        unit = float(_UNIT * self.rates[component] or 1)
        return Term("correct", component, block, is_optional, unit, 1 / (KNOTS * BENDS[2]), penalty)


def corrected(
    scorer: Scorer, mode: Laplace, wanted: Sequence[tuple[int, Sequence[int] | None]]
) -> Laplace:
    """With curves in the equations of the `wanted` components, each of the variables that it may
    read. Every one gets at least one curve, so that the bars allow for it."""
    every = range(mode.hypothesis.frame.size)
    for count in range(_MOST_CURVES):
        before = mode
        for component, reads in wanted:
            residuals = Residuals(scorer, mode.hypothesis)
            found = (
                residuals.directions(one, reads or every)[0] for one in {component, *dict(wanted)}
            )
            directions = [one for worth, one in found if worth > _BEYOND_CHANCE or not count]
            directions += [
                one for _, one in residuals.directions(component, reads or every)[1:2] if not count
            ]
            terms = (
                residuals.term(component, one, count > 0) for one in np.unique(directions, axis=0)
            )
            trials = [trial for term in terms if (trial := _with_curve(scorer, mode, term))]
            if trials:
                best = max(trials, key=Laplace.score)
                best, doubt = scorer(best) or best, best.slope.doubt
                mode = best if not count or best.score(doubt) > mode.score(doubt) else mode
        if mode is before:
            break
    return mode


def likeliest_correction(scorer: Scorer, mode: Laplace) -> Laplace | None:
    """With one curve where the residuals suggest it most, if they do at all."""
    residuals, every = Residuals(scorer, mode.hypothesis), range(mode.hypothesis.frame.size)
    found = [(*residuals.directions(component, every)[0], component) for component in every]
    found = sorted((one for one in found if one[0] > _BEYOND_CHANCE), key=lambda one: -one[0])
    terms = (residuals.term(component, direction, True) for _, direction, component in found[:2])
    trials = [trial for term in terms if (trial := _with_curve(scorer, mode, term))]
    return max(trials, key=Laplace.score, default=None)


def _with_curve(scorer: Scorer, mode: Laplace, term: Term) -> Laplace | None:
    first = scorer(mode.hypothesis.plus(term), 0)
    return first and scorer(retuned(first.slope, at_once=True), 4)
