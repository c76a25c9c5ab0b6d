"""One real recording: run its example as a user would, and keep the scores that it prints."""

import json
import re
import runpy
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib

from artifact.job import Job, Row, write_rows

_ERROR, _CLAIMED = r"(?P<error>[\d.]+)", r"claimed (?P<claimed>[\d.]+)"
_BASELINE = r"(?P<baseline>[\d.]+)"
_AND_BASELINE = rf"{_CLAIMED}(?s:.*)Baseline: {_BASELINE}"
_ORIENTATION = [("orientation", "degrees", rf"Orientation: {_ERROR} degrees, {_AND_BASELINE}")]
SCORES = {
    "battery": [
        (
            "charge, median start",
            "points",
            rf"Charge: median {_ERROR} points.*{_CLAIMED}.*\n.*median {_BASELINE}",
        ),
        ("charge, worst start", "points", rf"Charge: .* worst {_ERROR}.*\n.*worst {_BASELINE}"),
        ("open-circuit curve", "mV", rf"Open-circuit curve: {_ERROR} mV.*\n.*: {_BASELINE}"),
    ],
    "imu_magnet": _ORIENTATION,
    "imu_undisturbed": _ORIENTATION,
    "tanks": [("free simulation", "V", rf"Free simulation: {_ERROR} V, {_AND_BASELINE}")],
    "encoder_pendulum": [
        ("withheld angle", "degrees", rf"Withheld angle: {_ERROR} degrees, {_AND_BASELINE}")
    ],
    "filmed_pendulum": [
        (arm, "degrees", rf"first guess:.* {arm} {_BASELINE}.*\n.*learned:.* {arm} {_ERROR}")
        for arm in ("upper arm", "lower arm")
    ],
    "silverbox": [
        (name.lower(), "mV", rf"{name}: {_ERROR} mV, {_CLAIMED}; SciPy {_BASELINE}")
        for name in ("Multisine", "Arrow")
    ],
}
"""Each score's name and unit, and how the example prints it and its baseline."""


def scores(recording: str, printed: str, tracking: bool) -> list[Row]:
    rows: list[Row] = []
    for score, unit, pattern in SCORES[recording]:
        if not (found := re.search(pattern, printed)):
            sys.exit(f"The example of {recording} did not print its {score}:\n{printed}")
        label = {"recording": recording.replace("_", " "), "score": score, "unit": unit}
        numbers = {
            name: found.groupdict().get(name, "") for name in ("error", "claimed", "baseline")
        }
        rows.append(label | numbers | {"tracking": tracking})
    return rows


def main(job: Job) -> None:
    matplotlib.use("agg")
    script = job.settings["script"]
    sys.path.insert(0, str(Path(script).parent))
    sys.dont_write_bytecode = True
    with TemporaryDirectory() as folder, redirect_stdout(StringIO()) as printed:
        sys.argv = [script, *job.settings["arguments"], "--out", f"{folder}/run"]
        runpy.run_path(script, run_name="__main__")
        tracking = json.loads(Path(folder, "run/summary.json").read_bytes())["tracking"]
    print(printed.getvalue(), file=sys.stderr)
    write_rows(job.outputs[0], scores(job.wildcards["recording"], printed.getvalue(), tracking))
