"""Rows are held out whole, forecast without being seen, and scored as they should be."""

from dataclasses import replace

import numpy as np
import pytest

import obslearn
from obslearn.diagnostics.assessment import assess
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.validation import validate
from obslearn.filters.standard import estimate
from obslearn.model.operators.affine import Affine, linear
from obslearn.model.posterior import numbers_of
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.model.system import System

KEPT, NOISE, WHITE = 0.9, 0.3, 0.1
SYSTEM = System(linear(KEPT * np.eye(1)), np.array([NOISE]), np.zeros(1), np.ones(1))
ENSEMBLE = Model(SYSTEM, linear(np.eye(1)), np.array([WHITE]))
GAUSSIAN = replace(ENSEMBLE, errors=np.zeros((0, len(numbers_of(ENSEMBLE)))))


def run_of(rows, starts=(0,), model=GAUSSIAN):
    recording = Recording(model.simulate(rows, seed=0)[1], starts=starts)
    return Run(model, recording, estimate(model, recording, 500, 0), 500, 0)


@pytest.mark.parametrize(
    ("starts", "held", "learned_starts"),
    [
        ((0,), np.r_[80:100], (0,)),
        ((0, 50), np.r_[40:50, 90:100], (0, 40)),
        (tuple(range(0, 100, 10)), np.r_[40:50, 90:100], tuple(range(0, 80, 10))),
    ],
)
def test_the_refit_sees_all_rows_but_those_that_are_scored(starts, held, learned_starts):
    run, seen = run_of(100, starts), []
    found = validate(run, lambda rows: seen.append(rows) or GAUSSIAN)
    assert np.flatnonzero(found.held).tolist() == held.tolist() and found.rows == 20
    np.testing.assert_array_equal(seen[0].readings, np.delete(run.recording.readings, held, 0))
    assert seen[0].starts == learned_starts
    np.testing.assert_allclose(found.near.mean[held], run.estimates.forecast_mean[held])
    assert np.isnan(np.delete(found.far.mean, held)).all()


@pytest.mark.parametrize("model", [GAUSSIAN, ENSEMBLE])
def test_the_true_model_has_the_errors_and_the_coverage_of_theory(model):
    run = run_of(10_000, model=model)
    found, climate = validate(run, lambda _: model), NOISE**2 / (1 - KEPT**2) + WHITE**2
    assert found.near.inside == pytest.approx(0.95, abs=0.015)
    assert found.far.inside == pytest.approx(0.95, abs=0.04)
    assert found.far.error**2 == pytest.approx(climate, rel=0.2)
    assert found.far.efficiency == pytest.approx(0, abs=0.05)
    assert found.near.efficiency == pytest.approx(1 - 0.107 / climate, abs=0.05)
    assert found.far.mean[8000, 0] == pytest.approx(found.near.mean[8000, 0])


def test_a_fit_that_does_not_carry_over_is_not_tracking():
    run, stuck = run_of(300), np.zeros((300, 1), bool)
    wrong = replace(GAUSSIAN, operator=Affine(0.01 * np.eye(1), np.array([3.0])))
    assert assess(run, stuck, refit=lambda _: GAUSSIAN).verdict.tracking
    assert "not learned from" in assess(run, stuck, refit=lambda _: wrong).verdict.reason


def test_equations_that_blow_up_on_their_own_leave_only_the_near_scores():
    unstable = replace(GAUSSIAN, system=replace(SYSTEM, advance=linear(30 * np.eye(1))))
    found = validate(run_of(500), lambda _: unstable)
    assert found.far is None and np.isfinite(found.near.error).all()


def decay(rows, late_rate=0.2):
    """A level that is topped up once in ten rows."""
    pump, level = 1.0 * (np.arange(rows) % 10 == 1), np.zeros(rows)
    for row in range(1, rows):
        level[row] = (
            np.exp(-0.2 if row < 0.8 * rows else -late_rate) * level[row - 1] + pump[row - 1]
        )
    table = {"pump": pump, "level": level + 0.02 * np.random.default_rng(0).normal(size=rows)}
    problem = obslearn.Problem(
        step=lambda x, pump, rate: np.exp(-rate) * x + pump,
        parameters={"rate": 0.3},
        learn={"rate": [0, None]},
        inputs=["pump"],
        size=1,
        noise_std=0,
        initial_mean=0,
        initial_std=0,
        sensors={"level": {"response": {"x1": 1}}},
    )
    return obslearn.fit(problem, table)


def test_a_fit_reports_it_and_doubts_bars_that_fail_there():
    sound, changed = decay(200).summary, decay(200, late_rate=0.15).summary
    assert sound["tracking"] and not sound["warned"]
    assert sound["validation"]["rows"] == 40 and sound["validation"]["far"]["inside"] > 0.85
    assert sound["validation"]["far"]["error"]["level"] == pytest.approx(0.02, rel=0.3)
    assert changed["validation"]["far"]["inside"] < 0.3
    assert "validation" in [doubt["kind"] for doubt in changed["doubts"]]


def test_a_short_record_is_tracking_or_says_that_it_cannot_tell():
    assert decay(14).tracking is True
    few = decay(8)
    assert few.tracking is None and "needs 12 rows" in few.summary["reason"]
    assert few.summary["validation"]["text"].startswith("Not validated")
    system = replace(SYSTEM, advance=linear(np.zeros((1, 1))))
    run = run_of(14, model=replace(GAUSSIAN, system=system))
    found = assess(run, np.zeros((14, 1), bool))
    assert found.verdict is None and "may be chance" in found.unjudged
