"""One fit with a sensor of every kind, against the responses that made its readings."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import obslearn

pytestmark = pytest.mark.xdist_group("sensors")

PROBLEM = Path(__file__).parents[1] / "storage" / "data" / "v2" / "problem.yaml"
ROWS, LATER = 1000, 300


def responses(states, current):
    level, flow = states.T
    return pd.DataFrame(
        {
            "ruler": 2 * level,
            "meter": flow + 0.5 * current,
            "hall": np.tanh(level) * current,
            "coil": 3 * flow + 10,
            "compass": 100 * level + 20,
            "neuron_busy": np.exp(1 + 0.6 * level),
            "neuron_rare": np.exp(-4 + flow),
            "lamp": 2e-3 * np.exp(level / 3),
            "sluggish": flow,
        }
    )


def simulate(rows, seed):
    rng, states = np.random.default_rng(seed), np.zeros((1 + rows, 2))
    current = np.repeat(rng.uniform(-2, 2, rows // 10), 10)
    lasting = np.zeros(1 + rows)
    for row in range(rows):
        states[row + 1] = [[0.9, 0.2], [-0.2, 0.8]] @ states[row] + 0.3 * rng.normal(size=2)
        states[row + 1, 1] += 0.2 * current[max(row - 1, 0)]
        lasting[row + 1] = 0.9 * lasting[row] + 0.3 * 0.19**0.5 * rng.normal()
    table = responses(states[1:], current)
    for name, std in {"ruler": 0.2, "meter": 0.1, "hall": 0.1, "coil": 0.3, "compass": 10}.items():
        table[name] += std * rng.normal(size=rows)
    table["coil"] += np.cumsum(0.05 * rng.normal(size=rows))
    table["compass"] %= 360
    table[["neuron_busy", "neuron_rare"]] = rng.poisson(table[["neuron_busy", "neuron_rare"]])
    table["lamp"] *= 1 + 0.05 * rng.normal(size=rows)
    table["sluggish"] += lasting[1:]
    return states[1:], table.assign(current=current)


STATES, TABLE = simulate(ROWS + LATER, seed=0)


@pytest.fixture(scope="module")
def problem():
    return obslearn.load_problem(PROBLEM)


@pytest.fixture(scope="module")
def run(problem):
    return obslearn.fit(problem, TABLE[:ROWS])


@pytest.fixture(scope="module")
def later(problem, run):
    return obslearn.filter(problem, TABLE[ROWS:], run.operator)


def test_the_states_lie_within_their_error_bars_and_nothing_is_doubted(run, later):
    for result, truth in ((run, STATES[:ROWS]), (later, STATES[ROWS:])):
        assert result.tracking
        assert np.sqrt(np.mean((result.mean - truth) ** 2)) < 0.1
        assert 0.88 < np.mean(np.abs(result.mean - truth) < 1.96 * result.std) < 0.995
        assert not any(result.summary[key] for key in ("doubts", "dead_sensors", "stuck_readings"))
    assert run.summary["uninformative_sensors"] == []


@pytest.mark.parametrize(
    ("sensor", "tolerance"),
    [
        ("ruler", 1e-9),
        ("meter", 0.03),
        ("hall", 0.1),
        ("compass", 0.03),
        ("neuron_busy", 0.15),
        ("lamp", 0.05),
    ],
)
def test_each_response_is_the_true_one(run, sensor, tolerance):
    true = responses(STATES, TABLE.current)[sensor]
    learned = run.operator(STATES, current=TABLE.current)
    errors = learned[:, run.operator.sensor_names.index(sensor)] - true
    errors -= 360 * np.round(errors.mean() / 360)
    assert np.sqrt(np.mean(errors**2)) < tolerance * true.std()


def test_thirty_events_give_a_rough_response(run):
    rate = run.operator([[0, 0], [0, 1]], current=0)[:, 6]
    np.testing.assert_allclose(np.log(rate), [-4, -3], atol=0.8)


def test_the_summary_describes_each_sensor(run, later):
    sensors, noise = run.summary["sensors"], run.summary["noise_std"]
    reads = {name: sensors[name]["reads"] for name in ("ruler", "meter", "hall", "coil")}
    assert reads == {
        "ruler": ["level"],
        "meter": ["flow", "current"],
        "hall": ["level", "current"],
        "coil": ["flow"],
    }
    assert "coil" not in run.summary["nonlinear_sensors"]
    assert sensors["compass"]["period"] == 360
    assert [name for name in sensors if "drift" in sensors[name]] == ["coil"]
    assert sensors["coil"]["drift"]["offset"] == pytest.approx(0.05, rel=0.4)
    assert sensors["sluggish"]["lasting_noise"]["lifetime"] == pytest.approx(9.5, rel=0.5)
    true_noise = {"meter": 0.1, "compass": 10, "neuron_busy": 1, "lamp": 0.05, "sluggish": 0.3}
    assert {name: noise[name] for name in true_noise} == pytest.approx(true_noise, rel=0.2)
    assert noise["ruler"] == pytest.approx(0.2)
    assert run.operator.noise_std.tolist() == list(noise.values())
    for key in ("parameters", "sensors", "noise_std"):
        assert later.summary[key] == run.summary[key]


def test_constants_of_the_equations_and_of_a_response(run):
    kept = run.summary["parameters"]["kept"]
    resistance = run.summary["sensors"]["meter"]["parameters"]["resistance"]
    assert abs(kept["value"] - 0.9) < 3.5 * kept["std"] < 0.05
    assert abs(resistance["value"] - 0.5) < 3.5 * resistance["std"] < 0.1
    for words in ("'kept' 0.", "'resistance' of 'meter' 0.", "% of the reading", "times Poisson"):
        assert words in str(run)


def test_an_operator_that_reads_an_input_asks_for_it(run):
    assert run.operator([0, 1], current=[1, 2, 3]).shape == (3, 9)
    for inputs, message in [
        ({}, "give current="),
        ({"curent": 1}, "Did you mean 'current'"),
        ({"current": [1, 2, 3]}, "one for each state"),
    ]:
        with pytest.raises(obslearn.InputError, match=message):
            run.operator(STATES[:2], **inputs)


def test_a_saved_run_gives_the_same_numbers_and_a_report(problem, run, later, tmp_path):
    run.save(tmp_path)
    again = obslearn.filter(problem, TABLE[ROWS:], obslearn.load_operator(tmp_path, problem))
    for name in ("mean", "std", "forecast_mean", "forecast_std"):
        np.testing.assert_array_equal(getattr(again, name), getattr(later, name))
    assert again.summary == later.summary
    stored = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert stored["sensors"] == run.summary["sensors"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count('alt="The response of') == 9
    for words in (
        "Learned constants",
        "<td>flow, current</td>",
        "level, at current =",
        "drifts by",
    ):
        assert words in page


def test_the_online_filter_gives_the_same_numbers_through_copies_and_pickles(problem, run, later):
    online = obslearn.OnlineFilter(problem, run.operator)
    handovers = {0: copy.copy, 50: copy.deepcopy, 120: lambda one: pickle.loads(pickle.dumps(one))}
    for place, row in enumerate(TABLE[ROWS:].to_dict("records")):
        if place in handovers:
            online = handovers[place](online)
            with pytest.raises(obslearn.InputError, match="'neuron_rare' reads -1"):
                online.update(row | {"neuron_rare": -1})
        estimate = online.update(row)
        for name in ("mean", "std", "forecast_mean", "forecast_std"):
            np.testing.assert_array_equal(getattr(estimate, name), getattr(later, name)[place])


def test_negative_counts_are_refused_with_their_row(problem, run, tmp_path):
    table = TABLE.copy()
    table.loc[6, "neuron_busy"] = -2
    table.to_csv(tmp_path / "bad.csv", index=False)
    message = r"bad\.csv, row 8: 'neuron_busy' reads -2.*observations\.missing"
    with pytest.raises(obslearn.InputError, match=message):
        obslearn.fit(problem, tmp_path / "bad.csv")
    with pytest.raises(obslearn.InputError, match=message):
        obslearn.filter(problem, [TABLE, tmp_path / "bad.csv"], run.operator)


def test_error_bars_in_filter_include_what_a_short_record_leaves_open():
    def problem(guess):
        keys = {"size": 1, "initial_mean": 0, "initial_std": 1, "noise_std": 0.3}
        return obslearn.Problem(step=lambda x: 0.95 * x, **keys, first_guess=guess)

    rng, states = np.random.default_rng(1), np.zeros(300)
    for row in range(1, 300):
        states[row] = 0.95 * states[row - 1] + 0.3 * rng.normal()
    readings = 2 * states + 0.3 * rng.normal(size=300)
    learned = obslearn.fit(problem([[1]]), readings[:100]).operator
    exact = obslearn.Operator.from_first_guess(problem([[2]]), 0.3)
    wide, narrow = (obslearn.filter(problem(None), readings[100:], h) for h in (learned, exact))
    # So few rows fix the offset to about 0.3 / (1 - 0.95) / sqrt(100), and the noise allows 0.14.
    assert narrow.std.mean() == pytest.approx(0.14, rel=0.15)
    assert 0.3 < wide.std.mean() < 1
    assert np.mean(np.abs(wide.mean[:, 0] - states[100:]) < 2.5 * wide.std[:, 0]) > 0.9
