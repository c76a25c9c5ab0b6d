"""The divided-difference filter (Nørgaard, Poulsen and Ravn 2000), for a batch of parameters.

It carries a mean and a root of the covariance through the model with 2 states + 1 points, and draws
no random number, so its likelihood is a smooth function of the parameters. Each set of parameters
is a *lane*. Lanes are the last axis of every array, so that all loops over them vectorise.
"""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from obslearn.filters.rescue import alarm_after, excess_of, rescue_share
from obslearn.model.augmented import READINGS, START, TRANSITION
from obslearn.model.dynamics.stepping import Scheme, advance, set_inputs
from obslearn.model.expressions.interpreter import Machine, execute
from obslearn.model.sensors.noise import (
    DILUTION,
    LOWEST,
    PERIOD,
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
    """(states, lanes)"""
    root: Array
    """(states, states, lanes)"""
    swing: Array
    """(3, states, lanes): the initial spread, and the mean and the squares of the means so far."""
    alarm: Array
    """(lanes,): see `rescue`."""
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
    """What the filter saw in each step. Those without an axis of lanes are of the first."""

    log_densities: Array
    """(steps, lanes)"""
    innovations: Array
    """(steps, sensors, lanes): from all readings before, in the same row too. 0 where none is."""
    variances: Array
    """Theirs. 1 where there is none."""
    weights: Array
    """(steps, sensors): a reading's pull beside a Gaussian one's. Below 1 for a wild one."""
    forecasts: Array
    """(steps, sensors, lanes): from earlier rows alone."""
    forecast_variances: Array
    """(steps, sensors)"""
    means: Array
    """(steps, 2, states, lanes): before and after the readings."""
    roots: Array
    """(steps, 4, states, states): before and after the readings; the step's slopes in units of the
    root that it set out from; and the root after the readings in units of that before."""
    shifts: Array
    """(steps, states): how far the readings moved the mean, in the same units."""


class Work(NamedTuple):
    """Memory for one step."""

    points: Array
    """(rows, points, lanes)"""
    members: Array
    """The same memory as (rows, points × lanes)."""
    kept: Array
    """(2 states, points × lanes)"""
    differences: Array
    """(states, 2 states, lanes)"""
    turn: Array
    """(states, states, lanes)"""
    vectors: Array
    """(4, states, lanes)"""
    numbers: Array
    """(10, lanes)"""
    scheme: Array


@bare_kernel
def run(
    machine: Machine,
    scheme: Scheme,
    kinds: Array,
    bounds: Array,
    rescued: bool,
    jump_rate: float,
    rows: Rows,
    belief: Belief,
    work: Work,
    trace: Trace,
) -> None:
    """Assimilate the rows, and fill in the trace."""
    states, lanes = belief.mean.shape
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
        for lane in range(lanes if rescued else 0):
            share = rescue_share(belief.alarm[lane])
            for row in range(states if share else 0):
                swing = max(belief.swing[0, row, lane] ** 2, belief.swing[2, row, lane] / clock[0])
                kept[states + row, lane] = sqrt(kept[states + row, lane] ** 2 + share**2 * swing)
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
        for row in range(states if rescued else 0):
            for lane in range(lanes):
                change = belief.mean[row, lane] - belief.swing[1, row, lane]
                belief.swing[1, row, lane] += change / clock[0]
                belief.swing[2, row, lane] += change * change * (1 - 1 / clock[0])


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
        for lane in range(mean.shape[1]):
            points[row, 0, lane] = mean[row, lane]
        for column in range(half):
            up, down = points[row, 1 + column], points[row, 1 + half + column]
            for lane in range(mean.shape[1]):
                up[lane] = mean[row, lane] + REACH * root[row, column, lane]
                down[lane] = mean[row, lane] - REACH * root[row, column, lane]


@bare_kernel
def _predict(belief: Belief, work: Work, slopes: Array) -> None:
    """From the moved points and the noise to the forecast's mean and triangular root."""
    mean, root, points, differences = belief.mean, belief.root, work.points, work.differences
    states, half, lanes = len(mean), points.shape[1] // 2, range(mean.shape[1])
    for row in range(states):
        centre, own = points[row, 0], mean[row]
        for lane in lanes:
            own[lane] = centre[lane]
        for column in range(half):
            ups, downs = points[row, 1 + column], points[row, 1 + half + column]
            slope, bend = differences[row, column], differences[row, half + column]
            for lane in lanes:
                up, down = ups[lane] - centre[lane], downs[lane] - centre[lane]
                slope[lane] = (up - down) * (0.5 / REACH)
                bend[lane] = (up + down) * (sqrt(2) / 6)
                own[lane] += (up + down) * (1 / 6)
            slopes[row, column] = slope[0]
    total, whole = work.numbers[0], work.numbers[1]
    for row in range(half):  # Cholesky's method, passing over directions without spread.
        for other in range(row + 1):
            noise, is_own = work.kept[states + row], 1.0 * (other == row)
            for lane in lanes:
                total[lane] = is_own * noise[lane] ** 2
            for column in range(2 * half):
                for lane in lanes:
                    total[lane] += differences[row, column, lane] * differences[other, column, lane]
            for lane in lanes:
                whole[lane] = total[lane]
            for column in range(other):
                for lane in lanes:
                    total[lane] -= root[row, column, lane] * root[other, column, lane]
            for lane in lanes:
                if other == row:
                    is_spread = total[lane] > 1e-12 * whole[lane]
                    root[row, row, lane] = sqrt(total[lane]) if is_spread else 0.0
                else:
                    pivot = root[other, other, lane]
                    root[row, other, lane] = total[lane] / pivot if pivot else 0.0
                    root[other, row, lane] = 0.0


@bare_kernel
def _update(kinds: Array, rows: Rows, step: int, belief: Belief, work: Work, trace: Trace) -> None:
    """One sensor at a time, by Potter's method, in units of the forecast's root."""
    points, turn, numbers = work.points, work.turn, work.numbers
    slope, along, gain, shift = work.vectors[0], work.vectors[1], work.vectors[2], work.vectors[3]
    forecast, bend, spread, explained = numbers[0], numbers[1], numbers[2], numbers[3]
    left, pull, share, excess, largest = numbers[4], numbers[5], numbers[6], numbers[7], numbers[8]
    half, lanes, present = points.shape[1] // 2, range(points.shape[2]), 0
    for lane in lanes:
        trace.log_densities[step, lane] = excess[lane] = largest[lane] = 0.0
    for row in range(half):
        for lane in lanes:
            shift[row, lane] = 0.0
        for column in range(half):
            for lane in lanes:
                turn[row, column, lane] = row == column
    belief.clock[2] = 0.0
    for sensor in range(len(kinds)):
        kind, reading, centre = kinds[sensor], rows.readings[step, sensor], points[sensor, 0]
        period, scale, side = kind[PERIOD], points[len(kinds) + sensor, 0], rows.sides[step, sensor]
        for lane in lanes:
            forecast[lane] = centre[lane]
            bend[lane] = spread[lane] = explained[lane] = left[lane] = 0.0
        for column in range(half):
            ups, downs = points[sensor, 1 + column], points[sensor, 1 + half + column]
            for lane in range(len(ups) if period else 0):
                ups[lane] -= period * np.rint((ups[lane] - centre[lane]) / period)
                downs[lane] -= period * np.rint((downs[lane] - centre[lane]) / period)
            for lane in lanes:
                up, down = ups[lane] - centre[lane], downs[lane] - centre[lane]
                slope[column, lane] = (up - down) * (0.5 / REACH)
                forecast[lane] += (up + down) * (1 / 6)
                bend[lane] += (up + down) ** 2 * (1 / 18)
            for lane in lanes:
                spread[lane] += slope[column, lane] ** 2
                explained[lane] += slope[column, lane] * shift[column, lane]
        is_read = abs(reading) < 1e100 and scale[0] < np.inf
        shown = reading if is_read else kind[LOWEST] + period / 2
        turns = period * np.rint((forecast[0] - shown) / period) if period else 0.0
        noise = noise_variance(kind, scale[0], forecast[0], spread[0])
        trace.forecast_variances[step, sensor] = spread[0] + bend[0] + noise
        trace.weights[step, sensor] = 1.0
        for lane in lanes:
            trace.forecasts[step, sensor, lane] = forecast[lane] - turns
            trace.innovations[step, sensor, lane], trace.variances[step, sensor, lane] = 0.0, 1.0
        if not is_read:
            continue
        present += 1
        for row in range(half):
            for lane in lanes:
                along[row, lane] = gain[row, lane] = 0.0
            for column in range(half):
                for lane in lanes:
                    along[row, lane] += turn[row, column, lane] * slope[column, lane]
            for lane in lanes:
                left[lane] += along[row, lane] ** 2
        for lane in lanes:
            noise = bend[lane] + noise_variance(kind, scale[lane], forecast[lane], spread[lane])
            miss = reading + turns - forecast[lane]
            innovation, variance = miss - explained[lane], left[lane] + noise
            density, effect, width = weigh(kind, scale[lane], reading, side, innovation, variance)
            trace.log_densities[step, lane] += density
            trace.innovations[step, sensor, lane] = innovation
            trace.variances[step, sensor, lane] = variance
            square = 0.0 if side * miss < 0 else miss * miss / (spread[lane] + noise)
            surprise = excess_of(square, kind[UNEVENNESS])
            excess[lane], largest[lane] = excess[lane] + surprise, max(largest[lane], surprise)
            if lane == 0:
                trace.weights[step, sensor] = variance / width
                belief.clock[2] = max(belief.clock[2], square)
            width += (kind[DILUTION] - 1) * (width - left[lane] - bend[lane])
            pull[lane] = effect / width
            share[lane] = 1 / (width + sqrt(max(width * (width - left[lane]), 0.0)))
        for row in range(half):
            for column in range(half):
                for lane in lanes:
                    gain[column, lane] += along[row, lane] * turn[row, column, lane]
        for row in range(half):
            for lane in lanes:
                shift[row, lane] += gain[row, lane] * pull[lane]
                along[row, lane] *= share[lane]
            for column in range(half):
                for lane in lanes:
                    turn[row, column, lane] -= along[row, lane] * gain[column, lane]
    for lane in lanes:
        belief.alarm[lane] = alarm_after(belief.alarm[lane], excess[lane], largest[lane], present)
    for row in range(half):
        trace.shifts[step, row] = shift[row, 0]
        for column in range(half):
            trace.roots[step, TURN, row, column] = turn[column, row, 0]
    mean, root = belief.mean, belief.root
    for row in range(half if present else 0):
        for column in range(row + 1):
            for lane in lanes:
                slope[column, lane] = root[row, column, lane]
                mean[row, lane] += root[row, column, lane] * shift[column, lane]
        for other in range(half):
            for lane in lanes:
                root[row, other, lane] = 0.0
            for column in range(row + 1):
                for lane in lanes:
                    root[row, other, lane] += slope[column, lane] * turn[other, column, lane]
