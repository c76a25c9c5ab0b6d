"""Systems that noise moves: their scale, jumps and slow pushes are not explained away."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import obslearn


def share_inside(fit, truth):
    return np.mean(np.abs(fit.mean - truth) < 1.96 * fit.std)


def test_the_initial_spread_gives_the_scale_that_the_readings_leave_open():
    rng, motion = np.random.default_rng(0), expm(0.2 * np.array([[0, 1], [-1, -0.4]]))
    truth = rng.normal(0, 0.2, (600, 2))
    for row in range(1, len(truth)):
        truth[row] += motion @ truth[row - 1]
    problem = obslearn.Problem(
        equations={"x": "v", "v": "-x - 0.4 * v"},
        dt=0.2,
        initial_mean=0,
        initial_std=truth.std(axis=0),
        first_guess="identity",
    )
    fit = obslearn.fit(problem, rng.normal(1000 * truth, 200))
    assert fit.mean.std(axis=0) == pytest.approx(truth.std(axis=0), rel=0.35)
    assert share_inside(fit, truth) > 0.9


@pytest.mark.parametrize("seed", [15, 16])
def test_a_knocked_spring_is_not_taken_for_wrong_equations(seed):
    rng, state, truth = np.random.default_rng(seed), np.zeros(2), []
    force = np.repeat(rng.normal(0, 0.5, 50), 10)
    for held in np.append(force[0], force[:-1]):
        for _ in range(100):
            x, v = state
            state = state + 0.002 * np.array([v, held - x - 0.2 * v - 0.5 * x**3])
        state = state + rng.normal(0, [0.001, 0.02]) * (45 if rng.random() < 0.02 else 1)
        truth.append(state)
    truth = np.array(truth)
    problem = obslearn.Problem(
        equations={"x": "v", "v": "force - x - 0.2 * v - 0.5 * x**3"},
        inputs=["force"],
        dt=0.2,
        initial_mean=0,
        initial_std=0.5,
        first_guess=[[1, 0]],
    )
    fit = obslearn.fit(problem, pd.DataFrame({"force": force, "y": rng.normal(truth[:, 0], 0.03)}))
    assert fit.tracking and fit.summary["jumps"]
    assert np.sqrt(np.mean((fit.mean - truth)[:, 0] ** 2)) < 0.04


def test_the_bars_allow_for_a_push_whose_mean_an_offset_has_taken_up():
    rng, flow = np.random.default_rng(6), np.repeat(np.resize([0.0, 4, 1, 3], 20), 20)
    leak = 0.6 + np.cumsum(rng.normal(0, 0.04, len(flow)))
    motion, truth = expm(0.2 * np.array([[-2, 0, 2, 0], [1, -1, 0, 1], [0] * 4, [0] * 4])), [[0, 0]]
    for inputs in zip(flow[:-1], leak[:-1], strict=True):
        truth.append((motion @ [*truth[-1], *inputs])[:2] + rng.normal(0, 0.02, 2))
    problem = obslearn.Problem(
        equations={"upper": "2 * (flow - upper)", "lower": "upper - lower"},
        inputs=["flow"],
        dt=0.2,
        initial_mean=0,
        initial_std=2,
        first_guess="identity",
    )
    table = pd.DataFrame(rng.normal(3 * np.array(truth) + 7, 0.03), columns=["a", "b"])
    fit = obslearn.fit(problem, table.assign(flow=flow))
    assert fit.summary["pushes"] and share_inside(fit, truth) > 0.8
