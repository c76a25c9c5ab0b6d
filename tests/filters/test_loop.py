from dataclasses import replace

import numpy as np
import pytest

from obslearn.filters.localisation import gaspari_cohn
from obslearn.filters.loop import Filter
from obslearn.filters.square_root import RotatingSquareRoot
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.errors import BlowUpError
from obslearn.support.streams import stream

MODEL = Model(Lorenz96().system(8, 0.3), linear(np.eye(8)), np.ones(8))


def running(model=MODEL, gate=5.0):
    return Filter(model, RotatingSquareRoot(), 40, stream(0), gate)


def test_one_row_at_a_time_equals_all_at_once():
    _, rows = MODEL.simulate(150, seed=0)
    rows[60:] = rows[60:, ::-1]  # So that inflation is under way too.
    online = running()
    means = [online.run(Recording(row[None])).mean[0] for row in rows]
    np.testing.assert_array_equal(means, running().run(Recording(rows)).mean)


def test_a_wild_reading_has_almost_no_pull():
    states, rows = MODEL.simulate(100, seed=0)
    rows[80, 3] = 100
    errors = [
        abs(running(gate=gate).run(Recording(rows[:81])).mean[80, 3] - states[80, 3])
        for gate in (5, 1e9)
    ]
    assert errors[0] < 2 < 10 < errors[1]


def test_inflation_brings_a_lost_filter_back():
    still = System(np.copy, np.array([1e-4]), np.zeros(1), np.array([5.0]))
    model = Model(still, linear(np.eye(1)), np.array([0.01]))
    rows = np.repeat([[0.0], [3.0]], 100, axis=0)
    assert running(model).run(Recording(rows)).mean[120].item() == pytest.approx(3, abs=0.05)


def test_a_sensor_with_infinite_noise_counts_as_missing():
    _, rows = MODEL.simulate(30, seed=0)
    deaf = replace(MODEL, sensor_noise_std=np.array([np.inf] + [1.0] * 7))
    estimates = running(deaf).run(Recording(rows))
    rows[:, 0] = np.nan
    np.testing.assert_array_equal(estimates.mean, running().run(Recording(rows)).mean)


def test_an_operator_that_is_not_finite_is_reported():
    broken = replace(MODEL, operator=lambda ensemble: ensemble * np.nan)
    with pytest.raises(BlowUpError, match="at step 1, the observation operator"):
        running(broken).run(Recording(np.zeros((3, 8))))


def test_gaspari_cohn_by_hand():
    np.testing.assert_allclose(gaspari_cohn(np.array([0.0, 3, 6, 9]), 3), [1, 5 / 24, 0, 0])
