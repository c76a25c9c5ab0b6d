"""One step of the dynamics in compiled code, for a batch of states with their own parameters.

The program's first variables are the components. Its first sections are the equations: the tendency
or the next state, its Jacobian, and the parts of both that stay the same throughout a step.
"""

from collections.abc import Sequence
from math import ceil, inf, sqrt
from typing import Any

import numpy as np

from obslearn.model.dynamics import rosenbrock
from obslearn.model.dynamics.scheme import (
    GUARDED,
    IMPLICIT,
    MAP,
    RUNGE_KUTTA,
    Control,
    line_of_input,
    set_stage,
)
from obslearn.model.dynamics.scheme import Scheme as Scheme
from obslearn.model.expressions.graph import Value, call, in_order, resting_on, varies
from obslearn.model.expressions.interpreter import Machine, execute
from obslearn.model.expressions.program import Prologue
from obslearn.model.recording import Drive
from obslearn.support.arrays import Array
from obslearn.support.compiled import bare_kernel, separate_kernel

SLACK = 0.1
"""Of a substep, so that a clock's jitter does not double the work."""

SECTIONS = 3
"""Of the program, which the equations take."""
HANDOVER = 1.35
"""Between a guard's reach and this multiple of it, one scheme's result fades into the other's."""

_IMPLICIT_WORK = 200  # Ten tries, each as dear as twenty runs of the equations.
_GUARDED_SHARE = 0.05  # Allowed for the steps in which a search brings a member that is too fast.
_ROUNDING = 1e-9  # Of a component's scale. Stages nearer than this tell nothing of the rates.


def scheme_of(advance: Any, bounds: Array, inputs: int, first_input: int) -> Scheme:
    """For a system's `advance`."""
    sliding, paces = np.full(inputs, float(getattr(advance, "interpolate", 0))), np.zeros(inputs)
    if clock := getattr(advance, "clock", None):
        sliding[clock.place], paces[clock.place] = 1.0, clock.pace
    timing = MAP, 1.0, 1
    scales, tolerance, reach = getattr(advance, "control", None) or Control((), 0.0, inf)
    if hasattr(advance, "substeps"):
        kind = RUNGE_KUTTA if reach == inf else GUARDED if reach else IMPLICIT
        timing = kind, float(advance.dt), advance.substeps
    control = np.array(scales, float), float(tolerance), float(reach)
    return Scheme(*timing, sliding, bounds, first_input, paces, *control)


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
    if scheme.kind == MAP:
        return [right, [], []]
    moving = {*range(len(right)), *(scheme.first_input + np.flatnonzero(scheme.sliding)).tolist()}
    resting = resting_on(right, moving)
    read = [*right, *(one for node in in_order(right) if node in resting for one in node.arguments)]
    steady = [one for one in dict.fromkeys(read) if varies(one) and one not in resting]
    jacobian = rosenbrock.jacobian_section(scheme, right, moving) if scheme.kind >= GUARDED else []
    return [right, jacobian, Prologue(steady)]


def work_of(scheme: Scheme) -> float:
    """Roughly how often a usual step runs the equations."""
    explicit = 4 * scheme.substeps
    guarded = explicit + _GUARDED_SHARE * _IMPLICIT_WORK
    return {MAP: 1, RUNGE_KUTTA: explicit, GUARDED: guarded, IMPLICIT: _IMPLICIT_WORK}[scheme.kind]


def workspace(scheme: Scheme, members: int) -> Array:
    """The `work` of `advance`."""
    size = scheme.bounds.shape[1]
    implicit = rosenbrock.rows_of_work(size) if scheme.kind >= GUARDED else 0
    return np.zeros((1 + size + max(2 + 2 * size, implicit), members))


@separate_kernel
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
    _set_inputs(machine, scheme, before, after, 0.5, interval if interval < inf else 0.0)
    if scheme.kind == MAP:
        set_stage(machine.registers, scheme.bounds, state, state, 0.0)
        execute(machine, 0)
        for row in range(size):
            _copy(state[row], machine.registers[machine.outputs[0, row]])
        return
    if machine.starts[2] < machine.starts[3]:
        execute(machine, 2)
    shares, implicit, rest = work[0], work[1:], work[1 + size :]
    if interval == inf and scheme.kind == IMPLICIT:
        rosenbrock.settle(machine, scheme, state, shares, before, rest)
        return
    for row in range(size if scheme.kind >= GUARDED else 0):
        _copy(implicit[row], state[row])
    if scheme.kind != IMPLICIT:
        _runge_kutta(machine, scheme, state, before, after, interval, shares, rest)
    if scheme.kind == RUNGE_KUTTA:
        return
    is_needed = False
    for m in members:
        if scheme.kind == IMPLICIT or not shares[m] <= scheme.reach**2:
            share = (sqrt(shares[m]) - scheme.reach) / ((HANDOVER - 1) * scheme.reach)
            shares[m], is_needed = share if share < 1 else 1.0, True
        else:
            shares[m] = 0.0
    if is_needed:
        rosenbrock.cover(machine, scheme, implicit, shares, before, after, interval, rest, 0.0)
        for row in range(size):
            for m in members:
                blend = state[row, m] + shares[m] * (implicit[row, m] - state[row, m])
                if shares[m] > 0:
                    state[row, m] = blend if shares[m] < 1 else implicit[row, m]


@bare_kernel
def _runge_kutta(
    machine: Machine,
    scheme: Scheme,
    state: Array,
    before: Array,
    after: Array,
    interval: float,
    fastest: Array,
    work: Array,
) -> None:
    """If guarded, `fastest` becomes the square of the fastest rate times a substep's length.

    The two middle stages give that at no cost, as 2 |k3 - k2| / |k2 - k1|.
    """
    size, members = scheme.bounds.shape[1], range(state.shape[1])
    count = max(ceil(scheme.substeps * interval - SLACK), 1)
    length, is_guarded = scheme.dt * interval / count, scheme.kind == GUARDED
    slopes, changes, is_sliding = work[size:], work[2 * size :], False
    for slides in scheme.sliding:
        is_sliding |= slides != 0
    for done in range(count):
        for stage in range(4):
            reach = 0.0 if stage == 0 else 1.0 if stage == 3 else 0.5
            if stage != 2 and is_sliding:
                _set_inputs(machine, scheme, before, after, (done + reach) / count, interval)
            set_stage(
                machine.registers, scheme.bounds, state, slopes if stage else state, reach * length
            )
            execute(machine, 0)
            weight, kept = (2.0 if reach == 0.5 else 1.0), stage > 0
            for row in range(size):
                found = machine.registers[machine.outputs[0, row]]
                slope, total = slopes[row], work[row]
                if is_guarded and reach == 0.5:
                    change, unit = changes[stage - 1], length / scheme.scales[row]
                    for m in members:
                        square = (unit * (found[m] - slope[m])) ** 2
                        change[m] = (change[m] if row else 0.0) + square
                for m in members:
                    slope[m] = found[m]
                    total[m] = (total[m] if kept else 0.0) + weight * found[m]
        for row in range(size):
            for m in members:
                state[row, m] += length / 6 * work[row, m]
        for m in range(len(fastest) if is_guarded else 0):
            square = 4 * changes[1, m] / (changes[0, m] + _ROUNDING**2)
            square = square if square < inf else inf
            fastest[m] = max(fastest[m], square) if done else square


@bare_kernel
def set_inputs(machine: Machine, scheme: Scheme, before: Array, after: Array, share: float) -> None:
    """To their values at this share of a step."""
    _set_inputs(machine, scheme, before, after, share, 0.0)


@bare_kernel
def _set_inputs(
    machine: Machine, scheme: Scheme, before: Array, after: Array, share: float, interval: float
) -> None:
    for place in range(len(before)):
        start, change = line_of_input(scheme, place, before, after, interval)
        row, value = machine.registers[scheme.first_input + place], start + share * change
        if row[0] != value or scheme.sliding[place]:
            for m in range(len(row)):
                row[m] = value


@bare_kernel
def _copy(target: Array, values: Array) -> None:
    for m in range(len(target)):
        target[m] = values[m]
