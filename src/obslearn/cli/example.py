"""`obslearn example`: a problem from examples/, and readings simulated from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from obslearn.model.dynamics.constants import with_constants
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.problem.definition import Definition, define
from obslearn.problem.yaml_file import read_document
from obslearn.storage.atomic import check_folder, replacing, writing
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.streams import stream
from obslearn.support.wording import quoted, suggestion

_ROWS, _LATER_ROWS, _SPIN_UP = 6000, 1000, 500  # The lengths of the paper's experiment.
_RECORDINGS, _LATER_RECORDINGS, _RECORDING_ROWS = 6, 2, 400


@dataclass(frozen=True)
class _Sensors:
    """The truth that a fit has to find."""

    names: Sequence[str]
    operator: Callable[[Array], Array]
    noise_std: Sequence[float]
    rows: tuple[int, int] = _ROWS, _LATER_ROWS
    constants: Mapping[str, float] = field(default_factory=dict)
    """Of the equations, where the problem has only a start."""


def _neighbours(x: Array) -> Array:
    return (np.eye(8) + 0.5 * (np.eye(8, k=1) + np.eye(8, k=-1))) @ x


def _bent(x: Array) -> Array:
    return np.array([10 * np.tanh(x[0] / 10), x[1] - 6, x[2] ** 2 / 25])


def _bench(x: Array) -> Array:
    return np.array([101_325 + 800 * x[0] + 150 * x[1], 0.002 * np.tanh(x[1] / 2), 0 * x[0]])


def _hall_probe(x: Array) -> Array:
    return np.array([2.5 + 1.8 * np.tanh(x[0] / 0.9)])


def _shaker(x: Array) -> Array:
    return np.array([2.5 + 2 * np.tanh(x[0] / 1.2), 40 * x[1] + 8 * x[0]])


def _probes(x: Array) -> Array:
    """Each has a gain and an offset of its own, and takes a share from the point beside it."""
    gain, offset, share = (
        stream(0, "probes").uniform([20, -50, 0], [60, 50, 0.5], (256, 3)).T[..., None]
    )
    u = x[:1024].reshape(32, 32, -1)
    own, beside = (u[::2, first::2].reshape(256, -1) for first in (0, 1))
    return np.asarray(offset + gain * ((1 - share) * own + share * beside))


_SENSORS = {
    "lorenz96": _Sensors([f"y{n}" for n in range(1, 9)], _neighbours, [0.5**0.5] * 8),
    "lorenz63": _Sensors(["y1", "y2", "y3"], _bent, [0.5, 1, 1]),
    "pendulum": _Sensors(
        ["probe_V"], _hall_probe, [0.03], (2000, 500), {"gravity": 9.81, "damping": 0.4}
    ),
    "van_der_pol": _Sensors(["pressure_Pa", "coil_V", "spare_V"], _bench, [60, 1e-4, 0]),
    "driven_oscillator": _Sensors(["gauge_V", "coil_mV"], _shaker, [0.08, 4]),
    "reaction_diffusion": _Sensors(
        [f"mV_{2 * i}_{2 * j}" for i, j in np.ndindex(16, 16)], _probes, [6] * 256, (400, 100)
    ),
}


def write_example(name: str, folder: Path) -> list[str]:
    """Write a problem and its tables into a folder. Returns the names of the files."""
    if name not in _SENSORS:
        raise InputError(f"there is no example {quoted(name)}. {suggestion(name, _SENSORS)}")
    check_folder(folder)
    source, sensors = Path(__file__).parent / "examples" / name, _SENSORS[name]
    problem = define(*read_document(source / "problem.yaml"))
    system = with_constants(problem.system, sensors.constants)
    model = Model(system, sensors.operator, np.array(sensors.noise_std))
    contents = {path.name: path.read_bytes() for path in sorted(source.iterdir()) if path.is_file()}
    simulate = _driven_tables if problem.driving.inputs else _free_tables
    contents |= simulate(problem, model, sensors)
    for file, content in contents.items():
        with writing(folder / file):
            if (folder / file).exists() and (folder / file).read_bytes() != content:
                raise InputError(f"{folder / file} would be overwritten. Choose another folder.")
    for file, content in contents.items():
        with replacing(folder / file) as draft:
            draft.write_bytes(content)
    return list(contents)


def _free_tables(problem: Definition, model: Model, sensors: _Sensors) -> dict[str, bytes]:
    """One long recording at even times."""
    states, readings = model.simulate(sum(sensors.rows), seed=0, spin_up=_SPIN_UP)
    times = np.arange(1.0, len(states) + 1) * (problem.keys.dynamics.dt or 1)
    return _tables(
        {"t": times},
        dict(zip(sensors.names, readings.T, strict=True)),
        problem,
        states,
        sensors.rows[0],
    )


def _driven_tables(problem: Definition, model: Model, sensors: _Sensors) -> dict[str, bytes]:
    """Several recordings, each shaken by three tones of its own."""
    dt, parts = problem.keys.dynamics.dt or 1, []
    for run in range(1, _RECORDINGS + _LATER_RECORDINGS + 1):
        rng = stream(run, "example")
        # From 0.3 to 2.4 dt: the longest interval is eight times the shortest.
        times = np.cumsum(np.round(0.3 * dt * 8 ** rng.random(_RECORDING_ROWS), 3))
        rates, phases = rng.uniform(0.5, 2.2, 3), rng.uniform(0, 2 * np.pi, 3)
        force = np.round(0.6 * np.sin(times[:, None] * rates + phases).sum(axis=1), 4)
        intervals = np.diff(times, prepend=times[0] - dt) / dt
        plan = Recording(np.empty((len(times), 0)), force[:, None], intervals)
        parts.append((np.full(len(times), run), times, force, *model.simulate_along(plan, run)))
    runs, times, force, states, readings = map(np.concatenate, zip(*parts, strict=True))
    measured = {"force_N": force, **dict(zip(sensors.names, readings.T, strict=True))}
    rows = _RECORDINGS * _RECORDING_ROWS
    return _tables({"run": runs, "t": times}, measured, problem, states, rows)


def _tables(
    when: dict[str, Array],
    measured: dict[str, Array],
    problem: Definition,
    states: Array,
    rows: int,
) -> dict[str, bytes]:
    """The first `rows` are to learn from."""
    return {
        "observations.csv": _table(when | measured, slice(rows)),
        "later.csv": _table(when | measured, slice(rows, None)),
        "truth.csv": _table(when | dict(zip(problem.names, states.T, strict=True)), slice(None)),
    }


def _table(columns: dict[str, Array], rows: slice) -> bytes:
    cells = np.column_stack(list(columns.values()))[rows]
    lines = (",".join(f"{cell:.7g}" for cell in row) for row in cells)
    return "\n".join([",".join(columns), *lines, ""]).encode()
