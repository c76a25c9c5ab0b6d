import json
import os
import pty
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from obslearn.cli.commands import app

pytestmark = pytest.mark.xdist_group("cli")

FIT = ["fit", "problem.yaml", "observations.csv", "--out", "run"]
FILTER = ["filter", "problem.yaml", "later.csv", "--operator", "run/operator.npz", "--out", "s.csv"]


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a path with spacés")
    assert call("example", "lorenz96", folder).exit_code == 0
    done = call("fit", folder / FIT[1], folder / FIT[2], "--out", folder / "run")
    assert done.exit_code == 0
    assert done.output.startswith("The filter is tracking the data.")
    return folder


@pytest.fixture
def here(fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(fitted, tmp_path / "copy"))
    return tmp_path / "copy"


def error_against_truth(path):
    states = pd.read_csv(path, index_col="t")
    truth = pd.read_csv("truth.csv", index_col="t").loc[states.index]
    assert list(states) == [*truth, *truth.columns + "_std"]
    return np.sqrt(np.mean((states[truth.columns] - truth).to_numpy() ** 2))


def test_the_papers_experiment_comes_within_five_percent_of_the_oracle(here):
    import obslearn

    matrix = np.eye(8) + 0.5 * (np.eye(8, k=1) + np.eye(8, k=-1))
    told = obslearn.Problem(system="lorenz96", size=8, dt=0.05, noise_std=0.316, first_guess=matrix)
    oracle = obslearn.Operator.from_first_guess(told, [0.5**0.5] * 8)
    obslearn.filter(told, "later.csv", oracle).to_csv("oracle.csv")
    assert call(*FILTER).exit_code == call(*FILTER[:-1], "smooth.csv", "--smooth").exit_code == 0
    assert error_against_truth("s.csv") < 1.05 * error_against_truth("oracle.csv")
    assert error_against_truth("smooth.csv") < 0.9 * error_against_truth("s.csv")
    assert error_against_truth("run/states.csv") < error_against_truth("oracle.csv")


def test_not_tracking_has_status_three_and_marked_outputs(here):
    table = pd.read_csv("later.csv")[:300]
    table.sample(frac=1, random_state=0).assign(t=table["t"].to_numpy()).to_csv("later.csv")
    assert call(*FILTER).exit_code == 3
    assert (here / "s.csv").exists()
    assert (here / "s.csv.not-tracking.txt").exists()
    done = call("fit", "problem.yaml", "later.csv", "--out", "run", "--members", 32)
    assert done.exit_code == 3
    assert "NOT TRACKING" in done.output
    assert "NOT TRACKING" in (here / "run/report.html").read_text("utf-8")
    assert json.loads((here / "run/summary.json").read_text())["tracking"] is False
    assert call(*FILTER[:2], "observations.csv", *FILTER[3:]).exit_code == 3


def test_the_published_method_runs(here):
    pytest.importorskip("torch")
    assert call(*FIT, "--method", "akita").exit_code in (0, 3)
    assert json.loads((here / "run/summary.json").read_text())["settings"]["method"] == "akita"
    assert error_against_truth("run/states.csv") < 3
    assert "torch" not in imports_of(*FILTER)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["example", "lorentz96", "x"], "Did you mean 'lorenz96'"),
        (["example", "lorenz63", "."], "problem.yaml would be overwritten"),
        (["fit", "none.yaml", *FIT[2:]], "none.yaml: there is no such file"),
        (["fit", FIT[2], FIT[1], *FIT[3:]], "observations.csv is not a problem file"),
        ([*FIT[:2], "run", *FIT[3:]], "run is a folder"),
        ([*FIT[:-1], "later.csv"], "later.csv is a file, not a folder"),
        ([*FIT, "--members", 10**9], "limit of 10,000"),
        ([*FIT, "--method", "best"], "'best' is not one of"),
        ([*FILTER[:-1], "later.csv"], "one of the inputs"),
        ([*FILTER[:-1], "run"], "run is a folder"),
        ([*FILTER[:-1], "run/summary.json"], "written as CSV"),
        ([*FILTER[:4], "later.csv", *FILTER[5:]], "later.csv is damaged, or is not an operator"),
        ([*FILTER[:2], "truth.csv", *FILTER[3:]], "truth.csv has no column 'y1'"),
    ],
)
def test_bad_input_has_status_two_and_changes_nothing(here, arguments, message):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in here.rglob("*")}

    before, done = contents(), call(*arguments)
    assert done.exit_code == 2
    assert message in done.stderr
    assert contents() == before


def imports_of(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "obslearn", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode in (0, 3), done.stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}


def test_commands_import_only_what_they_need(here):
    assert not {"numpy", "numba", "pydantic"} & imports_of("--help")
    imported = imports_of(*FILTER)
    assert "numba" in imported
    assert not {"torch", "matplotlib", "pandas"} & imported


def test_a_terminal_shows_progress_and_ctrl_c_leaves_the_earlier_run(here):
    before = {path: path.read_bytes() for path in (here / "run").iterdir()}
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "obslearn", *FIT, "--seed", "1"]
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    # A test run in the background would hand on that Ctrl-C is ignored.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=terminal, env=environment, preexec_fn=heed) as process:
        os.close(terminal)
        shown = b""
        while b"round " not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert process.returncode == 130
    assert b"Interrupted" in shown
    assert {path: path.read_bytes() for path in (here / "run").iterdir()} == before
