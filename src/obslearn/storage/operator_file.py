"""operator.npz: named arrays with a format version, and neither pickle nor code.

Every release must open the files of every earlier one. A change that an earlier release would
misread raises FORMAT_VERSION, and keeps a reader and a test file for the old version.
"""

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isclose, nan
from pathlib import Path

import numpy as np

from obslearn.arrays import Array, EnsembleFunction, Indices
from obslearn.errors import InputError
from obslearn.limits import MOST_MEMBERS
from obslearn.model.state_space import Model
from obslearn.model.user_function import UserFunction
from obslearn.problem.definition import Definition
from obslearn.storage.operator_arrays import from_arrays, needs_first_guess, to_arrays
from obslearn.tables.readings import Expected, check_same_sensors
from obslearn.tables.text import first_bytes
from obslearn.wording import counted, listed

FORMAT_VERSION = 1
_TREE = "operator/"
_LARGEST_CONTENT = 2**30


@dataclass(frozen=True)
class Calibration:
    """What a fit learned, and enough of what it was learned from to refuse a misuse."""

    function: EnsembleFunction
    sensor_noise_std: Array
    repeat_limits: Indices
    """A sensor that gives one value this often in a row is stuck."""
    system_noise_std: Array
    state_names: tuple[str, ...]
    table: Expected
    dt: float | None
    members: int
    tracking: bool
    probe: Array
    """A few states (size, count). The readings at them are stored, to notice a changed guess."""
    source: str = "the operator"

    def model(self, problem: Definition) -> Model:
        self.check_fits(problem)
        system = problem.system
        if not problem.noise_known:
            system = replace(system, noise_std=self.system_noise_std)
        return Model(system, self.function, self.sensor_noise_std)

    def expected(self, problem: Definition) -> Expected:
        """With the spacing of the times that the problem's dt stands for."""
        dt, spacing = problem.keys.dynamics.dt, self.table.spacing
        if spacing and dt and self.dt:
            spacing *= dt / self.dt
        return replace(self.table, spacing=spacing)

    def check_fits(self, problem: Definition) -> None:
        _check_state(self.source, self.state_names, problem)
        check_same_sensors(problem.keys.observations, self.table, self.source)
        dt = problem.keys.dynamics.dt
        if not problem.noise_known and dt and self.dt and not isclose(dt, self.dt):
            raise InputError(
                f"{self.source} holds the system noise for dt = {self.dt:g}, but the problem has "
                f"dt = {dt:g}. Give dynamics.noise_std, or fit again."
            )


def write_operator(path: Path, calibration: Calibration) -> None:
    table = calibration.table
    arrays = to_arrays(calibration.function, _TREE) | {
        "format_version": np.array(FORMAT_VERSION),
        "sensor_names": np.array(table.names),
        "sensors_are_named": np.array(table.has_names),
        "sensor_noise_std": calibration.sensor_noise_std,
        "repeat_limits": calibration.repeat_limits,
        "state_names": np.array(calibration.state_names),
        "system_noise_std": calibration.system_noise_std,
        "dt": np.array(calibration.dt or nan),
        "time_spacing": np.array(table.spacing or nan),
        "time_is_dated": np.array(table.is_dated),
        "members": np.array(calibration.members),
        "tracking": np.array(calibration.tracking),
        "probe_states": calibration.probe,
        "probe_readings": calibration.function(calibration.probe),
    }
    with path.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def read_operator(path: Path, problem: Definition | None) -> Calibration:
    """The problem is needed only if the operator builds on a first guess that is a function."""
    arrays = _read_arrays(path)
    try:
        version = int(arrays["format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this obslearn reads up to "
                f"{FORMAT_VERSION}. It comes from a newer release; upgrade obslearn."
            )
        if version < 1:
            raise ValueError(f"there is no format version {version}")
        calibration = _read_version_1(arrays, str(path), problem)
    except InputError:
        raise
    except KeyError as error:
        raise _damaged(path, f"it lacks {error}") from error
    except Exception as error:  # Wrong shapes fail in NumPy or Numba, in many ways.
        raise _damaged(path, str(error).partition("\n")[0]) from error
    if problem:
        calibration.check_fits(problem)
    return calibration


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged, or is not an operator that `obslearn fit` wrote: {cause}."
    )


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    if not first_bytes(path).startswith(b"PK"):
        raise _damaged(path, "it is not an .npz archive")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_CONTENT:
                raise ValueError("it unpacks to more than a gigabyte")
            if wrong := archive.testzip():
                raise ValueError(f"the checksum of {wrong} is wrong")
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    except Exception as error:  # A damaged archive fails in any of a dozen ways.
        raise _damaged(path, str(error).rstrip(".")) from error


def _read_version_1(
    arrays: Mapping[str, np.ndarray], source: str, problem: Definition | None
) -> Calibration:
    def numbers(name: str, *shape: int) -> Array:
        if arrays[name].shape != shape:
            raise ValueError(f"{name} has shape {arrays[name].shape}, not {shape}")
        return np.array(arrays[name], np.float64, order="C")

    def positive(name: str) -> float | None:
        return float(arrays[name]) if 0 < numbers(name) < np.inf else None

    sensors, names = (tuple(map(str, arrays[key])) for key in ("sensor_names", "state_names"))
    if problem:
        _check_state(source, names, problem)
    guess = None
    if needs_first_guess(arrays):
        if problem is None or not isinstance(problem.guess, UserFunction):
            raise InputError(
                f"{source} builds on a first guess that is a function, and a file holds no code. "
                "Load it with the problem that it was fitted with, first_guess included."
            )
        guess = problem.first_guess(sensors)
    count = arrays["probe_states"].shape[-1]
    calibration = Calibration(
        function=from_arrays(arrays, _TREE, guess),
        sensor_noise_std=numbers("sensor_noise_std", len(sensors)),
        repeat_limits=numbers("repeat_limits", len(sensors)).astype(np.int64),
        system_noise_std=numbers("system_noise_std", len(names)),
        state_names=names,
        table=Expected(
            sensors,
            bool(arrays["sensors_are_named"]),
            positive("time_spacing"),
            bool(arrays["time_is_dated"]),
        ),
        dt=positive("dt"),
        members=int(arrays["members"]),
        tracking=bool(arrays["tracking"]),
        probe=numbers("probe_states", len(names), count),
        source=source,
    )
    noise, system_noise = calibration.sensor_noise_std, calibration.system_noise_std
    if not ((noise > 0).all() and (system_noise >= 0).all() and np.isfinite(system_noise).all()):
        raise ValueError("its noise levels are not positive numbers")
    if not len(names) + 2 <= calibration.members <= MOST_MEMBERS:
        raise ValueError(f"it asks for {calibration.members} members")
    stored = numbers("probe_readings", len(sensors), count)
    found = calibration.function(calibration.probe)
    tolerance = 1e-4 * np.nan_to_num(stored).std(axis=1, keepdims=True) + 1e-9 * np.abs(stored)
    if found.shape != stored.shape or (np.abs(found - stored) > tolerance).any():
        if isinstance(guess, UserFunction):
            raise InputError(
                f"{source} builds on the first guess {guess.name}, which has changed since the "
                "fit. Restore it, or fit again."
            )
        raise ValueError("it does not give the readings that it gave when it was saved")
    return calibration


def _check_state(source: str, names: tuple[str, ...], problem: Definition) -> None:
    by_number = tuple(f"x{number + 1}" for number in range(len(names)))
    renamed = names != problem.names and by_number not in (names, problem.names)
    if renamed or len(names) != len(problem.names):
        raise InputError(
            f"{source} was learned for a state of {counted(len(names), 'component')} "
            f"({listed(names)}), but the problem has {len(problem.names)} "
            f"({listed(problem.names)})."
        )
