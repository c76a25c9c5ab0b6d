"""The examples meet their targets on real recordings, and claim about the error that they have."""

import json
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import obslearn

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
ENCODERS = "encoder-pendulum/DoublePendulumDataForParameterEstimation.mat"

on_request = pytest.mark.skipif(
    not os.environ.get("OBSLEARN_ALL_RECORDINGS"), reason="slow; set OBSLEARN_ALL_RECORDINGS=1"
)


def run(example, recording, out, *options):
    if not (DATA / recording).exists():
        pytest.skip("the recording is not part of the project")
    script = ROOT / "examples" / example / "run.py"
    output = subprocess.run(
        [sys.executable, script, DATA / recording, "--out", out, *options],
        env={**os.environ, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        check=True,
        timeout=900,
    ).stdout
    assert json.loads((out / "summary.json").read_text())["tracking"]
    assert (out / f"{example}.png").exists()
    return output


def numbers(output, label):
    (line,) = (line for line in output.split("\n") if line.startswith(label))
    return [float(number) for number in re.findall(r"\d+\.?\d*", line)]


@pytest.mark.parametrize("example", sorted(path.name for path in (ROOT / "examples").glob("*/")))
def test_each_example_states_a_problem(example):
    assert len(obslearn.load_problem(ROOT / "examples" / example / "problem.yaml").names) >= 2


@on_request
def test_the_battery(tmp_path):
    output = run("battery", "battery", tmp_path / "run")
    median, worst, claim, tracking, starts = numbers(output, "Charge")
    assert numbers(output, "Open-circuit curve")[0] < 10
    assert median < 1
    assert worst < 2.5
    assert 1 / 3 < claim / median < 3
    assert tracking == starts == 6


@on_request
@pytest.mark.parametrize(
    ("example", "recording", "options", "label", "target"),
    [
        ("imu", "imu/33_disturbed_attached_magnet_2cm.mat", ["--rows", "2800"], "Orientation", 3),
        ("imu", "imu/02_undisturbed_slow_rotation_B.mat", [], "Orientation", 1.5),
        ("tanks", "tanks/dataBenchmark.csv", [], "Free simulation", 0.25),
        ("encoder_pendulum", ENCODERS, [], "Withheld angle", 0.3),
    ],
    ids=["magnet", "undisturbed", "tanks", "encoder"],
)
def test_a_score_and_its_claim(tmp_path, example, recording, options, label, target):
    error, claim = numbers(run(example, recording, tmp_path / "run", *options), label)
    assert error < target
    assert 1 / 3 < claim / error < 3


@pytest.mark.parametrize(
    ("example", "recording", "constants"),
    [
        ("pelts", "lynx_hare.csv", ["birth", "hunting", "death", "feeding"]),
        ("dosing", "theophylline.csv", ["ka", "ke", "volume"]),
    ],
    ids=["pelts", "dosing"],
)
def test_the_constants_agree_with_least_squares(tmp_path, example, recording, constants):
    output = run(example, f"everyday/{recording}", tmp_path / "run")
    for name in constants:
        value, std, reference, reference_std = numbers(output, f"{name}:")
        assert abs(value - reference) < 2 * reference_std
        assert 1 / 3 < std / reference_std < 3


@on_request
def test_the_silverbox_comes_near_the_fit_that_is_told_the_term(tmp_path):
    output = run("silverbox", "everyday/SNLS80mV.mat", tmp_path / "run")
    error, claim, linear, told = numbers(output, "Multisine")
    assert error < min(1.2, 1.5 * told, linear / 5)
    assert 1 / 3 < claim / error < 3
    assert numbers(output, "Arrow")[0] < 3


def test_the_filmed_pendulums_coefficients_are_those_that_its_script_finds():
    if not (DATA / "pendulum/0.csv").exists():
        pytest.skip("the recording is not part of the project")
    example = ROOT / "examples/double_pendulum"
    command = [sys.executable, example / "coefficients.py", DATA / "pendulum/0.csv"]
    found = dict(re.findall(r"(\w+) = (.*)", subprocess.check_output(command, text=True)))
    model = runpy.run_path(str(example / "model.py"))
    assert len(found) == 7
    assert {name: float(value) for name, value in found.items()} == {n: model[n] for n in found}
