"""Records that a filter's likelihood is easily wrong about."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import obslearn
from obslearn.filters.standard import estimate
from obslearn.inference.records import Knowledge, Sensor
from obslearn.inference.starts.guess import blank
from obslearn.inference.starts.proposals import quantile_matched, with_slopes
from obslearn.inference.starts.scaling import framed
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import COUNTS
from obslearn.model.state_space import Model

BUTTERFLY = Lorenz63(dt=0.05, substeps=3).system(0.1)
MODEL = Model(BUTTERFLY, linear(np.eye(3)), np.ones(3))


def share_inside(fit, truth):
    return np.mean(np.abs(fit.mean - truth) < 1.96 * fit.std)


def stepped(equation, rows, noise_std, seed):
    """A spring's states, by small Euler steps."""
    rng, state, states = np.random.default_rng(seed), np.zeros(2), []
    for _ in range(rows):
        for _ in range(100):
            state = state + 0.002 * np.array([state[1], equation(*state)])
        state = state + rng.normal(0, noise_std)
        states.append(state)
    return np.array(states), rng


def test_a_long_gap_does_no_harm():
    truth, readings = MODEL.simulate(1200, 0, 100)
    read = np.r_[:100, 1100:1200]
    table = pd.DataFrame(2 * readings[read] + 5, columns=[*"abc"]).assign(t=read)
    keys = {"system": "lorenz63", "dt": 0.05, "substeps": 3, "noise_std": 0.1}
    problem = obslearn.Problem(**keys, time="t", first_guess="identity")
    fit = obslearn.fit(problem, table)
    assert np.sqrt(np.mean((fit.mean - truth[read]) ** 2)) < 0.6
    assert share_inside(fit, truth[read]) > 0.85


def test_a_cubic_spring_that_starts_at_zero_keeps_its_scale():
    truth, rng = stepped(lambda x, v: -x - 0.3 * v - x**3, 500, [0.002, 0.3], 1)
    problem = obslearn.Problem(
        equations={"x": "v", "v": "-x - 0.3 * v - cubic * x^3"},
        parameters={"cubic": 0},
        learn=["cubic"],
        dt=0.2,
        initial_mean=0,
        initial_std=1,
        first_guess=[[1, 0]],
    )
    fit = obslearn.fit(problem, rng.normal(3 * truth[:, :1], 0.1))
    assert fit.tracking
    # Only the product of the constant and the squared scale can be known.
    scale = fit.mean[:, 0].std() / truth[:, 0].std()
    assert fit.summary["parameters"]["cubic"]["value"] * scale**2 == pytest.approx(1, rel=0.25)


def test_a_stated_constant_on_a_grid_has_its_error():
    system = Lorenz96(dt=0.05).system(36, 0.3)
    readings = Model(system, linear(1.2 * np.eye(36)), np.full(36, 0.5)).simulate(120, 0, 100)[1]
    table = pd.DataFrame(readings).rename(columns=lambda place: f"s{place + 1}")
    sensors = {f"s{place}": {"response": {f"x{place}": 1.2}} for place in range(2, 37)}
    sensors["s1"] = {"response": "gain * x1", "parameters": {"gain": 1}, "learn": ["gain"]}
    problem = obslearn.Problem(system="lorenz96", size=36, dt=0.05, noise_std=0.3, sensors=sensors)
    gain = obslearn.fit(problem, table).summary["sensors"]["s1"]["parameters"]["gain"]
    with_known_states = 0.5 * 1.2 / np.linalg.norm(readings[:, 0])
    assert with_known_states < gain["std"] < 6 * with_known_states
    assert abs(gain["value"] - 1.2) < 4 * gain["std"]


@pytest.mark.parametrize("errors", [None, np.zeros((0, 18))], ids=["ensemble", "gaussian"])
def test_a_filter_recovers_from_a_jolt_however_tight_its_start(errors):
    truth, readings = map(
        np.vstack, zip(*(MODEL.simulate(200, s, 100) for s in (0, 1)), strict=True)
    )
    known = replace(BUTTERFLY, initial_mean=truth[0], initial_std=np.full(3, 0.01))
    model = replace(MODEL, system=known, errors=errors)
    found = estimate(model, Recording(readings[1:]), 128, 0)
    assert np.linalg.norm(truth[200] - truth[199]) > 9
    assert np.count_nonzero(np.linalg.norm(found.mean - truth[1:], axis=1) > 4) <= 10


def test_a_bent_start_for_counts_has_no_negative_rate():
    truth = MODEL.simulate(300, 0, 100)[0]
    counts = np.random.default_rng(0).poisson(np.exp(truth[:, :1] / 8 - 1)).astype(float)
    knowledge = Knowledge(BUTTERFLY, sensors=(Sensor(power=COUNTS),))
    frame, recording = framed(knowledge, Recording(counts), 0)
    bent = quantile_matched(with_slopes(blank(frame), np.eye(1, 3)), recording.readings)
    assert bent.responses[0].ridges
    assert bent.operator()(3 * truth.T.copy()).min() > 0


@pytest.mark.filterwarnings("error")
def test_a_component_without_noise_gives_no_warning():
    truth, rng = stepped(lambda x, v: -x - 0.3 * v, 150, [0, 0.3], 2)
    problem = obslearn.Problem(
        equations={"x": "v", "v": "-x - 0.3 * v", "level": "0"},
        dt=0.2,
        noise_std=[0, 0.3, 0],
        initial_mean=0,
        initial_std=[1, 1, 0],
        first_guess=[[1, 0, 0]],
    )
    assert obslearn.fit(problem, rng.normal(truth[:, :1], 0.1)).tracking


def test_the_edge_of_a_dead_zone_is_sharp():
    truth, rng = stepped(lambda x, v: -x - 0.3 * v, 500, [0.002, 0.3], 3)
    problem = obslearn.Problem(
        equations={"x": "v", "v": "-x - 0.3 * v"},
        dt=0.2,
        noise_std=[0.002, 0.3],
        initial_mean=0,
        initial_std=1,
        sensors={"whole": {"response": {"x": 1}}, "blind": {"reads": ["x"]}},
    )
    readings = rng.normal(np.column_stack([truth[:, 0], truth[:, 0].clip(0.2)]), 0.01)
    operator = obslearn.fit(problem, pd.DataFrame(readings, columns=["whole", "blind"])).operator
    positions = np.linspace(-0.5, 0.8, 53)
    found = operator(np.column_stack([positions, 0 * positions]))[:, 1]
    np.testing.assert_allclose(found, positions.clip(0.2), atol=0.012)
