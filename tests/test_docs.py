"""The examples in the user's pages run as they are written."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import obslearn
from obslearn.cli.commands import app
from obslearn.problem.schema import SECTIONS, SensorSection
from obslearn.tables.loading import place_tables
from obslearn.tables.options import ObservationsSection

ROOT = Path(__file__).parents[1]
LIBRARY = ROOT / "src" / "obslearn"
RECORDING = ROOT.parent / "shared" / "data" / "pendulum" / "1.csv"


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(name, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", page(name), re.MULTILINE | re.DOTALL)
    assert found
    return found


def run_commands(name):
    for line in "".join(blocks(name, "sh")).splitlines():
        program, *arguments = shlex.split(line)
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert (program, done.exit_code) == ("obslearn", 0), done.output


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_command_line_page():
    run_commands("command-line.md")
    states, truth = (
        np.loadtxt(f"demo/{n}.csv", delimiter=",", skiprows=1) for n in ("states", "truth")
    )
    assert np.abs(states[:, :3] - truth[6000:]).mean() < 0.05
    summary = Path("demo/run/summary.json").read_text()
    documented = page("command-line.md").split("| Key |")[1].split("\n\n")[0]
    for keys in re.findall(r"^\| (`.*?`) \|", documented, re.MULTILINE):
        assert all(f'"{key}":' in summary for key in re.findall(r"\w+", keys))


def test_the_python_page():
    run_commands("python.md")
    exec("\n".join(blocks("python.md", "python")), {})
    assert all(f"`{name}" in page("python.md") for name in obslearn.__all__)
    assert all(callable(getattr(obslearn, name)) for name in obslearn.__all__)


def test_the_problem_file_page():
    Path("problem.yaml").write_text(blocks("problem-file.md", "yaml")[0])
    Path("model.py").write_text(blocks("problem-file.md", "python")[0])
    problem = obslearn.load_problem("problem.yaml")
    operator = obslearn.Operator.from_first_guess(problem, 0.01)
    result = obslearn.filter(problem, {"t": [0.05], "potentiometer": [0.7]}, operator)
    assert result.states["angle"][0] == pytest.approx(0.7, abs=0.01)
    keys = [key for section in (*SECTIONS.values(), SensorSection) for key in section.model_fields]
    assert all(f"`{key}`" in page("problem-file.md") for key in keys)


def test_the_tables_page():
    Path("table.csv").write_text(blocks("tables.md", "csv")[0])
    missing = np.isnan(place_tables("table.csv", ObservationsSection()).recording.readings)
    assert missing.sum(axis=1).tolist() == [0, 1, 2, 0]
    Path("table.csv").write_text(next(b for b in blocks("tables.md", "csv") if "A1" in b))
    assert place_tables("table.csv", ObservationsSection()).sensor_names == ("A1", "A2")


def test_the_architecture_page_names_files_that_exist():
    paths = re.findall(r"`([\w/]+/[\w.]*)`", page("architecture.md"))
    assert [p for p in paths if not any((top / p).exists() for top in (ROOT, LIBRARY))] == []


def test_the_tutorial_quotes_the_example():
    example = ROOT / "examples" / "double_pendulum"
    assert blocks("tutorial.md", "yaml") == [(example / "problem.yaml").read_text()]
    assert obslearn.load_problem(example / "problem.yaml").names[0] == "cos1"
    lines = {line.strip() for path in example.glob("*.py") for line in path.read_text().split("\n")}
    assert {line.strip() for line in "".join(blocks("tutorial.md", "python")).split("\n")} <= lines


@pytest.mark.skipif(not RECORDING.exists(), reason="the recording is not part of the project")
def test_the_tutorial_recovers_the_pendulum(tmp_path):
    command = blocks("tutorial.md", "sh")[0].replace("path/to/1.csv", shlex.quote(str(RECORDING)))
    _, script, *arguments = shlex.split(command)
    output = subprocess.run(
        [sys.executable, ROOT / script, *arguments],
        env={**os.environ, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        check=True,
        timeout=900,
    ).stdout
    guessed, learned = np.array(re.findall(r"upper arm (\S+), lower arm (\S+)", output), float)
    assert learned.max() < 1 < 10 < guessed.min()
    assert float(re.findall(r"ratio (\S+),", output)[0]) == pytest.approx(91 / 70, rel=0.01)
    assert (tmp_path / "pendulum_run" / "angles.png").exists()


def test_the_grids_page():
    exec(blocks("grids.md", "python")[0], {})
    Path("problem.yaml").write_text(blocks("grids.md", "yaml")[0])
    Path("model.py").write_text("def step(x):\n    return 0.9 * x\n")
    problem = obslearn.load_problem("problem.yaml")
    operator = obslearn.Operator.from_first_guess(problem, [0.01] * 256)
    states = obslearn.filter(problem, np.full((1, 256), 0.7), operator).states
    assert states["u_2_4"][0] == pytest.approx(0.7, abs=0.05)
    assert all(
        (LIBRARY / path).exists() for path in re.findall(r"`(\w+/\S+\.py)`", page("grids.md"))
    )
