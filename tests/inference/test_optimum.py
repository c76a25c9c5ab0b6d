"""A fit reaches the top of its objective, and the intervals are those of the posterior."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import halfcauchy, norm

import obslearn

SLACK = 3.0  # In log-likelihood.


def random_problem(seed):
    """A driven spring, its table, and the keys that tell the truth."""
    rng = np.random.default_rng(seed)
    truth = {name: rng.uniform(*ends) for name, ends in (("k", (0.5, 3)), ("c", (0.1, 0.6)))}
    system_noise, noise = 10 ** rng.uniform(-3, -1.3, 2), 10 ** rng.uniform(-3, -1)
    force, state, positions = np.repeat(rng.normal(size=20), 10), np.zeros(2), []
    for held in np.append(force[0], force[:-1]):

        def tendency(_, x, held=held):
            return x[1], held - truth["k"] * np.sin(x[0]) - truth["c"] * x[1] - 0.5 * x[0]

        state = solve_ivp(tendency, (0, 0.2), state).y[:, -1] + rng.normal(0, system_noise)
        positions.append(state[0])
    keys = {
        "equations": {"x": "v", "v": "force - k * sin(x) - c * v - 0.5 * x"},
        "parameters": truth,
        "learn": {name: [0, None] for name in truth},
        "inputs": ["force"],
        "dt": 0.2,
        "substeps": 1,
        "initial_mean": 0,
        "initial_std": 0.1,
        "sensors": {"y": {"response": {"x": 1}}},
    }
    told = {
        "the start": {},
        "the constants": {"learn": None},
        "the system noise": {"noise_std": system_noise},
        "the sensor's noise": {"sensors": {"y": {"response": {"x": 1}, "noise_std": noise}}},
    }
    rough = {name: value * rng.choice([0.5, 2]) for name, value in truth.items()}
    table = pd.DataFrame({"force": force, "y": rng.normal(positions, noise)})
    return keys, told, rough, table


@pytest.mark.parametrize("seed", range(2))
def test_a_free_fit_from_a_rough_start_is_no_worse_than_one_that_is_told(seed):
    keys, told, rough, table = random_problem(seed)
    free = obslearn.fit(obslearn.Problem(**keys | {"parameters": rough}), table)
    for what, more in told.items():
        fit = obslearn.fit(obslearn.Problem(**keys | more), table)
        assert free.log_likelihood > fit.log_likelihood - SLACK, what


def test_a_skewed_interval_is_that_of_a_plain_sampler():
    times = np.arange(1, 9)
    readings = np.exp(-0.7 * times) + np.random.default_rng(4).normal(0, 0.05, len(times))
    problem = obslearn.Problem(
        equations={"x": "-rate * x"},
        parameters={"rate": 0.5, "first": 1},
        learn={name: {"prior": {"median": 1, "factor": 3}} for name in ("rate", "first")},
        dt=1,
        noise_std=0,
        initial_mean=["first"],
        initial_std=0,
        sensors={"y": {"response": {"x": 1}}},
    )
    found = obslearn.fit(problem, pd.DataFrame({"y": readings})).summary["parameters"]

    def log_posterior(logs):
        rate, first, noise = np.exp(logs.T)[:, :, None]
        likelihood = norm.logpdf(readings, first * np.exp(-rate * times), noise).sum(axis=1)
        of_noise = halfcauchy.logpdf(noise[:, 0], scale=0.1 * readings.std()) + logs[:, 2]
        return likelihood + of_noise + norm.logpdf(logs[:, :2], 0, np.log(3)).sum(axis=1)

    rng, chains = np.random.default_rng(0), np.tile(np.log([0.7, 1, 0.05]), (4000, 1))
    for _ in range(300):
        trials = chains + rng.normal(0, 0.2, chains.shape)
        moves = np.log(rng.random(len(chains))) < log_posterior(trials) - log_posterior(chains)
        chains[moves] = trials[moves]
    for name, logs in zip(("rate", "first"), chains.T, strict=False):
        ends = np.quantile(logs, [0.025, 0.975])
        assert np.log(found[name]["interval"]) == pytest.approx(ends, abs=0.12 * np.ptp(ends))
