from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.linalg import solve_discrete_are

from artifact import tuning
from artifact.rivals.adaptive import AdaptiveFilter
from artifact.rivals.delays import Delays
from artifact.rivals.kernel import KernelCorrection
from artifact.runs import reproduction
from artifact.runs.rivals import outcome
from obslearn.model.operators.affine import linear
from obslearn.model.state_space import Model
from obslearn.model.system import System

ROOT = Path(__file__).parents[2]
TUNED = yaml.safe_load((ROOT / "config.yaml").read_text())["rivals"]


@pytest.mark.parametrize("missing", [0, 0.2])
def test_delays_finds_an_error_that_is_a_function_of_the_state_also_on_later_rows(missing):
    rng, phase = np.random.default_rng(0), 0.13 * np.arange(1500)[:, None]
    state = np.sin(phase)
    # The error depends on the direction of the swing, which one reading alone does not tell.
    readings = state + 0.5 * np.cos(phase) + 1
    readings[rng.random(readings.shape) < missing] = np.nan
    method = Delays(delays=4, group=4, neighbours=10, passes=1)
    corrected = method.corrected(readings, 1000, lambda rows: state[: len(rows)])
    assert np.array_equal(np.isnan(corrected), np.isnan(readings))
    assert np.sqrt(np.nanmean((corrected - state)[1000:] ** 2)) < 0.1


def test_the_kernels_posterior_is_that_of_a_gaussian_pair():
    rng = np.random.default_rng(0)
    errors = rng.normal(size=(50_000, 1))
    readings = errors + rng.normal(size=errors.shape)
    # The likelihood is about 1 and the prior about 0.5, both with variance 1. `both` adds the
    # errors' own density, about 0.
    for prior, expected in (("forecast", [0.75, 1 / 2]), ("both", [0.5, 1 / 3])):
        method = KernelCorrection.train(errors, readings, np.array([0.1]), 15, prior=prior)
        mean, variance = method(np.array([1.0]), np.array([0.5]), np.array([1.0]))
        assert [*mean, *variance] == pytest.approx(expected, abs=0.05)


def test_the_adaptive_filter_finds_the_noise_and_so_the_kalman_filters_spread():
    step = np.array([[0.8, -0.4], [0.4, 0.8]])
    system = System(linear(step), np.full(2, 0.5), np.zeros(2), np.ones(2))
    _, readings = Model(system, linear(np.eye(2)), np.full(2, 0.7)).simulate(12_000, 0)
    forecast = solve_discrete_are(step.T, np.eye(2), 0.25 * np.eye(2), 0.49 * np.eye(2))
    exact = np.linalg.inv(np.linalg.inv(forecast) + np.eye(2) / 0.49).diagonal() ** 0.5
    wrong = replace(system, noise_std=np.ones(2))
    for memory, found in ((0, False), (1000, True)):
        std = AdaptiveFilter(wrong, np.eye(2), np.full(2, 1.5), memory).run(readings).std
        assert np.allclose(std[-3000:].mean(axis=0), exact, rtol=0.1) == found


def test_the_kernel_method_sees_through_clouds():
    assert reproduction.by_kernel("clouds", 0, 800, "climate", 0) < 0.6  # Uncorrected, it has 4.


@pytest.mark.parametrize(("method", "less"), [("augmented", {}), ("gradient", {"updates": 40})])
def test_a_rival_that_learns_the_operator_nears_the_oracle(method, less):
    steps = {"learning_steps": 2000, "scored_steps": 300}
    run = outcome("paper", 0, steps, method, TUNED[method] | less)
    assert run["rmse"] < 1.4 * run["rmse_oracle"]  # The first guess has five times.


def test_the_settings_are_those_that_the_tuning_chose_from_as_many_for_each():
    tried = pd.read_csv(ROOT / tuning.TRIED)
    assert tried.groupby("method")["settings"].nunique().nunique() == 1
    assert tuning.chosen(tried) == {k: v for k, v in TUNED.items() if isinstance(v, dict)}
    assert yaml.safe_load((ROOT / tuning.PLAN).read_text())["seed"] < 1000
