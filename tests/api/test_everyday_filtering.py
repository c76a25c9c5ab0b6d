"""Doses, starts, limits and late sensors with a stated operator, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import obslearn

DECAY = {"equations": {"x": "-0.5 * x"}, "dt": 0.25, "time": "t", "time_scale": 1}
EXACT = DECAY | {"noise_std": 0, "initial_std": 0, "initial_time": "first_row"}
GAUGE = {"response": {"x": 1}, "noise_std": 0.1}


def filtered(table, sensor=None, **keys):
    """By `filter`, after a check that the online filter gives the same."""
    problem = obslearn.Problem(**keys, sensors={"y": GAUGE | (sensor or {})})
    operator = obslearn.Operator.from_first_guess(problem)
    result, online = (
        obslearn.filter(problem, table, operator),
        obslearn.OnlineFilter(problem, operator),
    )
    rows = [online.update(row) for row in table.to_dict("records")]
    np.testing.assert_allclose([row.mean for row in rows], result.mean, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose([row.forecast_mean for row in rows], result.forecast_mean, atol=1e-9)
    assert any(row.restarted for row in rows) == ("blew up" in str(result))
    return result


@pytest.mark.parametrize("spread", [0, 1e-9])
def test_a_dose_arrives_before_the_readings_of_its_row(spread):
    t = np.array([0, 0.3, 1, 2.5, 4])
    table = pd.DataFrame({"t": t, "dose": [2, None, 1, None, None], "y": np.nan})
    result = filtered(
        table, **EXACT | {"initial_std": spread}, initial_mean=0, impulses={"x": "dose"}
    )
    expected = 2 * np.exp(-t / 2) + (t >= 1) * np.exp(-(t - 1) / 2)
    np.testing.assert_allclose(result.forecast_mean[:, 0], expected, rtol=1e-4)


@pytest.mark.parametrize("spread", [0, 1e-9])
def test_each_recording_starts_from_its_own_input_at_the_stated_time(spread):
    table = pd.DataFrame(
        {"run": list("aabb"), "t": [1, 2, 3, 5], "load": [4, 9, 6, 9], "y": np.nan}
    )
    keys = EXACT | {"initial_time": 0, "initial_std": spread, "initial_mean": "load"}
    result = filtered(table, **keys, inputs=["load"], recording="run")
    np.testing.assert_allclose(result.mean[:, 0], [4, 4, 6, 6] * np.exp(-table.t / 2), rtol=1e-4)
    assert result.summary["settings"]["initial_mean"] == ["load"]


def test_a_lag_and_a_delay_are_in_model_time():
    t = np.arange(0, 6, 0.05)
    keys = EXACT | {"dt": 0.05, "initial_mean": 1}
    result = filtered(pd.DataFrame({"t": t, "y": np.nan}), {"lag": 0.8, "delay": 0.2}, **keys)
    since = np.maximum(t - 0.2, 0)
    expected = (np.exp(-since / 2) - 0.4 * np.exp(-since / 0.8)) / 0.6
    np.testing.assert_allclose(result.forecast_mean[:, 0], expected, atol=1e-3)
    assert result.summary["sensors"]["y"]["lag"] == {"value": pytest.approx(0.8), "std": 0}


@pytest.mark.parametrize("key", ["lag", "delay"])
def test_a_time_that_is_to_be_learned_needs_a_fit(key):
    with pytest.raises(obslearn.InputError, match=f"the {key} of 'y' can only be learned"):
        filtered(None, {key: True}, **EXACT, initial_mean=1)


@pytest.mark.parametrize(
    ("cell", "limits"), [(0.3, [0.3, None]), (-7, [0.3, 9]), ("<0.3", None), ("<0.1", [0.3, None])]
)
def test_a_reading_at_a_limit_says_only_that(cell, limits):
    table = pd.DataFrame({"t": [0.0], "y": [cell]})
    result = filtered(table, {"limits": limits}, **EXACT, initial_mean=0.4)
    assert result.log_likelihood == pytest.approx(stats.norm.logcdf(0.3, 0.4, 0.1), abs=0.01)
    assert result.summary["sensors"]["y"]["at_limit"] == 1


def test_readings_at_a_limit_are_never_stuck_and_the_operator_keeps_the_limit(tmp_path):
    t = np.arange(200) / 4
    readings = np.maximum(5 * np.exp(-t / 2) + np.random.default_rng(0).normal(0, 0.1, 200), 0.5)
    table, keys = (
        pd.DataFrame({"t": t, "y": readings}),
        EXACT | {"initial_std": 1, "initial_mean": 4},
    )
    told = filtered(table, {"limits": [0.5, None]}, **keys)
    assert told.summary["stuck_readings"] == told.summary["wild_readings"] == {}
    assert "Readings at a limit" in str(told)
    problem = obslearn.Problem(**keys, sensors={"y": GAUGE | {"limits": [0.5, None]}})
    obslearn.Operator.from_first_guess(problem).save(tmp_path / "operator.npz")
    operator = obslearn.load_operator(tmp_path / "operator.npz")
    assert (obslearn.filter(obslearn.Problem(**keys), table, operator).mean == told.mean).all()


def test_a_band_ends_at_the_bounds():
    keys = DECAY | {
        "noise_std": 0.3,
        "initial_mean": 0.1,
        "initial_std": 1,
        "bounds": {"x": [0, None]},
    }
    result = filtered(pd.DataFrame({"t": np.arange(9.0), "y": np.nan}), **keys)
    assert (result.mean - 2 * result.std).min() < 0
    assert result.plot().axes[0].collections[0].get_paths()[0].vertices[:, 1].min() == 0


@pytest.mark.parametrize("sensor", [{}, {"lag": 0.01}], ids=["ensemble", "gaussian"])
def test_a_state_that_the_readings_drive_to_a_blow_up_starts_afresh(sensor):
    keys = DECAY | {"equations": {"x": "x**3 / 100 - x"}, "noise_std": 0.5}
    readings = np.r_[np.zeros(20), np.arange(0, 14, 0.5), np.full(12, np.nan), np.zeros(20)]
    table = pd.DataFrame({"t": np.arange(len(readings)) / 4, "y": readings})
    result = filtered(table, sensor, **keys, initial_mean=0, initial_std=1)
    assert result.summary["warned"]
    assert "blew up at row 5" in str(result)
    assert np.abs(result.mean[-10:]).max() < 0.1


def test_equations_that_blow_up_by_themselves_are_an_error():
    keys = DECAY | {"equations": {"x": "x**2"}, "noise_std": 0.01, "initial_std": 0.01}
    with pytest.raises(obslearn.InputError, match=r"at step \d+, .* blew up"):
        filtered(pd.DataFrame({"t": np.arange(30) / 4, "y": np.nan}), **keys, initial_mean=1)


def test_the_gaussian_filter_reports_its_progress_with_the_same_numbers():
    problem = obslearn.Problem(**EXACT, initial_mean=1, sensors={"y": GAUGE | {"lag": 1}})
    operator, told = obslearn.Operator.from_first_guess(problem), []
    table = {"t": np.arange(2500) / 4, "y": np.random.default_rng(0).normal(0, 0.1, 2500)}
    followed = obslearn.filter(problem, table, operator, progress=told.append)
    assert "step 2,000 of 2,500" in told
    assert (followed.forecast_mean == obslearn.filter(problem, table, operator).forecast_mean).all()


def test_the_bars_of_a_grid_hold_below_the_sensors_limit():
    keys = {"step": lambda x: 0.95 * x, "grid": 160, "initial_mean": 0, "initial_std": 1}
    sensors = {"*": {"limits": [-0.5, None]}}
    problem = obslearn.Problem(**keys, noise_std=0.3, first_guess="identity", sensors=sensors)
    noise, sensor_noise = np.random.default_rng(0).normal(size=(2, 160, 160))
    truth = lfilter([0.3], [1, -0.95], noise, axis=0)
    readings = np.maximum(truth + 0.2 * sensor_noise, -0.5)
    result = obslearn.filter(
        problem, readings, obslearn.Operator.from_first_guess(problem, [0.2] * 160)
    )
    errors = ((result.mean - truth) / result.std)[readings == -0.5]
    assert abs(errors.mean()) < 0.15
    assert errors.std() == pytest.approx(1, abs=0.15)
