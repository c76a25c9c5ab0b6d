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
from obslearn.model.dependence import dependence
from obslearn.model.dynamics.choice import check_scheme_code
from obslearn.model.operators.stated import Stated, constants_for
from obslearn.model.parameters import constants_of
from obslearn.model.state_space import Model
from obslearn.model.user_function import UserFunction
from obslearn.problem.constants import parameters_of
from obslearn.problem.definition import Definition
from obslearn.storage.calibration import Calibration, check_inputs, check_state, stand_in_system
from obslearn.storage.grid_arrays import (
    locality_from_arrays,
    locality_to_arrays,
    marks_from_array,
    marks_to_array,
)
from obslearn.storage.operator_arrays import are_indices, from_arrays, needs_first_guess, to_arrays
from obslearn.storage.operator_parts import (
    check_parts,
    constants_from_arrays,
    constants_to_arrays,
    parts_from_arrays,
    parts_to_arrays,
)
from obslearn.support.arrays import Array, Mask
from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_MEMBERS
from obslearn.support.wording import listed, quoted
from obslearn.tables.columns.readings import Expected
from obslearn.tables.text.encoding import first_bytes

FORMAT_VERSION = 3
"""Each version only adds arrays to the one before, and kinds of operator."""

_TREE = "operator/"
_LARGEST_CONTENT = 2**30  # Far beyond any operator, so that a forged file cannot fill the memory.


def write_operator(path: Path, calibration: Calibration) -> None:
    """In the latest format."""
    table, model = calibration.table, calibration.fitted
    reads = csr_array(calibration.reads)
    arrays = to_arrays(model.operator, _TREE) | {
        "format_version": np.array(FORMAT_VERSION),
        "sensor_names": np.array(table.names),
        "sensors_are_named": np.array(table.has_names),
        "sensor_noise_std": model.sensor_noise_std,
        "repeat_limits": calibration.repeat_limits,
        "state_names": np.array(calibration.state_names),
        "system_noise_std": model.system.noise_std,
        "dt": np.array(calibration.dt or nan),
        "time_spacing": np.array(table.spacing or nan),
        "time_is_dated": np.array(table.is_dated),
        "members": np.array(calibration.members),
        "tracking": np.array(calibration.tracking),
        "probe_states": calibration.probe,
        "probe_readings": calibration.probe_readings,
        "input_names": np.array(calibration.input_names, str),
        "reads": marks_to_array(reads) if calibration.locality else reads.toarray(),
        "sensors_read_inputs": np.array(model.reads_inputs),
        "scheme": calibration.scheme,
        "limits": calibration.limits,
        "duplicates": np.array(calibration.duplicates, int).reshape(-1, 2),
    }
    arrays |= parts_to_arrays(model) | constants_to_arrays(model.constants)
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
    version = int(arrays["format_version"])
    inputs = () if version == 1 else tuple(map(str, arrays["input_names"]))
    if problem:
        check_inputs(source, inputs, problem)
    known = cache(lambda: problem.stated(sensors) if problem else ())
    constants = constants_from_arrays(arrays, version, len(sensors))
    functions = [guess] if guess else []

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
        response = Stated(form, len(names), sensor, len(sensors))
        return response.with_constants(constants_for(constants, response))

    parts = parts_from_arrays(arrays, version)
    reads_inputs = bool(arrays["sensors_read_inputs"] if version > 2 else inputs)
    variables = len(names) + len(inputs) * reads_inputs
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
    elif version == 1:
        reads = dependence(function, probe).toarray()
    else:
        reads = numbers("reads", len(sensors), variables) != 0
    noise, system_noise = (
        numbers("sensor_noise_std", len(sensors)),
        numbers("system_noise_std", len(names)),
    )
    system = stand_in_system(system_noise)
    limits, duplicates = np.outer([-np.inf, np.inf], np.ones(len(sensors))), []
    scheme = np.array(arrays["scheme"] if version > 2 else [], np.float64)
    check_scheme_code(scheme, len(names))
    if version > 2:
        limits, duplicates = numbers("limits", 2, len(sensors)), arrays["duplicates"].tolist()
        if not (
            (limits[0] < limits[1]).all()
            and are_indices(arrays["duplicates"].ravel(), len(sensors))
        ):
            raise ValueError("its limits and its duplicates are not those of its sensors")
    calibration = Calibration(
        fitted=Model(
            system, function, noise, reads_inputs, locality=locality, constants=constants, **parts
        ),
        repeat_limits=numbers("repeat_limits", len(sensors)).astype(np.int64),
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
        limits=limits,
        scheme=scheme,
        duplicates=tuple((copy, original) for copy, original in duplicates),
        source=source,
    )
    if not ((noise > 0).all() and (system_noise >= 0).all() and np.isfinite(system_noise).all()):
        raise ValueError("its noise levels are not positive numbers")
    check_parts(calibration.fitted, len(inputs))
    if problem:
        calibration.check_fits(problem)
    if not fewest_members(len(names), bool(locality)) <= calibration.members <= MOST_MEMBERS:
        raise ValueError(f"it asks for {calibration.members} members")
    stored = numbers("probe_readings", len(sensors), count)
    found = calibration.probe_readings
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
