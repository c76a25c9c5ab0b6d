"""A model's optional parts and its learned constants as named arrays, and their checks."""

from collections.abc import Mapping
from dataclasses import astuple, replace
from math import nan
from typing import Any

import numpy as np

from obslearn.model.biases import Biases
from obslearn.model.imperfections import Correction, Jumps, Pushes
from obslearn.model.operators.responses import Responses
from obslearn.model.parameters import Constant
from obslearn.model.posterior import numbers_of
from obslearn.model.sensors.lags import MOST_CELLS, Lags
from obslearn.model.sensors.noise import COUNTS, GAUSSIAN, PROPORTIONAL, ReadingKinds
from obslearn.model.state_space import Model
from obslearn.model.uncertainty import Uncertainty
from obslearn.model.unevenness import Unevenness
from obslearn.storage.operator_arrays import are_indices, from_arrays, to_arrays

_PARTS = {
    "kinds": ReadingKinds,
    "wander": Biases,
    "uncertainty": Uncertainty,
    "unevenness": Unevenness,
    "shared_noise": np.ndarray,
    "lags": Lags,
    "correction": Correction,
    "pushes": Pushes,
    "jumps": Jumps,
    "errors": np.ndarray,
}
_FIELDS = {"wander": "biases"}  # Of `Model`, where they differ from the names in a file.
_NO_PAIR = (nan, nan)


def parts_to_arrays(model: Model) -> dict[str, np.ndarray]:
    """Those that it has, and a list of them."""
    parts = {name: getattr(model, _FIELDS.get(name, name)) for name in _PARTS}
    names = [name for name, part in parts.items() if part is not None]
    arrays = {"parts": np.array(names, str)}
    for name in names:
        arrays |= to_arrays(parts[name], f"{name}/")
    return arrays


def parts_from_arrays(arrays: Mapping[str, np.ndarray], version: int) -> dict[str, Any]:
    """By their names in `Model`."""
    names = [] if version == 1 else arrays["parts"].tolist()
    parts = {name: from_arrays(arrays, f"{name}/") for name in names}
    held = {name: kind for name, kind in _PARTS.items() if {name, f"{name}/kind"} & arrays.keys()}
    if {name: type(part) for name, part in parts.items()} != held:
        raise ValueError("its parts are not those that it lists")
    return {_FIELDS.get(name, name): part for name, part in parts.items()}


def constants_to_arrays(constants: tuple[Constant, ...]) -> dict[str, np.ndarray]:
    """NaN stands for a prior or an interval that there is not."""
    columns = {
        "names": np.array([c.name for c in constants], str),
        "values": np.array([c.value for c in constants], float),
        "stds": np.array([c.std for c in constants], float),
        "sensors": np.array([-1 if c.sensor is None else c.sensor for c in constants], int),
        "ranges": np.reshape([(c.low, c.high) for c in constants], (-1, 2)),
        "priors": np.reshape([c.prior or _NO_PAIR for c in constants], (-1, 2)),
        "intervals": np.reshape([c.interval or _NO_PAIR for c in constants], (-1, 2)),
        "logarithmic": np.array([c.by_logarithm for c in constants], bool),
        "varying": np.array([c.varies for c in constants], bool),
        "spreads": np.array([c.spread for c in constants], float),
    }
    return {f"constant_{key}": column for key, column in columns.items()}


def constants_from_arrays(
    arrays: Mapping[str, np.ndarray], version: int, sensors: int
) -> tuple[Constant, ...]:
    """Version 1 has none, and version 2 only their values and standard errors."""

    def rows(*keys: str) -> list[Any]:
        return list(zip(*(arrays[f"constant_{key}"].tolist() for key in keys), strict=True))

    def pair(ends: list[float]) -> tuple[float, float] | None:
        first, second = map(float, ends)
        return None if np.isnan([first, second]).all() else (first, second)

    if version < 2:
        return ()
    constants = [
        Constant(str(name), float(value), sensor=None if owner < 0 else int(owner), std=float(std))
        for name, value, std, owner in rows("names", "values", "stds", "sensors")
    ]
    if version > 2:
        more = rows("ranges", "priors", "intervals", "logarithmic", "varying", "spreads")
        constants = [
            replace(
                constant,
                low=float(low),
                high=float(high),
                prior=pair(prior),
                interval=pair(interval),
                is_logarithmic=bool(is_logarithmic),
                varies=bool(varies),
                spread=float(spread),
            )
            for constant, ((low, high), prior, interval, is_logarithmic, varies, spread) in zip(
                constants, more, strict=True
            )
        ]
    if not all(_is_sound(constant) and (constant.sensor or 0) < sensors for constant in constants):
        raise ValueError("its constants are not finite numbers, each of a sensor or the equations")
    return tuple(constants)


def _is_sound(constant: Constant) -> bool:
    value, (mean, std) = constant.value, constant.prior or (0, 1)
    lowest, highest = constant.interval or (value, value)
    rounding = 1e-9 * abs(value)
    return bool(
        np.isfinite(value + constant.spread + mean)
        and constant.low - rounding <= value <= constant.high + rounding
        and lowest <= highest
        and constant.std >= 0 <= constant.spread
        and std > 0
        and (value or not constant.by_logarithm)
    )


def check_parts(model: Model, inputs: int) -> None:
    """Raises a ValueError unless they suit its components and sensors, and so many inputs."""
    _check_parts_of_sensors(model)
    size, uncertainty = model.system.size, model.uncertainty
    if uncertainty and not (
        set(map(np.shape, astuple(uncertainty)[:3])) == {(size,)}
        and np.ndim(uncertainty.slopes) == 3
        and uncertainty.slopes.shape[::2] == (size, 1 + size)
        and uncertainty.inflation.min() > 0 <= uncertainty.floor.min()
    ):
        raise ValueError("its error bars are not those of its components")
    if (correction := model.correction) and not (
        are_indices(np.asarray(correction.components), size)
        and isinstance(correction.function, Responses)
        and correction.function.linear.shape[1] == len(correction.components)
        and correction.function.linear.shape[2] - 1 in (size, size + inputs)
    ):
        raise ValueError("its learned terms are not those of its components")
    if (pushes := model.pushes) and not (
        are_indices(np.asarray(pushes.components), size)
        and set(map(np.shape, astuple(pushes))) == {pushes.components.shape}
        and ((pushes.sizes >= 0) & (pushes.lifetimes > 0)).all()
    ):
        raise ValueError("its pushes are not those of its components")
    if (jumps := model.jumps) and not (
        tuple(map(np.shape, astuple(jumps))) == ((1,), (size,))
        and 0 < jumps.rate[0] < 1
        and jumps.sizes.min() >= 0
    ):
        raise ValueError("its jumps are not those of its components")
    if model.errors is not None and model.errors.shape[1:] != numbers_of(model).shape:
        raise ValueError("its errors are not those of its numbers")
    if model.locality and not all(
        getattr(model, name) is None
        for name in ("shared_noise", "lags", "correction", "pushes", "jumps")
    ):
        raise ValueError("it has parts that no fit on a grid has")


def _check_parts_of_sensors(model: Model) -> None:
    sensors, kinds, biases, unevenness = model.sensors, model.kinds, model.biases, model.unevenness
    if kinds and not (
        set(map(np.shape, astuple(kinds))) == {(sensors,)}
        and np.isin(kinds.powers, (GAUSSIAN, COUNTS, PROPORTIONAL)).all()
        and np.min([kinds.floors, kinds.periods]) >= 0
    ):
        raise ValueError("its kinds of noise and its periods are not those of its sensors")
    if biases and not (
        are_indices(np.asarray(biases.sensors), sensors)
        and set(map(np.shape, astuple(biases))) == {biases.sensors.shape}
        and ((biases.memory > 0) & (biases.memory <= 1)).all()
        and np.min([biases.noise_std, biases.initial_std]) >= 0
    ):
        raise ValueError("its drift and its lasting noise are not those of its sensors")
    if unevenness and not (
        set(map(np.shape, astuple(unevenness))) == {(sensors,)} and np.min(astuple(unevenness)) >= 1
    ):
        raise ValueError("the unevenness of its errors is not that of its sensors")
    if model.shared_noise is not None and model.shared_noise.shape[1:] != (sensors,):
        raise ValueError("its shared noise is not that of its sensors")
    if (lags := model.lags) and not (
        set(map(np.shape, astuple(lags))) == {(sensors,)}
        and np.min(astuple(lags)) >= 0
        and are_indices(lags.cells, 1 + MOST_CELLS)
        and (lags.dead_times[lags.cells > 0] > 0).all()
    ):
        raise ValueError("its lags are not those of its sensors")
