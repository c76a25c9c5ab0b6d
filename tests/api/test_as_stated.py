"""Sensors that are stated in full need no fit."""

import numpy as np
import pandas as pd
import pytest

import obslearn
from obslearn import InputError, Operator

KEYS = {"names": ["level"], "initial_mean": 0, "initial_std": 1, "noise_std": 0.3}
RULER = {"response": {"level": 2}, "noise_std": 0.5}


def problem(sensors, **keys):
    return obslearn.Problem(step=lambda x: 0.95 * x, sensors=sensors, **KEYS | keys)


def simulate(rows=600):
    rng, level = np.random.default_rng(0), np.zeros(rows)
    for row in range(1, rows):
        level[row] = 0.95 * level[row - 1] + 0.3 * rng.normal()
    return level, rng


def test_gains_on_the_state_and_an_input_give_the_kalman_filter(tmp_path):
    level, rng = simulate()
    current = rng.normal(size=len(level))
    readings = 2 * level + 3 * current + 0.5 * rng.normal(size=len(level))
    mean, variance, exact = 0, 1, []
    for reading in readings - 3 * current:
        mean, variance = 0.95 * mean, 0.95**2 * variance + 0.3**2
        gain = 2 * variance / (4 * variance + 0.5**2)
        mean, variance = mean + gain * (reading - 2 * mean), (1 - 2 * gain) * variance
        exact.append(mean)
    told = problem({"volts": RULER | {"response": {"level": 2, "current": 3}}}, inputs=["current"])
    Operator.from_first_guess(told).save(tmp_path / "operator.npz")
    operator = obslearn.load_operator(tmp_path / "operator.npz")
    result = obslearn.filter(told, {"current": current, "volts": readings}, operator)
    assert np.abs(result.mean[:, 0] - exact).mean() < 0.02
    assert result.summary["sensors"]["volts"]["reads"] == ["level", "current"]


def test_rare_counts_a_period_and_proportional_noise(tmp_path):
    level, rng = simulate()
    table = pd.DataFrame(
        {
            "lamp": 1e-6 * np.exp(level / 4) * (1 + 0.1 * rng.normal(size=600)),
            "compass": (40 * level + 10 * rng.normal(size=600)) % 360,
            "neuron": rng.poisson(0.005 * np.exp(level)),
        }
    )
    told = problem(
        {
            "neuron": {"response": lambda x: 0.005 * np.exp(x[:, 0]), "noise": "counts"},
            "compass": {"response": {"level": 40}, "period": 360, "noise_std": 10},
            "lamp": {"response": lambda x: 1e-6 * np.exp(x / 4), "noise": "proportional"},
        }
    )
    operator = Operator.from_first_guess(told, [1, 99, 0.1])
    assert operator.noise_std.tolist() == [1, 10, 0.1]
    operator.save(tmp_path / "operator.npz")
    result = obslearn.filter(told, table, obslearn.load_operator(tmp_path, told))
    assert result.tracking and not result.summary["stuck_readings"] and not result.summary["doubts"]
    assert np.mean(((result.mean - level[:, None]) / result.std) ** 2) == pytest.approx(1, abs=0.25)
    online = obslearn.OnlineFilter(told, operator)
    assert [online.update(row).mean[0] for _, row in table.iterrows()] == list(result.mean[:, 0])


@pytest.mark.parametrize("guess", [[[5], [7]], lambda x: x * [5, 7]])
def test_the_guess_serves_the_sensors_that_are_not_stated(guess):
    told = problem({"b": RULER}, columns=["a", "b"], first_guess=guess)
    operator = Operator.from_first_guess(told, 0.1)
    assert operator.sensor_names == ("a", "b")
    assert (operator([1]).tolist(), operator.noise_std.tolist()) == ([5, 2], [0.1, 0.5])


@pytest.mark.parametrize(
    ("sensors", "keys", "noise_std", "message"),
    [
        ({"a": {"response": {"level": 1}}}, {}, None, "noise_std for 'a'"),
        ({"a": RULER, "b": {}}, {}, 1, "first_guess, or a response for 'b'"),
        ({"a": RULER | {"drift": True}}, {}, None, "drift of 'a' can only be learned"),
        ({"a": RULER}, {"noise_std": None}, None, "noise_std of its dynamics"),
        ({"b": RULER}, {"first_guess": [[1], [1]]}, 1, r"observations\.columns"),
        ({"*": RULER}, {"columns": ["a", "b"]}, [1, 1, 1], "holds 3 numbers"),
        ({"a": RULER}, {}, "low", "positive number"),
    ],
)
def test_what_is_lacking_is_named(sensors, keys, noise_std, message):
    with pytest.raises(InputError, match=message):
        Operator.from_first_guess(problem(sensors, **keys), noise_std)


@pytest.mark.parametrize(
    "change",
    [
        {"response": {"level": 3}},
        {"response": np.sin},
        {"period": 1},
        {"noise": "counts"},
        {"drift": True},
    ],
)
def test_a_problem_that_says_otherwise_than_its_operator_is_refused(change):
    operator = Operator.from_first_guess(problem({"a": RULER}))
    with pytest.raises(
        InputError, match=f"the {next(iter(change))} that the problem states for 'a'"
    ):
        obslearn.filter(problem({"a": RULER | change}), [1.0], operator)


def test_a_noise_level_in_the_problem_wins_over_the_operators():
    operator = Operator.from_first_guess(problem({"a": RULER}))
    result = obslearn.filter(problem({"a": {"noise_std": 7}}), [1.0], operator)
    assert result.summary["noise_std"] == {"a": 7} and result.forecast_std[0, 0] > 7
