"""`learn`, and a constant that is held as a component."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import obslearn

ROWS = 500


def simulate(step, start, noise_std, rows=ROWS, seed=0):
    rng, states = np.random.default_rng(seed), [np.array(start, float)]
    for _ in range(rows):
        states.append(step(states[-1]) + noise_std * rng.normal(size=len(start)))
    return np.array(states[1:]), rng


def flow(tendency, dt):
    return lambda state: solve_ivp(lambda _, x: tendency(*x), (0, dt), state, rtol=1e-6).y[:, -1]


def holds(constant, truth, most_std):
    return abs(constant["value"] - truth) < 3.5 * constant["std"] < 3.5 * most_std


def doubts(run):
    return {doubt["kind"]: doubt["names"] for doubt in run.summary["doubts"]}


def decay_fit(step, **keys):
    states, rng = simulate(lambda x: 0.8 * x, [0], 0.5)
    problem = obslearn.Problem(
        step=step,
        size=1,
        initial_mean=0,
        initial_std=1,
        noise_std=0.5,
        sensors={"*": {"response": {"x1": 1}}},
        **keys,
    )
    return obslearn.fit(problem, states + 0.1 * rng.normal(size=states.shape))


def test_a_default_of_a_function_that_takes_only_plain_numbers():
    def step(x, rate=0.5):
        return x * math.exp(-rate) if rate > 0 else x

    run = decay_fit(step, learn=["rate"])
    rate = run.summary["parameters"]["rate"]
    assert holds(rate, -math.log(0.8), 0.05) and not doubts(run)
    # The textbook error of an autoregression's coefficient.
    assert 0.8 * rate["std"] == pytest.approx(math.sqrt((1 - 0.8**2) / ROWS), rel=0.3)


def test_a_range_is_kept_and_its_limit_is_named():
    run = decay_fit(lambda x, kept: kept * x, parameters={"kept": 0.5}, learn={"kept": [0, 0.7]})
    assert run.summary["parameters"]["kept"]["value"] == pytest.approx(0.7)
    assert doubts(run) == {"range": ["kept"]}
    assert "limit of its range: 'kept'" in str(run)


def test_two_constants_that_only_appear_as_a_product_and_one_that_does_nothing():
    def step(x, a=1.0, b=0.6, idle=2.0):
        return a * b * x

    run = decay_fit(step, learn=["a", "b", "idle"])
    a, b, _ = run.summary["parameters"].values()
    assert a["value"] * b["value"] == pytest.approx(0.8, abs=0.08)
    assert min(a["std"], b["std"]) > 0.2
    assert doubts(run) == {"entangled": ["a", "b"], "unfixed": ["idle"]}
    assert "cannot tell apart the constants 'a', 'b'" in str(run)


def test_a_built_in_system():
    def lorenz(x, y, z):
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    states, rng = simulate(flow(lorenz, 0.04), [5, 5, 20], 0.1)
    readings = 1.2 * states + 3 + 0.5 * rng.normal(size=states.shape)
    keys = {"system": "lorenz63", "dt": 0.04, "noise_std": 0.1, "parameters": {"rho": 31}}
    problem = obslearn.Problem(**keys, learn={"rho": [20, None]}, first_guess="identity")
    run = obslearn.fit(problem, readings)
    assert holds(run.summary["parameters"]["rho"], 28, 0.5)
    filtered = obslearn.filter(obslearn.Problem(**keys), readings, run.operator)
    assert filtered.tracking and np.abs(filtered.mean - states).mean() < 0.4


def test_the_default_of_a_built_in_system_is_the_first_value():
    def ring(*x):
        return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 9

    states, rng = simulate(flow(ring, 0.05), [1, 5, -2, 0, 3], 0.2, rows=300)
    keys = {"system": "lorenz96", "size": 5, "dt": 0.05, "noise_std": 0.2, "learn": "forcing"}
    problem = obslearn.Problem(**keys, first_guess="identity")
    run = obslearn.fit(problem, states + 0.5 * rng.normal(size=states.shape))
    assert holds(run.summary["parameters"]["forcing"], 9, 0.4)


@pytest.mark.parametrize("as_component", [False, True])
def test_the_damping_of_an_oscillator(as_component):
    def tendency(x, mu=1.0):
        position, speed, mu = x.T if as_component else (*x.T, mu)
        change = [speed, mu * (1 - position**2) * speed - position, 0 * speed]
        return np.stack(change[: x.shape[1]], axis=1)

    size, noise_std = 2 + as_component, np.array([0.02, 0.1, 0])
    oscillator = flow(lambda p, v: (v, 1.5 * (1 - p**2) * v - p), 0.1)
    states, rng = simulate(oscillator, [1, 0], noise_std[:2], rows=700)
    problem = obslearn.Problem(
        tendency=tendency,
        dt=0.1,
        size=size,
        noise_std=noise_std[:size],
        initial_mean=[0, 0, 1][:size],
        initial_std=[1.5, 1.5, 0.3][:size],
        learn=None if as_component else ["mu"],
        first_guess=np.eye(2, size),
    )
    run = obslearn.fit(problem, (states + 0.1 * rng.normal(size=states.shape)) * [60, 1] + [500, 0])
    last = {"value": run.mean[-1, -1], "std": run.std[-1, -1]}
    assert holds(last if as_component else run.summary["parameters"]["mu"], 1.5, 0.1)
    assert run.tracking and not run.summary["uninformative_sensors"] and not doubts(run)
