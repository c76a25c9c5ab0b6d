"""On a linear Gaussian model, every filter and the smoother must approach the exact answers."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from obslearn.filters import smoother
from obslearn.filters.letkf import Letkf
from obslearn.filters.localisation import on_a_ring
from obslearn.filters.loop import Filter
from obslearn.filters.particle import Bootstrap, Merging
from obslearn.filters.perturbed import PerturbedObservations
from obslearn.filters.square_root import RotatingSquareRoot, SquareRoot
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.streams import recycled_draws, stream

A = np.array([[0.9, 0.3, 0], [-0.3, 0.9, 0.1], [0, 0.2, 0.7]])
H = np.array([[1, 0.5, 0], [0, -0.5, 1]])
SYSTEM = System(linear(A), np.array([0.5, 0.3, 0.4]), np.array([1.0, 0, -1]), np.ones(3))
MODEL = Model(SYSTEM, linear(H), np.array([0.8, 1.1]))
UNLOCALISED = Letkf(on_a_ring(3, np.array([0.0, 2]), half_width=1e6))


def observations(gaps, steps=40):
    rows = MODEL.simulate(steps, seed=1)[1]
    if gaps:
        rows[stream(2).random(rows.shape) < 0.3] = np.nan
        rows[15:20] = np.nan
    return rows


def kalman(rows):
    """Filtered and smoothed (means, standard deviations), and the log-likelihood."""
    mean, covariance = SYSTEM.initial_mean, np.diag(SYSTEM.initial_std**2)
    forecasts, analyses, log_likelihood = [], [], 0.0
    for row in rows:
        mean, covariance = A @ mean, A @ covariance @ A.T + np.diag(SYSTEM.noise_std**2)
        forecasts.append((mean, covariance))
        if (seen := ~np.isnan(row)).any():
            total = H[seen] @ covariance @ H[seen].T + np.diag(MODEL.sensor_noise_std[seen] ** 2)
            log_likelihood += multivariate_normal.logpdf(row[seen], H[seen] @ mean, total)
            gain = covariance @ H[seen].T @ np.linalg.inv(total)
            mean = mean + gain @ (row[seen] - H[seen] @ mean)
            covariance = covariance - gain @ H[seen] @ covariance
        analyses.append((mean, covariance))
    smoothed = [analyses[-1]]
    for (mean, covariance), forecast in zip(analyses[-2::-1], forecasts[:0:-1], strict=True):
        gain = covariance @ A.T @ np.linalg.inv(forecast[1])
        change = gain @ (smoothed[0][1] - forecast[1]) @ gain.T
        smoothed.insert(0, (mean + gain @ (smoothed[0][0] - forecast[0]), covariance + change))
    filtered, smoothed = (
        np.array([(mean, np.sqrt(np.diag(covariance))) for mean, covariance in steps])
        for steps in (analyses, smoothed)
    )
    return filtered, smoothed, log_likelihood


def distance(estimates, exact):
    return np.sqrt(np.mean((np.stack([estimates.mean, estimates.std], axis=1) - exact) ** 2))


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "analysis",
    [Bootstrap(), Merging(), PerturbedObservations(), SquareRoot(), RotatingSquareRoot()],
)
def test_filters_approach_the_kalman_filter(analysis, gaps):
    rows = observations(gaps)
    exact, _, log_likelihood = kalman(rows)
    few, many = (
        Filter(MODEL, analysis, count, stream(0)).run(Recording(rows)) for count in (200, 60_000)
    )
    assert distance(many, exact) < min(0.02, distance(few, exact) / 4)
    assert many.log_likelihood == pytest.approx(log_likelihood, abs=0.3)


@pytest.mark.parametrize("gaps", [False, True])
def test_the_letkf_approaches_the_kalman_filter(gaps):
    rows = observations(gaps)
    exact, _, log_likelihood = kalman(rows)
    few, many = (
        Filter(MODEL, UNLOCALISED, count, stream(0)).run(Recording(rows)) for count in (8, 80)
    )
    assert distance(many, exact) < min(0.12, distance(few, exact) / 2)
    assert many.log_likelihood == pytest.approx(log_likelihood, abs=3)


@pytest.mark.parametrize(
    "analysis", [SquareRoot(), SquareRoot(rotate=True), RotatingSquareRoot(), UNLOCALISED]
)
def test_a_square_root_step_is_exact_for_its_own_ensemble(analysis):
    ensemble, row = stream(0).normal(size=(3, 10)), np.array([1.0, -2])
    mean, covariance = ensemble.mean(axis=1), np.cov(ensemble)
    total = H @ covariance @ H.T + np.diag(MODEL.sensor_noise_std**2)
    gain = covariance @ H.T @ np.linalg.inv(total)
    draw = next(analysis.draws(stream(1), 10, 2))
    updated, score, _ = analysis(ensemble, H @ ensemble, row, MODEL.sensor_noise_std, draw)
    np.testing.assert_allclose(updated.mean(axis=1), mean + gain @ (row - H @ mean), atol=1e-7)
    np.testing.assert_allclose(np.cov(updated), covariance - gain @ H @ covariance, atol=1e-7)
    assert score == pytest.approx(multivariate_normal.logpdf(row, H @ mean, total))


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("analysis", [PerturbedObservations(), RotatingSquareRoot()])
def test_the_smoother_approaches_the_kalman_smoother(analysis, gaps):
    rows = observations(gaps)
    filtered, exact, _ = kalman(rows)
    estimates = smoother.smooth(Filter(MODEL, analysis, 20_000, stream(0)), Recording(rows))
    assert distance(estimates, exact) < 0.015 < distance(estimates, filtered) / 5


def test_windows_leave_no_seams(monkeypatch):
    rows = observations(gaps=True, steps=900)
    whole = smoother.smoothed_paths(Filter(MODEL, SquareRoot(), 50, stream(0)), Recording(rows), 2)
    monkeypatch.setattr(smoother, "_LONGEST_WINDOW", 400)
    parts = smoother.smoothed_paths(Filter(MODEL, SquareRoot(), 50, stream(0)), Recording(rows), 2)
    np.testing.assert_allclose(parts[1], whole[1], atol=1e-3)
    np.testing.assert_array_equal(parts[0].forecast_mean, whole[0].forecast_mean)


def test_following_one_member_gives_what_smoothing_all_of_them_does():
    def running():
        return Filter(MODEL, SquareRoot(), 50, stream(0))

    rows = observations(gaps=True)
    one, every = (
        smoother.smoothed_paths(running(), Recording(rows), count)[1] for count in (1, 50)
    )
    estimates = smoother.smooth(running(), Recording(rows))
    np.testing.assert_allclose(one, every[:2], atol=1e-9)
    np.testing.assert_allclose(estimates.mean, every[1:].mean(axis=0), atol=1e-9)
    np.testing.assert_allclose(estimates.std, every[1:].std(axis=0, ddof=1), atol=1e-9)


def test_recycled_noise_approaches_the_kalman_filter_too():
    rows = observations(gaps=False)
    running = Filter(MODEL, SquareRoot(), 5000, stream(0), system_draws=recycled_draws)
    assert distance(running.run(Recording(rows)), kalman(rows)[0]) < 0.02


def test_two_almost_exact_sensors_of_the_same_thing_do_not_drown_in_rounding():
    ensemble, twice = stream(0).normal(size=(3, 50)), np.array([[1, 0.3, 0], [3, 0.9, 0]])
    row, noise_std = np.array([0.7, 2.1]), np.full(2, 1e-30)
    both, *_ = SquareRoot()(ensemble, twice @ ensemble, row, noise_std, np.empty((0, 0)))
    one, *_ = SquareRoot()(ensemble, twice[:1] @ ensemble, row[:1], noise_std[:1], np.empty((0, 0)))
    np.testing.assert_allclose(both, one, atol=1e-4)
