"""What goes into learning, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Literal, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from obslearn.diagnostics.verdict import Verdict
from obslearn.model.grid import Grid
from obslearn.model.parameters import Constant
from obslearn.model.recording import Drive, Recording
from obslearn.model.sensors.noise import GAUSSIAN
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.support.arrays import Array, EnsembleFunction, Indices, Mask

Progress: TypeAlias = Callable[[str], None]
"""Told, in a few words, what is being worked on now."""

_PREDICTABLE = 0.3  # Of a spread: such an error leaves nine tenths of the variance explained.
_FAR_WIDER = 1.6  # From a typical run, learning reaches swings of up to about twice its size.

Start: TypeAlias = Literal["first guess", "search", "free run"]


@dataclass(frozen=True)
class SparseGains:
    """Stands for an array (variables,) that is mostly zero, in a state too large for one each."""

    places: Indices
    values: Array
    length: int

    def __getitem__(self, key: slice | Indices) -> Array:
        gains = np.zeros(self.length)
        gains[self.places] = self.values
        return gains[key]


@dataclass(frozen=True)
class Sensor:
    """What the user has stated of one sensor. The variables are the components, then the inputs."""

    reads: tuple[int, ...] | None = None
    """The variables that it depends on. If None, any components."""
    affine: bool = False
    response: Array | SparseGains | UserFunction | None = None
    """Its gain on each variable, or its form."""
    noise_std: float | None = None
    power: int = GAUSSIAN
    drift: bool = False
    period: float = 0.0
    monotone: bool = False
    lag: float | None = 0.0
    """Its time constant, in units of dt. None if it is to be learned."""
    delay: float | None = 0.0
    """Its dead time, likewise."""
    limits: tuple[float, float] = (-inf, inf)
    """A reading at or beyond one says only that. The recording has them marked."""


@dataclass(frozen=True)
class Knowledge:
    """All that a learner is told besides the recording."""

    system: System
    first_guess: EnsembleFunction | None = None
    system_noise_known: bool = True
    """If not, `system.noise_std` is ignored and the noise is estimated."""
    sensors: tuple[Sensor, ...] = ()
    """One for each column of the readings, or none at all."""
    constants: tuple[Constant, ...] = ()
    grid: Grid | None = None
    named: csr_array | None = None
    """(sensors, size): the components that give each sensor its place on the grid. If there are
    any, learning is local."""
    corrected: tuple[tuple[int, tuple[int, ...] | None], ...] = ()
    """The components that gain a learned term, each with the variables that it reads, if stated."""


@dataclass(frozen=True)
class Climate:
    """What the system does without sensors: all that is known of its states before learning."""

    system: System
    """With a first value for the noise, where that is unknown."""
    noise_known: bool
    paths: Array
    """Free runs, (steps, members, size), through the recording's first steps."""
    mean: Array
    std: Array
    drive: Drive | None
    """That of one of the recording's steps, to try the dynamics with."""
    start_matters: bool
    """Whether the initial distribution says clearly more of the state than the climate does."""
    returns: bool
    """Whether a short stretch of a run visits the states that the whole of it does."""

    @cached_property
    def is_predictable(self) -> bool:
        """Whether the start and the inputs alone tell the state at every step, or nearly."""
        scatter = np.sqrt(np.mean(self.paths.var(axis=1), axis=0))
        return self.noise_known and bool((scatter < _PREDICTABLE * self.std).all())

    @cached_property
    def changes(self) -> Array:
        """(size,): of each component in a usual step."""
        squares = np.diff(self.paths, axis=0, prepend=self.paths[:1]) ** 2
        return np.asarray(np.sqrt(squares.mean(axis=(0, 1))))

    @property
    def rough_noise(self) -> Array:
        """(size,): with less, a filter with a wrong model is lost; with more, the equations count
        for nothing."""
        return np.asarray(np.clip(self.changes / 2, self.std / 1000, self.std / 10))

    @property
    def sample(self) -> Array:
        """A few thousand states, (count, size)."""
        paths = self.paths[0 if self.start_matters else len(self.paths) // 10 :]
        return paths[:: 1 + len(paths) // 60].reshape(-1, len(self.mean))

    def widest_run(self, steps: int) -> Array | None:
        """(steps, size): the free run that swings most, if that is far more than most do."""
        swings = np.linalg.norm(self.standardise(self.paths[:steps]).std(axis=0), axis=1)
        stands_out = swings.max() > _FAR_WIDER * np.median(swings)
        return self.paths[:steps, swings.argmax()] if stands_out else None

    def standardise(self, states: Array) -> Array:
        """States (..., size) in units of the climate."""
        return (states - self.mean) / self.std


@dataclass(frozen=True)
class Equivalent:
    """Components that could have another sign, shift, scale, origin or turn: that is the `kind`."""

    kind: str
    components: tuple[int, ...]


@dataclass(frozen=True)
class Doubts:
    """What the readings leave open, and where they go against what was stated."""

    timing: bool = False
    """Other responses would explain the readings as well, with the states earlier or later."""
    entangled: tuple[tuple[int, ...], ...] = ()
    """Groups of constants that the readings cannot tell apart, or single ones they do not fix."""
    reversed_sensors: tuple[int, ...] = ()
    """Those whose response has the opposite sign to their first guess."""
    unread: tuple[tuple[int, int], ...] = ()
    """Sensors whose stated response or variables leave out one that they seem to depend on."""
    equivalents: tuple[Equivalent, ...] = ()
    duplicates: tuple[tuple[int, int], ...] = ()
    """Sensors that only repeat another, each with that one. They are not heeded."""
    absorbed: tuple[int, ...] = ()
    """The constants that a learned term of the equations could stand in for."""
    rival: tuple[float, tuple[float, ...]] | None = None
    """Another solution that is nearly as good: by how much it trails, and its constants."""


@dataclass(frozen=True)
class Improvement:
    """A key that the user could set, and by how much the log-posterior then rises."""

    kind: Literal["lag", "varies", "correct"]
    places: tuple[int, ...]
    """Of the sensors, the constants or the components."""
    gain: float


@dataclass(frozen=True)
class Learned:
    """What a method makes of a recording."""

    model: Model
    """In the sensors' own units, with the constants as learned."""
    start: Start
    history: tuple[float, ...]
    """The log-likelihood per row after each round."""
    nonlinear: Mask
    """(sensors,): those whose response has a learned curve."""
    reads: Mask | csr_array
    """(sensors, variables): what each response depends on. Sparse on a grid."""
    held_out: Verdict | None = None
    """On the last rows, if the method left them alone."""
    numbers_fitted: float = 0.0
    """Roughly how many. Each flatters the forecasts of the rows that it was fitted to."""
    constants: tuple[Constant, ...] = ()
    doubts: Doubts = Doubts()
    variants: tuple[EnsembleFunction, ...] = ()
    """Operators that each differ from the model's by a standard error in another direction."""
    log_posterior: float | None = None
    """The objective at the mode (see `objective`). A grid has none."""
    draws: Callable[[int, np.random.Generator], Array] | None = None
    """Gives so many draws of the constants, (count, constants). None leaves only their `std`."""
    improvements: tuple[Improvement, ...] = ()
    """The best first."""
    refit: Callable[[Recording], Model] | None = None
    """The same terms, learned from other rows of the same sensors. It is not kept with a fit."""
