"""What goes into learning, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from obslearn.arrays import EnsembleFunction, Mask
from obslearn.dynamics.system import System
from obslearn.filters.loop import Estimates
from obslearn.filters.model import Model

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
class Verdict:
    """Whether the filter tracks the data, judged from its one-step forecasts alone.

    A skill is the logarithm of a reference forecast's RMS error over the filter's.
    """

    tracking: bool
    reason: str
    """One plain sentence."""
    skill_over_climatology: float
    skill_over_persistence: float
    skill_over_autoregression: float
    innovation_ratio: float
    """Mean squared innovation over its predicted variance: 1 for a calibrated filter."""
    innovation_autocorrelation: float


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
