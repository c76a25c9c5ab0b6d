"""From a user's tendency or step function to the dynamics of one step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import NamedTuple

import numpy as np

from obslearn.model.dynamics.compiled_step import CompiledStep
from obslearn.model.dynamics.scheme import Control
from obslearn.model.dynamics.stepping import SLACK
from obslearn.model.expressions.graph import Value, call
from obslearn.model.recording import Drive
from obslearn.model.user_function import UserFunction
from obslearn.support.arrays import Array
from obslearn.support.compiled import exact_kernel

_UNBOUNDED = np.empty((2, 0))


class Clock(NamedTuple):
    """The input that is the time. It runs on within a step, also where the others hold."""

    place: int
    pace: float
    """Its growth over dt. It serves the step before the first row, whose start no row tells."""


def substeps_over(drive: Drive | None, dt: float, substeps: int) -> tuple[float, int]:
    """The length and the number of the substeps that cover a step; `substeps` is per `dt`."""
    if drive is None:
        return dt / substeps, substeps
    count = max(ceil(substeps * drive.interval - SLACK), 1)
    return dt * drive.interval / count, count


def inputs_at(
    share: float, drive: Drive, interpolate: bool, clock: Clock | None = None
) -> Sequence[float]:
    """At this share of a step."""
    pairs = zip(drive.before, drive.after, strict=True)
    inputs = [old + share * (new - old) for old, new in pairs] if interpolate else [*drive.before]
    if clock:
        before, after = drive.before[clock.place], drive.after[clock.place]
        inputs[clock.place] = after - (1 - share) * (after - before or clock.pace * drive.interval)
    return inputs


@dataclass(frozen=True)
class RungeKutta4:
    """Covers a step with the classical fourth-order scheme. No stage leaves the bounds."""

    function: Callable[..., Array]
    """The tendency of an ensemble (size, members), and of the inputs if there are any."""
    dt: float
    substeps: int = 1
    interpolate: bool = False
    bounds: Array | None = None
    clock: Clock | None = None
    is_open: bool = False
    """Whether the user has left the scheme to `choice`."""
    control: Control | None = None
    """If set, an implicit scheme takes over where this one would fail."""
    _compiled: CompiledStep = field(
        default_factory=CompiledStep, init=False, compare=False, repr=False
    )

    def __call__(self, ensemble: Array, drive: Drive | None = None) -> Array:
        moved = self._compiled(self, ensemble, drive)
        return self._by_numpy(ensemble, drive) if moved is None else moved

    def _by_numpy(self, ensemble: Array, drive: Drive | None) -> Array:
        step, count = substeps_over(drive, self.dt, self.substeps)
        function, bounds = self.function, _UNBOUNDED if self.bounds is None else self.bounds
        start: tuple[Sequence[float], ...]
        start = middle = end = () if drive is None or not drive.before else (drive.before,)
        ensemble = np.ascontiguousarray(ensemble, np.float64)
        for done in range(count):
            if (self.interpolate or self.clock) and drive and drive.before:
                start, middle, end = (
                    (inputs_at((done + share) / count, drive, self.interpolate, self.clock),)
                    for share in (0, 0.5, 1)
                )
            stage = ensemble if self.bounds is None else _stage(ensemble, ensemble, 0.0, bounds)
            first = function(stage, *start)
            second = function(_stage(ensemble, first, step / 2, bounds), *middle)
            third = function(_stage(ensemble, second, step / 2, bounds), *middle)
            fourth = function(_stage(ensemble, third, step, bounds), *end)
            ensemble = _combined(ensemble, first, second, third, fourth, step / 6)
        return ensemble

    def tendency(self, states: Sequence[Value], inputs: Sequence[Value]) -> list[Value]:
        """As expressions."""
        if isinstance(self.function, UserFunction):
            return self.function.expressions(states, inputs)
        return call(self.function, states, len(states))


@exact_kernel
def _stage(ensemble: Array, slope: Array, length: float, bounds: Array) -> Array:
    stage = np.empty_like(ensemble)
    for row in range(len(ensemble)):
        low, high = (bounds[0, row], bounds[1, row]) if bounds.size else (-np.inf, np.inf)
        for member in range(ensemble.shape[1]):
            value = ensemble[row, member] + length * slope[row, member]
            stage[row, member] = low if value < low else high if value > high else value
    return stage


@exact_kernel
def _combined(
    ensemble: Array, first: Array, second: Array, third: Array, fourth: Array, length: float
) -> Array:
    return ensemble + length * (first + 2 * (second + third) + fourth)


@dataclass(frozen=True)
class WholeStep:
    """A function that covers a step itself. Interpolated inputs are those of the step's middle."""

    function: UserFunction
    interpolate: bool = False
    dt: float | None = None
    """If set, the function is handed each interval as `dt`."""
    _compiled: CompiledStep = field(
        default_factory=CompiledStep, init=False, compare=False, repr=False
    )

    def __call__(self, ensemble: Array, drive: Drive | None = None) -> Array:
        if (moved := self._compiled(self, ensemble, drive)) is not None:
            return moved
        inputs = () if drive is None else inputs_at(0.5, drive, self.interpolate)
        if self.dt is None:
            return self.function(ensemble, inputs)
        return self.function(ensemble, inputs, dt=self.dt * (drive.interval if drive else 1))

    def next_state(
        self, states: Sequence[Value], inputs: Sequence[Value], interval: Value
    ) -> list[Value]:
        """As expressions. The interval is in units of dt."""
        others = {} if self.dt is None else {"dt": self.dt * interval}
        return self.function.expressions(states, inputs, **others)
