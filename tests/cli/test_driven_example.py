"""The example with an input, uneven times and several recordings, from the command line."""

import csv
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import obslearn
from obslearn.cli.commands import app
from obslearn.cli.example import _SENSORS

pytestmark = pytest.mark.xdist_group("driven example")

FILTER = ["filter", "problem.yaml", "--operator", "run", "--out", "s.csv"]
STATE = ["position", "velocity"]


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def example_and_fit(name, folder, *options):
    assert call("example", name, folder).exit_code == 0
    files = folder / "problem.yaml", folder / "observations.csv"
    done = call("fit", *files, "--out", folder / "run", *options)
    assert done.exit_code == 0, done.output
    return folder


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return example_and_fit("driven_oscillator", tmp_path_factory.mktemp("driven"))


@pytest.fixture
def here(fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(fitted, tmp_path / "copy"))
    return tmp_path / "copy"


def test_the_fit_comes_near_the_oracle(here):
    table, truth = pd.read_csv("observations.csv"), pd.read_csv("truth.csv")[:2400]
    intervals = table.groupby("run")["t"].diff()
    assert table["run"].value_counts().tolist() == [400] * 6
    assert intervals.max() / intervals.min() == pytest.approx(8, rel=0.01)

    sensors = _SENSORS["driven_oscillator"]
    (here / "truth.py").write_text(
        "from obslearn.cli.example import _shaker\ndef sensors(x):\n    return _shaker(x.T).T\n"
    )
    text = (here / "problem.yaml").read_text().replace(": identity", ": truth.py:sensors")
    (here / "told.yaml").write_text(text)
    told = obslearn.load_problem("told.yaml")
    oracle = obslearn.Operator.from_first_guess(told, sensors.noise_std)
    best, states = obslearn.filter(told, table, oracle, smooth=True), pd.read_csv("run/states.csv")
    assert (states[["recording", "t"]].to_numpy() == truth[["run", "t"]].to_numpy()).all()
    errors = [np.linalg.norm(found[STATE] - truth[STATE]) for found in (states, best.states)]
    assert errors[0] < 1.25 * errors[1]
    summary = json.loads((here / "run/summary.json").read_text())
    assert [(each["name"], each["rows"]) for each in summary["recordings"]][-1] == (6, 400)


def test_several_tables_with_rows_ahead_and_their_forecasts(here):
    later = pd.read_csv("later.csv")
    for run, rows in later.groupby("run"):
        rows.drop(columns="run").to_csv(f"{run}.csv", index=False)
    done = call(*FILTER, "7.csv", "8.csv", "--ahead", 5, "--forecasts", "f.csv")
    assert done.exit_code == 0
    assert "800 rows of 2 sensors in 2 recordings, driven by 'force', and 5 rows" in done.output
    states, forecasts = pd.read_csv("s.csv"), pd.read_csv("f.csv")
    assert list(forecasts) == ["recording", "t", "gauge_V", "coil_mV", "gauge_V_std", "coil_mV_std"]
    assert states["recording"].tolist() == [1] * 405 + [2] * 405
    assert forecasts["t"].equals(states["t"])
    np.testing.assert_allclose(states["t"].diff()[400:405], 0.1)
    errors = (forecasts["coil_mV"] - later["coil_mV"]) / forecasts["coil_mV_std"]
    assert errors[:400].std() == pytest.approx(1, abs=0.15)


def test_inputs_alone_are_simulated_with_status_zero(here):
    later = pd.read_csv("later.csv")
    names = later["run"].map({7: "=1+1", 8: 'a,"b"'})
    later[["t", "force_N"]].assign(run=names).to_csv("plan.csv", index=False)
    done = call(*FILTER, "plan.csv", "--forecasts", "f.csv")
    assert (done.exit_code, done.output[:20]) == (0, "This is a simulation")
    assert not list(here.glob("*.txt"))
    with (here / "f.csv").open() as file:
        assert {row[0] for row in csv.reader(file)} == {"recording", "'=1+1", 'a,"b"'}
    forecasts = pd.read_csv("f.csv")
    errors = (forecasts["gauge_V"] - later["gauge_V"]) / forecasts["gauge_V_std"]
    assert np.mean(errors.abs() < 2) > 0.85


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--forecasts", "./s.csv"], "is where the states go"),
        (["truth.csv", "--forecasts", "truth.csv"], "one of the inputs"),
        (["--forecasts", "model.py"], "forecasts are written as CSV"),
        (["--forecasts", "later.csv/f.csv"], "cannot be written"),
        (["--ahead", -1], "ahead must be a whole number"),
        (["--ahead", 10**9], "the limit is"),
    ],
)
def test_bad_requests_write_nothing(here, options, message):
    before, done = sorted(here.iterdir()), call(*FILTER, "later.csv", *options)
    assert (done.exit_code, sorted(here.iterdir())) == (2, before)
    assert message in done.stderr


@pytest.mark.parametrize("seed", [1, 6])
def test_a_stray_member_does_not_end_a_fit_and_a_dead_sensor_has_no_forecast(tmp_path, seed):
    example_and_fit("van_der_pol", tmp_path, "--seed", seed)
    files = (tmp_path / name for name in ("problem.yaml", "later.csv"))
    options = "--operator", tmp_path / "run", "--out", tmp_path / "s.csv"
    assert call("filter", *files, *options, "--forecasts", tmp_path / "f.csv").exit_code == 0
    empty = pd.read_csv(tmp_path / "f.csv").isna().any()
    assert list(empty[empty].index) == ["spare_V", "spare_V_std"]


def test_the_pendulum_needs_no_python_file_and_its_constants_are_found(tmp_path):
    summary = json.loads((example_and_fit("pendulum", tmp_path) / "run/summary.json").read_text())
    assert not list(tmp_path.glob("*.py"))
    for name, truth in (("gravity", 9.81), ("damping", 0.4)):
        found = summary["parameters"][name]
        assert abs(found["value"] - truth) < 3 * found["std"] < truth
