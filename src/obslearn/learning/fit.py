"""Learning from readings as they come: in any units, with dead sensors and wild values."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from obslearn.arrays import Array, EnsembleFunction
from obslearn.diagnostics import health
from obslearn.diagnostics.verdict import FEWEST_ROWS, judge
from obslearn.errors import InputError
from obslearn.filters.smoother import smooth
from obslearn.filters.standard import default_members, standard_filter
from obslearn.learning.confinement import confined_if_needed
from obslearn.learning.em.candidates import Trainer
from obslearn.learning.em.expectation import Sampler
from obslearn.learning.em.plan import fit_em
from obslearn.learning.em.settings import EmSettings
from obslearn.learning.published.akita_fit import fit_akita
from obslearn.learning.records import Climate, Knowledge, Learned, Outcome, Progress, SensorHealth
from obslearn.learning.starts.free_run import explore
from obslearn.model.operators.affine import Affine
from obslearn.model.operators.combinations import Rescaled
from obslearn.model.state_space import Model

Method: TypeAlias = Literal["em", "akita"]

FEWEST_ROWS_TO_LEARN = 2 * FEWEST_ROWS


def learn(
    knowledge: Knowledge,
    observations: Array,
    method: Method = "em",
    seed: int = 0,
    members: int | None = None,
    progress: Progress = lambda _: None,
) -> Learned:
    """The model, the states and the verdict from rows (steps, sensors). NaN means missing."""
    members = members or default_members(knowledge.system.size)
    stuck = health.stuck_readings(observations)
    observations = np.where(stuck, np.nan, observations)
    # The matrices are small: more threads would cost time, and change the last bits.
    with threadpool_limits(1):
        outcome, climate = learn_model(knowledge, observations, method, seed, members, progress)
        progress("estimating the states")
        estimates = confined_if_needed(
            lambda model: smooth(standard_filter(model, members, seed), observations),
            outcome.model,
            climate,
        )
        verdict = judge(observations, estimates)

    dead = np.isinf(outcome.model.sensor_noise_std)
    return Learned(
        outcome.model,
        members,
        estimates,
        outcome.history,
        outcome.held_out if verdict.tracking else verdict,
        SensorHealth(
            dead,
            health.uninformative_sensors(observations, estimates),
            stuck & ~dead,
            health.wild_readings(observations, estimates),
        ),
        outcome.start,
        outcome.nonlinear & ~dead,
    )


def learn_model(
    knowledge: Knowledge,
    observations: Array,
    method: Method,
    seed: int,
    members: int,
    progress: Progress = lambda _: None,
    settings: EmSettings = EmSettings(),  # noqa: B008
) -> tuple[Outcome, Climate]:
    """The methods work on standardised readings. What is returned is in the sensors' units."""
    if method not in ("em", "akita"):
        raise InputError(f"the method must be em or akita, not {method!r}")
    centre, spread = health.centre_and_spread(observations)
    readings = health.standardised(observations, centre, spread)
    _check_enough(readings)
    climate = explore(knowledge, len(readings), seed)
    if method == "em":
        trainer = Trainer(readings, Sampler(members, seed, settings), progress)
        outcome = fit_em(trainer, climate, knowledge.first_guess, centre, spread)
    else:
        outcome = fit_akita(climate, readings, knowledge.first_guess, members, seed, progress)
    units = np.mean(~np.isnan(readings), axis=0) @ np.log(np.where(spread > 0, spread, 1))
    history = tuple(float(score - units) for score in outcome.history)
    model = _in_units(outcome.model, centre, spread)
    return replace(outcome, model=model, history=history), climate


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
