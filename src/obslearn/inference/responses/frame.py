"""What stays fixed while a recording is learned from: the scales, and what each sensor may do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from obslearn.inference.records import Climate, Sensor
from obslearn.model.operators.stated import Stated
from obslearn.model.parameters import Constant
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import ReadingKinds
from obslearn.support.arrays import Array, EnsembleFunction, Mask, apply_to_rows

FEW = 60
"""Rows. Fewer allow only the plainest responses, and every one of them counts."""

SHORT = 300
"""Rows. So short a recording can spare only its very first to let the filter settle."""

_FEWEST_SETTLING, _MOST_SETTLING = 4, 100
_LONG_GAP = 50  # Times the usual one. A system that returns has then forgotten its state.


@dataclass(frozen=True)
class Freedom:
    """Of one sensor. The masks are over its features."""

    required: Mask
    """Those that the guess or the user names. They are always in use."""
    allowed: Mask
    curves: bool
    width: int
    """The number of features before the first guess: the constant and the variables."""
    inputs: slice
    """The features that are inputs."""
    rent: float = 0.5
    """A variable in use stays for this share of what it took to join, so that none flickers."""
    monotone: bool = False

    @property
    def optional(self) -> Mask:
        """Those that may join."""
        return self.allowed & ~self.required


@dataclass(frozen=True)
class Frame:
    """Learning works on variables and readings that are standardised by these scales."""

    climate: Climate
    mean: Array
    """Of the variables: the components, then the inputs if any sensor reads one."""
    std: Array
    centre: Array
    """Of the readings."""
    spread: Array
    """0 for a dead sensor."""
    level: Array
    """The mean of the standardised readings: 0, unless their zero has a meaning."""
    resolution: Array
    """The least difference between two of a sensor's standardised readings."""
    sensors: tuple[Sensor, ...]
    kinds: ReadingKinds
    """For standardised readings."""
    stated: tuple[Stated, ...]
    constants: tuple[Constant, ...]
    steps: int
    """Of the whole recording."""
    found: Mapping[int, float] = field(default_factory=dict)
    """By their places, the constants that a search has moved. The climate is that of these."""

    @cached_property
    def programs(self) -> dict[Any, Any]:
        """Compiled models, kept for reuse (see `Hypothesis.compiled`)."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "programs"}

    @property
    def size(self) -> int:
        """The number of components."""
        return self.climate.system.size

    @property
    def reads_inputs(self) -> bool:
        """Whether the variables include the inputs."""
        return len(self.mean) > self.size

    @property
    def noise_units(self) -> Array:
        """(sensors,): what a standardised noise level of 1 is in the sensor's own terms."""
        units: Array = np.where(self.spread > 0, self.spread, 1) ** (1 - self.kinds.powers / 2)
        return units

    @property
    def given_noise_std(self) -> Array:
        """(sensors,), standardised; NaN where it is to be learned."""
        given: Array = np.array([sensor.noise_std for sensor in self.sensors], float)
        return given / self.noise_units

    def variables(self, states: Array, recording: Recording) -> Array:
        """(copies × steps, variables), for paths (copies, steps, size) along the recording."""
        flat = states.reshape(-1, states.shape[-1])[:, : self.size]
        if not self.reads_inputs or recording.inputs is None:
            return flat
        return np.hstack([flat, np.tile(recording.inputs, (len(flat) // len(recording), 1))])

    def features(self, variables: Array) -> Array:
        """(count, 1 + variables): a constant, and the standardised variables."""
        return np.column_stack([np.ones(len(variables)), (variables - self.mean) / self.std])

    def of_variables(self, weights: Array) -> Array:
        """Weights (..., 1 + variables) on the features as those on 1 and the variables."""
        gains = weights[..., 1:] / self.std
        return np.concatenate([weights[..., :1] - gains @ self.mean[:, None], gains], axis=-1)

    def guessed(self, guess: EnsembleFunction | None, variables: Array) -> Array | None:
        """(count, sensors): each sensor's last feature, if there is a guess to build on."""
        return None if guess is None else apply_to_rows(guess, variables[:, : self.size])

    def counted(self, recording: Recording) -> Mask:
        """(steps,): those that are learned from. A filter's first steps are left out, since no
        Gaussian describes them, unless they carry what the initial distribution knows. So are
        those after a long gap."""
        counted, climate = np.ones(len(recording), bool), self.climate
        is_read = recording.is_read
        forgets = climate.returns and recording.inputs is None and climate.system.noise_std.any()
        for span in recording.spans if forgets or not climate.start_matters else ():
            rows = span.start + np.flatnonzero(is_read[span])
            gaps = np.diff(rows)
            cuts = 1 + np.flatnonzero(gaps > _LONG_GAP * np.median(gaps)) if len(gaps) else gaps
            first = span.start
            for number, run in enumerate(np.split(rows, cuts if forgets else [])):
                is_long = len(run) > SHORT
                spared = (
                    min(len(run) // 10, _MOST_SETTLING)
                    if is_long
                    else min(len(run) // 4, _FEWEST_SETTLING)
                )
                if (number or not climate.start_matters) and spared and is_read.sum() >= FEW:
                    counted[first : run[spared]] = False
                first = run[-1] + 1 if len(run) else first
        return counted
