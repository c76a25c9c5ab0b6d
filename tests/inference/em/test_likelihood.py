"""On a linear Gaussian model, the sigma-point filter and its smoother are the Kalman ones."""

from dataclasses import replace

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from obslearn.filters.standard import estimate
from obslearn.inference.em.directions import affordable
from obslearn.inference.em.likelihood import Likelihood
from obslearn.inference.records import Knowledge, Sensor
from obslearn.inference.starts.guess import blank
from obslearn.inference.starts.scaling import framed
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.model.system import System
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
    """The true model as a surrogate, and its likelihood in legs."""
    knowledge = Knowledge(SYSTEM, sensors=tuple(Sensor(response=row) for row in H))
    frame, recording = framed(knowledge, Recording(ROWS), seed=0)
    surrogate = replace(blank(frame), sensor_noise_std=NOISE_STD / frame.spread)
    estimates = estimate(surrogate.model(), recording, 128, 0)
    return surrogate, Likelihood.of(surrogate, recording, estimates)


@pytest.mark.parametrize(("in_legs", "tolerance"), [(False, 1e-8), (True, 5e-3)])
def test_the_likelihood_and_the_smoothed_paths(told, in_legs, tolerance):
    surrogate, likelihood = told
    assert not likelihood.is_stepwise
    likelihood = likelihood if in_legs else replace(likelihood, warm_up=len(ROWS))
    estimates, paths = likelihood.smoothed(surrogate, 500, stream(0))
    total, means, variances = kalman()
    units = 795 * np.log(surrogate.frame.spread).sum()
    assert estimates.log_likelihood - units == pytest.approx(total, abs=10 * tolerance)
    np.testing.assert_allclose(paths[0], means, atol=tolerance)
    np.testing.assert_allclose(paths[1:].var(axis=0).mean(axis=0), variances.mean(axis=0), 0.02)


def test_the_slope_and_the_curvature(told):
    surrogate, likelihood = told
    slope = likelihood.slope(surrogate, affordable(surrogate, len(ROWS), np.inf))
    middle = kalman()[0]
    for sensor, nudge in enumerate(np.exp(1e-3 * np.eye(2))):
        up, down = kalman(NOISE_STD * nudge)[0], kalman(NOISE_STD / nudge)[0]
        assert slope.gradient[sensor] == pytest.approx((up - down) / 2e-3, abs=0.1)
        bend = (2 * middle - up - down) / 1e-6
        assert slope.information[sensor, sensor] == pytest.approx(bend, rel=0.2)
