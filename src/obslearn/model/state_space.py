"""A state-space model. The same definition both simulates and filters."""

from dataclasses import dataclass

import numpy as np

from obslearn.arrays import Array, EnsembleFunction, apply_to_rows
from obslearn.model.recording import Recording
from obslearn.model.system import System
from obslearn.streams import stream


@dataclass(frozen=True)
class Model:
    """y_t = operator(x_t) + noise. A sensor whose noise is infinite is never heeded."""

    system: System
    operator: EnsembleFunction
    sensor_noise_std: Array

    def simulate(self, steps: int, seed: int, spin_up: int = 0) -> tuple[Array, Array]:
        """A twin experiment: true states (steps, size) and observations (steps, sensors).

        The states do not depend on the sensors, and a longer run extends a shorter one.
        """
        return self.simulate_along(Recording(np.empty((spin_up + steps, 0))), seed, spin_up)

    def simulate_along(self, plan: Recording, seed: int, spin_up: int = 0) -> tuple[Array, Array]:
        """The same, at the times and under the inputs of an unbroken recording."""
        rng = stream(seed, "truth")
        path = self.system.free_run(self.system.initial_ensemble(1, rng), plan, rng)
        states = path[spin_up:, :, 0]
        readings = apply_to_rows(self.operator, states)
        noise = stream(seed, "sensors").standard_normal(readings.shape)
        return states, readings + self.sensor_noise_std * noise
