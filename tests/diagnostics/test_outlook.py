from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import lfilter

from obslearn.diagnostics.outlook import far_forecasts
from obslearn.diagnostics.verdict import judge
from obslearn.filters.standard import estimate
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.state_space import COUNTS, Model, ReadingKinds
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


def verdict(model, recording):
    return judge(recording, estimate(model, recording, 32, 0), model=model)


@pytest.mark.parametrize(("model", "recording"), [(spring(), SWINGS), (tank(noise=0.02), FILLINGS)])
def test_a_smooth_record_that_is_followed_well_is_tracking_although_it_is_easy_to_forecast(
    model, recording
):
    result = verdict(model, recording)
    assert result.skill_over_autoregression < -0.1
    assert result.tracking, result


@pytest.mark.parametrize(
    ("model", "recording"),
    [
        (spring(speed=2, noise=0.1), SWINGS),
        (spring(speed=2, noise=0.03), SWINGS),
        (spring(speed=0.5, noise=0.1), SWINGS),
        (spring(speed=0, noise=0.3), SWINGS),
        (spring(noise=0.3), SWINGS),
        (tank(gain=0, noise=0.05), FILLINGS),
        (tank(gain=-0.05, noise=0.1), FILLINGS),
        (tank(noise=0.3), FILLINGS),
    ],
)
def test_a_filter_that_only_chases_the_readings_is_lost(model, recording):
    result = verdict(model, recording)
    assert result.skill_over_climatology > 2
    assert not result.tracking, result


def test_far_forecasts_are_those_of_the_equations_within_each_recording():
    states, leads = stream(0).standard_normal((60, 2)), (1, 4)
    recording = Recording(np.zeros((60, 1)), starts=(0, 25))
    far = far_forecasts(spring(), recording, states, recording.readings, np.arange(60), leads)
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
