"""Fits on small grids, through the public interface, against a smoother that knows the sensors."""

import copy
import re

import numpy as np
import pytest
from scipy import sparse

import obslearn
from obslearn.api.problem import definition_of
from obslearn.filters.standard import estimate
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.errors import InputError

SIZE = 48
RING = {"system": "lorenz96", "dt": 0.05, "size": SIZE, "noise_std": 0.316}
SHARES = np.random.default_rng(0).uniform(0.25, 0.6, (SIZE, 1)) * (np.arange(SIZE) % 4 > 0)[:, None]


def mixing(x):
    return 100 + 3 * (x + SHARES * np.roll(x, 1, axis=0))


def error_ratio(run, states, model, recording):
    oracle = estimate(model, recording, 300, 0, smooth=True)
    return np.linalg.norm((run.mean - states)[30:]) / np.linalg.norm((oracle.mean - states)[30:])


def inside(run, states):
    return np.mean(np.abs(run.mean - states) < 1.96 * run.std)


@pytest.fixture(scope="module")
def ring():
    model = Model(Lorenz96().system(SIZE, 0.316), mixing, np.full(SIZE, 2.0))
    states, readings = model.simulate(400, seed=0, spin_up=200)
    readings[:, 5] = 7  # A dead sensor.
    problem = obslearn.Problem(**RING, first_guess="identity")
    return problem, model, states, readings, obslearn.fit(problem, readings)


def test_sensors_gain_just_the_neighbours_that_they_read(ring):
    _, model, states, readings, run = ring
    live = Recording(np.where(readings == 7, np.nan, readings))
    assert run.tracking and run.summary["settings"]["grid"] == [SIZE]
    assert error_ratio(run, states, model, live) < 1.12 and 0.9 < inside(run, states) < 0.99
    reads = [set(sensor["reads"]) for sensor in run.summary["sensors"].values()]
    true = [{f"x{n + 1}", f"x{n}" if n % 4 else f"x{n + 1}"} for n in range(SIZE)]
    assert reads[5] == set() and np.mean([a == b for a, b in zip(reads, true, strict=True)]) > 0.85


def test_rows_that_were_held_out_are_forecast(ring):
    validation = ring[-1].summary["validation"]
    assert validation["rows"] == 80 and 0.9 < validation["near"]["inside"] < 0.98
    assert validation["near"]["efficiency"] > 0.9 > validation["far"]["efficiency"]


def test_workers_change_nothing(ring):
    problem, _, _, readings, run = ring
    shared = obslearn.fit(problem, readings, jobs=2)
    assert shared.summary == run.summary
    assert np.array_equal(shared.mean, run.mean) and np.array_equal(shared.std, run.std)
    parts = [readings[:40], readings[40:70]]
    one, two = (obslearn.filter(problem, parts, run.operator, jobs=jobs) for jobs in (1, 2))
    assert np.array_equal(one.mean, two.mean)


def test_the_stored_operator_filters_at_once_and_online(ring, tmp_path):
    problem, _, _, readings, run = ring
    run.save(tmp_path)
    operator = obslearn.load_operator(tmp_path, problem)
    assert np.array_equal(obslearn.filter(problem, readings, operator, smooth=True).std, run.std)
    online = obslearn.OnlineFilter(problem, operator)
    rows = [online.update(row).mean for row in readings[:19]]
    rows.append(copy.copy(online).update(readings[19]).mean)
    assert np.array_equal(rows, obslearn.filter(problem, readings[:20], operator).mean)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count('alt="A map') == 5 and page.count('alt="The response') == 6
    with pytest.raises(InputError, match=r"learned on the grid \[48\]"):
        obslearn.load_operator(tmp_path, obslearn.Problem(**RING, grid=[6, 8]))


@pytest.mark.parametrize(
    "name",
    ["operator/columns", "operator/starts", "locality/places", "locality/shape", "reads"],
)
def test_places_beyond_the_grid_are_refused(ring, tmp_path, name):
    ring[-1].operator.save(tmp_path / "operator.npz")
    arrays = dict(np.load(tmp_path / "operator.npz"))
    arrays[name].flat[-1] = 10**6
    np.savez(tmp_path / "operator.npz", **arrays)
    with pytest.raises(InputError, match="is damaged"):
        obslearn.load_operator(tmp_path)


def test_a_lost_region_does_not_hide_in_the_mean(ring):
    problem, _, _, readings, run = ring
    moved = readings.copy()
    moved[:, 38:] = readings[::-1, 38:]
    result = obslearn.filter(problem, moved, run.operator)
    assert result.tracking is False and re.match("In [12] of 4 regions", result.summary["reason"])


def medium(x, push, rate=0.3):
    """Two fields in a box of 3 × 3 × 4 points, which oscillate, diffuse and are pushed."""
    u, v = x.reshape(len(x), 2, 3, 3, 4).swapaxes(0, 1)
    padded = np.pad(u, ((0, 0), (1, 1), (1, 1), (1, 1)), mode="edge")
    around = sum(np.roll(padded, s, a) for s in (1, -1) for a in (1, 2, 3))[:, 1:-1, 1:-1, 1:-1]
    du = u - u * u * u / 3 - v + 0.05 * (around - 6 * u) + push
    return np.stack([u + 0.3 * du, v + 0.3 * rate * u], axis=1).reshape(len(x), -1)


def probe(x, gain):
    return gain * x[:, 2] ** 3


def test_a_driven_box_with_gaps_curves_a_stated_sensor_and_a_constant():
    keys = {"step": medium, "grid": [3, 3, 4], "names": ["u", "v"], "inputs": ["push"]}
    keys |= {"initial_mean": 0, "initial_std": [1, 0.6], "noise_std": [0.1, 0.02]}

    def sensors(variables):
        readings = 2 + np.tanh(variables[:36:2] / 1.5)
        readings[0], readings[1] = variables[0] + variables[72], probe(variables.T, 0.2)
        return readings

    model = Model(definition_of(obslearn.Problem(**keys)).system, sensors, np.full(18, 0.06), True)
    push = 0.4 * np.sin(np.arange(200.0) / 7)[:, None]
    states, readings = model.simulate_along(Recording(push[:, :0], push), seed=0)
    readings[np.random.default_rng(0).random(readings.shape) < 0.2] = np.nan
    stated = {"response": probe, "parameters": {"gain": 0.3}, "learn": ["gain"]}
    problem = obslearn.Problem(
        **keys,
        parameters={"rate": 0.25},
        learn=["rate"],
        first_guess=sparse.eye_array(72, format="csr")[:36:2],
        sensors={"s0": {"reads": ["u_0_0_0", "push"]}, "s1": stated},
    )
    run = obslearn.fit(
        problem, {f"s{n}": one for n, one in enumerate(readings.T)} | {"push": push[:, 0]}
    )
    summary = run.summary
    assert run.tracking and "radius" in summary["settings"]
    assert error_ratio(run, states, model, Recording(readings, push)) < 1.2
    assert 0.88 < inside(run, states) < 0.995
    assert summary["parameters"]["rate"]["value"] == pytest.approx(0.3, rel=0.05)
    assert summary["sensors"]["s1"]["parameters"]["gain"]["value"] == pytest.approx(0.2, rel=0.1)
    assert summary["sensors"]["s0"]["reads"] == ["u_0_0_0", "push"]
    assert len(summary["nonlinear_sensors"]) >= 14
