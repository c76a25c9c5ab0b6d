"""The two promises, held against the second release (5328a02).

That commit wrote everything in v2/, and passes every test here. The files are never written again,
and the tests are only ever added to.
"""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from typer.testing import CliRunner

import obslearn
from obslearn.cli.commands import app

pytestmark = pytest.mark.xdist_group("second release")

V2 = Path(__file__).parent / "v2"
TABLE, EXPECTED = V2 / "readings.csv", np.load(V2 / "expected.npz")
FRAME, SUMMARY = pd.read_csv(TABLE), json.loads((V2 / "run" / "summary.json").read_text())
STORED = {
    "driven": ("run", TABLE),
    "calibrated": ("calibrated.npz", TABLE),
    "grid": ("grid.npz", V2 / "field.csv"),
}
COLUMNS = ["recording", "t", "position", "speed", "position_std", "speed_std"]


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return done.exit_code, done.output


def assert_alike(mean, std, stored_mean, stored_std, within=0.2):
    """As two ensembles with other random numbers are."""
    assert np.mean(abs(mean - stored_mean) / stored_std) < within
    assert np.mean(std / stored_std) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("name", STORED)
def test_a_stored_operator_opens_whole_and_gives_the_same_states(name, tmp_path):
    problem, (file, table) = obslearn.load_problem(V2 / f"{name}.yaml"), STORED[name]
    opened = obslearn.load_operator(V2 / file, problem)
    opened.save(tmp_path / "again.npz")
    inputs = {} if name == "grid" else {"force": FRAME["force_N"][::10]}
    for operator in (opened, obslearn.load_operator(tmp_path / "again.npz", problem)):
        readings = operator(EXPECTED[f"{name}/states"], **inputs)
        np.testing.assert_allclose(readings, EXPECTED[f"{name}/readings"], rtol=1e-9, atol=1e-9)
        for key in ("noise_std", "system_noise_std"):
            np.testing.assert_allclose(getattr(operator, key), EXPECTED[f"{name}/{key}"], rtol=1e-9)
        key = "filtered" if operator is opened else "smoothed"
        result = obslearn.filter(problem, table, operator, smooth=key == "smoothed")
        within = 0.35 if name == "grid" else 0.2
        assert_alike(result.mean[::5], result.std[::5], *EXPECTED[f"{name}/{key}"], within)
        assert result.tracking is True


def test_what_was_learned_of_constants_drift_and_lasting_noise_is_kept():
    problem = obslearn.load_problem(V2 / "driven.yaml")
    summary = obslearn.filter(problem, TABLE, obslearn.load_operator(V2 / "run", problem)).summary
    for key in ("parameters", "sensors"):
        found, stored = (pd.json_normalize(one[key]).iloc[0] for one in (summary, SUMMARY))
        for name, value in stored.items():
            assert found[name] == (pytest.approx(value) if isinstance(value, float) else value)


def test_a_stored_run_folder_serves_every_command_and_can_be_fitted_into_again(tmp_path):
    run, inputs = shutil.copytree(V2 / "run", tmp_path / "run"), (V2 / "driven.yaml", TABLE)
    assert command("inspect", *inputs)[0] == 0
    states, forecasts = tmp_path / "states.csv", tmp_path / "forecasts.csv"
    options = "--out", states, "--forecasts", forecasts, "--ahead", 3, "--smooth", "--jobs", 1
    assert command("filter", *inputs, "--operator", run, *options)[0] == 0
    found, stored = pd.read_csv(states), pd.read_csv(run / "states.csv")
    assert list(found) == COLUMNS and len(found) == 2 * (150 + 3)
    assert {"recording", "t", "coil", "coil_std"} <= set(pd.read_csv(forecasts))
    found = found.groupby("recording").head(150)
    assert_alike(
        *(
            one[cut].to_numpy()
            for one in (found, stored)
            for cut in np.split(np.array(COLUMNS[2:]), 2)
        )
    )

    assert command("fit", *inputs, "--out", run, "--jobs", 1)[0] == 0
    assert {path.name for path in run.iterdir()} == {path.name for path in (V2 / "run").iterdir()}
    summary = json.loads((run / "summary.json").read_text())
    for key in (
        *("tracking", "reason", "log_likelihood", "rows", "recordings", "noise_std", "parameters"),
        *("sensors", "doubts", "pinned_down", "advice", "warned", "system_noise_std", "notes"),
        *("dead_sensors", "uninformative_sensors", "wild_readings", "stuck_readings", "start"),
    ):
        assert type(summary[key]) is type(SUMMARY[key])
    for section in ("settings", "versions"):
        assert set(SUMMARY[section]) <= set(summary[section])
    assert set(SUMMARY["recordings"][0]) <= set(summary["recordings"][0])
    for sensor, stored_entry in SUMMARY["sensors"].items():
        assert set(stored_entry) <= set(summary["sensors"][sensor])
    spring = summary["parameters"]["spring"]
    assert abs(spring["value"] - 1.5) < 4 * spring["std"] < 0.2


def tendency(x, force, spring):
    position, speed = x.T
    return np.stack([speed, force - spring * position - 0.4 * speed - 0.3 * position**3], axis=1)


def test_a_program_that_uses_what_the_release_added(tmp_path):
    problem = obslearn.Problem(
        tendency=tendency,
        parameters={"spring": 1.2},
        learn=["spring"],
        inputs={"force": "force_N"},
        interpolate=True,
        dt=0.2,
        time_scale=1,
        noise_std=[0.01, 0.08],
        names=["position", "speed"],
        initial_mean=0,
        initial_std=0.7,
        bounds={"speed": [None, 20]},
        columns=["ruler", "meter"],
        time="t",
        sensors={
            "rul*": {"response": {"position": 2}, "noise": "gaussian"},
            "meter": {"reads": ["speed", "force"], "shape": "affine"},
        },
        first_guess=sparse.eye_array(2, format="csr"),
    )
    tables = [rows.drop(columns="trial") for _, rows in FRAME.groupby("trial")]
    run = obslearn.fit(problem, tables, jobs=1)
    assert run.tracking is True and np.abs(run.mean - EXPECTED["truth"]).mean() < 0.05
    assert run.summary["sensors"]["meter"]["reads"] == ["speed", "force"]
    assert run.operator([0, 1], force=2.0) == pytest.approx([0, 1.6], abs=0.1)
    assert len(run.plot(names=["position"]).axes) >= 1
    run.to_file(path=tmp_path / "states.npz")
    assert np.load(tmp_path / "states.npz").files

    problem, operator = pickle.loads(pickle.dumps((problem, run.operator)))
    result = obslearn.filter(problem, tables[0], operator, ahead=2, jobs=1)
    assert result.mean.shape == (152, 2)
    online = obslearn.OnlineFilter(problem, operator)
    for row in range(3):
        online = pickle.loads(pickle.dumps(online))
        np.testing.assert_allclose(online.update(tables[0].iloc[row]).mean, result.mean[row])
    assert obslearn.filter(problem, tables[0][["t", "force_N"]], operator).tracking is None
