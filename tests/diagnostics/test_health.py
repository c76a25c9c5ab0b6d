"""Sensors whose readings look faulty to a test that knows only Gaussian noise, and the reverse."""

import numpy as np
import pytest

import obslearn

ROWS = 1000


@pytest.fixture(scope="module")
def summary():
    rng, level = np.random.default_rng(0), np.zeros(ROWS)
    for row in range(1, ROWS):
        level[row] = 0.95 * level[row - 1] + 0.3 * rng.normal()
    noise, current = rng.normal(size=(7, ROWS)), rng.normal(size=ROWS)
    jammed = np.round(150 * level + 5 * noise[0]) % 360
    jammed[400:500] = 0
    bursts = rng.poisson(30.0, ROWS) * (level > 1)
    table = {
        "ruler": level + 0.1 * noise[1],
        "faint": 0.05 * level + noise[2],
        "unplugged": noise[3],
        "count_rare": rng.poisson(0.025 * np.exp(1.3 * level)),
        "count_bursts": bursts,
        "count_stray": rng.poisson(0.03, ROWS),
        "count_silent": np.zeros(ROWS),
        "angle_jammed": jammed,
        "angle_loose": 5 * noise[4] % 360,
        "wandering": np.cumsum(0.05 * noise[5]) + 0.2 * noise[6],
        "ammeter": current + 0.1 * rng.normal(size=ROWS),
        "current": current,
    }
    sensors = {
        "*": {"shape": "affine"},
        "ruler": {"response": {"x1": 1}},
        "faint": {"response": {"x1": 0.05}},
        "unplugged": {"response": {"x1": 1}},
        "count_*": {"noise": "counts"},
        "angle_*": {"period": 360},
        "wandering": {"drift": True},
        "ammeter": {"reads": "current"},
    }
    keys = {"size": 1, "initial_mean": 0, "initial_std": 1, "noise_std": 0.3, "inputs": ["current"]}
    problem = obslearn.Problem(step=lambda x: 0.95 * x, **keys, sensors=sensors)
    return obslearn.fit(problem, table).summary


def test_only_a_counter_that_never_counts_is_dead(summary):
    assert summary["dead_sensors"] == ["count_silent"]
    assert summary["sensors"]["count_silent"]["reads"] == []


def test_which_sensors_tell_nothing_of_the_state(summary):
    expected = ["unplugged", "count_stray", "angle_loose", "wandering", "ammeter"]
    assert summary["uninformative_sensors"] == expected


def test_an_angle_can_stick_at_zero_and_a_count_cannot(summary):
    assert {name: one["count"] for name, one in summary["stuck_readings"].items()} == {
        "angle_jammed": 100
    }
