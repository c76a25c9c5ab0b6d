"""How a step is covered, and how its stages are put before the equations."""

from typing import NamedTuple

from obslearn.support.arrays import Array
from obslearn.support.compiled import bare_kernel

MAP, RUNGE_KUTTA, GUARDED, IMPLICIT = range(4)
"""A guarded step is Runge and Kutta's, but implicit for the members that are too fast for it."""


class Control(NamedTuple):
    """What a scheme needs to judge its own steps."""

    scales: tuple[float, ...]
    """How far each component usually swings."""
    tolerance: float
    """The relative error of one implicit step."""
    reach: float
    """The fastest rate, times the length of a substep, that is left to Runge and Kutta."""


class Scheme(NamedTuple):
    """All that the kernels are told."""

    kind: int
    dt: float
    substeps: int
    sliding: Array
    """(inputs,): 1 for those that go straight to their next value, and 0 for those that hold."""
    bounds: Array
    """(2, size), which no stage leaves."""
    first_input: int
    """The place of the inputs among the variables."""
    paces: Array
    """(inputs,): for one that is the time, its growth over dt, and else 0."""
    scales: Array
    tolerance: float
    reach: float


@bare_kernel
def line_of_input(
    scheme: Scheme, place: int, before: Array, after: Array, interval: float
) -> tuple[float, float]:
    """Its value at the start of a step, and its change over the step."""
    change = after[place] - before[place]
    if change == 0:  # No row tells the time at which a recording's first step starts.
        change = scheme.paces[place] * interval
        return after[place] - change, change
    return before[place], scheme.sliding[place] * change


@bare_kernel
def set_stage(registers: Array, bounds: Array, state: Array, slopes: Array, by: float) -> None:
    """The components among the variables become state + by × slopes, within the bounds."""
    for row in range(bounds.shape[1]):
        low, high, stage = bounds[0, row], bounds[1, row], registers[row]
        for m in range(len(stage)):
            value = state[row, m] + by * slopes[row, m]
            stage[m] = low if value < low else high if value > high else value
