"""`obslearn example`: a problem from examples/, and readings simulated from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from obslearn.arrays import Array
from obslearn.errors import InputError
from obslearn.model.state_space import Model
from obslearn.problem.definition import define
from obslearn.problem.yaml_file import read_document
from obslearn.storage.atomic import check_writable, replacing, writing
from obslearn.wording import quoted, suggestion

_ROWS, _LATER_ROWS, _SPIN_UP = 6000, 1000, 500


@dataclass(frozen=True)
class _Sensors:
    """The truth that a fit has to find."""

    names: Sequence[str]
    operator: Callable[[Array], Array]
    noise_std: Sequence[float]


def _neighbours(x: Array) -> Array:
    return (np.eye(8) + 0.5 * (np.eye(8, k=1) + np.eye(8, k=-1))) @ x


def _bent(x: Array) -> Array:
    return np.array([10 * np.tanh(x[0] / 10), x[1] - 6, x[2] ** 2 / 25])


def _bench(x: Array) -> Array:
    return np.array([101_325 + 800 * x[0] + 150 * x[1], 0.002 * np.tanh(x[1] / 2), 0 * x[0]])


_SENSORS = {
    "lorenz96": _Sensors([f"y{n}" for n in range(1, 9)], _neighbours, [0.5**0.5] * 8),
    "lorenz63": _Sensors(["y1", "y2", "y3"], _bent, [0.5, 1, 1]),
    "van_der_pol": _Sensors(["pressure_Pa", "coil_V", "spare_V"], _bench, [60, 1e-4, 0]),
}


def write_example(name: str, folder: Path) -> list[str]:
    """Returns the names of the files."""
    if name not in _SENSORS:
        raise InputError(f"there is no example {quoted(name)}. {suggestion(name, _SENSORS)}")
    check_writable(folder, folder)
    source, sensors = Path(__file__).parent / "examples" / name, _SENSORS[name]
    problem = define(*read_document(source / "problem.yaml"))
    model = Model(problem.system, sensors.operator, np.array(sensors.noise_std))
    states, readings = model.simulate(_ROWS + _LATER_ROWS, seed=0, spin_up=_SPIN_UP)
    times = np.arange(1.0, len(states) + 1) * (problem.keys.dynamics.dt or 1)
    contents = {path.name: path.read_bytes() for path in sorted(source.iterdir()) if path.is_file()}
    contents |= {
        "observations.csv": _table(sensors.names, times[:_ROWS], readings[:_ROWS]),
        "later.csv": _table(sensors.names, times[_ROWS:], readings[_ROWS:]),
        "truth.csv": _table(problem.names, times, states),
    }
    for file, content in contents.items():
        with writing(folder / file):
            if (folder / file).exists() and (folder / file).read_bytes() != content:
                raise InputError(f"{folder / file} would be overwritten. Choose another folder.")
    for file, content in contents.items():
        with replacing(folder / file) as draft:
            draft.write_bytes(content)
    return list(contents)


def _table(names: Sequence[str], times: Array, values: Array) -> bytes:
    rows = (",".join(f"{cell:.7g}" for cell in row) for row in np.column_stack([times, values]))
    return "\n".join([",".join(["t", *names]), *rows, ""]).encode()
