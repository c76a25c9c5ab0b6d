import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import obslearn
from obslearn.cli.commands import app

PROBLEM = """
dynamics: {step: "model.py:step", inputs: [push], noise_std: 0.1}
state: {names: [level], initial_mean: 1, initial_std: 0.1}
observations: {recording: run, missing: -99}
"""
TABLE = """run,t,push,volts,dead,who
a,0.5,1,3.5,7,me
a,1.0,0,-99,7,me
a,1.5,2,1.5,7,me
a,3.5,0,2.25,7,me
b,0.5,1,9.0,7,me
b,1.0,4,0.5,7,me
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("problem.yaml").write_text(PROBLEM)
    Path("model.py").write_text("def step(x, push):\n    return x / 2 + push\n")
    Path("table.csv").write_text(TABLE)


def inspect(*files):
    done = CliRunner().invoke(app, ["inspect", *files], catch_exceptions=False)
    return done.exit_code, [" ".join(line.split()) for line in done.output.splitlines()]


def test_it_shows_what_was_understood():
    status, lines = inspect("problem.yaml", "table.csv")
    assert status == 0
    assert {
        "Table: table.csv, with 6 rows.",
        "Time: 't', in steps of 0.5.",
        "Gaps: 1. The longest lasts 2, from 1.5.",
        "Recordings: 2: 'a' (4 rows), 'b' (2 rows).",
        "push 6 0 0 1 4",
        "volts 5 1 0.5 2.25 9",
        "dead 6 0 7 7 7 constant",
    } <= set(lines)
    assert any("Left out" in line and "'who'" in line for line in lines)
    assert lines[-1].startswith("Equations: they run")
    assert sorted(os.listdir()) == ["model.py", "problem.yaml", "table.csv"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("body", "cause"), [("x * 1e60", "step 2 of a free run"), ("x[:, 3]", "IndexError in line 2")]
)
def test_equations_that_fail_are_reported_after_the_table(body, cause):
    Path("model.py").write_text(f"def step(x, push):\n    return {body}\n")
    status, lines = inspect("problem.yaml", "table.csv")
    assert status == 2
    assert "volts 5 1 0.5 2.25 9" in lines
    assert cause in lines[-1]


def test_columns_that_the_problem_does_not_list_are_named():
    Path("problem.yaml").write_text(
        PROBLEM.replace("missing:", "time: t, columns: volts, missing:")
    )
    note = "Note: Left out, as observations.columns does not list them: 'dead', 'who'."
    assert note in inspect("problem.yaml", "table.csv")[1]


def test_a_refused_table_still_shows_its_columns():
    Path("table.csv").write_text(TABLE.replace("push", "shove"))
    status, lines = inspect("problem.yaml", "table.csv")
    assert status == 2
    assert "shove 6 0 0 1 4" in lines
    assert "no column 'push'" in lines[-1]


def test_a_table_alone_may_have_uneven_times():
    times = [0, 0.31, 1.17, 1.3, 2.95, 3.52, 3.6, 4.97, 6.66, 7.08]
    Path("table.csv").write_text("t,a\n" + "".join(f"{t},{n % 3}\n" for n, t in enumerate(times)))
    status, lines = inspect("table.csv")
    assert status == 0
    assert "a 10 0 0 1 2" in lines
    assert any("time_scale" in line for line in lines)


def test_a_piped_problem_finds_its_code_and_nothing_slow_is_imported():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "obslearn", "inspect", "-", "table.csv"],
        input=PROBLEM,
        capture_output=True,
        text=True,
        env={**os.environ, "PYTHONPATH": str(Path(obslearn.__file__).parents[1])},
    )
    assert "Equations: they run" in done.stdout, done.stderr[-500:]
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert not {"numba", "matplotlib", "pandas", "h5py"} & imported


def test_blocks_at_uneven_times_are_shown_as_recordings():
    rows = "".join(f"{n + n * n / 30:.3f}\t{n % 3}.5\n" for n in range(20))
    Path("table.csv").write_text("time\tv\n" + "".join(f"Step {n}\n{rows}" for n in "ab"))
    status, lines = inspect("table.csv")
    assert status == 0
    assert "Recordings: 2: '1' (20 rows), '2' (20 rows)." in lines
    assert "set dynamics.time_scale" in lines[-1]


def test_months_are_counted_as_months():
    months = [f"2024-{month:02},{month % 3}.5\n" for month in (1, 2, 3, 4, 5, 9, 10, 11)]
    Path("table.csv").write_text("time,v\n" + "".join(months))
    lines = inspect("table.csv")[1]
    assert lines[1].endswith("in steps of 1 month.")
    assert lines[2] == "Gaps: 1. The longest lasts 4 months, from 2024-05."


def test_it_names_the_line_that_keeps_a_function_from_being_compiled():
    assert not any("from Python" in line for line in inspect("problem.yaml")[1])
    Path("model.py").write_text("import numpy\ndef step(x, push):\n    return numpy.sort(x) / 2\n")
    status, lines = inspect("problem.yaml")
    assert status == 0
    assert "line 3 of model.py (`return numpy.sort(x) / 2`), numpy.sort is not" in lines[1]


@pytest.mark.parametrize(("rate", "status"), [("-1e6 * x", 0), ("1e6 * x^2", 2)])
def test_it_tells_stiff_equations_from_those_that_blow_up(rate, status):
    state = "state: {initial_mean: 1, initial_std: 0.1}"
    Path("problem.yaml").write_text(f"dynamics: {{equations: {{x: {rate}}}, dt: 1}}\n{state}")
    found, lines = inspect("problem.yaml")
    assert found == status
    assert ("blew up" if status else "a fit will take finer") in lines[-1]
