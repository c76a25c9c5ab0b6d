"""The errors of the constants: by Laplace's approximation or, where that fails, by MCMC.

A short record has a skewed posterior, and is also cheap to sample. Many chains then run side by
side, with proposals from the approximation and by differential evolution (ter Braak and Vrugt
2008).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from obslearn.inference.directions import work
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.scoring import Laplace
from obslearn.model.parameters import VAGUE, Constant
from obslearn.support.arrays import Array

_CHAINS, _FEWEST_SWEEPS, _MOST_SWEEPS = 64, 60, 240
_EFFORT = 1.0  # The work of all sweeps.
_MOST_SAMPLED = 24  # Directions. Along more, so few sweeps would not mix.
_EVEN = 0.5  # The spread of log-weights, below which the approximation needs no help.
_FREEDOM = 4  # Of the proposals' t distribution.
_LEVELS = 0.025, 0.16, 0.84, 0.975
_OPEN = 0.25  # A constant whose error is this share of its unit has hardly been learned.
_OPEN_TAIL = 0.35 * VAGUE  # From one to two standard errors. So long a tail is the prior's.
_TANGLED = 0.5  # The correlation that puts two such constants in one group.


@dataclass(frozen=True)
class Draws:
    """Of the constants."""

    constants: tuple[Constant, ...]
    """With their first values, which set their scales."""
    mode: Array
    """On those scales."""
    errors: Array
    """(axes, constants)"""
    sample: Array | None = None
    """(draws, constants), if the posterior was sampled."""

    def __call__(self, count: int, rng: np.random.Generator) -> Array:
        if self.sample is None:
            scaled = self.mode + rng.standard_normal((count, len(self.errors))) @ self.errors
        else:
            scaled = rng.choice(self.sample, count, replace=count > len(self.sample))
        values = [
            [_value(one, x) for x in own] for one, own in zip(self.constants, scaled.T, strict=True)
        ]
        return np.reshape(values, (len(self.constants), count)).T


def drawn(
    hypothesis: Hypothesis, laplace: Laplace | None, errors: Array, rng: np.random.Generator
) -> Draws:
    """`errors` (axes, directions) are those of the approximation."""
    block, places = hypothesis.parameters.blocks["constants"], hypothesis.layout.constants
    if laplace is None:
        return Draws(hypothesis.frame.constants, block.values, np.diag(block.units))
    changes = errors @ laplace.slope.directions.matrix
    sample = _sampled(laplace, changes, rng) if len(block.values) else None
    own = None if sample is None else sample[:, places]
    return Draws(hypothesis.frame.constants, block.values, changes[:, places], own)


def learned_constants(
    hypothesis: Hypothesis, draws: Draws, others: Sequence[Hypothesis]
) -> tuple[tuple[Constant, ...], tuple[tuple[int, ...], ...]]:
    """With errors that also cover the `others`; and the groups of those that are left open."""
    block, stds = hypothesis.parameters.blocks["constants"], np.linalg.norm(draws.errors, axis=0)
    spreads = {one.place: one.block for one in hypothesis.terms if one.kind == "varies"}
    freedoms = [len(spreads[at].values) - 1 if at in spreads else 1e6 for at in range(len(stds))]
    quantiles = draws.mode + stdtrit(freedoms, np.array(_LEVELS)[:, None]) * stds
    if draws.sample is not None:
        quantiles = np.quantile(draws.sample, _LEVELS, axis=0)
        stds = (quantiles[2] - quantiles[1]) / 2
    constants = []
    for place, (first, learned) in enumerate(zip(draws.constants, hypothesis.learned, strict=True)):
        low, _, _, high = own = quantiles[:, place]
        tails = np.array([own[1] - low, high - own[2]]) / block.units[place]
        margin = 0.03 * min(block.high[place] - block.low[place], high - low)
        is_open = (
            (tails > _OPEN_TAIL) & (first.prior is None) & (np.isfinite(block.prior_std[place]))
        )
        is_open |= [low < block.low[place] + margin, high > block.high[place] - margin]
        sign = -1 if first.by_logarithm and first.value < 0 else 1
        ends = np.where(
            is_open, [-sign * np.inf, sign * np.inf], [_value(first, low), _value(first, high)]
        )
        values = [learned.value, *(other.constants[place] for other in others)]
        slope = hypothesis.constant_units[place] / block.units[place]
        constants.append(
            replace(
                learned,
                std=float(np.hypot(slope * stds[place], np.ptp(values) / 2)),
                interval=(float(min(*ends, *values)), float(max(*ends, *values))),
                spread=float(spreads[place].prior_std[0]) if place in spreads else 0.0,
            )
        )
    loose = np.flatnonzero(
        stds > _OPEN * block.units * [1 + 2 * (one.prior is not None) for one in draws.constants]
    )
    unit_errors = draws.errors[:, loose] / (np.linalg.norm(draws.errors[:, loose], axis=0) + 1e-300)
    count, labels = connected_components(np.abs(unit_errors.T @ unit_errors) > _TANGLED)
    return tuple(constants), tuple(tuple(loose[labels == label].tolist()) for label in range(count))


def _value(constant: Constant, scaled: float) -> float:
    return float(np.clip(constant.unscaled(scaled), constant.low, constant.high))


def _sampled(laplace: Laplace, changes: Array, rng: np.random.Generator) -> Array | None:
    """Vectors (draws, numbers), unless the approximation holds or sampling would take too long."""
    hypothesis, objective, axes = laplace.hypothesis, laplace.slope.objective, len(changes)
    sweeps = int(min(_EFFORT / work(hypothesis, objective.recording, _CHAINS), _MOST_SWEEPS))
    is_whole = laplace.slope.directions.are_all and not hypothesis.places_of("varies")
    if (
        laplace.errors is not None
        or sweeps < _FEWEST_SWEEPS
        or axes > _MOST_SAMPLED
        or not is_whole
    ):
        return None
    mode, doubt = hypothesis.vector(), laplace.slope.doubt

    def heights(positions: Array) -> Array:
        vectors = mode + positions @ changes
        inside = hypothesis.parameters.clipped(vectors)
        priors = hypothesis.parameters.log_prior(inside)
        values = (objective.values(hypothesis, inside) - priors) / doubt + priors
        return np.where((np.abs(inside - vectors) < 1e-9).all(axis=1), values, -np.inf)

    def proposal_density(positions: Array) -> Array:
        return np.asarray(
            -(_FREEDOM + axes) / 2 * np.log1p(np.sum(positions**2, axis=1) / _FREEDOM)
        )

    positions = rng.standard_normal((_CHAINS, axes))
    here = heights(positions)
    if np.isfinite(here).all() and np.std(here + np.sum(positions**2, axis=1) / 2) < _EVEN:
        return None
    positions *= 0.1
    here, history = heights(positions), [10 * positions]
    for sweep in range(sweeps):
        if sweep % 4 == 0:
            scales = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (_CHAINS, 1)))
            trials = scales * rng.standard_normal(positions.shape)
            odds = proposal_density(positions) - proposal_density(trials)
        else:
            past = np.vstack(history[len(history) // 2 :])
            first, second = past[rng.integers(len(past), size=(2, _CHAINS))]
            lengths = 1.7 / np.sqrt(axes) * rng.choice([0.3, 0.7, 1], (_CHAINS, 1))
            trials, odds = positions + lengths * (first - second), np.zeros(_CHAINS)
        there = heights(trials)
        with np.errstate(invalid="ignore"):
            moves = np.log(rng.random(_CHAINS)) < there - here + odds
        positions, here = np.where(moves[:, None], trials, positions), np.where(moves, there, here)
        history.append(positions)
    return np.asarray(
        hypothesis.parameters.clipped(mode + np.vstack(history[sweeps // 3 :: 2]) @ changes)
    )
