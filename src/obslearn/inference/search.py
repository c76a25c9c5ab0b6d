"""Multistart over the constants, and over the split between system and sensor noise.

Draws of the constants are screened side by side, with so much system noise that the objective has
few modes. The best race each other by scoring, and half are dropped after every few rounds.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from obslearn.inference.objective import Objective
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.terms import Term
from obslearn.inference.scoring import NEAR_TIE, Laplace, Scorer
from obslearn.model.parameters import Block
from obslearn.support.arrays import Array
from obslearn.support.workers import mapped

_EFFORT = 1.0  # The work of one race.
_FEWEST_ENTRANTS, _USUAL_ENTRANTS, MOST_ENTRANTS, _ROUNDS_EACH = 3, 6, 16, 12
_AGREEING = 5
_DRAWS_EACH = 12  # That are screened, for each entrant.
_WIDTHS = (0.25, 0.5, 1.0)  # Of the draws, in the constants' units.
_HEAT = 4  # Rounds between two halvings.
_FEWEST_ROWS = 150  # Of a race from a rough start. On few rows, wrong constants do less harm.
_OTHER_SPLIT = np.log(20)
_DISTINCT = 3.0  # Standard errors of a constant, between two solutions.


def searched(
    scorer: Scorer, start: Hypothesis, rng: np.random.Generator, is_mode: bool
) -> list[Laplace]:
    """The modes that were reached, the best first. `start` is a rough one unless it `is_mode`."""
    start, whole, objective = replace(start, wary=False), scorer, scorer.objective
    share = _EFFORT / (_ROUNDS_EACH * _USUAL_ENTRANTS * scorer.cost(start))
    if not is_mode and share < 1 and len(objective.recording.starts) == 1:
        filled = np.flatnonzero(objective.counted & objective.recording.is_read)
        rows = 1 + filled[: max(int(share * len(filled)), _FEWEST_ROWS)][-1]
        scorer = replace(
            scorer, objective=Objective(objective.recording[:rows], objective.counted[:rows])
        )
    count = _EFFORT / (_ROUNDS_EACH * scorer.cost(start))
    count = int(np.clip(count, _FEWEST_ENTRANTS, MOST_ENTRANTS))
    splits = list(_splits(start, is_mode))
    draws = _screened(scorer, _annealed(start), count, rng) if len(start.constants) else []
    taken = min(len(splits), max(count - len(draws), (count + 1) // 2))
    field: list[Laplace] = []
    for entrants in _batches(splits[:taken], draws[: count - taken]):
        field += filter(None, mapped(partial(_entered, scorer), entrants))
        if len(field) >= _AGREEING and np.ptp([one.score() for one in field]) < NEAR_TIE:
            break
    while len(field) > 2:
        field = _ranked(field)[: (len(field) + 1) // 2]
        field = [scorer(one, _HEAT) or one for one in field]
    if scorer is not whole:  # The first rows may mislead, so the start itself gets all of them.
        later = [whole(one.hypothesis, _HEAT) for one in field] + [_entered(whole, splits[0])]
        field = list(filter(None, later))
    return _ranked([whole(one) or one for one in field])


def _batches(splits: list[Hypothesis], draws: list[Hypothesis]) -> tuple[list[Hypothesis], ...]:
    """If the first, which holds the most unlike, all end alike, the second is not needed."""
    ends = max(len(draws) - 2, 1)
    return splits[:2] + draws[:1] + draws[ends:], splits[2:] + draws[1:ends]


def rival_of(best: Laplace, others: list[Laplace]) -> Laplace | None:
    """The best of the others that is nearly as good, and has clearly other constants."""
    places = best.hypothesis.layout.constants
    moves = best.slope.directions.matrix[:, places]
    stds = np.sqrt(np.einsum("ic,ij,jc->c", moves, best.covariance, moves) * best.slope.doubt)
    for other in _ranked(others):
        distances = np.abs(other.hypothesis.vector()[places] - best.hypothesis.vector()[places])
        is_near = other.score() > best.score() - NEAR_TIE * best.slope.doubt
        if is_near and (distances > _DISTINCT * stds).any():
            return other
    return None


def _ranked(modes: list[Laplace]) -> list[Laplace]:
    return sorted(modes, key=Laplace.score, reverse=True)


def _entered(scorer: Scorer, entrant: Hypothesis) -> Laplace | None:
    """After the first rounds, and without any added noise."""
    first = scorer(entrant, _HEAT)
    if first and entrant.places_of("annealing"):
        return scorer((scorer(first, _HEAT) or first).hypothesis.minus("annealing"), _HEAT // 2)
    return first


def _annealed(start: Hypothesis) -> Hypothesis:
    """With so much system noise that the readings keep the state in step, for any constants."""
    climate = start.frame.climate
    if not climate.noise_known:
        noise_std = np.maximum(start.system_noise_std, climate.system.noise_std)
        return _at_most(replace(start, system_noise_std=noise_std), 0.3)
    block = Block.of([0], np.log(1e-6), 1, prior_std=np.inf)
    return _at_most(start, 0.3).plus(Term("annealing", 0, block))


def _at_most(start: Hypothesis, share: float) -> Hypothesis:
    """With no sensor's noise above this share of its first value, unless it is stated."""
    quieter = replace(start, sensor_noise_std=np.minimum(start.sensor_noise_std, share))
    return quieter.moved_to(quieter.vector())


def _splits(start: Hypothesis, is_mode: bool) -> Iterator[Hypothesis]:
    """The start with other noise levels, those first that most often lead elsewhere."""
    layout, vector = start.layout, start.vector()
    if not is_mode:
        yield _annealed(start)
    sensors, system = np.zeros((2, len(vector)))
    sensors[layout.sensor_noise] = system[layout.system_noise] = _OTHER_SPLIT
    if start.frame.climate.noise_known:
        yield _annealed(start) if is_mode else start.moved_to(vector)
        return
    yield start.moved_to(vector - system + is_mode * sensors / 2)
    yield start.moved_to(vector - sensors + is_mode * system / 2)
    for place in np.flatnonzero(system) if start.frame.size > 1 else ():
        own = system * (np.arange(len(vector)) == place)
        yield start.moved_to(vector - sensors / 2 - system + (1 + is_mode) * own)


def _screened(
    scorer: Scorer, start: Hypothesis, count: int, rng: np.random.Generator
) -> list[Hypothesis]:
    """So many versions with constants near its own or the user's, the most promising first."""
    places, block = start.layout.constants, start.parameters.blocks["constants"]
    shape = count * _DRAWS_EACH, len(block.values)
    widths = np.resize(_WIDTHS, shape[0])[:, None] * block.units
    first = [constant.scaled(constant.value) for constant in start.frame.constants]
    centres = np.resize([block.values, block.values, first, first], shape)
    draws: Array = centres + widths * rng.standard_normal(shape)
    is_bounded = np.isinf(block.prior_std)  # A range with two ends says where to look.
    low, high = np.where(is_bounded, [block.low, block.high], 0)
    anywhere = rng.uniform(low, high, shape)
    draws[1::2] = np.where(is_bounded, anywhere, draws)[1::2]
    vectors = np.tile(start.vector(), (shape[0], 1))
    vectors[:, places] = draws
    vectors = start.allowed(vectors)
    values = scorer.objective.values(start, vectors)
    # Draws round a mode would always win the screening, so the two kinds take turns.
    kinds = np.arange(shape[0]) // 2 % 2
    turns = zip(
        *(np.argsort(np.where(kinds == one, -values, np.inf))[:count] for one in (1, 0)),
        strict=True,
    )
    best = [place for place in dict.fromkeys(np.ravel(list(turns))) if values[place] > -np.inf][
        :count
    ]
    return [start.with_vector(vectors[place]) for place in best]
