"""A sensor's noise and drift in the user's terms, from the parts that a model keeps them in."""

import numpy as np

from obslearn.model.sensors.noise import ReadingKinds
from obslearn.model.wander import Wander
from obslearn.support.arrays import Array


def lasting_noise(wander: Wander | None, sensors: int) -> tuple[Array, Array]:
    """Two of (sensors,): its standard deviation, and the number of dt in which it fades to 1/e.
    Both are 0 for a sensor that has none."""
    std, lifetime = np.zeros((2, sensors))
    if wander:
        fades = wander.memory < 1
        memory, owners = wander.memory[fades], wander.sensors[fades]
        std[owners] = np.abs(wander.offsets * wander.noise_std)[fades] / np.sqrt(1 - memory**2)
        lifetime[owners] = -1 / np.log(memory)
    return std, lifetime


def drift_rates(wander: Wander | None, sensors: int) -> tuple[Array, Array]:
    """Two of (sensors,): the standard deviations of the change over one dt in the gain, as a share
    of it, and in the offset. Both are 0 for a sensor that does not drift."""
    gain, offset = np.zeros((2, sensors))
    if wander:
        drifts, scales = wander.memory == 1, wander.gains != 0
        for rates, own, weights in (
            (gain, drifts & scales, wander.gains),
            (offset, drifts & ~scales, wander.offsets),
        ):
            rates[wander.sensors[own]] = np.abs(weights * wander.noise_std)[own]
    return gain, offset


def whole_noise_std(white_std: Array, wander: Wander | None) -> Array:
    """(sensors,): the white noise and the lasting noise together."""
    return np.hypot(white_std, lasting_noise(wander, len(white_std))[0])


def usual_noise_std(noise_std: Array, kinds: ReadingKinds | None, readings: Array) -> Array:
    """(sensors,): in the sensors' units, at readings (count, sensors) that are usual for them.

    It differs from `noise_std` where that is a coefficient: for counts and proportional noise.
    """
    if kinds is None:
        return noise_std
    sizes = np.mean(np.abs(np.nan_to_num(readings)) ** kinds.powers, axis=0) + kinds.floors
    return noise_std * np.sqrt(np.where((kinds.powers > 0) & (sizes > 0), sizes, 1))
