from dataclasses import replace

import numpy as np
import pytest

from artifact.cases import CASES, tridiagonal
from obslearn.diagnostics.assessment import assess
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.stuck import stuck_readings
from obslearn.diagnostics.verdict import judge
from obslearn.filters.letkf import Letkf
from obslearn.filters.localisation import on_a_ring
from obslearn.filters.perturbed import PerturbedObservations
from obslearn.filters.standard import estimate, standard_filter
from obslearn.inference.em.settings import EmSettings
from obslearn.inference.fit import learn
from obslearn.inference.records import Knowledge
from obslearn.model.dynamics.integrators import RungeKutta4
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.arrays import apply_to_rows
from obslearn.support.errors import InputError

LEARNED, SCORED = 1500, 500


def ratio(twin, model):
    errors = [
        twin.rmse(standard_filter(one, 128, 0).run(Recording(twin.observations)).mean, LEARNED)
        for one in (model, twin.true_model)
    ]
    return errors[0] / errors[1]


def fitted(case):
    twin = CASES[case].twin(1, LEARNED + SCORED)
    return twin, learn(twin.knowledge, Recording(twin.observations[:LEARNED]))


@pytest.mark.parametrize(
    ("case", "start", "curved"),
    [
        ("paper", "first guess", False),
        ("gaps", "first guess", False),
        ("absolute", "first guess", True),
        ("wrong_sign", "search", False),
        ("no_guess", "search", False),
    ],
)
def test_it_nears_the_oracle(case, start, curved):
    twin, learned = fitted(case)
    assert ratio(twin, learned.model) < 1.15
    recording = Recording(twin.observations)
    assert judge(recording, estimate(learned.model, recording, 128, 0), LEARNED).tracking
    assert learned.start == start
    assert learned.nonlinear.tolist() == [curved] * 8
    np.testing.assert_allclose(learned.model.sensor_noise_std, 0.5**0.5, rtol=0.2)


@pytest.mark.parametrize(
    "analysis", [PerturbedObservations(), Letkf(on_a_ring(8, np.arange(8.0), 6), 1.02)]
)
def test_it_runs_with_the_other_kalman_filters(analysis):
    twin, settings = CASES["paper"].twin(1, LEARNED + SCORED), EmSettings(analysis=analysis)
    rows = twin.observations[:LEARNED]
    learned = learn(twin.knowledge, Recording(rows), "em", 0, members=20, settings=settings)
    assert ratio(twin, learned.model) < 1.25


def test_it_estimates_the_system_noise():
    twin = CASES["paper"].twin(1, LEARNED)
    wrong = replace(twin.knowledge.system, noise_std=np.full(8, 5.0))
    learned = learn(
        Knowledge(wrong, twin.knowledge.first_guess, False), Recording(twin.observations)
    )
    np.testing.assert_allclose(learned.model.system.noise_std, 0.1**0.5, rtol=0.25)


def test_precise_sensors_do_not_stall_it():
    twin = CASES["paper"].twin(1, 10)
    _, rows = replace(twin.true_model, sensor_noise_std=np.full(8, 0.01)).simulate(LEARNED, 1, 100)
    matrix = learn(twin.knowledge, Recording(rows)).model.operator.matrix
    assert np.abs(matrix - tridiagonal(8)).max() < 0.06


def test_the_units_do_not_matter():
    twin = CASES["paper"].twin(1, 600)
    gains = np.array([1e5, 1e-3, 1, 7, 1e-9, 1e9, 2, 3])
    plain, scaled = (
        estimate(learn(twin.knowledge, Recording(rows)).model, Recording(rows), 128, 0, smooth=True)
        for rows in (twin.observations, (twin.observations + 99) * gains)
    )
    np.testing.assert_allclose(scaled.mean, plain.mean, atol=1e-4)


def test_a_search_returns_the_solution_nearest_to_the_guess():
    twin = CASES["paper"].twin(1, LEARNED)
    # Too poor to start from, since half its signs are wrong, but it says which sensor is where.
    guess = linear(np.diag([-1.0, 1] * 4) @ np.roll(np.eye(8), 3, axis=1))
    learned = learn(replace(twin.knowledge, first_guess=guess), Recording(twin.observations))
    expected = np.roll(tridiagonal(8), 3, axis=1)
    np.testing.assert_allclose(learned.model.operator.matrix, expected, atol=0.15)


def test_a_guess_that_is_a_function_is_built_on():
    twin = CASES["squared"].twin(1, LEARNED + SCORED)
    learned = learn(
        replace(twin.knowledge, first_guess=np.square), Recording(twin.observations[:LEARNED])
    )
    assert ratio(twin, learned.model) < 1.1
    assert not learned.nonlinear.any()


def test_the_guess_sets_the_scale_of_linear_dynamics():
    spring = RungeKutta4(linear(np.array([[0, 1], [-1, -0.1]])), dt=0.2)
    system = System(spring, np.array([0.2, 0.4]), np.zeros(2), np.ones(2))
    position = linear(np.array([[1.0, 0]]))
    states, rows = Model(system, position, np.array([0.3])).simulate(600, seed=0)
    learned = learn(Knowledge(system, position, system_noise_known=False), Recording(rows))
    found = estimate(learned.model, Recording(rows), 128, 0, smooth=True).mean
    assert found[:, 0].std() == pytest.approx(states[:, 0].std(), rel=0.1)


def test_bad_sensors_are_named_and_do_no_harm():
    twin = CASES["paper"].twin(1, LEARNED)
    noise = np.random.default_rng(0).normal(size=LEARNED)
    rows = np.column_stack([twin.observations, np.full(LEARNED, 4.0), noise])
    rows[[300, 700], [2, 5]] = 9999, -1e12
    rows[900:1000, 0] = rows[900, 0]
    guess = linear(np.vstack([np.eye(8), np.eye(2, 8)]))
    stuck = stuck_readings(rows)
    recording = Recording(np.where(stuck, np.nan, rows))
    learned = learn(replace(twin.knowledge, first_guess=guess), recording)
    estimates = estimate(learned.model, recording, 128, 0)
    health = assess(Run(learned.model, recording, estimates, 128, 0), stuck)
    assert np.flatnonzero(health.dead).tolist() == [8]
    assert np.flatnonzero(health.uninformative).tolist() == [9]
    assert np.argwhere(health.wild).tolist() == [[300, 2], [700, 5]]
    assert np.flatnonzero(health.stuck[:, 0]).tolist() == list(range(900, 1000))
    assert health.verdict.tracking
    error = apply_to_rows(learned.model.operator, twin.states)[:, :8] - twin.states @ tridiagonal(8)
    assert error.std() < 0.25


@pytest.mark.parametrize(
    ("rows", "cause"),
    [(np.ones((500, 8)), "constant"), (np.arange(16.0).reshape(2, 8), "16 readings cannot fix 24")],
)
def test_too_little_data_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        learn(CASES["paper"].twin(0, 10).knowledge, Recording(rows))
