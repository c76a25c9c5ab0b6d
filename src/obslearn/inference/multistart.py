"""Fisher scoring from many starts within the bounds, for a model that is stated in full.

Such bounds often span ten orders of magnitude, and most starts end at a poor local optimum. The
starts come in batches. After the first, half of a batch are *restarts*: one of the best ends so
far, with some of its constants drawn anew. Only the other, independent starts count as evidence
that the best end is the top.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np

from obslearn.inference.directions import Directions
from obslearn.inference.fully_stated import FullyStated
from obslearn.inference.objective import Objective
from obslearn.inference.records import Progress
from obslearn.inference.scoring import Laplace, maximised
from obslearn.model.laws import Law
from obslearn.model.parameters import VAGUE, Constant
from obslearn.model.recording import Recording
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.streams import stream
from obslearn.support.workers import mapped

NEAR = 0.5
"""Ends whose log-posteriors differ by less count as one."""

_BATCH = 20
_ENOUGH = 10  # Independent starts that reach the best end.
_STARTS_PER_CONSTANT = 20
_BUDGET = 50.0  # In the units of `StateSpaceModel.work`.
_ROUGH = 1e-4  # The tolerance of implicit steps during the search.
_GAIN, _ROUNDS = 1e-2, 150  # When a start's scoring ends.
_BEST_FEW = 3  # Ends that restarts set out from, and that are finished.
_REDRAWN = 0.3  # The share of the constants, in a restart.
_TRIAL_BATCH = 15


class End(NamedTuple):
    """Where one start has led."""

    height: float
    """The log-posterior; minus infinity if the equations could not be solved at the start."""
    vector: Array
    rounds: int
    is_independent: bool


@dataclass(frozen=True)
class Search:
    """What all starts have found."""

    laplace: Laplace
    ends: tuple[End, ...]
    """The best first."""


def searched(
    model: FullyStated,
    recording: Recording,
    constants: Sequence[Constant],
    laws: Sequence[Law | None],
    starts: int | None,
    seed: int,
    progress: Progress,
    offset: float = 0.0,
) -> Search:
    """The first start is at the first values. The others are drawn from `laws`, or else evenly.

    `progress` is told the best log-posterior, plus `offset`.
    """
    objective, rng = Objective(recording, np.ones(len(recording), bool)), stream(seed, "starts")
    most = starts or max(_STARTS_PER_CONSTANT * len(constants), 2 * _BATCH)
    work = model.space.work(len(recording), len(constants) + _TRIAL_BATCH)
    ends: list[End] = []
    while len(ends) < most:
        best = f"; the best has {ends[0].height + offset:.2f}" if ends else ""
        progress(f"start {len(ends) + 1:,} of at most {most:,}{best}")
        vectors = _drawn(model, constants, laws, min(_BATCH, most - len(ends)), rng)
        parents = _distinct(ends)
        is_independent = [not (parents and place % 2) for place in range(len(vectors))]
        for place in np.flatnonzero(np.logical_not(is_independent)).tolist():
            is_kept = rng.random(len(constants)) > _REDRAWN
            is_kept[rng.integers(len(constants))] = False
            vectors[place, is_kept] = parents[rng.integers(len(parents))].vector[is_kept]
        if not ends:
            vectors[0] = model.vector()
        ends += mapped(partial(_end, model, objective), zip(vectors, is_independent, strict=True))
        ends.sort(key=lambda end: -end.height)
        is_spent = work * sum(end.rounds for end in ends) > _BUDGET
        if not starts and (is_spent or reached_best(ends) >= _ENOUGH):
            break
    progress("finishing the best")
    found = [_scored(model, objective, end.vector, _GAIN / 100, 3) for end in ends[:_BEST_FEW]]
    if not (finished := [laplace for laplace, _ in found if laplace]):
        raise InputError(f"the equations could not be solved from any of {len(ends):,} starts.")
    for place, (laplace, _) in enumerate(found):
        if laplace:
            ends[place] = ends[place]._replace(height=float(laplace.height))
    ends.sort(key=lambda end: -end.height)
    return Search(max(finished, key=lambda laplace: laplace.height), tuple(ends))


def reached_best(ends: Sequence[End]) -> int:
    """The number of independent starts that did, for ends with the best first."""
    return len([end for end in ends if end.is_independent and end.height > ends[0].height - NEAR])


def _distinct(ends: Sequence[End]) -> list[End]:
    chosen: list[End] = []
    for end in ends:
        if end.height > -inf and (not chosen or end.height < chosen[-1].height - NEAR):
            chosen.append(end)
    return chosen[:_BEST_FEW]


def _drawn(
    model: FullyStated,
    constants: Sequence[Constant],
    laws: Sequence[Law | None],
    count: int,
    rng: np.random.Generator,
) -> Array:
    """(count, constants)"""
    block, columns = model.parameters.all, []
    for place, (constant, law) in enumerate(zip(constants, laws, strict=True)):
        if law:
            columns.append(np.array(list(map(constant.scaled, law.draws(count, rng)))))
        elif isfinite(constant.scaled(constant.high) - constant.scaled(constant.low)):
            columns.append(rng.uniform(block.low[place], block.high[place], count))
        else:
            columns.append(rng.normal(block.values[place], VAGUE * block.units[place], count))
    return model.allowed(np.column_stack(columns))


def _end(model: FullyStated, objective: Objective, start: tuple[Array, bool]) -> End:
    vector, is_independent = start
    laplace, rounds = _scored(model.with_tolerance(_ROUGH), objective, vector, _GAIN, 1)
    if laplace is None:
        return End(-inf, vector, 1, is_independent)
    exact: Any = model
    vector = laplace.hypothesis.vector()
    with np.errstate(all="ignore"):
        height = float(objective.values(exact, vector[None])[0])
    return End(height, vector, 1 + rounds, is_independent)


def _scored(
    model: FullyStated, objective: Objective, vector: Array, gain: float, patience: int
) -> tuple[Laplace | None, int]:
    directions = Directions(np.diag(model.parameters.all.units), True, len(vector))
    start: Any = replace(model, values=vector)
    gains: list[float] = []
    with np.errstate(all="ignore"):
        found = maximised(
            objective, start, lambda _: directions, gain, patience * _ROUNDS, gains.append
        )
    return found, len(gains)
