"""What happens before any job starts."""

import os
import re
import shutil
import tomllib
from functools import partial
from importlib.metadata import requires
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from artifact.planning.request import request

ROOT = Path(__file__).parents[2]


def test_snakemakes_linter_is_content(unbuilt):
    assert "Congratulations" in unbuilt.run("--lint")


def test_a_mistake_in_the_settings_is_named_before_any_job(unbuilt):
    output = unbuilt.run("--config", "akita={epoch: 3}", fails=True)
    assert "akita.epoch: unknown key; did you mean akita.epochs?" in output
    assert "Traceback" not in output
    assert not (unbuilt / "results").exists()


def test_no_rule_inherits_from_one_with_another_script():
    rules = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    assert re.findall(r"use rule (\w+) as (\w+)", rules) == [("verify", "verify_replication")]


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def without_caption(unbuilt, tmp_path):
    """A TeX that lacks two packages, an apt that refuses, and a Snakemake that only echoes."""
    kpsewhich = f'{shutil.which("kpsewhich")} "$@" | grep -v -e caption -e geometry'
    script(tmp_path / "bin/kpsewhich", kpsewhich)
    script(tmp_path / "bin/apt-get", "echo apt was called; exit 1")
    script(tmp_path / "bin/sudo", 'shift; exec "$@"')
    unbuilt.edit(".venv/bin/python", "shift 2", 'shift && exec echo "$@"')
    return partial(unbuilt.run, env={"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"})


def test_without_tex_the_figures_are_built_and_what_it_lacks_is_named(without_caption):
    output = without_caption()
    assert "apt was called" in output
    assert "snakemake figures" in output
    assert "lacks caption, geometry." in output
    assert "sudo apt-get install latexmk" in without_caption("arxiv", fails=True)


@pytest.mark.parametrize("arguments", ["replication --cores all", "--dry-run"])
def test_what_needs_no_tex_installs_none(without_caption, arguments):
    output = without_caption(*arguments.split())
    assert f"snakemake {arguments} " in output
    assert "apt" not in output


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--cores all", "everything run"),
        ("--forcerun paper --cores 1 figures", "no_pdf run"),
        ("verify results/figures/fig_amount.pdf", "pdf run"),
        ("all -np", "pdf look"),
        *((flag, "no_pdf look") for flag in ("--help", "--version", "--unlock", "--list-rules")),
    ],
)
def test_the_arguments_are_read_as_snakemake_reads_them(arguments, expected):
    assert " ".join(request(arguments.split())) == expected


PYTHON = """
case "$*" in
--version) echo Python 3.{minor} ;;
-c*) [ {minor} -ge 11 ] ;;
"-m venv .venv")
    mkdir -p .venv/bin && ln -s "$0" .venv/bin/python
    echo "#!$PWD/.venv/bin/python" > .venv/bin/pip ;;
"-m pip"*) echo "pip of 3.{minor}: $*"; [ {minor} -lt 15 ] ;;
*) echo "3.{minor} runs $*" ;;
esac
"""
"""Stands in for a Python, with its venv and its pip. Torch has no build for 3.15."""


@pytest.fixture
def with_pythons(unbuilt, tmp_path):
    """Runs ./reproduce on a PATH whose only Pythons are stand-ins of the given minor versions."""
    shutil.rmtree(unbuilt / ".venv")
    folder = tmp_path / "bin"
    folder.mkdir()
    tools = "bash sed grep sort tr cmp cp rm ln mkdir dirname latexmk pdflatex bibtex"
    for tool in tools.split():
        (folder / tool).symlink_to(shutil.which(tool))
    script(folder / "kpsewhich", 'printf "/%s\\n" "$@"')

    def run(pythons, fails=False):
        for old in folder.glob("python*"):
            old.unlink()
        for name, minor in pythons.items():
            script(folder / name, PYTHON.format(minor=minor))
        return unbuilt.run(env={"PATH": str(folder)}, fails=fails)

    return run


def test_a_venv_that_was_moved_or_has_lost_its_python_is_made_anew(unbuilt, with_pythons):
    assert re.search(r"--no-deps torch==[\d.]+\+cpu", with_pythons({"python3.11": 11}))
    assert "pip of" not in with_pythons({"python3.11": 11})
    unbuilt.root = unbuilt.root.rename(unbuilt.root.with_name("moved here"))
    assert "making it anew" in with_pythons({"python3.11": 11})
    assert "pip of" not in with_pythons({"python3.11": 11})
    assert "Python 3.11 or later is needed" in with_pythons({}, fails=True)
    assert "3.13 runs -m snakemake" in with_pythons({"python3": 13})


def test_any_python_that_will_do_is_found_and_a_failed_venv_is_not_kept(unbuilt, with_pythons):
    assert "has no build for" in with_pythons({"python3": 15}, fails=True)
    assert not (unbuilt / ".venv").exists()
    pythons = {"python3": 10, "python3.15": 15, "python": 12}
    assert "3.12 runs -m snakemake" in with_pythons(pythons)
    assert "3.12 runs -m snakemake" in with_pythons({"python3": 10, "python3.12": 12})


def needed(names):
    """These packages and all that they require, without extras."""
    found, waiting = set(), list(names)
    while waiting:
        wanted = Requirement(waiting.pop())
        name = canonicalize_name(wanted.name)
        if name not in found and (not wanted.marker or wanted.marker.evaluate({"extra": ""})):
            found.add(name)
            waiting += requires(name) or []
    return found


def test_the_conda_route_has_what_a_rebuild_needs_at_the_pins_of_the_lock_file():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [line for line in lines if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    library = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    names = needed(
        [*library, "torch", "snakemake-executor-plugin-slurm", "snakemake", "matplot2tikz"]
    )
    kept = [pin for pin in pins if canonicalize_name(Requirement(pin).name) in names]
    assert environment["dependencies"][-1] == {"pip": kept}
