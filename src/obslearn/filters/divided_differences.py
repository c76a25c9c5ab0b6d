"""The two steps of the divided-difference filter (Nørgaard, Poulsen and Ravn 2000).

The filters' means have shape (lanes, legs, size), and the roots of their covariances one more axis
of that size. The points are an ensemble (size, lanes × legs × (2 size + 1)).
"""

from math import sqrt

import numpy as np

from obslearn.filters.standard import GATE
from obslearn.model.state_space import COUNTS, GAUSSIAN
from obslearn.support.arrays import Array, Indices
from obslearn.support.compiled import exact_kernel

REACH = sqrt(3)
"""Of the points, in standard deviations: it gives them a Gaussian's fourth moment."""


@exact_kernel
def spread(means: Array, roots: Array, points: Array) -> None:
    """Each filter's points: its mean, then a step up each column of its root, then a step down."""
    lanes, legs, size = means.shape
    for row in range(size):
        place, values = 0, points[row]
        for lane in range(lanes):
            for leg in range(legs):
                mean = values[place] = means[lane, leg, row]
                for column in range(size):
                    step = REACH * roots[lane, leg, row, column]
                    values[place + 1 + column] = mean + step
                    values[place + 1 + size + column] = mean - step
                place += 2 * size + 1


@exact_kernel
def predict(moved: Array, noise_std: Array, means: Array, roots: Array, points: Array) -> None:
    """From the moved points and the noise (lanes, size) to the forecast, and its own points."""
    lanes, legs, size = means.shape
    differences, place = np.empty((size, 2 * size)), 0
    for lane in range(lanes):
        for leg in range(legs):
            for row in range(size):
                centre, shift = moved[row, place], 0.0
                for column in range(size):
                    up = moved[row, place + 1 + column] - centre
                    down = moved[row, place + 1 + size + column] - centre
                    differences[row, column] = (up - down) / (2 * REACH)
                    differences[row, size + column] = (up + down) * (sqrt(2) / 6)
                    shift += (up + down) / 6
                means[lane, leg, row] = centre + shift
            for row in range(size):  # Cholesky's method, passing over directions without spread.
                for other in range(row + 1):
                    total = noise_std[lane, row] ** 2 if other == row else 0.0
                    for column in range(2 * size):
                        total += differences[row, column] * differences[other, column]
                    whole = total
                    for column in range(other):
                        total -= roots[lane, leg, row, column] * roots[lane, leg, other, column]
                    if other == row:
                        roots[lane, leg, row, row] = sqrt(total) if total > 1e-12 * whole else 0.0
                    else:
                        pivot = roots[lane, leg, other, other]
                        roots[lane, leg, row, other] = total / pivot if pivot else 0.0
                        roots[lane, leg, other, row] = 0.0
            place += 2 * size + 1
    spread(means, roots, points)


@exact_kernel
def update(
    predicted: Array,
    readings: Array,
    noise_std: Array,
    dilution: Array,
    kinds: Array,
    plan: Indices,
    done: int,
    means: Array,
    roots: Array,
    innovations: Array,
    variances: Array,
    scored_means: Array,
    scored_stds: Array,
    forecasts: Array,
    entering: Array,
) -> None:
    """One sensor at a time, by Potter's method, in units of the forecast's root.

    `plan` (legs, 3) has each leg's first, first scored and end step, of which `done` are behind.
    The arrays from `innovations` on are those of a `Trace`, and are filled in.
    """
    lanes, legs, size = means.shape
    slope, along, gain, shift = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    turn = np.empty((size, size))
    for lane in range(lanes):
        for leg in range(legs):
            place, step = (lane * legs + leg) * (2 * size + 1), plan[leg, 0] + done
            if step >= plan[leg, 2]:
                continue
            scored = step >= plan[leg, 1]
            for row in range(size):
                shift[row] = 0.0
                for column in range(size):
                    turn[row, column] = row == column
            for sensor in range(len(predicted)):
                if np.isnan(readings[step, sensor]):
                    continue
                power, floor, period = kinds[sensor, 0], kinds[sensor, 1], kinds[sensor, 2]
                forecast = centre = predicted[sensor, place]
                bend = explained = before = 0.0
                for column in range(size):
                    up = predicted[sensor, place + 1 + column] - centre
                    down = predicted[sensor, place + 1 + size + column] - centre
                    if period:
                        up -= period * np.rint(up / period)
                        down -= period * np.rint(down / period)
                    slope[column] = (up - down) / (2 * REACH)
                    forecast += (up + down) / 6
                    bend += (up + down) ** 2 / 18
                    explained += slope[column] * shift[column]
                    before += slope[column] ** 2
                unexplained = 0.0
                for row in range(size):
                    total = 0.0
                    for column in range(size):
                        total += turn[row, column] * slope[column]
                    along[row], gain[row] = total, 0.0
                    unexplained += total * total
                noise, slack = noise_std[lane, sensor] ** 2, 0.0
                if power == COUNTS:  # Added to a low rate, the floor would pull that rate down.
                    noise, slack = noise * max(abs(forecast), 2 * floor), noise**2
                elif power != GAUSSIAN:
                    noise *= forecast**2 + before + floor
                innovation = readings[step, sensor] - forecast - explained
                if period:
                    innovation -= period * np.rint(innovation / period)
                variance = max(unexplained + bend + noise, (innovation / GATE) ** 2 - slack)
                if scored:
                    innovations[lane, step, sensor] = innovation
                    variances[lane, step, sensor] = variance
                if scored and lane == 0:
                    forecasts[0, step, sensor] = readings[step, sensor] - innovation - explained
                    forecasts[1, step, sensor] = sqrt(before + bend + noise)
                    forecasts[2, step, sensor] = variance > unexplained + bend + noise
                variance += (dilution[sensor] - 1) * max(variance - unexplained - bend, noise)
                for row in range(size):
                    weight = along[row] / variance
                    for column in range(size):
                        gain[column] += weight * turn[row, column]
                share = 1 / (1 + sqrt(max(1 - unexplained / variance, 0.0)))
                for row in range(size):
                    shift[row] += gain[row] * innovation
                    weight = share * along[row]
                    for column in range(size):
                        turn[row, column] -= weight * gain[column]
            for row in range(size):
                mean, squares = means[lane, leg, row], 0.0
                for column in range(size):
                    slope[column] = roots[lane, leg, row, column]
                    mean += slope[column] * shift[column]
                for other in range(size):
                    total = 0.0
                    for column in range(size):
                        total += slope[column] * turn[other, column]
                    roots[lane, leg, row, other] = total
                    squares += total * total
                means[lane, leg, row] = mean
                if not scored:
                    entering[lane, leg, row] = mean
                    continue
                scored_means[lane, step, row] = mean
                if lane == 0:
                    scored_stds[step, row] = sqrt(squares)
