"""What the search for causes is told, and what it finds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from obslearn.support.arrays import Array, EnsembleFunction, Mask

Kind = Literal[
    "period",
    "counts",
    "proportional",
    "drift",
    "changed",
    "noise_changed",
    "miscalibrated",
    "dt",
    "constant",
    "input",
    "sensor_input",
    "pushed",
    "system_noise",
    "lag",
    "varies",
    "correct",
    "initial_time",
]

PACE = "the pace"
"""Stands among the constants for a factor on the model time of a step. No argument is so named."""


@dataclass(frozen=True)
class Premises:
    """What the user stated, as far as a cause may lie in it."""

    constants: Mapping[str, float]
    """The equations' parameters that are single numbers and were not fitted to these rows."""
    is_fit: bool
    fitted: Mask
    """(sensors,): the responses that were fitted to these rows."""
    floors: Array | None
    """(size,): the system noise, if it was given. It may prove too small, but is not cut."""
    first_guess: EnsembleFunction | None = None
    clock_pace: float | None = None
    """The spacing of the table's times over the model time of a step, if there are both."""
    unused_columns: Callable[[], Mapping[str, Array]] = dict
    """The table's other columns, each (steps,). They are read only if something is wrong."""
    start_is_open: bool = False
    """Whether an initial distribution is stated, but not its time."""

    @property
    def is_on_time(self) -> bool:
        """Whether the table's times bear out the time that a step covers."""
        return self.clock_pace is not None and abs(self.clock_pace - 1) < 0.01


@dataclass(frozen=True)
class Finding:
    """One cause. Sensors and components are given by their places."""

    kind: Kind
    sensors: tuple[int, ...] = ()
    component: int | None = None
    column: str | None = None
    steps: tuple[int, int] | None = None
    """The first and the last of the stretch in which it shows, unless that is all of them."""
    values: Mapping[str, float] = field(default_factory=dict)
    """What would fit better, by the name of a constant or of a key."""
    gain: float | None = None
    """In log-likelihood, over the model as it stands."""
    names: tuple[str, ...] = ()
    """Of the constants that vary, or the components that lack a term."""
