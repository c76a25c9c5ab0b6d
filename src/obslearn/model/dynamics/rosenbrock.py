"""Implicit steps that choose their own length: RODAS (Hairer and Wanner 1996, section IV.7).

It is of fourth order and L-stable, and needs no iteration. The members that differ only in their
set of parameters are a *group*, and share their steps, so that their differences are smooth. Groups
go at their own pace, and one that has arrived takes steps of length 0. Times are shares of 1.
"""

from collections.abc import Container, Sequence
from math import sqrt

import numpy as np

from obslearn.model.dynamics.scheme import Scheme, line_of_input, set_stage
from obslearn.model.expressions.derivatives import gradients
from obslearn.model.expressions.graph import Value
from obslearn.model.expressions.interpreter import Machine, execute
from obslearn.support.arrays import Array, Indices
from obslearn.support.compiled import bare_kernel, separate_kernel

MOST_TRIES = 2_000
"""For one step. A member that has not arrived by then becomes NaN."""

_PATIENCE = 500  # Tries, after which the tolerance loosens: a state may chatter along a jump.
_SHORTEST = 1e-14  # Below this, the time itself is lost in rounding.
_ACROSS_JUMP = 1e-3  # The relative error that so short a step may have.
_EDGE = 1e-9  # The time stays so far within the step, since a rate may jump right at a row.
_NEAR_ZERO = 1e-3  # Of a component's scale. Below it, its error is no longer relative.
_SHORTEST_CALM, _LONGEST_SETTLING = 1e2, 1e12  # In units of dt.

_GAMMA = 0.25
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
_STAGES = np.array([
    (0, 0, 0, 0, 0),
    (1.544, 0, 0, 0, 0),
    (0.9466785280815826, 0.2557011698983284, 0, 0, 0),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0),
    (*_FIFTH, 0),
    (*_FIFTH, 1),
])  # fmt: skip
_COUPLINGS = np.array([
    (0, 0, 0, 0, 0),
    (-5.6688, 0, 0, 0, 0),
    (-2.430093356833875, -0.2063599157091915, 0, 0, 0),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0),
    (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
     -6.058818238834054),
])  # fmt: skip
_TIMES = np.array([0, 0.386, 0.21, 0.63, 1, 1])
_DRIFTS = np.array([0.25, -0.1043, 0.1035, -0.0362, 0, 0])

_DONE, _LENGTH, _ERROR, _IS_LIVE, _MAY_GROW, _SCALARS = range(6)


def jacobian_section(scheme: Scheme, right: Sequence[Value], moving: Container[int]) -> list[Value]:
    """0, and then for each rate its derivatives by the components and by the inputs.

    An entry that stays zero in the factors of the matrix is 0.0, and so has the first one's
    register. One that the elimination fills in is -0.0.
    """
    size, inputs = len(right), scheme.first_input + np.arange(len(scheme.sliding))
    rows = gradients(right, moving)
    for row, entries in enumerate(rows):
        for pivot in range(row):
            for column in rows[pivot] if pivot in entries else ():
                if pivot < column < size:
                    entries.setdefault(column, -0.0)
    columns = [*range(size), *inputs.tolist()]
    return [0.0, *(entries.get(column, 0.0) for entries in rows for column in columns)]


def rows_of_work(size: int) -> int:
    """The scalars, the sum of a stage, the drift, six increments, the matrix, and a state."""
    return _SCALARS + 9 * size + size * size


@separate_kernel
def cover(
    machine: Machine,
    scheme: Scheme,
    state: Array,
    wanted: Array,
    before: Array,
    after: Array,
    interval: float,
    work: Array,
    later: float,
) -> None:
    """Move the members for which `wanted` is above 0. The others end anywhere.

    The model time is ahead of the rows' by `later`, in units of dt.
    """
    size, members, span = scheme.bounds.shape[1], range(state.shape[1]), scheme.dt * interval
    registers, rates = machine.registers, machine.outputs[0]
    done, length, error, is_live = work[_DONE], work[_LENGTH], work[_ERROR], work[_IS_LIVE]
    total, drift = work[_SCALARS:], work[_SCALARS + size :]
    increments, matrix = work[_SCALARS + 2 * size :], work[_SCALARS + 8 * size :]
    for m in members:
        done[m], length[m], is_live[m], work[_MAY_GROW, m] = 0.0, 1.0, wanted[m] > 0, 1.0
    for tries in range(MOST_TRIES):
        for stage in range(6):
            for row in range(size):
                _clear(total[row])
                for earlier in range(stage):
                    _add(total[row], _STAGES[stage, earlier], increments[earlier * size + row])
            set_stage(machine.registers, scheme.bounds, state, total, 1.0)
            for place in range(len(before)):
                if not scheme.sliding[place]:
                    continue
                start, change = line_of_input(scheme, place, before, after, interval)
                start += later * scheme.paces[place]
                values = registers[scheme.first_input + place]
                for m in members:
                    share = min(max(done[m] + _TIMES[stage] * length[m], _EDGE), 1 - _EDGE)
                    values[m] = start + share * change
            if stage == 0:
                _linearise(machine, scheme, state, before, after, interval, length, drift, matrix)
            execute(machine, 0)
            own = increments[stage * size :]
            for row in range(size):
                rate, weight = registers[rates[row]], _DRIFTS[stage]
                for m in members:
                    change = rate[m] + weight * length[m] * drift[row, m]
                    own[row, m] = _GAMMA * span * length[m] * change
                for earlier in range(stage):
                    weight = _GAMMA * _COUPLINGS[stage, earlier]
                    _add(own[row], weight, increments[earlier * size + row])
                for m in range(len(rate) if stage == 0 else 0):
                    if not abs(rate[m]) < np.inf and is_live[m] and length[m]:  # No step helps.
                        is_live[m], state[row, m] = 0.0, np.nan
            _solve(machine.outputs[1], size, len(before), matrix, own)
        _clear(error)
        for row in range(size):
            last, floor = increments[5 * size + row], _NEAR_ZERO * scheme.scales[row]
            _add(total[row], 1.0, last)
            for m in members:
                largest = max(abs(state[row, m]), abs(state[row, m] + total[row, m]))
                error[m] += (last[m] / (largest + floor)) ** 2
        if _move_on(scheme, state, work, machine.slots.shape[1], tries):
            return


@bare_kernel
def settle(
    machine: Machine, scheme: Scheme, state: Array, wanted: Array, inputs: Array, work: Array
) -> None:
    """Go on for spans that grow tenfold, until one changes nothing. A member that is still moving
    after the last becomes NaN. `wanted` is overwritten."""
    size, members = scheme.bounds.shape[1], range(state.shape[1])
    earlier, elapsed, span = work[_SCALARS + (8 + size) * size :], 0.0, 1.0
    while True:
        for m in members:
            wanted[m] = 1.0
            for row in range(size):
                earlier[row, m] = state[row, m]
        elapsed += span
        cover(machine, scheme, state, wanted, inputs, inputs, span, work, elapsed)
        is_settled = span >= _SHORTEST_CALM
        for row in range(size):
            for m in members:
                largest = abs(state[row, m]) + scheme.scales[row]
                if abs(state[row, m] - earlier[row, m]) > scheme.tolerance * largest:
                    is_settled = False
                    state[row, m] = state[row, m] if span < _LONGEST_SETTLING else np.nan
        if is_settled or span >= _LONGEST_SETTLING:
            return
        span *= 10


@bare_kernel
def _move_on(scheme: Scheme, state: Array, work: Array, sets: int, tries: int) -> bool:
    """Take the steps that are good, and choose the next. Whether all groups have arrived."""
    size, have_arrived = scheme.bounds.shape[1], True
    allowed = size * (scheme.tolerance * (1 + (tries / _PATIENCE) ** 6)) ** 2
    # Towards the end, what is left is divided evenly, and the members that fail there are lost.
    is_late = tries >= MOST_TRIES - _PATIENCE
    for first in range(0, state.shape[1], sets):
        done, length, worst = work[_DONE, first], work[_LENGTH, first], 1e-20
        if length == 0:
            continue
        is_forced = length <= _SHORTEST or is_late
        for m in range(first, first + sets):
            error = work[_ERROR, m] / allowed if work[_IS_LIVE, m] else 0.0
            if length <= _SHORTEST and work[_ERROR, m] < _ACROSS_JUMP**2:
                error = min(error, 1.0)
            if is_forced and not error <= 1:
                work[_IS_LIVE, m] = 0.0
                work[_SCALARS, m] = np.nan
            else:
                worst = max(worst, error if error < 1e20 else 1e20)
        is_taken, growth = worst <= 1, max(0.9 / sqrt(sqrt(sqrt(worst))), 0.1)
        done = (1.0 if length >= 1 - done else done + length) if is_taken else done
        length = max(length * min(growth, 6.0 if work[_MAY_GROW, first] else 1.0), _SHORTEST)
        if tries + 1 >= MOST_TRIES - _PATIENCE:
            length = max(length, (1 - done) / max(MOST_TRIES - 1 - tries, 1))
        length = min(length, 1 - done)
        have_arrived = have_arrived and length == 0
        for m in range(first, first + sets):
            work[_DONE, m], work[_LENGTH, m], work[_MAY_GROW, m] = done, length, is_taken
            for row in range(size if is_taken else 0):
                state[row, m] += work[_SCALARS + row, m]
    return have_arrived


@bare_kernel
def _linearise(
    machine: Machine,
    scheme: Scheme,
    state: Array,
    before: Array,
    after: Array,
    interval: float,
    length: Array,
    drift: Array,
    matrix: Array,
) -> None:
    """The rates' change with time, and the LU factors of 1 - γ h J, with their diagonal inverted.

    There is no pivoting: a small pivot shows as a large error, and a shorter step removes it.
    """
    execute(machine, 1)
    size, entries, members = scheme.bounds.shape[1], machine.outputs[1], range(len(length))
    width, factor = size + len(before), -_GAMMA * scheme.dt * interval
    for row in range(size):
        own, factors = entries[1 + row * width :], matrix[row * size :]
        _clear(drift[row])
        for column in range(width):
            if own[column] == entries[0] and column != row:
                continue
            slopes = machine.registers[own[column]]  # That of a root at 0 is infinite.
            if column >= size:
                _, change = line_of_input(scheme, column - size, before, after, interval)
                for m in members:
                    drift[row, m] += change * slopes[m] if abs(slopes[m]) < np.inf else 0.0
                continue
            low, high, unit = scheme.bounds[0, column], scheme.bounds[1, column], column == row
            for m in members:
                value, slope = state[column, m], slopes[m]
                counts = (value >= low) & (value <= high) & (abs(slope) < np.inf)
                factors[column, m] = unit + (factor * length[m] * slope if counts else 0.0)
        for pivot in range(row):
            if own[pivot] == entries[0]:
                continue
            above = matrix[pivot * size :]
            _multiply(factors[pivot], above[pivot])
            for column in range(pivot + 1, size):
                if entries[1 + pivot * width + column] != entries[0]:
                    _subtract_product(factors[column], factors[pivot], above[column])
        for m in members:
            factors[row, m] = 1 / factors[row, m]


@bare_kernel
def _solve(entries: Indices, size: int, inputs: int, matrix: Array, values: Array) -> None:
    for turn in range(2 * size):
        is_back = turn >= size
        row = 2 * size - 1 - turn if is_back else turn
        for column in range(row + 1 if is_back else 0, size if is_back else row):
            if entries[1 + row * (size + inputs) + column] != entries[0]:
                _subtract_product(values[row], matrix[row * size + column], values[column])
        if is_back:
            _multiply(values[row], matrix[row * size + row])


@bare_kernel
def _clear(target: Array) -> None:
    for m in range(len(target)):
        target[m] = 0.0


@bare_kernel
def _add(target: Array, weight: float, values: Array) -> None:
    for m in range(len(target)):
        target[m] += weight * values[m]


@bare_kernel
def _multiply(target: Array, values: Array) -> None:
    for m in range(len(target)):
        target[m] *= values[m]


@bare_kernel
def _subtract_product(target: Array, first: Array, second: Array) -> None:
    for m in range(len(target)):
        target[m] -= first[m] * second[m]
