"""The divided-difference filter (Nørgaard, Poulsen and Ravn 2000), for a batch of parameters.

It carries a mean and a root of the covariance through the model with 2 states + 1 points, and draws
no random number, so its likelihood is a smooth function of the parameters. Each set of parameters
is an *item* of the batch, which is the last axis of every array, so that all loops vectorise.
"""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from obslearn.filters.adaptive_inflation import alarm_after, excess_of, inflation_share
from obslearn.model.augmented import READINGS, START, TRANSITION
from obslearn.model.dynamics.stepping import Scheme, advance, set_inputs
from obslearn.model.expressions.interpreter import Machine, execute
from obslearn.model.sensors.noise import (
    LOWEST,
    PERIOD,
    TEMPERING,
    UNEVENNESS,
    noise_variance,
    weigh,
)
from obslearn.support.arrays import Array
from obslearn.support.compiled import bare_kernel

REACH = sqrt(3)
"""Of the points, in standard deviations: it gives them a Gaussian's fourth moment."""

BEFORE, AFTER, SLOPES, TURN = range(4)
"""The matrices of `Trace.roots`."""


class Belief(NamedTuple):
    """All that the filter carries from one step to the next."""

    mean: Array
    """(states, batch)"""
    root: Array
    """(states, states, batch)"""
    swing: Array
    """(3, states, batch): the initial spread, and the mean and the squares of the means so far."""
    alarm: Array
    """(batch,): see `adaptive_inflation`."""
    inputs: Array
    """Of the last row."""
    clock: Array
    """The steps done, the last interval, and the largest squared innovation of the last row."""


class Rows(NamedTuple):
    """A stretch of a recording, with every part filled in."""

    readings: Array
    sides: NDArray[np.int8]
    inputs: Array
    intervals: Array
    jumps: Array
    """1 where the system noise jumps, or -1 to infer that from the row before."""


class Trace(NamedTuple):
    """What the filter saw in each step. Those without an axis of items are of the first."""

    log_densities: Array
    """(steps, batch)"""
    innovations: Array
    """(steps, sensors, batch): from all readings before, in the same row too. 0 where none is."""
    variances: Array
    """Theirs. 1 where there is none."""
    weights: Array
    """(steps, sensors): a reading's pull beside a Gaussian one's. Below 1 for a wild one."""
    forecasts: Array
    """(steps, sensors, batch): from earlier rows alone."""
    forecast_variances: Array
    """(steps, sensors)"""
    means: Array
    """(steps, 2, states, batch): before and after the readings."""
    roots: Array
    """(steps, 4, states, states): before and after the readings; the step's slopes in units of the
    root that it set out from; and the root after the readings in units of that before."""
    shifts: Array
    """(steps, states): how far the readings moved the mean, in the same units."""


class Work(NamedTuple):
    """Memory for one step."""

    points: Array
    """(rows, points, batch)"""
    members: Array
    """The same memory as (rows, points × batch)."""
    kept: Array
    """(2 states, points × batch)"""
    differences: Array
    """(states, 2 states, batch)"""
    turn: Array
    """(states, states, batch)"""
    vectors: Array
    """(4, states, batch)"""
    numbers: Array
    """(10, batch)"""
    scheme: Array


@bare_kernel
def run(
    machine: Machine,
    scheme: Scheme,
    kinds: Array,
    bounds: Array,
    inflates: bool,
    jump_rate: float,
    rows: Rows,
    belief: Belief,
    work: Work,
    trace: Trace,
) -> None:
    """Assimilate the rows, and fill in the trace."""
    states, items = belief.mean.shape
    size, inputs, clock = scheme.bounds.shape[1], len(belief.inputs), belief.clock
    registers, members, kept = machine.registers, work.members, work.kept
    for step in range(len(rows.intervals)):
        after, jump = rows.inputs[step], rows.jumps[step]
        before = belief.inputs if clock[0] else after
        if jump < 0:
            jump = 1 / (1 + exp(-clock[2] / 2) / jump_rate)
        for place in range(inputs):
            _fill(registers[states + inputs + place], after[place])
        for place, value in enumerate((rows.intervals[step], clock[1], 1.0 * (not clock[0]), jump)):
            _fill(registers[states + 2 * inputs + place], value)
        _spread(belief, work.points)
        if not clock[0]:
            _copy(registers, members, states)
            execute(machine, START)
            for row in range(states):
                for member, value in enumerate(registers[machine.outputs[START, row]]):
                    members[row, member] += value
        _clip(members, bounds)
        _copy(registers, members, states)
        set_inputs(machine, scheme, before, after, 0.0)
        _take(machine, TRANSITION, kept, 2 * states)
        advance(machine, scheme, members, before, after, rows.intervals[step], work.scheme)
        for row in range(states):
            for member in range(members.shape[1]):
                moved = members[row, member] if row < size else 0.0
                members[row, member] = moved + kept[row, member]
        _clip(members, bounds)
        for item in range(items if inflates else 0):
            share = inflation_share(belief.alarm[item])
            for row in range(states if share else 0):
                swing = max(belief.swing[0, row, item] ** 2, belief.swing[2, row, item] / clock[0])
                kept[states + row, item] = sqrt(kept[states + row, item] ** 2 + share**2 * swing)
        _predict(belief, work, trace.roots[step, SLOPES])
        _note(belief, trace, step, BEFORE)
        _spread(belief, work.points)
        _clip(members, bounds)
        _copy(registers, members, states)
        _take(machine, READINGS, members, 2 * len(kinds))
        _update(kinds, rows, step, belief, work, trace)
        _clip(belief.mean, bounds)
        _note(belief, trace, step, AFTER)
        clock[0], clock[1] = clock[0] + 1, rows.intervals[step]
        for place in range(inputs):
            belief.inputs[place] = after[place]
        for row in range(states if inflates else 0):
            for item in range(items):
                change = belief.mean[row, item] - belief.swing[1, row, item]
                belief.swing[1, row, item] += change / clock[0]
                belief.swing[2, row, item] += change * change * (1 - 1 / clock[0])


@bare_kernel
def _fill(values: Array, value: float) -> None:
    if values[0] != value:
        for member in range(len(values)):
            values[member] = value


@bare_kernel
def _copy(target: Array, source: Array, rows: int) -> None:
    for row in range(rows):
        for member in range(source.shape[1]):
            target[row, member] = source[row, member]


@bare_kernel
def _take(machine: Machine, section: int, target: Array, rows: int) -> None:
    execute(machine, section)
    for row in range(rows):
        source = machine.registers[machine.outputs[section, row]]
        for member in range(len(source)):
            target[row, member] = source[member]


@bare_kernel
def _clip(values: Array, bounds: Array) -> None:
    for row in range(bounds.shape[1]):
        low, high = bounds[0, row], bounds[1, row]
        for member in range(values.shape[1] if low > -np.inf or high < np.inf else 0):
            value = values[row, member]
            values[row, member] = low if value < low else high if value > high else value


@bare_kernel
def _note(belief: Belief, trace: Trace, step: int, moment: int) -> None:
    states = len(belief.mean)
    _copy(trace.means[step, moment], belief.mean, states)
    for row in range(states):
        for column in range(states):
            trace.roots[step, moment, row, column] = belief.root[row, column, 0]


@bare_kernel
def _spread(belief: Belief, points: Array) -> None:
    """The mean, then a step up each column of the root, then a step down."""
    mean, root, half = belief.mean, belief.root, points.shape[1] // 2
    for row in range(len(mean)):
        for item in range(mean.shape[1]):
            points[row, 0, item] = mean[row, item]
        for column in range(half):
            up, down = points[row, 1 + column], points[row, 1 + half + column]
            for item in range(mean.shape[1]):
                up[item] = mean[row, item] + REACH * root[row, column, item]
                down[item] = mean[row, item] - REACH * root[row, column, item]


@bare_kernel
def _predict(belief: Belief, work: Work, slopes: Array) -> None:
    """From the moved points and the noise to the forecast's mean and triangular root."""
    mean, root, points, differences = belief.mean, belief.root, work.points, work.differences
    states, half, items = len(mean), points.shape[1] // 2, range(mean.shape[1])
    for row in range(states):
        centre, own = points[row, 0], mean[row]
        for item in items:
            own[item] = centre[item]
        for column in range(half):
            ups, downs = points[row, 1 + column], points[row, 1 + half + column]
            slope, bend = differences[row, column], differences[row, half + column]
            for item in items:
                up, down = ups[item] - centre[item], downs[item] - centre[item]
                slope[item] = (up - down) * (0.5 / REACH)
                bend[item] = (up + down) * (sqrt(2) / 6)
                own[item] += (up + down) * (1 / 6)
            slopes[row, column] = slope[0]
    total, whole = work.numbers[0], work.numbers[1]
    for row in range(half):  # Cholesky's method, passing over directions without spread.
        for other in range(row + 1):
            noise, is_own = work.kept[states + row], 1.0 * (other == row)
            for item in items:
                total[item] = is_own * noise[item] ** 2
            for column in range(2 * half):
                for item in items:
                    total[item] += differences[row, column, item] * differences[other, column, item]
            for item in items:
                whole[item] = total[item]
            for column in range(other):
                for item in items:
                    total[item] -= root[row, column, item] * root[other, column, item]
            for item in items:
                if other == row:
                    is_spread = total[item] > 1e-12 * whole[item]
                    root[row, row, item] = sqrt(total[item]) if is_spread else 0.0
                else:
                    pivot = root[other, other, item]
                    root[row, other, item] = total[item] / pivot if pivot else 0.0
                    root[other, row, item] = 0.0


@bare_kernel
def _update(kinds: Array, rows: Rows, step: int, belief: Belief, work: Work, trace: Trace) -> None:
    """One sensor at a time, by Potter's method, in units of the forecast's root."""
    points, turn, numbers = work.points, work.turn, work.numbers
    slope, along, gain, shift = work.vectors[0], work.vectors[1], work.vectors[2], work.vectors[3]
    forecast, bend, spread, explained = numbers[0], numbers[1], numbers[2], numbers[3]
    left, pull, share, excess, largest = numbers[4], numbers[5], numbers[6], numbers[7], numbers[8]
    half, items, present = points.shape[1] // 2, range(points.shape[2]), 0
    for item in items:
        trace.log_densities[step, item] = excess[item] = largest[item] = 0.0
    for row in range(half):
        for item in items:
            shift[row, item] = 0.0
        for column in range(half):
            for item in items:
                turn[row, column, item] = row == column
    belief.clock[2] = 0.0
    for sensor in range(len(kinds)):
        kind, reading, centre = kinds[sensor], rows.readings[step, sensor], points[sensor, 0]
        period, scale, side = kind[PERIOD], points[len(kinds) + sensor, 0], rows.sides[step, sensor]
        for item in items:
            forecast[item] = centre[item]
            bend[item] = spread[item] = explained[item] = left[item] = 0.0
        for column in range(half):
            ups, downs = points[sensor, 1 + column], points[sensor, 1 + half + column]
            for item in range(len(ups) if period else 0):
                ups[item] -= period * np.rint((ups[item] - centre[item]) / period)
                downs[item] -= period * np.rint((downs[item] - centre[item]) / period)
            for item in items:
                up, down = ups[item] - centre[item], downs[item] - centre[item]
                slope[column, item] = (up - down) * (0.5 / REACH)
                forecast[item] += (up + down) * (1 / 6)
                bend[item] += (up + down) ** 2 * (1 / 18)
            for item in items:
                spread[item] += slope[column, item] ** 2
                explained[item] += slope[column, item] * shift[column, item]
        is_read = abs(reading) < 1e100 and scale[0] < np.inf
        shown = reading if is_read else kind[LOWEST] + period / 2
        turns = period * np.rint((forecast[0] - shown) / period) if period else 0.0
        noise = noise_variance(kind, scale[0], forecast[0], spread[0])
        trace.forecast_variances[step, sensor] = spread[0] + bend[0] + noise
        trace.weights[step, sensor] = 1.0
        for item in items:
            trace.forecasts[step, sensor, item] = forecast[item] - turns
            trace.innovations[step, sensor, item], trace.variances[step, sensor, item] = 0.0, 1.0
        if not is_read:
            continue
        present += 1
        for row in range(half):
            for item in items:
                along[row, item] = gain[row, item] = 0.0
            for column in range(half):
                for item in items:
                    along[row, item] += turn[row, column, item] * slope[column, item]
            for item in items:
                left[item] += along[row, item] ** 2
        for item in items:
            noise = bend[item] + noise_variance(kind, scale[item], forecast[item], spread[item])
            miss = reading + turns - forecast[item]
            innovation, variance = miss - explained[item], left[item] + noise
            density, effect, width = weigh(kind, scale[item], reading, side, innovation, variance)
            trace.log_densities[step, item] += density
            trace.innovations[step, sensor, item] = innovation
            trace.variances[step, sensor, item] = variance
            square = 0.0 if side * miss < 0 else miss * miss / (spread[item] + noise)
            surprise = excess_of(square, kind[UNEVENNESS])
            excess[item], largest[item] = excess[item] + surprise, max(largest[item], surprise)
            if item == 0:
                trace.weights[step, sensor] = variance / width
                belief.clock[2] = max(belief.clock[2], square)
            width += (kind[TEMPERING] - 1) * (width - left[item] - bend[item])
            pull[item] = effect / width
            share[item] = 1 / (width + sqrt(max(width * (width - left[item]), 0.0)))
        for row in range(half):
            for column in range(half):
                for item in items:
                    gain[column, item] += along[row, item] * turn[row, column, item]
        for row in range(half):
            for item in items:
                shift[row, item] += gain[row, item] * pull[item]
                along[row, item] *= share[item]
            for column in range(half):
                for item in items:
                    turn[row, column, item] -= along[row, item] * gain[column, item]
    for item in items:
        belief.alarm[item] = alarm_after(belief.alarm[item], excess[item], largest[item], present)
    for row in range(half):
        trace.shifts[step, row] = shift[row, 0]
        for column in range(half):
            trace.roots[step, TURN, row, column] = turn[column, row, 0]
    mean, root = belief.mean, belief.root
    for row in range(half if present else 0):
        for column in range(row + 1):
            for item in items:
                slope[column, item] = root[row, column, item]
                mean[row, item] += root[row, column, item] * shift[column, item]
        for other in range(half):
            for item in items:
                root[row, other, item] = 0.0
            for column in range(row + 1):
                for item in items:
                    root[row, other, item] += slope[column, item] * turn[other, column, item]
