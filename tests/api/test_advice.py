"""A planted cause is named, with its sensor, its rows and its key. Sound runs get no advice."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import obslearn

ROWS, DT = 500, 0.2
CALIBRATED = {
    "a": {"response": {"place": 1}, "noise_std": 0.1},
    "b": {"response": {"speed": 1}, "noise_std": 0.1},
}


def spring(x, stiffness=1.0, friction=0.3):
    return np.array([x[:, 1], -stiffness * x[:, 0] - friction * x[:, 1]]).T


def problem(**keys):
    start = {"names": ["place", "speed"], "initial_mean": 0, "initial_std": 1}
    usual = {"tendency": spring, "dt": DT, "noise_std": [0.02, 0.3], "sensors": CALIBRATED}
    return obslearn.Problem(**start | usual | keys)


def record(seed=0, rows=ROWS, pushes=None):
    rng, motion = np.random.default_rng(seed), expm(DT * np.array([[0, 1], [-1, -0.3]]))
    states = rng.normal(0, [0.02, 0.3], (rows, 2))
    states[1:, 1] += 0 if pushes is None else pushes[:-1]
    for row in range(1, rows):
        states[row] += motion @ states[row - 1]
    return pd.DataFrame(states + 0.1 * rng.normal(size=states.shape), columns=["a", "b"])


def filtered(table, **keys):
    told = problem(**keys)
    return obslearn.filter(told, table, obslearn.Operator.from_first_guess(told))


def first_advice(result):
    advice = json.loads(json.dumps(result.summary["advice"], allow_nan=False))
    assert result.summary["warned"] and all(one["text"] in str(result) for one in advice)
    return advice[0]


def test_sound_runs_get_no_advice_even_with_wild_readings_and_a_jolt():
    for seed in range(5):
        table = record(seed, pushes=5.0 * (np.arange(ROWS) == 300))
        table.loc[[100, 250], "a"] = 40, -999
        assert not filtered(table).summary["advice"]
    result = filtered(record())
    assert result.summary["pinned_down"] and not result.summary["warned"]
    assert "pin the states down. No test found a fault." in str(result)


def test_a_wrong_dt_is_estimated_or_taken_from_the_times():
    advice = first_advice(filtered(record(), dt=0.12))
    assert advice["kind"] == "dt"
    assert advice["keys"]["dynamics"]["dt"] == pytest.approx(DT, rel=0.05)
    timed = record().assign(time=DT * np.arange(ROWS))
    assert first_advice(filtered(timed, dt=0.3))["keys"] == {"dynamics": {"dt": DT}}


def test_a_step_function_that_covers_the_wrong_time():
    short = expm(0.13 * np.array([[0, 1], [-1, -0.3]]))
    advice = first_advice(filtered(record(), tendency=None, dt=None, step=lambda x: x @ short.T))
    assert advice["kind"] == "dt" and "runs 1.5" in advice["text"]


def test_a_wrong_constant():
    advice = first_advice(filtered(record(), parameters={"stiffness": 2.2}))
    assert advice["keys"]["dynamics"]["learn"] == advice["names"] == ["stiffness"]
    assert advice["keys"]["dynamics"]["parameters"]["stiffness"] == pytest.approx(1, abs=0.15)


def test_a_drift_that_a_fit_makes_up_for_is_found_and_mended():
    table, keys = record(), {"sensors": None, "first_guess": "identity"}
    table["a"] += np.linspace(-1, 1, ROWS)
    advice = first_advice(obslearn.fit(problem(**keys), table))
    assert advice["keys"] == {"sensors": {"a": {"drift": True}}}
    mended = obslearn.fit(problem(**keys | advice["keys"]), table)
    assert mended.tracking and not mended.summary["advice"]


@pytest.mark.parametrize(("rows", "slack"), [(ROWS, 5), (4000, 150)])
def test_a_sensor_that_changed_is_placed_in_its_recording(rows, slack):
    table = record(1, rows)
    table.loc[rows // 2 :, "b"] *= 1.6
    advice = first_advice(filtered([record(2, 100), table]))
    assert (advice["kind"], advice["names"]) == ("changed", ["b"])
    assert advice["rows"] == pytest.approx([rows // 2] * 2, abs=slack)
    assert advice["recordings"] == ["2", "2"]


def test_a_sensor_that_is_off_since_the_fit_and_one_that_became_noisy():
    assert first_advice(filtered(record() + np.array([0.5, 0])))["kind"] == "miscalibrated"
    table = record()
    table.loc[300:, "a"] += 0.3 * np.random.default_rng(5).normal(size=ROWS - 300)
    advice = first_advice(filtered(table))
    assert (advice["kind"], advice["names"]) == ("noise_changed", ["a"])
    assert advice["rows"] == pytest.approx([300, 300], abs=10)


def test_a_missing_input_is_named_if_the_table_has_it():
    rng = np.random.default_rng(3)
    pump, weather = rng.normal(0, 0.5, (2, ROWS // 25)).repeat(25, axis=1)
    table = record(pushes=pump)
    advice = first_advice(filtered(table))
    assert (advice["kind"], advice["names"]) == ("pushed", ["speed"])
    wider = table.assign(weather=weather, pump=pump, spare=table.a)
    advice = first_advice(filtered(wider))
    assert (advice["kind"], advice["names"]) == ("input", ["pump", "speed"])


@pytest.mark.parametrize("period", [2 * np.pi, 3.3])
def test_readings_that_wrap_around(period):
    table = record()
    table["a"] %= period
    advice = first_advice(filtered(table))
    assert advice["keys"]["sensors"]["a"]["period"] == pytest.approx(period, rel=0.03)


def test_counts_are_told_from_whole_numbers_and_a_switch_does_not_wrap():
    table, rng = record(), np.random.default_rng(4)

    def rate(x):
        return 20 * np.exp(0.6 * x[:, 0])

    rates = rate(table.to_numpy())
    table["c"], table["d"] = rng.poisson(rates), np.round(rates + 3 * rng.normal(size=ROWS)).clip(0)
    sensors = CALIBRATED | {name: {"response": rate, "noise_std": 4} for name in "cd"}
    advice = first_advice(filtered(table, sensors=sensors))
    assert advice["keys"] == {"sensors": {"c": {"noise": "counts"}}}
    switch = record().assign(a=np.arange(ROWS) // 50 % 2 + 0.01 * rng.normal(size=ROWS))
    assert "period" not in [one["kind"] for one in filtered(switch).summary["advice"]]


def released(seed, rows=15, stiffness=1.0):
    """From a known place, at the first row."""
    step = expm(DT * np.array([[0, 1], [-stiffness, -0.3]]))
    states = np.array([np.linalg.matrix_power(step, row) @ [2, 0] for row in range(rows)])
    noise = 0.02 * np.random.default_rng(seed).normal(size=states.shape)
    return pd.DataFrame(states + noise, columns=["a", "b"])


EXPERIMENT = {
    "initial_mean": [2, 0],
    "initial_std": 0.01,
    "noise_std": 0.002,
    "learn": {"stiffness": [0, None]},
    "sensors": {name: {"response": entry["response"]} for name, entry in CALIBRATED.items()},
}


def test_a_start_that_was_meant_for_the_first_row():
    tables = [released(seed) for seed in range(3)]
    advice = first_advice(obslearn.fit(problem(**EXPERIMENT), tables))
    assert advice["keys"] == {"state": {"initial_time": "first_row"}}
    assert "initial_time" in advice["text"]
    mended = obslearn.fit(problem(**EXPERIMENT, **advice["keys"]["state"]), tables)
    assert mended.tracking and not mended.summary["warned"]


def test_a_constant_that_differs_between_recordings_keeps_its_range():
    tables = [released(seed, 20, 0.7 + 0.1 * seed) for seed in range(6)]
    advice = first_advice(obslearn.fit(problem(**EXPERIMENT, initial_time="first_row"), tables))
    assert advice["keys"]["dynamics"]["learn"] == {
        "stiffness": {"range": [0, None], "varies": True}
    }
    assert "varies" in advice["text"]


def test_a_sensor_that_lags_is_not_said_to_drift():
    table = record()
    table["a"] = table["a"].ewm(alpha=0.3).mean() + 0.05 * np.random.default_rng(1).normal(
        size=ROWS
    )
    advice = first_advice(obslearn.fit(problem(sensors=EXPERIMENT["sensors"]), table))
    assert advice["keys"] == {"sensors": {"a": {"lag": True}}} and "`lag" in advice["text"]


def test_a_dt_that_the_times_bear_out_is_never_blamed():
    timed = record().assign(time=0.12 * np.arange(ROWS))
    kinds = [one["kind"] for one in filtered(timed, dt=0.12).summary["advice"]]
    assert kinds and "dt" not in kinds


def open_to(result):
    assert result.tracking and result.summary["pinned_down"] is False
    return {doubt["kind"]: doubt["names"] for doubt in result.summary["doubts"]}


def test_a_sign_that_the_guess_cannot_settle_and_a_component_that_no_sensor_shows():
    def step(x):
        return x * [0.9, 0.8]

    states = 0.3 * np.random.default_rng(0).normal(size=(300, 2))
    for row in range(1, len(states)):
        states[row] += step(states[row - 1])
    told = problem(
        tendency=None,
        step=step,
        noise_std=0.3,
        sensors={"a": {"reads": "place"}},
        first_guess=[[1, 0]],
    )
    noise = 0.1 * np.random.default_rng(1).normal(size=300)
    found = open_to(obslearn.fit(told, {"a": states[:, 0] + noise}))
    assert found["symmetry"] == found["unseen"] == ["speed"]


def test_the_scale_of_linear_equations_is_open_until_a_sensor_is_calibrated(tmp_path):
    keys = {"noise_std": None, "first_guess": "identity"}
    run = obslearn.fit(problem(**keys, sensors=None), record(rows=300))
    assert open_to(run)["scale"] == ["place", "speed"]
    run.save(tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert "do not fix the scale" in page and page.count('alt="The autocorrelation') == 2
    calibrated = obslearn.fit(problem(**keys, sensors={"a": CALIBRATED["a"]}), record(rows=300))
    assert calibrated.summary["pinned_down"]
