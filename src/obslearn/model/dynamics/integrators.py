"""From a user's tendency or step function to the dynamics of one step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from obslearn.arrays import Array
from obslearn.model.recording import Drive
from obslearn.model.user_function import UserFunction

_SLACK = 0.1  # Of a substep, so that a clock's jitter does not double the work.


def substeps_over(drive: Drive | None, dt: float, substeps: int) -> tuple[float, int]:
    """The length and the number of the substeps that cover a step; `substeps` is per `dt`."""
    if drive is None:
        return dt / substeps, substeps
    count = max(ceil(substeps * drive.interval - _SLACK), 1)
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

        def slope(stage: Array, substep: float) -> Array:
            if self.bounds is not None:
                stage = np.minimum(
                    np.maximum(stage, self.bounds[0, :, None]), self.bounds[1, :, None]
                )
            if drive is None or not drive.before:
                return self.function(stage)
            return self.function(stage, _inputs_at(substep / count, drive, self.interpolate))

        with np.errstate(all="ignore"):  # The caller reports a blow-up, with its step.
            for done in range(count):
                first = slope(ensemble, done)
                second = slope(ensemble + step / 2 * first, done + 0.5)
                third = slope(ensemble + step / 2 * second, done + 0.5)
                fourth = slope(ensemble + step * third, done + 1)
                ensemble = ensemble + step / 6 * (first + 2 * (second + third) + fourth)
        return ensemble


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
