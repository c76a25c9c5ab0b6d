"""Learning from readings as they come: in any units, with dead sensors and wild values."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from obslearn.arrays import Array, EnsembleFunction
from obslearn.diagnostics import health
from obslearn.diagnostics.verdict import FEWEST_ROWS
from obslearn.errors import InputError
from obslearn.filters.standard import default_members
from obslearn.learning.em.candidates import Trainer
from obslearn.learning.em.expectation import Sampler
from obslearn.learning.em.plan import fit_em
from obslearn.learning.em.settings import EmSettings
from obslearn.learning.published.akita_fit import fit_akita
from obslearn.learning.records import Knowledge, Learned, Progress
from obslearn.learning.starts.free_run import explore
from obslearn.model.operators.affine import Affine
from obslearn.model.operators.combinations import Rescaled
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model

Method: TypeAlias = Literal["em", "akita"]

FEWEST_ROWS_TO_LEARN = 2 * FEWEST_ROWS


def learn(
    knowledge: Knowledge,
    recording: Recording,
    method: Method = "em",
    seed: int = 0,
    members: int | None = None,
    progress: Progress = lambda _: None,
    settings: EmSettings = EmSettings(),  # noqa: B008
) -> Learned:
    """The methods work on standardised readings. What is returned is in the sensors' units."""
    if method not in ("em", "akita"):
        raise InputError(f"the method must be em or akita, not {method!r}")
    members = members or default_members(knowledge.system.size)
    centre, spread = health.centre_and_spread(recording.readings)
    readings = health.standardised(recording.readings, centre, spread)
    _check_enough(readings)
    recording = recording.with_readings(readings)
    climate = explore(knowledge, recording, seed)
    if method == "em":
        trainer = Trainer(recording, Sampler(members, seed, settings), progress)
        learned = fit_em(trainer, climate, knowledge.first_guess, centre, spread)
    else:
        learned = fit_akita(climate, recording, knowledge.first_guess, members, seed, progress)
    units = np.mean(~np.isnan(readings), axis=0) @ np.log(np.where(spread > 0, spread, 1))
    history = tuple(float(score - units) for score in learned.history)
    model = _in_units(learned.model, centre, spread)
    return replace(learned, model=model, history=history)


def _check_enough(readings: Array) -> None:
    rows = np.count_nonzero(~np.isnan(readings).all(axis=1))
    if not rows and len(readings) >= FEWEST_ROWS_TO_LEARN:
        raise InputError("every sensor is empty or constant, so there is nothing to learn from")
    if rows < FEWEST_ROWS_TO_LEARN:
        raise InputError(
            f"learning needs at least {FEWEST_ROWS_TO_LEARN} rows with readings, and usually "
            f"thousands; there are {rows or len(readings)}"
        )


def _in_units(model: Model, centre: Array, spread: Array) -> Model:
    inner = model.operator
    operator: EnsembleFunction = (
        Affine(spread[:, None] * inner.matrix, spread * inner.offset + centre)
        if isinstance(inner, Affine)
        else Rescaled(inner, spread, centre)
    )
    noise_std = np.where(spread > 0, spread * model.sensor_noise_std, np.inf)
    return replace(model, operator=operator, sensor_noise_std=noise_std)
