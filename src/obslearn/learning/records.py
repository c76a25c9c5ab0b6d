"""What goes into learning, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from obslearn.arrays import Array, EnsembleFunction, Mask
from obslearn.diagnostics.verdict import Verdict
from obslearn.filters.loop import Estimates
from obslearn.model.state_space import Model
from obslearn.model.system import System

Progress: TypeAlias = Callable[[str], None]
"""Told, in a few words, what is being worked on now."""

Start: TypeAlias = Literal["first guess", "search"]


@dataclass(frozen=True)
class Knowledge:
    """All that a learner is told besides the observations."""

    system: System
    first_guess: EnsembleFunction | None = None
    system_noise_known: bool = True
    """If not, `system.noise_std` is ignored and the noise is estimated."""


@dataclass(frozen=True)
class Climate:
    system: System
    """With a first value for the noise, where that is unknown."""
    noise_known: bool
    paths: Array
    """Free runs, (steps, members, size)."""
    mean: Array
    std: Array

    @property
    def sample(self) -> Array:
        """A few thousand states, (count, size)."""
        return self.paths[::10].reshape(-1, len(self.mean))

    def standardise(self, states: Array) -> Array:
        return (states - self.mean) / self.std


@dataclass(frozen=True)
class SensorHealth:
    """Masks of shape (sensors,) or, for single readings, (steps, sensors)."""

    dead: Mask
    """Sensors that are empty or constant. Their noise is infinite, so they are never heeded."""
    uninformative: Mask
    """Sensors that vary, but not with the state."""
    stuck: Mask
    """Readings in a long run of one value, which count as missing."""
    wild: Mask
    """Readings far from their forecast, which were left out of the fit."""


@dataclass(frozen=True)
class Outcome:
    """What a method makes of the readings."""

    model: Model
    start: Start
    history: tuple[float, ...]
    held_out: Verdict
    """On the last rows, before anything was fitted to them."""
    nonlinear: Mask


@dataclass(frozen=True)
class Learned:
    model: Model
    """The surrogate and the noise levels, in the sensors' own units."""
    members: int
    estimates: Estimates
    """Smoothed states, with the filter's forecasts and likelihood."""
    log_likelihoods: tuple[float, ...]
    """Per row, after each round."""
    verdict: Verdict
    health: SensorHealth
    start: Start
    nonlinear: Mask
    """The sensors for which the network was kept."""
