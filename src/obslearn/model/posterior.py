"""A fitted model as one vector, so that its errors can be stored and run beside it.

Sizes and times enter as logarithms. `Model.errors` holds a root of this vector's covariance.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from obslearn.model.dynamics.constants import with_constants
from obslearn.model.expressions.graph import Op, each, number
from obslearn.model.imperfections import Correction, Jumps, Pushes
from obslearn.model.operators.affine import Affine
from obslearn.model.operators.combinations import Rescaled, Sum
from obslearn.model.operators.expressions import rebound
from obslearn.model.operators.responses import Responses
from obslearn.model.operators.stated import constants_for
from obslearn.model.parameters import Constant, constants_of
from obslearn.model.sensors.lags import Lags
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.arrays import Array

_SMALL_STEP = 0.01  # Of a standard error.
_ROUNDING = 1e-14  # What a logarithm and its inverse lose.
_PARTS = "system", "operator", "shared_noise", "lags", "correction", "pushes", "jumps"
_PLAIN: dict[type, tuple[str, ...]] = {
    Model: _PARTS,
    Affine: ("matrix", "offset"),
    Responses: ("linear", "projections", "curves"),
    Rescaled: ("gain",),
    Sum: ("terms",),
    Correction: ("function",),
}
_POSITIVE: dict[type, tuple[str, ...]] = {
    Model: ("sensor_noise_std",),
    System: ("noise_std",),
    Lags: ("time_constants", "dead_times"),
    Pushes: ("sizes", "lifetimes"),
    Jumps: ("sizes",),
}


def numbers_of(model: Model) -> Array:
    """The constants come first, one number each."""
    parts = [np.array([abs(c.value) if c.by_logarithm else c.value for c in model.constants])]
    logarithms = [np.array([constant.by_logarithm for constant in model.constants], bool)]

    def note(values: Array, is_positive: bool) -> Array:
        parts.append(np.ravel(values))
        logarithms.append(np.full(values.size, is_positive))
        return values

    _visited(model, note)
    numbers = np.concatenate(parts)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(numbers, out=numbers, where=np.concatenate(logarithms)))


def with_numbers(model: Model, numbers: Array) -> Model:
    """The inverse of `numbers_of`. They may be expressions."""
    done = len(model.constants)

    def take(values: Array, is_positive: bool) -> Array:
        nonlocal done
        own, done = numbers[done : done + values.size].reshape(values.shape), done + values.size
        return np.asarray(each(Op.EXP, own) if is_positive else own.copy())

    def moved(constant: Constant, entry: Any) -> Constant:
        sign = float(np.sign(constant.value))
        value = constant.varied(sign, entry) if constant.by_logarithm else constant.varied(0, entry)
        return replace(constant, value=value, is_logarithmic=constant.by_logarithm)

    return with_values(_visited(model, take), tuple(map(moved, model.constants, numbers)))


def with_values(model: Model, constants: tuple[Constant, ...]) -> Model:
    """With these constants in its equations and its stated responses."""
    return replace(
        model,
        system=with_constants(model.system, constants_of(constants, None)),
        operator=rebound(model.operator, partial(constants_for, constants)),
        noise_scales=rebound(model.noise_scales, partial(constants_for, constants)),
        constants=constants,
    )


def with_unknowns(model: Model, unknown: Any) -> Model:
    """With the numbers at these places as expressions, which are numbered in this order."""
    numbers = numbers_of(model).astype(object)
    numbers[unknown] = [number(place) for place in range(len(unknown))]
    return with_numbers(model, numbers)


def standard_errors(model: Model, quantity: Callable[[Model], Array]) -> Array:
    """Of an array that follows from the model's numbers, to first order."""
    mode, at_mode = numbers_of(model), quantity(model)
    variance = np.zeros(at_mode.shape)
    for axis in () if model.errors is None else model.errors:
        change = quantity(with_numbers(model, mode + _SMALL_STEP * axis)) - at_mode
        variance += np.where(np.abs(change) > _ROUNDING * np.abs(at_mode), change, 0) ** 2
    return np.sqrt(variance) / _SMALL_STEP


def _visited(part: Any, visit: Callable[[Array, bool], Array]) -> Any:
    """Rebuilt with what `visit` makes of each array, which is told whether that is positive."""
    if isinstance(part, np.ndarray):
        return visit(part, False)
    if isinstance(part, tuple):
        return tuple(_visited(one, visit) for one in part)
    changes = {name: visit(getattr(part, name), True) for name in _POSITIVE.get(type(part), ())}
    changes |= {name: _visited(getattr(part, name), visit) for name in _PLAIN.get(type(part), ())}
    return replace(part, **changes) if changes else part
