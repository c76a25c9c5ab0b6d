"""A state-space model. The same definition both simulates and filters."""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.model.grid import Locality
from obslearn.model.recording import Recording
from obslearn.model.system import System
from obslearn.model.uncertainty import Uncertainty
from obslearn.model.unevenness import Unevenness
from obslearn.model.wander import Wander, Wandering
from obslearn.support.arrays import Array, EnsembleFunction, apply_to_rows
from obslearn.support.streams import stream

GAUSSIAN, COUNTS, PROPORTIONAL = 0, 1, 2
"""The power of a sensor's forecast that the variance of its noise grows with."""


@dataclass(frozen=True)
class ReadingKinds:
    """How readings depart from a response plus noise of one size. All have shape (sensors,)."""

    powers: Array
    floors: Array
    """The noise's variance is sensor_noise_std² (|forecast| ** power + floor)."""
    periods: Array
    """0 for readings that do not wrap around."""
    lowest: Array
    """Those that do lie between this and one period more."""

    @staticmethod
    def plain(sensors: int) -> "ReadingKinds":
        """Gaussian noise, and no period."""
        return ReadingKinds(*np.zeros((4, sensors)))

    @property
    def table(self) -> Array:
        """(sensors, 4), for compiled code."""
        return np.column_stack([self.powers, self.floors, self.periods, self.lowest])


@dataclass(frozen=True)
class Model:
    """y_t = operator(x_t) + noise. A sensor whose noise is infinite is never heeded."""

    system: System
    operator: EnsembleFunction
    sensor_noise_std: Array
    reads_inputs: bool = False
    """If so, the operator is handed the row's inputs below the state's components."""
    kinds: ReadingKinds | None = None
    wander: Wander | None = None
    uncertainty: Uncertainty | None = None
    locality: Locality | None = None
    unevenness: Unevenness | None = None

    def extended(self) -> "Model":
        """The same model without `wander`: its hidden components have joined the state."""
        if self.wander is None:
            return self
        operator = Wandering(self.operator, self.wander, self.system.size)
        return replace(self, system=self.wander.extend(self.system), operator=operator, wander=None)

    def respond(self, states: Array, inputs: Array | None) -> Array:
        """Readings (count, sensors) without noise, for states (count, size) and their inputs."""
        if self.reads_inputs and inputs is not None:
            states = np.hstack([states, inputs])
        return apply_to_rows(self.operator, states)

    def simulate(self, steps: int, seed: int, spin_up: int = 0) -> tuple[Array, Array]:
        """A twin experiment: true states (steps, size) and readings (steps, sensors).

        The states do not depend on the sensors, and a longer run extends a shorter one.
        """
        return self.simulate_along(Recording(np.empty((spin_up + steps, 0))), seed, spin_up)

    def simulate_along(self, plan: Recording, seed: int, spin_up: int = 0) -> tuple[Array, Array]:
        """The same, at the times and under the inputs of an unbroken recording."""
        rng = stream(seed, "truth")
        path = self.system.free_run(self.system.initial_ensemble(1, rng), plan, rng)
        states = path[spin_up:, :, 0]
        readings = self.respond(states, plan[spin_up:].inputs)
        noise = stream(seed, "sensors").standard_normal(readings.shape)
        return states, readings + self.sensor_noise_std * noise
