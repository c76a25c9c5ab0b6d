"""What goes into learning, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from obslearn.arrays import Array, EnsembleFunction, Mask
from obslearn.diagnostics.verdict import Verdict
from obslearn.model.recording import Drive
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
    drive: Drive | None
    """That of one of the recording's steps, to try the dynamics with."""

    @property
    def sample(self) -> Array:
        """A few thousand states, (count, size)."""
        return self.paths[::10].reshape(-1, len(self.mean))

    def standardise(self, states: Array) -> Array:
        return (states - self.mean) / self.std


@dataclass(frozen=True)
class Learned:
    """What a method makes of a recording."""

    model: Model
    start: Start
    history: tuple[float, ...]
    """The log-likelihood per row after each round."""
    held_out: Verdict
    """On the last rows, before anything was fitted to them."""
    nonlinear: Mask
    """(sensors,): those whose response has a learned curve."""
