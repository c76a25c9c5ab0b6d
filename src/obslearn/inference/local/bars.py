"""How far the errors of what was learned move the states on a grid.

The readings fix least a shift or a stretch of the states that the responses make up for. Both are
made everywhere at once, so two runs of the filter tell how firmly each sensor resists them, and
how far each component follows.
"""

import numpy as np

from obslearn.filters.localisation import gaspari_cohn
from obslearn.inference.local.patchwork import Patchwork
from obslearn.inference.local.shared import NUDGE, Trials, redescribed
from obslearn.model.recording import Recording
from obslearn.model.uncertainty import Uncertainty
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError
from obslearn.support.workers import mapped

_UNIT = 0.5  # Of a component's spread: how far off either might be before any reading is seen.


def state_uncertainty(patchwork: Patchwork, trials: Trials, recording: Recording) -> Uncertainty:
    """For a patchwork that was learned from the whole `recording`."""
    size, counts = patchwork.frame.size, np.count_nonzero(~np.isnan(recording.readings), axis=0)
    numbers = sum(surrogate.numbers for surrogate in patchwork.surrogates)
    try:
        floor = _floor(patchwork, trials, counts)
    except FunctionError:
        floor = np.zeros(size)
    inflation = np.full(size, np.sqrt(1 + numbers / counts.sum()))
    return Uncertainty(inflation, floor, np.zeros(size), np.zeros((size, 0, 1 + size)))


def _floor(patchwork: Patchwork, trials: Trials, counts: Array) -> Array:
    nudged = (redescribed(patchwork, *change) for change in NUDGE * _UNIT * np.eye(2))
    here, *others = mapped(trials.run, (one.model() for one in (patchwork, *nudged)))
    locality, rows, floor = patchwork.locality, trials.counted, np.zeros(patchwork.frame.size)
    near = locality.grid.distances(locality.places, locality.radius)
    near.data = gaspari_cohn(near.data - 1, locality.radius / 2)
    spread = here.forecast_std[rows]
    for there in others:
        squares = ((there.forecast_mean[rows] - here.forecast_mean[rows]) / spread) ** 2
        squares += 2 * (there.forecast_std[rows] / spread - 1) ** 2
        information = counts * np.nan_to_num(squares).mean(axis=0) / NUDGE**2
        # That of one sensor nearby. Where several hold a place together, that is cautious.
        weights = (counts > 0) @ near
        local = np.where(
            weights > 0, information @ near / (weights + 1e-300), np.median(information)
        )
        moves = np.mean((there.mean[rows] - here.mean[rows]) ** 2, axis=0) / NUDGE**2
        floor += moves / (1 + np.tile(local, locality.grid.fields))
    return floor
