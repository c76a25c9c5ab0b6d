"""operator.npz: named arrays with a format version, and neither pickle nor code.

Every release must open the files of every earlier one. A change that an earlier release would
misread raises FORMAT_VERSION, and keeps a reader and a test file for the old version.
"""

import zipfile
from collections.abc import Mapping
from functools import cache
from math import nan
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from obslearn.filters.standard import fewest_members
from obslearn.inference.records import Constant, constants_of
from obslearn.model.dependence import dependence
from obslearn.model.operators.stated import Stated
from obslearn.model.state_space import ReadingKinds
from obslearn.model.uncertainty import Uncertainty
from obslearn.model.unevenness import Unevenness
from obslearn.model.user_function import UserFunction
from obslearn.model.wander import Wander
from obslearn.problem.constants import parameters_of
from obslearn.problem.definition import Definition
from obslearn.storage.calibration import Calibration, check_inputs, check_state
from obslearn.storage.grid_arrays import (
    locality_from_arrays,
    locality_to_arrays,
    marks_from_array,
    marks_to_array,
)
from obslearn.storage.operator_arrays import check_parts, from_arrays, needs_first_guess, to_arrays
from obslearn.support.arrays import Array, Mask
from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_MEMBERS
from obslearn.support.wording import listed, quoted
from obslearn.tables.columns.readings import Expected
from obslearn.tables.text.encoding import first_bytes

FORMAT_VERSION = 2
"""Version 2 only adds arrays to version 1, and kinds of operator."""

_PARTS = {
    "kinds": ReadingKinds,
    "wander": Wander,
    "uncertainty": Uncertainty,
    "unevenness": Unevenness,
}
_TREE = "operator/"
_LARGEST_CONTENT = 2**30  # Far beyond any operator, so that a forged file cannot fill the memory.


def write_operator(path: Path, calibration: Calibration) -> None:
    """In the latest format."""
    table, constants = calibration.table, calibration.constants
    reads = csr_array(calibration.reads)
    parts = [name for name in _PARTS if getattr(calibration, name)]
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
        "input_names": np.array(calibration.input_names, str),
        "reads": marks_to_array(reads) if calibration.locality else reads.toarray(),
        "parts": np.array(parts, str),
        "constant_names": np.array([constant.name for constant in constants], str),
        "constant_values": np.array([constant.value for constant in constants]),
        "constant_stds": np.array([constant.std for constant in constants]),
        "constant_sensors": np.array(
            [-1 if c.sensor is None else c.sensor for c in constants], int
        ),
    }
    for name in parts:
        arrays |= to_arrays(getattr(calibration, name), f"{name}/")
    if calibration.locality:
        arrays |= locality_to_arrays(calibration.locality)
    with path.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def read_operator(path: Path, problem: Definition | None) -> Calibration:
    """The problem is needed only if the operator builds on a function of the user's."""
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
        calibration = _read_calibration(arrays, str(path), problem)
    except (InputError, MemoryError):
        raise
    except KeyError as error:
        raise _damaged(path, f"it lacks {error}") from error
    except Exception as error:  # Wrong shapes fail in NumPy or Numba, in many ways.
        raise _damaged(path, str(error).partition("\n")[0]) from error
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


def _read_calibration(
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
        check_state(source, names, problem)
    guess = None
    if needs_first_guess(arrays):
        if problem is None or not isinstance(problem.guess, UserFunction):
            raise InputError(
                f"{source} builds on a first guess that is a function, and a file holds no code. "
                "Load it with the problem that it was fitted with, first_guess included."
            )
        guess = problem.first_guess(sensors)
    is_first_version = int(arrays["format_version"]) == 1
    inputs = () if is_first_version else tuple(map(str, arrays["input_names"]))
    if problem:
        check_inputs(source, inputs, problem)
    known = cache(lambda: problem.stated(sensors) if problem else ())
    constants, functions = _read_constants(arrays, len(sensors)), [guess] if guess else []

    def stated(sensor: int) -> Stated:
        if not 0 <= sensor < len(sensors):
            raise ValueError(f"it has no sensor {sensor}")
        form = known()[sensor].response if problem else None
        if not isinstance(form, UserFunction):
            raise InputError(
                f"{source} builds on the response of {quoted(sensors[sensor])}, which is a "
                "function, and a file holds no code. Load it with the problem that it was fitted "
                "with, sensors included."
            )
        functions.append(form)
        learned = constants_of(constants, sensor)
        if absent := learned.keys() - parameters_of(form):
            raise InputError(
                f"{source} holds learned values of {listed(sorted(absent))}, but {form.name} has "
                "no such parameter. Restore it, or fit again."
            )
        return Stated(form.with_constants(learned), len(names), sensor, len(sensors))

    listed_parts = [] if is_first_version else arrays["parts"].tolist()
    parts = {name: from_arrays(arrays, f"{name}/") for name in listed_parts}
    held = {name: kind for name, kind in _PARTS.items() if f"{name}/kind" in arrays}
    if {name: type(part) for name, part in parts.items()} != held:
        raise ValueError("its parts are not those that it lists")
    check_parts(len(names), len(sensors), **parts)
    variables = len(names) + len(inputs)
    count = arrays["probe_states"].shape[-1]
    function, probe = (
        from_arrays(arrays, _TREE, guess, stated),
        numbers("probe_states", variables, count),
    )
    locality = None
    reads: Mask | csr_array
    if any(name.startswith("locality/") for name in arrays):
        locality = locality_from_arrays(arrays, len(names), len(sensors))
        reads = marks_from_array(arrays["reads"], (len(sensors), variables))
    elif is_first_version:
        reads = dependence(function, probe).toarray()
    else:
        reads = numbers("reads", len(sensors), variables) != 0
    calibration = Calibration(
        function=function,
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
        probe=probe,
        input_names=inputs,
        reads=reads,
        locality=locality,
        constants=constants,
        source=source,
        **parts,
    )
    if problem:
        calibration.check_fits(problem)
    noise, system_noise = calibration.sensor_noise_std, calibration.system_noise_std
    if not ((noise > 0).all() and (system_noise >= 0).all() and np.isfinite(system_noise).all()):
        raise ValueError("its noise levels are not positive numbers")
    if not fewest_members(len(names), bool(locality)) <= calibration.members <= MOST_MEMBERS:
        raise ValueError(f"it asks for {calibration.members} members")
    stored = numbers("probe_readings", len(sensors), count)
    found = calibration.function(calibration.probe)
    tolerance = 1e-4 * np.nan_to_num(stored).std(axis=1, keepdims=True) + 1e-9 * np.abs(stored)
    if (
        found.shape != stored.shape
        or not (np.abs(found - stored) <= tolerance)[np.isfinite(stored)].all()
    ):
        if functions:
            named = " or ".join(dict.fromkeys(getattr(one, "name", "") for one in functions))
            raise InputError(
                f"{source} builds on the function {named}, which has changed since the fit, or "
                "its parameters have. Restore it, or fit again."
            )
        raise ValueError("it does not give the readings that it gave when it was saved")
    return calibration


def _read_constants(arrays: Mapping[str, np.ndarray], sensors: int) -> tuple[Constant, ...]:
    if int(arrays["format_version"]) < 2:
        return ()
    columns = (arrays[f"constant_{key}"].tolist() for key in ("names", "values", "stds", "sensors"))
    constants = tuple(
        Constant(
            str(name), float(value), sensor=None if sensor < 0 else int(sensor), std=float(std)
        )
        for name, value, std, sensor in zip(*columns, strict=True)
    )
    if not all(
        np.isfinite(c.value + c.std) and c.std >= 0 and (c.sensor or 0) < sensors for c in constants
    ):
        raise ValueError("its constants are not finite numbers, each of a sensor or the equations")
    return constants
