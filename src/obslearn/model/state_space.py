"""A state-space model. The same definition both simulates and filters."""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.model.biases import Biased, Biases
from obslearn.model.grid import Locality
from obslearn.model.imperfections import Correction, Jumps, Pushes
from obslearn.model.parameters import Constant
from obslearn.model.recording import Recording
from obslearn.model.sensors.lags import Lags
from obslearn.model.sensors.noise import EVENT, TAILS, TEMPERING, UNEVENNESS, ReadingKinds
from obslearn.model.system import System
from obslearn.model.uncertainty import Uncertainty
from obslearn.model.unevenness import Unevenness
from obslearn.support.arrays import Array, EnsembleFunction, apply_to_rows
from obslearn.support.streams import stream


@dataclass(frozen=True)
class Model:
    """y_t = operator(x_t) + noise. A sensor whose noise is infinite is never heeded."""

    system: System
    operator: EnsembleFunction
    sensor_noise_std: Array
    reads_inputs: bool = False
    """If so, the operator is handed the row's inputs below the state's components."""
    kinds: ReadingKinds | None = None
    biases: Biases | None = None
    uncertainty: Uncertainty | None = None
    locality: Locality | None = None
    unevenness: Unevenness | None = None
    shared_noise: Array | None = None
    """(sources, sensors): how much of each source of white noise reaches each sensor."""
    lags: Lags | None = None
    correction: Correction | None = None
    pushes: Pushes | None = None
    jumps: Jumps | None = None
    constants: tuple[Constant, ...] = ()
    """Those that were learned. The system and the operator already have their values."""
    events: Array | float = 1.0
    """What one count adds to a reading: 1, unless the readings are standardised."""
    noise_scales: EnsembleFunction | None = None
    """Factors on `sensor_noise_std`, of the same variables as the operator."""
    tails: Array | None = None
    """(sensors,), if they are not all heavy: see `sensors.noise`."""
    errors: Array | None = None
    """(axes, numbers): one standard error along independent axes (see `posterior`)."""

    @property
    def sensors(self) -> int:
        """Their number."""
        return len(self.sensor_noise_std)

    @property
    def varying(self) -> int:
        """The number of constants that each recording has its own value of."""
        return sum(constant.varies for constant in self.constants)

    @property
    def is_gaussian(self) -> bool:
        """Whether the Gaussian filter serves it. `uncertainty` gives an ensemble its error bars."""
        has_errors = self.errors is not None and self.uncertainty is None
        return has_errors or not self.suits_ensembles

    @property
    def is_deterministic(self) -> bool:
        """Whether the start, the constants and the inputs fix the states."""
        return not (self.system.noise_std.any() or self.pushes or self.jumps)

    @property
    def suits_ensembles(self) -> bool:
        """Whether all its parts are known to the ensemble filters, and not only to `augmented`."""
        parts: tuple[object, ...]
        parts = self.shared_noise, self.lags, self.correction, self.pushes, self.jumps
        parts += self.noise_scales, self.tails, self.system.change
        return all(part is None for part in parts) and not self.varying and self.system.has_spread

    @property
    def kinds_table(self) -> Array:
        """(sensors, 8): see `sensors.noise`."""
        table = (self.kinds or ReadingKinds.plain(self.sensors)).table
        table[:, EVENT] = self.events
        if self.tails is not None:
            table[:, TAILS] = self.tails
        if self.unevenness:
            table[:, TEMPERING] = self.unevenness.tempering
            table[:, UNEVENNESS] = self.unevenness.tempering * self.unevenness.factors
        return table

    def extended(self) -> "Model":
        """The same model without `biases`: its hidden components have joined the state."""
        if self.biases is None:
            return self
        operator = Biased(self.operator, self.biases, self.system.size)
        return replace(self, system=self.biases.extend(self.system), operator=operator, biases=None)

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
