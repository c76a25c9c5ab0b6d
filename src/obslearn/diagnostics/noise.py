"""A sensor's noise and drift in the user's terms, from the parts that a model keeps them in."""

import numpy as np

from obslearn.model.biases import Biases
from obslearn.model.sensors.noise import ReadingKinds
from obslearn.support.arrays import Array


def lasting_noise(biases: Biases | None, sensors: int) -> tuple[Array, Array]:
    """Two of (sensors,): its standard deviation, and the number of dt in which it fades to 1/e.
    Both are 0 for a sensor that has none."""
    std, lifetime = np.zeros((2, sensors))
    if biases:
        fades = biases.memory < 1
        memory, owners = biases.memory[fades], biases.sensors[fades]
        std[owners] = np.abs(biases.offsets * biases.noise_std)[fades] / np.sqrt(1 - memory**2)
        lifetime[owners] = -1 / np.log(memory)
    return std, lifetime


def drift_rates(biases: Biases | None, sensors: int) -> tuple[Array, Array]:
    """Two of (sensors,): the standard deviations of the change over one dt in the gain, as a share
    of it, and in the offset. Both are 0 for a sensor that does not drift."""
    gain, offset = np.zeros((2, sensors))
    if biases:
        drifts, scales = biases.memory == 1, biases.gains != 0
        for rates, own, weights in (
            (gain, drifts & scales, biases.gains),
            (offset, drifts & ~scales, biases.offsets),
        ):
            rates[biases.sensors[own]] = np.abs(weights * biases.noise_std)[own]
    return gain, offset


def whole_noise_std(white_std: Array, biases: Biases | None) -> Array:
    """(sensors,): the white noise and the lasting noise together."""
    return np.hypot(white_std, lasting_noise(biases, len(white_std))[0])


def usual_noise_std(noise_std: Array, kinds: ReadingKinds | None, readings: Array) -> Array:
    """(sensors,): in the sensors' units, at readings (count, sensors) that are usual for them.

    It differs from `noise_std` where that is a coefficient: for counts and proportional noise.
    """
    if kinds is None:
        return noise_std
    sizes = np.mean(np.abs(np.nan_to_num(readings)) ** kinds.powers, axis=0) + kinds.floors
    return noise_std * np.sqrt(np.where((kinds.powers > 0) & (sizes > 0), sizes, 1))
