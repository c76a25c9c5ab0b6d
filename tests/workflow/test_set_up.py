"""What happens before any job starts."""

import os
import re
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]


def test_snakemakes_linter_is_content(unbuilt):
    assert "Congratulations" in unbuilt.run("--lint")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("akita={epoch: 3}", "akita.epoch: unknown key; did you mean akita.epochs?"),
        ("experiment={sub_intervals: [20, 10, 25]}", "experiment.sub_intervals: the ends must"),
    ],
)
def test_a_mistake_in_the_settings_is_named_before_any_job(unbuilt, override, message):
    output = unbuilt.run("--config", override, fails=True)
    assert message in output
    assert "Traceback" not in output
    assert not (unbuilt / "results").exists()


def test_without_tex_the_figures_are_built_and_the_command_is_printed(unbuilt, tmp_path):
    # A system on which TeX lacks its packages, and apt refuses.
    mocks = tmp_path / "mocks"
    mocks.mkdir()
    for name in ("kpsewhich", "apt-get", "sudo"):
        (mocks / name).write_text("#!/bin/sh\nexit 1\n")
        (mocks / name).chmod(0o755)
    env = {"PATH": f"{mocks}{os.pathsep}{os.environ['PATH']}"}
    output = unbuilt.run("--dry-run", env=env)
    assert "rule figures:" in output
    assert "rule paper:" not in output
    assert "sudo apt-get install latexmk" in output
    assert "sudo apt-get install latexmk" in unbuilt.run("arxiv", fails=True, env=env)


def test_the_conda_route_has_the_pins_of_the_lock_file():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [line for line in lines if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert environment["dependencies"][-1] == {"pip": pins}
