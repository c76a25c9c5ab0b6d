"""Each key through a fit, its stored operator and its report, on a small heated block."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lsim

import obslearn

TIMES = np.arange(160) / 4
HEAT = np.repeat(np.random.default_rng(0).uniform(0, 2, 16), 10)
KEYS = {
    "equations": {"warmth": "heat - loss * warmth"},
    "parameters": {"loss": 0.5},
    "inputs": ["heat"],
    "dt": 0.25,
    "noise_std": 0,
    "initial_time": "first_row",
    "initial_mean": 0,
    "initial_std": 0,
}
GAUGE = {"response": {"warmth": 1}}


def response(*denominator):
    return lsim(([1], denominator), HEAT, TIMES, interp=False)[1]


WARMTH = response(1, 0.5)


def noisy(values, seed=1):
    return values + np.random.default_rng(seed).normal(0, 0.02, len(TIMES))


def fitted(tmp_path, columns, **keys):
    """The fit, after a check that what it stores filters as it does."""
    problem, table = obslearn.Problem(**KEYS | keys), pd.DataFrame({"heat": HEAT, **columns})
    run = obslearn.fit(problem, table)
    run.save(tmp_path / "run")
    again = obslearn.filter(problem, table, obslearn.load_operator(tmp_path / "run", problem))
    np.testing.assert_allclose(again.forecast_mean, run.forecast_mean, atol=1e-9)
    assert again.summary["sensors"] == run.summary["sensors"]
    return run


def assert_near(entry, truth, largest_std):
    assert abs(entry["value"] - truth) < 4 * entry["std"] < 4 * largest_std


def test_a_lag_and_a_delay_are_learned_in_model_time(tmp_path):
    columns = {"slow": noisy(response(0.8, 1.4, 0.5)), "late": noisy(np.r_[0, 0, WARMTH[:-2]], 2)}
    run = fitted(
        tmp_path, columns, sensors={"*": GAUGE, "slow": {"lag": True}, "late": {"delay": True}}
    )
    assert_near(run.summary["sensors"]["slow"]["lag"], 0.8, 0.02)
    assert_near(run.summary["sensors"]["late"]["delay"], 0.5, 0.02)
    assert "'lag' of 'slow' 0." in str(run)


def test_a_list_and_a_start_are_learned(tmp_path):
    def tendency(x, heat, k):
        return k[0] * heat - k[1] * x

    keys = {"equations": None, "tendency": tendency, "names": ["warmth"], "initial_mean": "first"}
    keys |= {"parameters": {"k": [1.4, 0.3], "first": 2}, "learn": ["k", "first"]}
    run = fitted(
        tmp_path, {"y": noisy(WARMTH + 3 * np.exp(-TIMES / 2))}, **keys, sensors={"y": GAUGE}
    )
    for name, truth in {"k[0]": 1, "k[1]": 0.5, "first": 3}.items():
        assert_near(run.summary["parameters"][name], truth, 0.03)
    assert run.draws(500).corr().loc["k[0]", "k[1]"] > 0.9


def test_a_monotone_sensor_never_turns_back(tmp_path):
    sensors = {"y": {"reads": "warmth", "shape": "monotone"}}
    run = fitted(tmp_path, {"y": noisy(np.tanh(3 * WARMTH - 3))}, sensors=sensors)
    warmth = np.linspace(0, WARMTH.max(), 200)
    curve = run.operator(warmth[:, None])[:, 0]
    assert np.diff(curve).min() >= -1e-9
    assert np.abs(curve - np.tanh(3 * warmth - 3)).mean() < 0.03


def test_a_sensor_that_is_logged_twice_is_not_called_dead(tmp_path):
    columns = {"kelvin": noisy(WARMTH), "millikelvin": 1000 * noisy(WARMTH)}
    run = fitted(tmp_path, columns, sensors={"kelvin": GAUGE, "millikelvin": {"reads": "warmth"}})
    assert run.summary["dead_sensors"] == []
    assert "'millikelvin' repeats 'kelvin'" in str(run)


def test_a_learned_term_is_stored_and_drawn(tmp_path):
    keys = {"parameters": {"loss": 0.3}, "correct": ["warmth"], "sensors": {"y": GAUGE}}
    run = fitted(tmp_path, {"y": noisy(WARMTH)}, **keys)
    assert run.operator.correction([[1], [2]], heat=1)[:, 0] == pytest.approx(
        [-0.2, -0.4], abs=0.03
    )
    assert "'warmth' gained a learned term" in str(run)
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert 'alt="The learned term of warmth"' in page
    assert 'alt="The free simulation of y"' in page


def test_an_operator_from_too_few_rows_for_a_verdict_is_not_held_against_later_runs():
    problem = obslearn.Problem(**KEYS, sensors={"y": GAUGE})
    table = pd.DataFrame({"heat": HEAT, "y": noisy(WARMTH)})
    run = obslearn.fit(problem, table[:8])
    assert run.tracking is None
    assert "not tracking" not in obslearn.filter(problem, table, run.operator).summary["reason"]
