"""Draws of a fit's constants, for the errors of quantities that are derived from them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from obslearn.inference.records import Learned
from obslearn.model.parameters import Constant
from obslearn.support.arrays import Array
from obslearn.support.streams import stream

if TYPE_CHECKING:
    import pandas as pd


def draws_of(learned: Learned, sensors: Sequence[str], count: int, seed: int) -> "pd.DataFrame":
    """One column for each constant. That of a sensor is named `sensor.constant`."""
    import pandas as pd

    constants, rng = learned.model.constants, stream(seed, "draws")
    if learned.draws and constants and count:
        values = learned.draws(count, rng)
    else:
        values = np.reshape(
            [_alone(one, count, rng) for one in constants], (len(constants), count)
        ).T
    names = [c.name if c.sensor is None else f"{sensors[c.sensor]}.{c.name}" for c in constants]
    return pd.DataFrame(values, columns=names)


def _alone(constant: Constant, count: int, rng: np.random.Generator) -> Array:
    """Gaussian on the scale that it is learned on, and cut off at its range."""
    from scipy.stats import truncnorm

    value, std, ends = constant.value, constant.std, np.array([constant.low, constant.high])
    if not 0 < std < np.inf:
        return np.full(count, np.nan if std else value)
    if not constant.by_logarithm:
        return np.asarray(
            truncnorm.rvs(*(ends - value) / std, value, std, size=count, random_state=rng)
        )
    with np.errstate(divide="ignore"):
        ends, std = np.sort(np.log(np.maximum(ends / value, 0))), std / abs(value)
    return np.asarray(
        value * np.exp(truncnorm.rvs(*ends / std, 0, std, size=count, random_state=rng))
    )
