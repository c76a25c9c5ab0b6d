"""The wheel works alone: in a new environment, with only the dependencies that it declares."""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_example_fit_and_filter(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=900
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    # By way of the source archive, so that a file missing from that shows too.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", ROOT)
    venv.create(tmp_path / "env")
    python, obslearn = tmp_path / "env/bin/python", tmp_path / "env/bin/obslearn"
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    pip = sys.executable, "-m", "pip", "--python", python
    run(*pip, "install", "--no-compile", "--constraint", ROOT / "requirements.lock", wheel)
    installed = {entry["name"].lower() for entry in json.loads(run(*pip, "list", "--format=json"))}
    assert not {"snakemake", "torch"} & installed

    assert run(obslearn, "--version").split() == wheel.name.split("-")[:2]
    run(obslearn, "example", "van_der_pol", ".")
    assert "is tracking" in run(obslearn, "fit", "problem.yaml", "later.csv", "--out", "run")
    run(obslearn, "filter", "problem.yaml", "later.csv", "--operator", "run", "--out", "states.csv")
    assert len((tmp_path / "states.csv").read_text().splitlines()) == 1001
    assert "<img" in (tmp_path / "run/report.html").read_text("utf-8")
    assert next((tmp_path / "env").rglob("obslearn/py.typed"))
