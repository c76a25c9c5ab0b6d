"""From a user's tendency or step function to the dynamics of one step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from obslearn.model.expressions.graph import Value, call
from obslearn.model.recording import Drive
from obslearn.model.user_function import UserFunction
from obslearn.support.arrays import Array
from obslearn.support.compiled import exact_kernel

SLACK = 0.1
"""Of a substep, so that a clock's jitter does not double the work."""

_UNBOUNDED = np.empty((2, 0))


def substeps_over(drive: Drive | None, dt: float, substeps: int) -> tuple[float, int]:
    """The length and the number of the substeps that cover a step; `substeps` is per `dt`."""
    if drive is None:
        return dt / substeps, substeps
    count = max(ceil(substeps * drive.interval - SLACK), 1)
    return dt * drive.interval / count, count


def _inputs_at(share: float, drive: Drive, interpolate: bool) -> Sequence[float]:
    if not interpolate:
        return drive.before
    return [old + share * (new - old) for old, new in zip(drive.before, drive.after, strict=True)]


@dataclass(frozen=True)
class RungeKutta4:
    """Covers a step with the classical fourth-order scheme. No stage leaves the bounds."""

    function: Callable[..., Array]
    """The tendency of an ensemble (size, members), and of the inputs if there are any."""
    dt: float
    substeps: int = 1
    interpolate: bool = False
    bounds: Array | None = None

    def __call__(self, ensemble: Array, drive: Drive | None = None) -> Array:
        step, count = substeps_over(drive, self.dt, self.substeps)
        function, bounds = self.function, _UNBOUNDED if self.bounds is None else self.bounds
        start: tuple[Sequence[float], ...]
        start = middle = end = () if drive is None or not drive.before else (drive.before,)
        ensemble = np.ascontiguousarray(ensemble, np.float64)
        for done in range(count):
            if self.interpolate and drive and drive.before:
                start, middle, end = (
                    (_inputs_at((done + share) / count, drive, True),) for share in (0, 0.5, 1)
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

    def __call__(self, ensemble: Array, drive: Drive | None = None) -> Array:
        inputs = () if drive is None else _inputs_at(0.5, drive, self.interpolate)
        if self.dt is None:
            return self.function(ensemble, inputs)
        return self.function(ensemble, inputs, dt=self.dt * (drive.interval if drive else 1))
