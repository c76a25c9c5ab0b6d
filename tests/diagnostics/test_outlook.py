from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import lfilter

from obslearn.diagnostics.assessment import verdict_on
from obslearn.diagnostics.far_forecasts import by_gaussian_filter, from_means
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.verdict import judge
from obslearn.filters.standard import estimate
from obslearn.model.biases import Biases
from obslearn.model.operators.affine import linear
from obslearn.model.posterior import numbers_of
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import COUNTS, ReadingKinds
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.streams import stream

ROWS = 1500


def spring(speed=1.0, noise=0.02):
    """A lightly damped one, with 125 rows to a swing, whose position is read."""
    step = linear(expm(0.05 * speed * np.array([[0, 1], [-1, -0.1]])))
    system = System(step, np.array([0.2, 1]) * noise, np.zeros(2), np.ones(2))
    return Model(system, linear(np.array([[1.0, 0]])), np.array([0.003]))


def tank(gain=0.05, noise=0.01):
    def advance(level, drive):
        return 0.97 * level + gain * drive.before[0]

    system = System(advance, np.array([noise]), np.zeros(1), np.ones(1))
    return Model(system, linear(np.eye(1)), np.array([0.003]))


def smoothed_by_the_sensor(model, inputs=None, seed=0):
    quiet = replace(model, sensor_noise_std=np.zeros(1))
    clean = quiet.simulate_along(Recording(np.empty((ROWS, 0)), inputs), seed)[1]
    lagging = lfilter([0.3], [1, -0.7], clean, axis=0)
    return Recording(lagging + 0.001 * stream(seed).standard_normal(clean.shape), inputs)


SWINGS = smoothed_by_the_sensor(spring())
FILLINGS = smoothed_by_the_sensor(tank(), stream(1).standard_normal((ROWS // 30, 1)).repeat(30, 0))


def by_gaussian(model):
    return replace(model, errors=np.zeros((0, len(numbers_of(model)))))


def verdict(model, recording, is_gaussian=False):
    model = by_gaussian(model) if is_gaussian else model
    return judge(recording, estimate(model, recording, 32, 0), model=model)


@pytest.mark.parametrize(("model", "recording"), [(spring(), SWINGS), (tank(noise=0.02), FILLINGS)])
@pytest.mark.parametrize("is_gaussian", [False, True])
def test_a_smooth_record_that_is_followed_well_is_tracking_although_it_is_easy_to_forecast(
    model, recording, is_gaussian
):
    result = verdict(model, recording, is_gaussian)
    assert result.skill_over_autoregression < -0.1
    assert result.tracking, result


@pytest.mark.parametrize(
    ("model", "recording"),
    [
        (spring(speed=2, noise=0.1), SWINGS),
        (spring(speed=2, noise=0.03), SWINGS),
        (spring(speed=0.5, noise=0.1), SWINGS),
        (spring(speed=0, noise=0.3), SWINGS),
        (tank(gain=0, noise=0.05), FILLINGS),
        (tank(gain=-0.05, noise=0.1), FILLINGS),
        (tank(noise=0.3), FILLINGS),
    ],
)
@pytest.mark.parametrize("is_gaussian", [False, True])
def test_a_filter_that_only_chases_the_readings_is_lost(model, recording, is_gaussian):
    result = verdict(model, recording, is_gaussian)
    assert result.skill_over_climatology > 2
    assert not result.tracking, result


def test_errors_far_below_the_claim_are_not_called_as_expected():
    assert "far smaller" in verdict(spring(noise=0.3), SWINGS, is_gaussian=True).reason


def without_noise(model, sensor_noise_std, memory=0.0):
    """The sensor's noise is mostly of a kind that lasts, if it has a memory."""
    system = replace(model.system, noise_std=np.zeros(1))
    numbers = [
        [1.0],
        [0],
        [memory],
        [sensor_noise_std * (1 - memory**2) ** 0.5],
        [sensor_noise_std],
    ]
    biases = Biases(np.array([0]), *np.array(numbers)) if memory else None
    white = np.array([0.002 if memory else sensor_noise_std])
    return by_gaussian(replace(model, system=system, sensor_noise_std=white, biases=biases))


@pytest.mark.parametrize(
    ("gain", "noise_std", "memory", "said"),
    [
        (0.05, 0.07, 0.0, "simulation explains 99"),
        (0.035, 0.2, 0.0, "simulation explains 9"),
        (0.035, 0.2, 0.997, "simulation explains 9"),
        (0.008, 0.5, 0.0, "explains only"),
        (0.008, 0.5, 0.999, "explains only"),
        (0.05, 0.005, 0.0, "times the variance"),
    ],
)
def test_equations_without_noise_are_judged_as_a_simulation(gain, noise_std, memory, said):
    model = without_noise(tank(gain), noise_std, memory)
    run = Run(model, FILLINGS, estimate(model, FILLINGS, 32, 0), 32, 0)
    result, _ = verdict_on(run, np.zeros((ROWS, 1), bool))
    assert said in result.reason
    assert result.tracking == said.startswith("simulation")


@pytest.mark.parametrize("is_gaussian", [False, True])
def test_far_forecasts_are_those_of_the_equations_within_each_recording(is_gaussian):
    model, leads, rows = by_gaussian(spring()), (1, 4), np.arange(60)
    recording = Recording(SWINGS.readings[:60], starts=(0, 25))
    estimates = estimate(model, recording, 0, 0)
    run, states = (model, recording, estimates), estimates.mean
    far = (
        by_gaussian_filter(*run, rows, leads)
        if is_gaussian
        else from_means(*run, states, rows, leads)
    )
    for lead, found in zip(leads, far, strict=True):
        expected = np.roll(states @ expm(0.05 * lead * np.array([[0, 1], [-1, -0.1]]))[0], lead)
        expected[recording.ages < lead] = np.nan
        assert found[:, 0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("rate", [0.005, 0.05])
def test_rare_counts_are_judged_by_their_events(rate):
    sensors = 20
    tuning = 0.8 * stream(0).standard_normal((sensors, 2))
    kinds = replace(ReadingKinds.plain(sensors), powers=np.full(sensors, COUNTS))
    system = spring(noise=0.07).system
    model = Model(system, lambda x: rate * np.exp(tuning @ x), np.ones(sensors), kinds=kinds)
    counts = stream(1).poisson(model.respond(model.simulate(3000, 0)[0], None)).astype(float)
    assert verdict(model, Recording(counts)).tracking
    assert not verdict(model, Recording(stream(2).permutation(counts))).tracking
