"""One step of the dynamics in compiled code, for a batch of states with their own parameters.

The program's first variables are the components. Its first two sections are the equations: the
tendency or the next state, and what else the scheme needs of them.
"""

from collections.abc import Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from obslearn.model.expressions.graph import Value, call
from obslearn.model.expressions.interpreter import Machine, execute
from obslearn.model.recording import Drive
from obslearn.support.arrays import Array
from obslearn.support.compiled import bare_kernel

SLACK = 0.1
"""Of a substep, so that a clock's jitter does not double the work."""

MAP, RUNGE_KUTTA = 0, 1
SECTIONS = 2
"""Of the program, which the equations take."""


class Scheme(NamedTuple):
    """How a step is covered."""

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


def scheme_of(advance: Any, bounds: Array, inputs: int, first_input: int) -> Scheme:
    """For a system's `advance`."""
    sliding = np.full(inputs, float(getattr(advance, "interpolate", False)))
    paces = np.zeros(inputs)
    if clock := getattr(advance, "clock", None):
        sliding[clock.place], paces[clock.place] = 1.0, clock.pace
    if not hasattr(advance, "substeps"):
        return Scheme(MAP, 1.0, 1, sliding, bounds, first_input, paces)
    dt, substeps = float(advance.dt), advance.substeps
    return Scheme(RUNGE_KUTTA, dt, substeps, sliding, bounds, first_input, paces)


def right_side(
    advance: Any, states: Sequence[Value], inputs: Sequence[Value], interval: Value
) -> list[Value]:
    """The tendency or, for a map, the next state. The interval is in units of dt."""
    if hasattr(advance, "next_state"):
        return list(advance.next_state(states, inputs, interval))
    if hasattr(advance, "tendency"):
        return list(advance.tendency(states, inputs))
    size = len(states)

    def stepped(variables: Array) -> Array:
        length, *known = variables[size:, 0].tolist()
        drive = [Drive(length, known, known)] if known or length != 1 else []
        return np.asarray(advance(variables[:size], *drive))

    return call(stepped, [*states, interval, *inputs], size)


def sections_of(scheme: Scheme, right: Sequence[Value]) -> list[Sequence[Value]]:
    """The program's first sections, for a `right_side` with any terms added to it."""
    return [right, []]


def work_of(scheme: Scheme) -> float:
    """Roughly how often a usual step runs the equations."""
    return 1 if scheme.kind == MAP else 4 * scheme.substeps


def workspace(scheme: Scheme, members: int) -> Array:
    """The `work` of `advance`."""
    return np.zeros((2 * scheme.bounds.shape[1], members))


@bare_kernel
def advance(
    machine: Machine,
    scheme: Scheme,
    state: Array,
    before: Array,
    after: Array,
    interval: float,
    work: Array,
) -> None:
    """Move the first rows of `state` (at least size, members) in place, between rows with these
    inputs. The components and the inputs among the variables are overwritten."""
    if interval == 0:
        return
    size, members = scheme.bounds.shape[1], range(state.shape[1])
    registers, outputs = machine.registers, machine.outputs[0]
    _set_inputs(machine, scheme, before, after, 0.5, interval)
    if scheme.kind == MAP:
        _set_stage(machine, scheme, state, state, 0.0)
        execute(machine, 0)
        for row in range(size):
            for m in members:
                state[row, m] = registers[np.uint64(outputs[row]), m]
        return
    count = max(ceil(scheme.substeps * interval - SLACK), 1)
    length = scheme.dt * interval / count
    slopes = work[size:]
    for done in range(count):
        for stage in range(4):
            reach = 0.0 if stage == 0 else 1.0 if stage == 3 else 0.5
            if stage != 2:
                _set_inputs(machine, scheme, before, after, (done + reach) / count, interval)
            _set_stage(machine, scheme, state, slopes if stage else state, reach * length)
            execute(machine, 0)
            weight, kept = (2.0 if reach == 0.5 else 1.0), stage > 0
            for row in range(size):
                found, slope, total = registers[outputs[row]], slopes[row], work[row]
                for m in members:
                    slope[m] = found[m]
                    total[m] = (total[m] if kept else 0.0) + weight * found[m]
        for row in range(size):
            for m in members:
                state[row, m] += length / 6 * work[row, m]


@bare_kernel
def set_inputs(machine: Machine, scheme: Scheme, before: Array, after: Array, share: float) -> None:
    """To their values at this share of a step."""
    _set_inputs(machine, scheme, before, after, share, 0.0)


@bare_kernel
def _set_inputs(
    machine: Machine, scheme: Scheme, before: Array, after: Array, share: float, interval: float
) -> None:
    for place in range(len(before)):
        change = after[place] - before[place]
        value = before[place] + share * scheme.sliding[place] * change
        if change == 0:  # No row tells the time at which a recording's first step starts.
            value -= (1 - share) * scheme.paces[place] * interval
        row = machine.registers[scheme.first_input + place]
        if row[0] != value:
            for m in range(len(row)):
                row[m] = value


@bare_kernel
def _set_stage(machine: Machine, scheme: Scheme, state: Array, slopes: Array, by: float) -> None:
    for row in range(scheme.bounds.shape[1]):
        low, high, stage = scheme.bounds[0, row], scheme.bounds[1, row], machine.registers[row]
        for m in range(len(stage)):
            value = state[row, m] + by * slopes[row, m]
            stage[m] = low if value < low else high if value > high else value
