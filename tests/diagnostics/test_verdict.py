from dataclasses import replace

import numpy as np
import pytest

from artifact.cases import CASES
from obslearn.diagnostics.references import autoregression_errors, persistence_errors
from obslearn.diagnostics.verdict import judge
from obslearn.filters.standard import estimate, standard_filter
from obslearn.inference.em.settings import EmSettings
from obslearn.inference.fit import learn
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.operators.affine import Affine, linear
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.streams import stream

TWIN = CASES["paper"].twin(0, 600)


def verdict(model, rows=TWIN.observations):
    return judge(Recording(rows), standard_filter(model, 64, 0).run(Recording(rows)))


def test_the_oracle_is_tracking():
    result = verdict(TWIN.true_model)
    assert result.tracking
    assert result.innovation_ratio == pytest.approx(1, abs=0.15)


def test_scattered_wild_readings_do_not_change_that():
    rows = np.where(stream(0).random(TWIN.observations.shape) < 0.03, 500, TWIN.observations)
    assert verdict(TWIN.true_model, rows).tracking


def test_the_first_guess_is_lost():
    assert not verdict(replace(TWIN.true_model, operator=TWIN.knowledge.first_guess)).tracking


def test_a_flat_surrogate_is_lost_although_it_is_calibrated():
    flat = Affine(np.zeros((8, 8)), TWIN.observations.mean(axis=0))
    result = verdict(Model(TWIN.true_model.system, flat, TWIN.observations.std(axis=0)))
    assert not result.tracking
    assert result.innovation_ratio == pytest.approx(1, abs=0.1)


def verdict_of_a_fit(rows):
    recording = Recording(rows)
    learned = learn(TWIN.knowledge, recording, settings=EmSettings(rival_starts=False))
    estimates = estimate(learned.model, recording, 128, 0)
    return judge(recording, estimates, numbers_fitted=learned.numbers_fitted)


def test_a_fit_to_shuffled_rows_is_lost():
    assert not verdict_of_a_fit(stream(0).permutation(TWIN.observations)[:150]).tracking


def test_a_fit_to_another_system_is_lost():
    other = Model(Lorenz63(0.05, 5).system(0), linear(stream(0).normal(size=(8, 3))), np.ones(8))
    assert not verdict_of_a_fit(other.simulate(400, 0, 100)[1]).tracking


def test_the_references_on_a_known_process():
    series = stream(0).standard_normal((20_000, 1))
    for step in range(1, len(series)):
        series[step] += 0.5 * series[step - 1]
    runs, times = np.zeros(len(series), int), np.arange(len(series))
    assert np.nanvar(autoregression_errors(series, runs, times)) == pytest.approx(1, rel=0.03)
    assert np.nanvar(persistence_errors(series, runs)) == pytest.approx(4 / 3, rel=0.03)


@pytest.mark.parametrize(("memory", "tracking"), [(0, True), (0.15, False)])
def test_somewhat_large_errors_count_only_if_they_last(memory, tracking):
    errors = stream(0).standard_normal(TWIN.observations.shape)
    errors[1:] += memory * errors[:-1]
    estimates = replace(
        standard_filter(TWIN.true_model, 64, 0).run(Recording(TWIN.observations)),
        forecast_mean=TWIN.observations - 0.5 * errors,
        forecast_std=np.full(errors.shape, 0.5 / 1.5**0.5),
    )
    assert judge(Recording(TWIN.observations), estimates).tracking == tracking


def test_the_references_never_look_across_a_border():
    runs = np.repeat(np.arange(200), 10)
    levels = stream(0).standard_normal((200, 1))[runs]
    levels[20:23] = np.nan
    for errors in (
        persistence_errors(levels, runs),
        autoregression_errors(levels, runs, np.arange(2000.0)),
    ):
        assert np.isnan(errors[::10]).all()
        assert np.nanmax(np.abs(errors[30:])) < 0.05
    assert np.isnan(persistence_errors(levels, runs)[23])


def varied(kind):
    """The true model's recordings: short, at uneven times, or with sensors that take turns."""
    model, count, rows = TWIN.true_model, *((60, 20) if kind == "short" else (2, 600))
    intervals = 0.25 * 8 ** stream(1).random(rows) if kind == "uneven" else None
    plan = Recording(np.empty((rows, 0)), None, intervals)
    readings = np.vstack([model.simulate_along(plan, seed)[1] for seed in range(count)])
    if kind == "sparse":
        readings[(np.arange(len(readings))[:, None] + np.arange(8)) % 4 > 0] = np.nan
    intervals = None if intervals is None else np.tile(intervals, count)
    return Recording(readings, None, intervals, tuple(range(0, count * rows, rows)))


@pytest.mark.parametrize("kind", ["short", "uneven", "sparse"])
def test_the_oracle_and_the_first_guess_are_told_apart_on_any_recording(kind):
    recording, true = varied(kind), TWIN.true_model
    for model in (true, replace(true, operator=TWIN.knowledge.first_guess)):
        result = judge(recording, estimate(model, recording, 64, 0))
        assert result.tracking is (model is true), result


def test_one_jolt_that_the_filter_recovers_from_does_not_decide_the_verdict():
    drifting = System(linear(0.99 * np.eye(1)), np.array([0.1]), np.zeros(1), np.ones(1))
    model = Model(drifting, linear(np.array([[1.0], [-1]])), np.full(2, 0.05))
    rows = model.simulate(2000, seed=0)[1]
    rows[1000:] += 3 * 0.99 ** np.arange(1000)[:, None] * [1, -1]
    assert verdict(model, rows).tracking
