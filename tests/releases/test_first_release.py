"""The two promises, held against the first release (db4e0d0).

That commit wrote everything in v1/, and passes every test here. The files are never written again,
and the tests are only ever added to.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import obslearn
from obslearn.cli.commands import app

pytestmark = pytest.mark.xdist_group("first release")

V1 = Path(__file__).parent / "v1"
TABLE, TRUTH = V1 / "readings.csv", pd.read_csv(V1 / "truth.csv").to_numpy()
EXPECTED = np.load(V1 / "expected.npz")
STORED = {
    "matrix": ("matrix.yaml", "run/operator.npz"),
    "function": ("function.yaml", "function.npz"),
    "akita": ("matrix.yaml", "akita.npz"),
}
COLUMNS = ["t", "position", "velocity", "position_std", "velocity_std"]
SUMMARY = json.loads((V1 / "run" / "summary.json").read_text())


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return done.exit_code, done.output


@pytest.mark.parametrize("name", STORED)
def test_a_stored_operator_opens_whole_and_gives_the_same_states(name, tmp_path):
    problem = obslearn.load_problem(V1 / STORED[name][0])
    opened = obslearn.load_operator(V1 / STORED[name][1], problem)
    opened.save(tmp_path / "again.npz")
    for operator in (opened, obslearn.load_operator(tmp_path / "again.npz", problem=problem)):
        assert (operator.sensor_names, operator.state_names) == (("gauge", "coil"), problem.names)
        np.testing.assert_allclose(operator(TRUTH[::40]), EXPECTED[f"{name}/readings"], atol=5e-3)
        for key in ("noise_std", "system_noise_std"):
            np.testing.assert_array_equal(getattr(operator, key), EXPECTED[f"{name}/{key}"])
        for key, smooth in (("filtered", False), ("smoothed", True)):
            result = obslearn.filter(problem, TABLE, operator, smooth=smooth)
            found = np.hstack([result.mean, result.std])[::4]
            np.testing.assert_allclose(found, EXPECTED[f"{name}/{key}"], atol=1e-4)
            assert result.tracking is (name != "akita")


def test_a_stored_run_folder_opens_and_can_be_fitted_into_again(tmp_path):
    run, states = shutil.copytree(V1 / "run", tmp_path / "run"), tmp_path / "states.csv"
    inputs = V1 / "matrix.yaml", TABLE
    assert command("filter", *inputs, "--operator", run, "--out", states, "--smooth")[0] == 0
    stored = pd.read_csv(run / "states.csv")
    pd.testing.assert_frame_equal(pd.read_csv(states), stored, atol=1e-4, rtol=0)

    options = "--method", "em", "--seed", 1, "--members", 64
    assert command("fit", *inputs, "--out", run, *options)[0] == 0
    assert {path.name for path in run.iterdir()} == {path.name for path in (V1 / "run").iterdir()}
    assert list(pd.read_csv(run / "states.csv")) == COLUMNS
    summary = json.loads((run / "summary.json").read_text())
    assert {key: type(summary[key]) for key in SUMMARY} == {k: type(v) for k, v in SUMMARY.items()}
    for section in ("settings", "versions", "scores", "noise_std", "system_noise_std", "sha256"):
        assert set(SUMMARY[section]) <= set(summary[section])
    assert summary["start"] == "first guess"
    assert (summary["settings"]["seed"], summary["settings"]["members"]) == (1, 64)


def test_a_stored_problem_for_a_built_in_system_and_a_workbook(tmp_path):
    problem = obslearn.load_problem(V1 / "built_in.yaml")
    assert problem.names == ("x1", "x2", "x3", "x4", "x5")
    assert command("example", "lorenz96", tmp_path)[0] == 0
    table = pd.read_csv(tmp_path / "observations.csv")[:100]
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        table[:80].to_excel(book, sheet_name="other", index=False)
        table.to_excel(book, sheet_name="readings", index=False)
    assert obslearn.fit(problem, tmp_path / "book.xlsx").forecast_mean.shape == (100, 5)


def tendency(x, damping):
    return np.stack([x[:, 1], damping * (1 - x[:, 0] ** 2) * x[:, 1] - x[:, 0]], axis=1)


def test_a_program_that_uses_every_public_name(tmp_path):
    problem = obslearn.Problem(
        tendency=tendency,
        step=None,
        system=None,
        parameters={"damping": 1},
        dt=0.1,
        substeps=2,
        noise_std=[0.02, 0.1],
        size=2,
        names=["position", "velocity"],
        initial_mean=0,
        initial_std=1,
        columns=["gauge", "coil"],
        time="t",
        missing=[-999],
        decimal=".",
        sheet=None,
        first_guess="identity",
    )
    frame, said = pd.read_csv(TABLE), []
    run = obslearn.fit(
        problem=problem, observations=frame, method="em", seed=2, members=50, progress=said.append
    )
    assert isinstance(run, obslearn.Fit) and isinstance(run, obslearn.Result)
    assert isinstance(run.operator, obslearn.Operator)
    assert said and all(isinstance(words, str) for words in said)
    assert run.tracking is True and "is tracking" in str(run)
    assert np.abs(run.mean - TRUTH).mean() < 0.1
    assert run.std.shape == run.forecast_mean.shape == run.forecast_std.shape == (400, 2)
    assert run.summary["log_likelihood"] == run.log_likelihood
    assert list(run.states) == COLUMNS
    run.save(folder=tmp_path / "run")
    run.operator.save(path=tmp_path / "operator.npz")
    operator = obslearn.load_operator(path=tmp_path / "operator.npz")
    np.testing.assert_array_equal(operator(states=TRUTH[0]), run.operator(TRUTH)[0])

    options = {"seed": 3, "members": 40}
    result = obslearn.filter(
        problem=problem,
        observations=str(TABLE),
        operator=operator,
        smooth=False,
        progress=said.append,
        **options,
    )
    result.to_csv(path=tmp_path / "states.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "states.csv"), result.states)
    for same in (frame.to_numpy(), frame.to_numpy().tolist(), frame.to_dict("list")):
        assert (obslearn.filter(problem, same, operator, **options).mean == result.mean).all()

    online = obslearn.OnlineFilter(problem=problem, operator=operator, **options)
    forms = (frame.iloc[0], frame.iloc[1].to_dict(), frame.iloc[2, 1:].tolist())
    estimates = [online.update(observation=row) for row in forms]
    for name in ("mean", "std", "forecast_mean", "forecast_std"):
        assert (getattr(result, name)[:3] == [getattr(one, name) for one in estimates]).all()
    assert isinstance(skipped := online.update(None), obslearn.Estimate)
    assert skipped.log_likelihood == 0 != estimates[0].log_likelihood

    told = obslearn.Operator.from_first_guess(problem=problem, noise_std=[1, 2])
    assert (told(TRUTH) == TRUTH).all() and told.noise_std.tolist() == [1, 2]
    with pytest.raises(obslearn.InputError) as caught:
        obslearn.load_problem(path=tmp_path / "absent.yaml")
    assert isinstance(caught.value, ValueError)


def test_every_command_flag_and_exit_status(tmp_path):
    assert command("--version") == (0, f"obslearn {obslearn.__version__}\n")
    assert command("-h")[0] == command("fit", "--help")[0] == 0
    for name in ("lorenz63", "van_der_pol"):
        assert command("example", name, tmp_path / name)[0] == 0
        written = {path.name for path in (tmp_path / name).iterdir()}
        assert {"problem.yaml", "observations.csv", "later.csv", "truth.csv"} <= written
    inputs, states = (V1 / "matrix.yaml", TABLE), tmp_path / "states.csv"
    options = "--out", states, "--seed", 1, "--members", 30
    assert command("filter", *inputs, "--operator", V1 / "akita.npz", *options)[0] == 3
    assert (tmp_path / "states.csv.not-tracking.txt").exists()
    assert command("filter", *inputs, "--operator", TABLE, *options)[0] == 2
    assert command("fit", *inputs, "--out", tmp_path / "run", "--method", "akita")[0] in (0, 3)
    assert obslearn.load_operator(tmp_path / "run").sensor_names == ("gauge", "coil")
