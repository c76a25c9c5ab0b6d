"""How far the errors of what was learned move the states on a grid.

The readings fix least a shift or a stretch of the states that the responses make up for. Both are
made everywhere at once, so two runs of the filter tell how firmly each sensor resists them, and
how far each component follows.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from obslearn.filters.localisation import gaspari_cohn
from obslearn.inference.local.decomposition import Decomposition
from obslearn.inference.local.shared import DIFFERENCE_STEP, Trials, reparametrised
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.model.parameters import Constant
from obslearn.model.recording import Recording
from obslearn.model.uncertainty import Uncertainty
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError
from obslearn.support.workers import mapped

_UNIT = 0.5  # Of a component's spread: how far off either might be before any reading is seen.


def state_uncertainty(
    decomposition: Decomposition, trials: Trials, recording: Recording
) -> Uncertainty:
    """For a decomposition that was learned from the whole `recording`."""
    size, counts = decomposition.frame.size, np.count_nonzero(~np.isnan(recording.readings), axis=0)
    numbers = sum(hypothesis.numbers for hypothesis in decomposition.hypotheses)
    try:
        floor = _floor(decomposition, trials, counts)
    except FunctionError:
        floor = np.zeros(size)
    inflation = np.full(size, np.sqrt(1 + numbers / counts.sum()))
    return Uncertainty(inflation, floor, np.zeros(size), np.zeros((size, 0, 1 + size)))


def _floor(decomposition: Decomposition, trials: Trials, counts: Array) -> Array:
    perturbed = (
        reparametrised(decomposition, *change) for change in DIFFERENCE_STEP * _UNIT * np.eye(2)
    )
    here, *others = mapped(trials.run, (one.model() for one in (decomposition, *perturbed)))
    locality, rows, floor = (
        decomposition.locality,
        trials.counted,
        np.zeros(decomposition.frame.size),
    )
    near = locality.grid.distances(locality.places, locality.radius)
    near.data = gaspari_cohn(near.data - 1, locality.radius / 2)
    spread = here.forecast_std[rows]
    for there in others:
        squares = ((there.forecast_mean[rows] - here.forecast_mean[rows]) / spread) ** 2
        squares += 2 * (there.forecast_std[rows] / spread - 1) ** 2
        information = counts * np.nan_to_num(squares).mean(axis=0) / DIFFERENCE_STEP**2
        # That of one sensor nearby. Where several hold a place together, that is cautious.
        weights = (counts > 0) @ near
        local = np.where(
            weights > 0, information @ near / (weights + 1e-300), np.median(information)
        )
        moves = np.mean((there.mean[rows] - here.mean[rows]) ** 2, axis=0) / DIFFERENCE_STEP**2
        floor += moves / (1 + np.tile(local, locality.grid.fields))
    return floor


def constants_with_errors(
    decomposition: Decomposition, trials: Trials, recording: Recording
) -> tuple[Constant, ...]:
    """Those of the equations have their errors already. Those of stated responses that have one
    name are moved together, which the readings resist least."""
    constants, rows = list(decomposition.constants), trials.counted
    stated = range(len(decomposition.equations), len(constants))
    names = list(dict.fromkeys(constants[place].name for place in stated))
    if not names:
        return tuple(constants)

    def perturbed(name: str, old: Hypothesis) -> Hypothesis:
        is_named = np.array([one.name == name for one in old.frame.constants], bool)
        return replace(
            old, constants=old.constants + DIFFERENCE_STEP * old.constant_units * is_named
        )

    versions = [
        decomposition.with_hypotheses(map(partial(perturbed, n), decomposition.hypotheses))
        for n in names
    ]
    units = np.concatenate([one.constant_units for one in decomposition.hypotheses])
    counts = np.count_nonzero(~np.isnan(recording.readings), axis=0)
    try:
        here, *others = mapped(trials.run, (one.model() for one in (decomposition, *versions)))
        moves = [(one.forecast_mean - here.forecast_mean) / here.forecast_std for one in others]
        slopes = np.nan_to_num(moves)[:, rows].T / DIFFERENCE_STEP
    except FunctionError:
        slopes = np.zeros((len(counts), 1, len(names)))
    information = counts[:, None, None] * (slopes.mT @ slopes) / slopes.shape[1]
    variances = np.diagonal(np.linalg.inv(information + np.eye(len(names))), 0, 1, 2)
    for place, unit in zip(stated, units, strict=True):
        one = constants[place]
        constants[place] = replace(
            one, std=float(unit * variances[one.sensor, names.index(one.name)] ** 0.5)
        )
    return tuple(constants)
