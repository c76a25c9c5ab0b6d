"""A sensor that repeats itself is stuck only if it should have moved."""

from dataclasses import replace

import numpy as np
import pytest

import obslearn
from obslearn.diagnostics.stuck import (
    NO_LIMIT,
    StuckWatch,
    repeat_limits,
    stuck_readings,
    stuck_so_far,
)
from obslearn.model.sensors.noise import COUNTS, ReadingKinds
from obslearn.support.streams import stream

FROZEN = slice(1200, 1600)


def wandering(seed, rest=slice(0), rows=2000):
    """A slow state, which stands still for the rows of `rest`."""
    kicks, state = 0.1 * stream(seed).standard_normal(rows), np.zeros(rows)
    for row in range(1, rows):
        state[row] = (
            state[row - 1] if row in range(rows)[rest] else 0.99 * state[row - 1] + kicks[row]
        )
    return state


def coarse(seed, rest=slice(0)):
    """Two converters whose noise is a quarter of a digit."""
    signal = 500 + 8 * wandering(seed, rest)[:, None] * [1, -1]
    return np.round(signal + 0.25 * stream(seed, "noise").standard_normal(signal.shape))


def swinging(seed):
    """Two coarse sensors that do not go along with each other."""
    phase = 0.05 * np.arange(2000) + seed
    return np.round(10 * np.column_stack([np.sin(phase), np.cos(phase)]))


def counts(seed):
    rate = 6 * np.maximum(np.sin(np.arange(2000)[:, None] / (40 + 40 * seed) + [0, 2]), 0)
    return stream(seed).poisson(rate).astype(float)


def clipped(seed):
    signal = 8 + 4 * np.sin(np.arange(2000)[:, None] / (50 + 40 * seed) + [0, 2])
    return np.minimum(signal + 0.05 * stream(seed).standard_normal(signal.shape), 10)


def fine(seed):
    return wandering(seed)[:, None] + 0.05 * stream(seed, "noise").standard_normal((2000, 2))


KINDS = {coarse: 0.4, swinging: 0.3, counts: 1.4, clipped: 0.05, fine: 0.05}


def in_fit_and_filter(kind, rows, kinds=None):
    noise_std = np.full(2, KINDS[kind])
    limits = repeat_limits(kind(0), (0,), noise_std)
    return stuck_readings(rows, (0,), kinds), stuck_so_far(rows, (0,), limits, noise_std, kinds)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_sensor_is_never_stuck(kind, seed):
    rows = kind(seed, slice(600, 1700)) if kind is coarse else kind(seed)
    assert not np.any(in_fit_and_filter(kind, rows))


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_a_sensor_that_sticks_is_found(kind, seed):
    rows = kind(seed)
    rows[FROZEN, 0] = 2 if kind is counts else np.quantile(rows[:, 0], 0.3, method="lower")
    kinds = replace(ReadingKinds.plain(2), powers=np.full(2, COUNTS * (kind is counts)))
    with_hindsight, at_once = in_fit_and_filter(kind, rows, kinds)
    assert with_hindsight[FROZEN, 0].all() and with_hindsight.sum() < 430
    assert at_once[FROZEN.stop - 1, 0] and not (at_once & ~with_hindsight).any()


@pytest.mark.parametrize("rows", [slice(300), FROZEN])
def test_a_sensor_that_falls_to_zero_is_not_taken_for_clipped(rows):
    readings = clipped(1)
    readings[rows, 0] = 0
    assert np.flatnonzero(stuck_readings(readings)[:, 0]).tolist() == list(range(2000)[rows])


@pytest.mark.parametrize("sensors", [1, 2])
@pytest.mark.parametrize(("shaking", "fading"), [(1.5, 1), (2.5, 1), (8, 1), (8, 15)])
def test_a_converter_that_is_noisy_only_while_the_system_moves_is_not_stuck(
    sensors, shaking, fading
):
    rest, steps = slice(600, 1100), np.arange(2000)[:, None]
    moving = np.where(steps < rest.stop, np.exp(-(steps - rest.start).clip(0) / fading), 1)
    signal = 500 + 40 * wandering(1, rest)[:, None] * [1, -1][:sensors]
    signal -= signal[rest.start] % 1
    noise = stream(2).standard_normal(signal.shape) * np.maximum(shaking * moving, 0.19)
    rows, noise_std = np.round(signal + noise), np.full(sensors, shaking)
    assert not stuck_readings(rows).any()
    if shaking < 3 or fading > 1:  # Without hindsight, a sudden deep calm looks like a fault.
        assert not stuck_so_far(rows, (0,), repeat_limits(rows, (0,), noise_std), noise_std).any()


def test_a_slow_sensor_that_is_logged_with_fast_ones_keeps_a_limit():
    held = np.repeat(fine(0)[::80], 80, axis=0)
    assert not stuck_readings(held).any()
    assert repeat_limits(held, (0,), np.full(2, 0.05)).tolist() == [161, 161]


def test_runs_end_at_borders_but_not_at_gaps():
    rows = fine(0)
    rows[970:1030, 0], rows[1010:1012, 0] = 0.5, np.nan
    assert stuck_readings(rows).sum() == 58
    assert not stuck_readings(rows, (0, 1000)).any()
    assert stuck_so_far(rows, (0, 1000), np.array([5, 5]), np.ones(2)).sum() == 58 - 2 * 4


def test_the_answer_does_not_depend_on_how_the_rows_are_split():
    rows = coarse(1)
    rows[FROZEN] = rows[FROZEN] * [0, 1] + [500, 0]
    whole, by_row = (StuckWatch(np.array([NO_LIMIT, 5]), np.full(2, 0.4)) for _ in range(2))
    np.testing.assert_array_equal([by_row.stuck(row[None])[0] for row in rows], whole.stuck(rows))


def test_a_resting_system_loses_no_reading_in_a_fit_or_with_its_stored_operator(tmp_path):
    problem = obslearn.Problem(
        step=lambda x: 0.99 * x,
        noise_std=0.1,
        size=1,
        initial_mean=0,
        initial_std=1,
        first_guess=[[1], [-1]],
    )
    for rest in (slice(0), slice(500, 900)):
        run = obslearn.fit(problem, coarse(0, rest), members=32)
        run.operator.save(tmp_path / "operator.npz")
        operator = obslearn.load_operator(tmp_path / "operator.npz")
        later = coarse(1)
        later[500:] = later[500]
        result = obslearn.filter(problem, later, operator)
        assert run.summary["stuck_readings"] == result.summary["stuck_readings"] == {}
