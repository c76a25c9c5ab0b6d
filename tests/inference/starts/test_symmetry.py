import numpy as np

from obslearn.inference.records import Knowledge
from obslearn.inference.starts.free_run import explore
from obslearn.inference.starts.symmetry import symmetries
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.recording import Recording


def symmetries_of(system):
    return symmetries(explore(Knowledge(system), Recording(np.empty((100, 0))), seed=0))


def test_lorenz96_has_its_shifts_and_nothing_else():
    shifts = [np.roll(np.eye(5), shift, axis=0) for shift in range(5)]
    np.testing.assert_array_equal(symmetries_of(Lorenz96().system(5, 0.3)), shifts)


def test_lorenz63_has_its_half_turn():
    expected = [np.eye(3), np.diag([-1, -1, 1])]
    np.testing.assert_array_equal(symmetries_of(Lorenz63().system(0.1)), expected)
