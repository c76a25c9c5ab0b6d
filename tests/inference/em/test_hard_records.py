"""Records with few sensors, weak ones, lasting noise or few rows, against their true states."""

import numpy as np
import pytest

import obslearn
from obslearn.model.dynamics.lorenz63 import Lorenz63


def oscillator(x, damping=1.0):
    def midpoint(y):
        return np.stack([y[:, 1], damping * (1 - y[:, 0] ** 2) * y[:, 1] - y[:, 0]], axis=1)

    return x + 0.1 * midpoint(x + 0.05 * midpoint(x))


OSCILLATOR = {"step": oscillator, "size": 2, "initial_mean": 0, "initial_std": 1.5}
OSCILLATOR |= {"noise_std": [0.02, 0.1], "first_guess": "identity"}
FADING = {"step": lambda x: 0.95 * x, "size": 1, "initial_mean": 0, "initial_std": 1}
FADING |= {"noise_std": 0.3}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def path(step, start, noise_std, rows, rng):
    states = [np.array([start], float)]
    for _ in range(rows):
        states.append(step(states[-1]) + np.multiply(noise_std, rng.normal(size=len(start))))
    return np.vstack(states[1:])


def covered(run, truth):
    return np.mean(np.abs(run.mean - truth) < 1.96 * run.std)


def error(mean, truth):
    return np.sqrt(np.mean((mean - truth) ** 2))


def doubts(run):
    return {doubt["kind"] for doubt in run.summary["doubts"]}


@pytest.mark.parametrize("mixed", [0, 0.3])
def test_one_sensor_gives_the_right_timing_and_says_what_it_rests_on(rng, mixed):
    truth = path(lambda x: Lorenz63(0.05, 3)(x.T.copy()).T, [1, 1, 20], 0.02, 1300, rng)[100:]
    readings = 4 + 0.5 * (truth[:, 0] + mixed * truth[:, 1]) + 0.3 * rng.normal(size=1200)
    keys = {"system": "lorenz63", "dt": 0.05, "substeps": 3, "noise_std": 0.02}
    run = obslearn.fit(obslearn.Problem(**keys, first_guess=[[1, 0, 0]]), readings)
    assert "timing" in doubts(run)
    assert run.summary["sensors"]["column 1"]["reads"] == ["x1", "x2"][: 1 + bool(mixed)]
    assert error(run.mean[50:], truth[50:]) < 0.3
    assert covered(run, truth) > 0.85


def test_a_guess_that_lacks_a_component_does_not_bend_a_constant(rng):
    truth = path(lambda x: oscillator(x, 1.5), [1, 0], [0.02, 0.1], 800, rng)
    clean = np.column_stack([8 * truth[:, 0] + 1.5 * truth[:, 1], np.tanh(truth[:, 1] / 2)])
    keys = {"parameters": {"damping": 1.2}, "learn": ["damping"]}
    sensors = {"column 2": {"reads": ["x1", "x2"]}}
    problem = obslearn.Problem(**OSCILLATOR, **keys, sensors=sensors)
    run = obslearn.fit(problem, clean + [0.6, 0.05] * rng.normal(size=(800, 2)))
    found = run.summary["parameters"]["damping"]
    assert abs(found["value"] - 1.5) < 3 * found["std"] < 0.25


def test_the_bars_of_a_scale_that_few_rows_fix_hold_the_truth(rng):
    problem, shares, plain = obslearn.Problem(**FADING, first_guess=[[1]]), [], []
    for _ in range(12):
        truth = path(FADING["step"], [rng.normal()], 0.3, 150, rng)
        run = obslearn.fit(problem, 40 + 7 * truth + 0.35 * rng.normal(size=(150, 1)))
        shares.append(covered(run, truth))
        plain.append(np.mean(np.abs(run.mean - truth) < 1.96 * 0.05))  # With a known sensor's.
    assert np.mean(shares) > 0.8 > 0.5 > np.mean(plain)


def test_many_weak_sensors_of_one_component_need_no_guess(rng):
    truth = path(oscillator, [1, 0], [0.02, 0.1], 700, rng)
    pixels = np.exp(-2 * (truth[:, :1] - np.linspace(-2.4, 2.4, 16)) ** 2)
    problem = obslearn.Problem(**OSCILLATOR | {"first_guess": None}, sensors={"*": {"reads": "x1"}})
    run = obslearn.fit(problem, pixels + 0.15 * rng.normal(size=pixels.shape))
    assert min(error(sign * run.mean, truth) for sign in (1, -1)) < 0.13


def test_noise_that_lasts_is_found_and_widens_the_bars(rng):
    truth = path(oscillator, [1, 0], [0.02, 0.1], 1500, rng)
    noise = path(lambda x: 0.9 * x, [0, 0], 0.3 * 0.19**0.5, 1500, rng)
    run = obslearn.fit(obslearn.Problem(**OSCILLATOR), truth + noise)
    np.testing.assert_allclose(run.operator.noise_std, 0.3, rtol=0.2)
    assert covered(run, truth) > 0.87


def test_many_short_recordings_fix_curved_sensors(rng):
    paths = [path(oscillator, rng.normal(size=2), [0.02, 0.1], 20, rng) for _ in range(60)]
    tables = [3 * np.tanh(one / 2) + 0.05 * rng.normal(size=one.shape) for one in paths]
    run = obslearn.fit(obslearn.Problem(**OSCILLATOR), tables)
    assert run.tracking
    assert error(run.mean, np.vstack(paths)) < 0.06


def test_a_coarse_sensor_is_no_more_precise_than_its_rounding(rng):
    truth = path(oscillator, [1, 0], [0.02, 0.1], 800, rng)
    run = obslearn.fit(obslearn.Problem(**OSCILLATOR), np.round(1.5 * truth))
    assert run.operator.noise_std.min() > 0.999 / 12**0.5
    assert covered(run, truth) > 0.85


def test_an_angle_that_wanders_keeps_its_start_and_the_sign_of_its_guess(rng):
    def coasting(x):
        return x @ [[1, 0], [0.1, 0.98]]

    keys = {"size": 2, "initial_mean": [0.5, 0], "initial_std": [0.05, 0.5]}
    keys |= {"noise_std": [0.001, 0.2], "first_guess": [[1, 0]], "sensors": {"*": {"period": 360}}}
    for _ in range(3):
        truth = path(coasting, [0.5, 0], [0.001, 0.2], 1000, rng)
        heading = (np.degrees(truth[:, 0]) + 100 + 2 * rng.normal(size=1000)) % 360
        run = obslearn.fit(obslearn.Problem(step=coasting, **keys), heading)
        assert abs(run.mean[0, 0] - truth[0, 0]) < 0.15
        assert error(run.mean[:, 1], truth[:, 1]) < 0.2


def test_rare_counts_keep_their_rate(rng):
    truth = path(FADING["step"], [0], 0.3, 1000, rng)[:, 0]
    table = {"ruler": truth + 0.1 * rng.normal(size=1000), "n": rng.poisson(0.01 * np.exp(truth))}
    sensors = {"ruler": {"response": {"x1": 1}}, "n": {"noise": "counts"}}
    run = obslearn.fit(obslearn.Problem(**FADING, sensors=sensors), table)
    assert run.forecast_mean[:, 1].sum() == pytest.approx(table["n"].sum(), rel=0.35)
    assert "n" not in run.summary["wild_readings"]


def test_a_few_calibrated_readings_fix_the_sign_and_the_origin(rng):
    truth = path(FADING["step"], [0], 0.3, 500, rng)[:, 0]
    assay = np.where(np.arange(500) % 70 == 30, truth, np.nan)
    sensors = {"assay": {"response": {"x1": 1}, "noise_std": 0.01}}
    table = {"probe": 5 - 2 * truth + 0.2 * rng.normal(size=500), "assay": assay}
    run = obslearn.fit(obslearn.Problem(**FADING, sensors=sensors), table)
    assert not run.summary["dead_sensors"]
    assert error(run.mean[:, 0], truth) < 0.15
