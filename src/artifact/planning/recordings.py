"""The real recordings: where each is in the data's folder, and which example scores it."""

from pathlib import Path

from artifact.job import Settings
from artifact.planning.sources import matching, required

LIBRARY = [f"obslearn.{name}" for name in ("api.fitting", "api.filtering", "report.page")]
"""What the examples reach through the package's lazy names."""

_RECORDINGS = {
    "battery": ("battery", "*25degC*Cycle_1*.mat", []),
    "imu_magnet": ("imu", "33_disturbed_attached_magnet*.mat", ["--rows", "2800"]),
    "imu_undisturbed": ("imu", "02_undisturbed_slow_rotation*.mat", []),
    "tanks": ("tanks", "dataBenchmark.csv", []),
    "encoder_pendulum": ("encoder_pendulum", "DoublePendulumDataForParameterEstimation.mat", []),
    "filmed_pendulum": ("double_pendulum", "1.csv", []),
    "silverbox": ("silverbox", "SNLS80mV.mat", []),
}
"""The example, the name of the file at any depth of the folder, and the script's options."""


def found_in(folder: str) -> dict[str, Settings]:
    """For each recording that is there: its `script`, `arguments`, and all the `files` it reads."""
    if not folder:
        return {}
    top, found = Path(folder).expanduser(), {}
    for name, (example, pattern, options) in _RECORDINGS.items():
        if files := matching(str(top), f"**/{pattern}")[:1]:
            argument = files[0]
            if example == "battery":  # Its script takes the folder of the cell's tests.
                argument = str(Path(argument).parent)
                files = matching(argument, "*25degC*.mat")
            (script,) = required(f"examples/{example}/run.py")
            for kind in ("*.py", "*.yaml"):
                files += matching(f"examples/{example}", kind)
            found[name] = {"script": script, "arguments": [argument, *options], "files": files}
    if not found:
        names = ", ".join(pattern for _, pattern, _ in _RECORDINGS.values())
        fault = f"holds none of {names}" if top.is_dir() else "is not a folder"
        raise SystemExit(f"data: {top.absolute()} {fault}.")
    return found


def demanded(found: dict[str, Settings], outputs: list[str]) -> list[str]:
    """The outputs of the target `recordings`, which makes no sense without any."""
    if not found:
        raise SystemExit("Name the data's folder: ./reproduce recordings --config data=FOLDER")
    return outputs
