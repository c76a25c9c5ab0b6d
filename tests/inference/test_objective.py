"""The objective against the exact Kalman filter, and its gradient against its own values."""

from dataclasses import replace

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from obslearn.inference.correction import Residuals
from obslearn.inference.directions import all_of
from obslearn.inference.objective import Objective
from obslearn.inference.records import Knowledge, Sensor
from obslearn.inference.responses.terms import Term, stated_terms
from obslearn.inference.scoring import Laplace, Scorer
from obslearn.inference.starts.guess import blank
from obslearn.inference.starts.proposals import quantile_matched, with_slopes
from obslearn.inference.starts.scaling import framed
from obslearn.model.dynamics.integrators import RungeKutta4
from obslearn.model.operators.affine import linear
from obslearn.model.parameters import Block, Constant
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import COUNTS, PROPORTIONAL
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.support.streams import stream

A, H = np.array([[0.9, 0.3], [-0.3, 0.8]]), np.array([[1, 0.5], [0, 2]])
SYSTEM = System(linear(A), np.array([0.5, 0.3]), np.array([3.0, 0]), np.array([0.2, 0.2]))
NOISE_STD = np.array([0.8, 1.1])
ROWS = Model(SYSTEM, linear(H), NOISE_STD).simulate(800, seed=1)[1]
ROWS[100:105] = np.nan


def kalman(noise_std=NOISE_STD):
    """The log-likelihood, and the smoothed means and variances."""
    exact = KalmanFilter(dim_x=2, dim_z=2)
    exact.x, exact.P = SYSTEM.initial_mean, np.diag(SYSTEM.initial_std**2)
    exact.F, exact.H, exact.Q, exact.R = A, H, np.diag(SYSTEM.noise_std**2), np.diag(noise_std**2)
    total, means, covariances = 0.0, [], []
    for row in ROWS:
        exact.predict()
        if not np.isnan(row).any():
            exact.update(row)
            total += exact.log_likelihood
        means.append(exact.x.copy())
        covariances.append(exact.P.copy())
    means, covariances, *_ = exact.rts_smoother(np.array(means), np.array(covariances))
    return total, means, covariances.diagonal(axis1=1, axis2=2)


@pytest.fixture(scope="module")
def told():
    """The true model as a hypothesis, and its objective."""
    knowledge = Knowledge(SYSTEM, sensors=tuple(Sensor(response=row) for row in H))
    frame, recording = framed(knowledge, Recording(ROWS), seed=0)
    hypothesis = replace(blank(frame), sensor_noise_std=NOISE_STD / frame.spread)
    return hypothesis, Objective.of(hypothesis, recording)


def test_the_likelihood_and_the_smoothed_paths(told):
    hypothesis, objective = told
    estimates, paths = objective.smoothed(hypothesis, 500, stream(0))
    total, means, variances = kalman()
    units, vector = 795 * np.log(hypothesis.frame.spread).sum(), hypothesis.vector()[None]
    value = objective.values(hypothesis, vector) - hypothesis.parameters.log_prior(vector)
    assert value - units == pytest.approx(total, abs=1e-7)
    assert estimates.log_likelihood - units == pytest.approx(total, abs=1e-7)
    np.testing.assert_allclose(paths[0], means, atol=1e-8)
    np.testing.assert_allclose(paths[1:].var(axis=0).mean(axis=0), variances.mean(axis=0), 0.02)


def test_the_slope_and_the_curvature(told):
    hypothesis, objective = told
    slope = objective.slope(hypothesis, all_of(hypothesis, len(ROWS)))
    middle = kalman()[0]
    for sensor, increment in enumerate(np.exp(1e-3 * np.eye(2))):
        up, down = kalman(NOISE_STD * increment)[0], kalman(NOISE_STD / increment)[0]
        assert slope.gradient[sensor] == pytest.approx((up - down) / 2e-3, abs=0.1)
        bend = (2 * middle - up - down) / 1e-6
        assert slope.information[sensor, sensor] == pytest.approx(bend, rel=0.2)


def spring(x, force, stiffness=1.0, damping=0.3):
    return np.stack([x[:, 1], force - stiffness * x[:, 0] - damping * x[:, 1]], axis=1)


@pytest.fixture(scope="module")
def everything():
    """A hypothesis with every kind of block, on three recordings."""
    rng, times = stream(3), 0.3 * np.arange(150)
    function = UserFunction(spring, "spring", 2, inputs={"force": 0})
    system = System(RungeKutta4(function, 0.3), np.full(2, 0.05), np.zeros(2), np.full(2, 0.3))
    plan = Recording(np.empty((150, 0)), np.sin(times)[:, None], rng.uniform(0.5, 1.5, 150))
    position, speed = Model(system, linear(np.eye(2)), np.zeros(2)).simulate_along(plan, 0)[0].T
    noise = 0.1 * rng.standard_normal((3, 150))
    columns = np.tanh(position) + noise[0], speed + noise[1], rng.poisson(np.exp(position / 2))
    readings = np.column_stack([*columns, (9 + speed) * (1 + noise[2])])
    sides = np.zeros(readings.shape, np.int8)
    sides[readings[:, 1] < -1, 1], readings[:, 1] = -1, readings[:, 1].clip(-1)
    sensors = (
        Sensor((0,), lag=None),
        Sensor((1,), affine=True, delay=None, drift=True),
        Sensor((0,), affine=True, power=COUNTS),
        Sensor((1,), affine=True, power=PROPORTIONAL),
    )
    constants = Constant("stiffness", 1.1, 0, varies=True), Constant("damping", 0.3, prior=(0.2, 1))
    recording = replace(plan, readings=readings, starts=(0, 50, 100), censored=sides)
    frame, recording = framed(Knowledge(system, None, False, sensors, constants), recording, 0)
    start = with_slopes(blank(frame), np.array([[1, 0], [0, 1], [1, 0], [0, 0.5]]))
    start = replace(quantile_matched(start, recording.readings), wary=False)
    objective = Objective.of(start, recording)
    residuals = Residuals(Scorer(objective, 1, print), start)
    hypothesis = start.plus(
        *stated_terms(frame, 3),
        Term("shared", 0, Block.of([0.1, 0.2, 0, 0])),
        Term("push", 1, Block.of([-2, 2])),
        Term("jumps", 0, Block.of([-2, -1]), jumps=1.0 * (np.arange(150) % 40 == 7)),
        residuals.term(1, np.array([1, 0.3]), False),
    )
    directions = all_of(hypothesis, 150)
    moved = hypothesis.vector() + 0.02 * rng.standard_normal(directions.count) @ directions.matrix
    return hypothesis.moved_to(moved), objective


def test_the_gradient_of_every_block(everything):
    hypothesis, objective = everything
    directions = all_of(hypothesis, 150)
    for name, places in hypothesis.parameters.places.items():
        assert directions.within(places), name
    ups, downs = (
        objective.values(hypothesis, hypothesis.vector() + step * directions.matrix)
        for step in (1e-6, -1e-6)
    )
    gradient = Laplace(objective.slope(hypothesis, directions)).gradient
    np.testing.assert_allclose(gradient, (ups - downs) / 2e-6, rtol=2e-3, atol=0.01)


def test_a_value_depends_on_its_own_vector_alone(everything):
    hypothesis, objective = everything
    vectors = hypothesis.vector() + 0.05 * all_of(hypothesis, 150).matrix[:9]
    together = objective.values(hypothesis, vectors)
    alone = [objective.values(hypothesis, vector[None])[0] for vector in vectors[::-1]]
    np.testing.assert_allclose(together, alone[::-1], rtol=1e-10)
