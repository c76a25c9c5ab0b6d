"""A twin experiment: a simulated world, its readings, and the problem that a user would state."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from math import ceil
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Signal: TypeAlias = Callable[[Array, np.random.Generator], Array]
"""An input's values at some times."""

POSITIVE = [0, None]


def columns(*values: ArrayLike) -> Array:
    return np.column_stack(np.broadcast_arrays(*values))


def levels(hold: float, low: float, high: float) -> Signal:
    """A new random level after every `hold`."""

    def signal(times: Array, rng: np.random.Generator) -> Array:
        places = (times // hold).astype(int)
        return np.asarray(rng.uniform(low, high, places.max() + 1)[places])

    return signal


def waves(slowest: float, fastest: float, std: float, mean: float = 0) -> Signal:
    """Ten sines of random phase, with angular frequencies over this band."""

    def signal(times: Array, rng: np.random.Generator) -> Array:
        angles = np.outer(times, np.geomspace(slowest, fastest, 10)) + rng.uniform(0, 2 * np.pi, 10)
        return np.asarray(mean + std / 5**0.5 * np.cos(angles).sum(axis=1))

    return signal


def pulses(hold: float, share: float, height: float) -> Signal:
    """On for this share of the spans of length `hold`, at random."""
    return lambda times, rng: height * (levels(hold, 0, 1)(times, rng) < share).astype(float)


@dataclass(frozen=True)
class Logger:
    """What happens to a reading on its way into the table. Each is one value, or one a sensor."""

    every: ArrayLike = 1
    resolution: float = 0
    floor: ArrayLike = -np.inf
    period: float = 0

    def usable(self, readings: Array) -> Array:
        """Those that the oracle gets: not wrapped, and none that is only a limit."""
        is_read = np.arange(len(readings))[:, None] % np.asarray(self.every) == 0
        return np.where(is_read & (readings > np.asarray(self.floor)), readings, np.nan)

    def logged(self, readings: Array) -> Array:
        is_read = np.arange(len(readings))[:, None] % np.asarray(self.every) == 0
        if self.resolution:
            readings = self.resolution * np.round(readings / self.resolution)
        readings = np.maximum(readings % self.period if self.period else readings, self.floor)
        return np.where(is_read, readings, np.nan)


@dataclass(frozen=True)
class Record:
    """One recording. Row k is reached in `spans[k]` steps, under `inputs_before(k)`."""

    spans: Array
    inputs: dict[str, Array]
    system_noise: Array
    """(rows, size): standard deviations."""
    states: Array
    readings: Array

    def inputs_before(self, row: int) -> dict[str, float]:
        return {name: values[max(row - 1, 0)] for name, values in self.inputs.items()}


@dataclass(frozen=True, kw_only=True)
class Twin:
    """Functions take states (members, size)."""

    equations: Callable[..., Array]
    """A tendency, or a step if there is no `dt`. It names the constants and inputs it needs."""
    initial_mean: Sequence[float]
    initial_std: Sequence[float]
    system_noise: Sequence[float]
    sensors: Callable[[Array], Array]
    sensor_noise: ArrayLike | None
    """Standard deviations, or a factor (sensors, sensors) of the covariance. None for counts."""
    rows: int
    told: Mapping[str, Any]
    """Keywords of `Problem`, over the true equations, start and system noise."""
    dt: float | None = None
    substeps: int = 1
    constants: Mapping[str, float] = field(default_factory=dict)
    """The true values of those that are scored, as `name` or `sensor.name`."""
    first_values: Mapping[str, float] = field(default_factory=dict)
    """Of positive constants that are learned."""
    inputs: Mapping[str, Signal] = field(default_factory=dict)
    recordings: int = 1
    spin_up: int = 0
    uneven: bool = False
    jumps: tuple[float, float] = (0, 1)
    """The share of rows in which the system noise is larger, and by what factor."""
    hidden: int = 0
    """So many last components are unknown to the problem, and are not scored."""
    scored: Sequence[int] | None = None
    logger: Logger = Logger()
    mirror: Sequence[float] | None = None
    """Signs that the readings cannot fix. The better of the two solutions is scored."""

    @property
    def size(self) -> int:
        return len(self.initial_mean) - self.hidden

    def advance(self, states: Array, span: float, inputs: Mapping[str, float]) -> Array:
        known = {**self.constants, **inputs}
        arguments = {name: known[name] for name in _arguments(self.equations) if name in known}
        if self.dt is None:
            return self.equations(states, **arguments)
        count = ceil(self.substeps * span)
        length = self.dt * span / count
        for _ in range(count):
            slopes = [self.equations(states, **arguments)]
            for share in (0.5, 0.5, 1):
                slopes.append(self.equations(states + share * length * slopes[-1], **arguments))
            states = states + length / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3])
        return states

    def noise_factor(self, clean: Array) -> Array:
        """(sensors, sensors), for one row of readings without noise."""
        if self.sensor_noise is None:
            return np.diag(np.sqrt(np.maximum(clean, 0.05)))
        noise = np.asarray(self.sensor_noise, float)
        return noise if noise.ndim == 2 else np.diag(noise * np.ones(len(clean)))

    def simulate(self, seed: int) -> list[Record]:
        rng = np.random.default_rng(seed)
        return [self._record(rng) for _ in range(self.recordings)]

    def keys(self) -> dict[str, Any]:
        keys: dict[str, Any] = {"size": self.size, "noise_std": self.system_noise[: self.size]}
        keys["initial_mean"] = self.initial_mean[: self.size]
        keys["initial_std"] = self.initial_std[: self.size]
        if self.dt is None:
            keys["step"] = self.equations
        else:
            keys |= {"tendency": self.equations, "dt": self.dt, "substeps": self.substeps}
        if self.first_values:
            keys["parameters"] = dict(self.first_values)
            keys["learn"] = dict.fromkeys(self.first_values, POSITIVE)
        if self.inputs:
            keys["inputs"] = list(self.inputs)
        if self.uneven:
            keys |= {"time": "time", "time_scale": 1}
        return {key: value for key, value in {**keys, **self.told}.items() if value is not None}

    def table(self, record: Record) -> pd.DataFrame:
        readings = self.logger.logged(record.readings)
        cells = {f"s{place}": column for place, column in enumerate(readings.T, start=1)}
        times = {"time": np.cumsum(record.spans) * (self.dt or 1)} if self.uneven else {}
        return pd.DataFrame(times | cells | record.inputs)

    def _record(self, rng: np.random.Generator) -> Record:
        spans = np.ones(self.rows)
        if self.uneven:
            spans[1:] = rng.uniform(0.4, 1.6, self.rows - 1)
        times = np.cumsum(spans) * (self.dt or 1)
        inputs = {name: signal(times, rng) for name, signal in self.inputs.items()}
        louder = np.where(rng.random(self.rows) < self.jumps[0], self.jumps[1], 1)
        noise = np.outer(louder * np.sqrt(spans), self.system_noise)
        states = np.empty_like(noise)
        record = Record(spans, inputs, noise, states, np.empty(0))
        # A wide start that only describes an attractor could leave its basin.
        state = rng.normal(self.initial_mean, np.divide(self.initial_std, 3 if self.spin_up else 1))
        for row in range(-self.spin_up, self.rows):
            at = max(row, 0)
            state = self.advance(state[None], spans[at], record.inputs_before(at))[0]
            states[at] = state = rng.normal(state, noise[at])
        clean = self.sensors(states)
        if self.sensor_noise is None:
            readings = rng.poisson(clean).astype(float)
        else:
            readings = clean + rng.standard_normal(clean.shape) @ self.noise_factor(clean[0]).T
        return Record(spans, inputs, noise, states, readings)


@cache
def _arguments(function: Callable[..., Array]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)[1:]
