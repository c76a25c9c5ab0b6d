import numpy as np
import pytest
from scipy.integrate import solve_ivp

from obslearn.model.dynamics.integrators import RungeKutta4
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.recording import Recording
from obslearn.model.system import System
from obslearn.support.errors import BlowUpError
from obslearn.support.streams import stream


def lorenz96(x):
    size = len(x)
    return np.array([(x[(i + 1) % size] - x[i - 2]) * x[i - 1] - x[i] + 8 for i in range(size)])


def lorenz63(x):
    return np.array([10 * (x[1] - x[0]), x[0] * (28 - x[2]) - x[1], x[0] * x[1] - 8 / 3 * x[2]])


def by_scipy(tendency, ensemble, dt):
    runs = [
        solve_ivp(lambda _, x: tendency(x), (0, dt), start, "DOP853", rtol=1e-12, atol=1e-12)
        for start in ensemble.T
    ]
    return np.array([run.y[:, -1] for run in runs]).T


@pytest.mark.parametrize(
    ("advance", "tendency", "size"),
    [
        (Lorenz96(0.2, 100), lorenz96, 4),
        (Lorenz96(0.2, 100), lorenz96, 8),
        (Lorenz96(0.2, 100), lorenz96, 41),
        (Lorenz63(0.2, 200), lorenz63, 3),
        (RungeKutta4(lorenz63, 0.2, 200), lorenz63, 3),
    ],
)
def test_agrees_with_scipy(advance, tendency, size):
    ensemble = stream(0).normal(2, 4, (size, 3))
    before = ensemble.copy()
    np.testing.assert_allclose(advance(ensemble), by_scipy(tendency, ensemble, 0.2), atol=1e-6)
    np.testing.assert_array_equal(ensemble, before)


def test_the_error_is_of_fourth_order():
    ensemble = stream(1).normal(2, 4, (8, 3))
    exact = by_scipy(lorenz96, ensemble, 0.1)
    coarse, fine = (np.abs(Lorenz96(0.1, steps)(ensemble) - exact).max() for steps in (8, 16))
    assert coarse / fine == pytest.approx(16, rel=0.15)


def test_a_blow_up_names_the_function_and_the_step():
    system = System(lambda x: 1e30 * x, np.zeros(1), np.ones(1), np.zeros(1), "model.py:advance")
    with pytest.raises(BlowUpError, match=r"step 4 .*model\.py:advance blew up"):
        system.free_run(np.ones((1, 2)), Recording(np.empty((10, 0))), stream(0))
