"""Operators as named arrays: no pickle and no code.

The name of an array is its path in the operator's tree, such as `terms/1/matrix`. A user's function
cannot be stored; its place is marked, and the reader hands it in again.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields
from itertools import pairwise
from typing import Any

import numpy as np

from obslearn.model.biases import Biases
from obslearn.model.imperfections import Correction, Jumps, Pushes
from obslearn.model.operators.affine import Affine
from obslearn.model.operators.combinations import OfState, Rescaled, Sum
from obslearn.model.operators.network import Network
from obslearn.model.operators.responses import Responses
from obslearn.model.operators.ridges import RidgeNetwork
from obslearn.model.operators.sparse import SparseResponses
from obslearn.model.operators.stated import Stated
from obslearn.model.sensors.lags import Lags
from obslearn.model.sensors.noise import ReadingKinds
from obslearn.model.uncertainty import Uncertainty
from obslearn.model.unevenness import Unevenness
from obslearn.support.arrays import EnsembleFunction

_KINDS: dict[str, Any] = {
    "affine": Affine,
    "network": Network,
    "ridges": RidgeNetwork,
    "sum": Sum,
    "rescaled": Rescaled,
    "responses": Responses,
    "sparse": SparseResponses,
    "of_state": OfState,
    "reading_kinds": ReadingKinds,
    "wander": Biases,
    "uncertainty": Uncertainty,
    "unevenness": Unevenness,
    "lags": Lags,
    "correction": Correction,
    "pushes": Pushes,
    "jumps": Jumps,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_STORED_NAMES = {"tempering": "dilution"}  # Of fields, which the format named first.
_FIRST_GUESS, _STATED = "first_guess", "stated"


def _stored_name(field: str) -> str:
    return _STORED_NAMES.get(field, field)


def to_arrays(operator: Any, prefix: str = "") -> dict[str, np.ndarray]:
    """Of an operator, or of another part of a model. Each name starts with `prefix`."""
    if isinstance(operator, Stated):
        return {prefix + "kind": np.array(_STATED), prefix + "sensor": np.array(operator.sensor)}
    if isinstance(operator, np.ndarray | int):
        return {prefix.rstrip("/"): np.asarray(operator)}
    if isinstance(operator, tuple):
        arrays = {prefix + "count": np.array(len(operator))}
        parts = {str(index): part for index, part in enumerate(operator)}
    elif type(operator) in _NAMES:
        arrays = {prefix + "kind": np.array(_NAMES[type(operator)])}
        parts = {_stored_name(one.name): getattr(operator, one.name) for one in fields(operator)}
    else:
        return {prefix + "kind": np.array(_FIRST_GUESS)}
    for name, part in parts.items():
        arrays |= to_arrays(part, f"{prefix}{name}/")
    return arrays


def needs_first_guess(arrays: Mapping[str, np.ndarray]) -> bool:
    """Whether the operator builds on a first guess that is a function."""
    return any(str(arrays[name]) == _FIRST_GUESS for name in arrays if name.endswith("kind"))


def from_arrays(
    arrays: Mapping[str, np.ndarray],
    prefix: str = "",
    first_guess: EnsembleFunction | None = None,
    stated: Callable[[int], Stated] | None = None,
) -> Any:
    """The inverse of `to_arrays`. Raises KeyError or ValueError where the arrays are damaged."""

    def read(path: str) -> Any:
        if path.rstrip("/") in arrays:
            array = arrays[path.rstrip("/")]
            if array.dtype.kind not in "fi" or not np.isfinite(array).all():
                raise ValueError(f"{path.rstrip('/')} does not hold finite numbers")
            return np.ascontiguousarray(array) if array.ndim else int(array)
        if path + "count" in arrays:
            return tuple(read(f"{path}{index}/") for index in range(int(arrays[path + "count"])))
        name = str(arrays[path + "kind"])
        if name == _STATED and stated:
            return stated(read(path + "sensor/"))
        if name == _FIRST_GUESS:
            if first_guess is None:
                raise ValueError("it builds on a first guess that is a function, and none is given")
            return first_guess
        own = (_stored_name(field.name) for field in fields(_KINDS[name]))
        part = _KINDS[name](*(read(f"{path}{one}/") for one in own))
        _check_shapes(part)
        return part

    return read(prefix)


def are_indices(array: np.ndarray, count: int) -> bool:
    return (
        array.ndim == 1 and array.dtype == np.int64 and bool(((array >= 0) & (array < count)).all())
    )


def _check_shapes(part: object) -> None:
    """Kernels do not check their indices, so a damaged file must not reach them."""
    if isinstance(part, Affine):
        sound = part.matrix.ndim == 2 and np.shape(part.offset) == part.matrix.shape[:1]
        sound = sound and part.matrix.dtype == np.float64
    elif isinstance(part, RidgeNetwork):
        units = np.shape(part.targets)
        sound = (
            part.directions.ndim == part.curves.ndim == 2
            and part.directions.shape[:1] == part.curves.shape[:1] == np.shape(part.shifts) == units
            and part.curves.shape[1] >= 2
            and part.directions.dtype == np.float64
            and are_indices(part.targets, part.sensors)
        )
    elif isinstance(part, Responses):
        (_, sensors, width), ridges = part.linear.shape, len(part.targets)
        sound = (
            part.linear.shape[0] == 1
            and part.projections.shape == (1, *part.factors.shape) == (1, ridges, width)
            and part.curves.shape[:-1] == (1, ridges)
            and part.curves.shape[-1] >= 2
            and all(are_indices(indices, sensors) for indices in (part.targets, part.exponential))
        )
    elif isinstance(part, SparseResponses):
        sensors = len(part.constants) - 2 * len(part.targets)
        sound = (
            part.starts.shape == (1 + len(part.constants),)
            and are_indices(part.starts, 1 + len(part.columns))
            and are_indices(part.columns, part.variables)
            and part.weights.shape == part.columns.shape
            and part.constants.ndim == 1
            and part.curves.shape[:-1] == part.targets.shape
            and part.curves.shape[-1] >= 2
            and all(are_indices(indices, sensors) for indices in (part.targets, part.exponential))
        )
    elif isinstance(part, Rescaled):
        sound = np.ndim(part.gain) == 1 and np.shape(part.gain) == np.shape(part.offset)
    elif isinstance(part, Network):
        widths = [len(part.input_std), *map(len, part.biases)]
        sound = (
            part.input_mean.shape == part.input_std.shape == (widths[0],)
            and [weight.shape[::-1] for weight in part.weights] == list(pairwise(widths))
            and all(bias.ndim == 1 for bias in part.biases)
            and {array.dtype.name for array in part.weights + part.biases} == {"float32"}
        )
    else:
        return
    if not sound:
        raise ValueError(f"the arrays of its {_NAMES[type(part)]} part do not fit together")
