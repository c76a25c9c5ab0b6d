"""What changes in a sensor over time: a drifting gain or offset, and noise that lasts.

Each is a hidden component that follows the state's own, so any filter can estimate it.
"""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.model.recording import Drive
from obslearn.model.system import System
from obslearn.support.arrays import Array, EnsembleFunction, Indices
from obslearn.support.compiled import exact_kernel


@dataclass(frozen=True)
class Biases:
    """Hidden component k is w_t = memory w_{t-1} + noise, and adds
    w (offsets + gains × the response) to the reading of sensors[k]. All have shape (hidden,)."""

    sensors: Indices
    offsets: Array
    gains: Array
    memory: Array
    """Over dt: 1 for a drift, and less for noise that lasts."""
    noise_std: Array
    initial_std: Array

    def extend(self, system: System) -> System:
        """The system with the hidden components after its own."""
        ones, bounds = np.ones(len(self.sensors)), system.bounds
        return replace(
            system,
            advance=_Fading(system, self.memory[:, None]),
            noise_std=np.append(system.noise_std, self.noise_std),
            initial_mean=np.append(system.initial_mean, 0 * ones),
            initial_std=np.append(system.initial_std, self.initial_std),
            bounds=None if bounds is None else np.hstack([bounds, [-np.inf * ones, np.inf * ones]]),
            memory=np.append(np.ones(system.size), self.memory),
        )


@dataclass(frozen=True)
class _Fading:
    system: System
    memory: Array

    def __call__(self, ensemble: Array, drive: Drive | None = None) -> Array:
        size, kept = self.system.size, self.memory if drive is None else self.memory**drive.interval
        return np.concatenate([self.system.step(ensemble[:size], drive), kept * ensemble[size:]])


@dataclass(frozen=True)
class Biased:
    """The operator of the extended system: of the state, the hidden components and any inputs."""

    operator: EnsembleFunction
    biases: Biases
    size: int

    def __call__(self, extended: Array) -> Array:
        biases, end = self.biases, self.size + len(self.biases.sensors)
        readings = self.operator(np.concatenate([extended[: self.size], extended[end:]]))
        return _disturbed(
            readings, extended[self.size : end], biases.sensors, biases.offsets, biases.gains
        )


@exact_kernel
def _disturbed(
    readings: Array, hidden: Array, sensors: Indices, offsets: Array, gains: Array
) -> Array:
    disturbed = readings.copy()
    for row in range(len(sensors)):
        sensor, offset, gain = sensors[row], offsets[row], gains[row]
        for member in range(readings.shape[1]):
            disturbed[sensor, member] += hidden[row, member] * (
                offset + gain * readings[sensor, member]
            )
    return disturbed
