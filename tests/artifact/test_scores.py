import numpy as np
import pytest

from artifact.scores import improvement_rate, relative_slope
from artifact.tables.gamma import half_width


def test_gamma_by_hand_with_ties():
    # First column: better, better, better, worse, and a tie of opposite signs: 3 of 4.
    # Second column: worse, tie, worse, better, tie at zero: 1 of 3.
    first_guess = np.array([[2.0, 1], [-3, 2], [1, 0], [0.5, -4], [1.5, 0]])
    learned = np.array([[1.0, -2], [2, 2], [0, 0.1], [-1, 3], [-1.5, 0]])
    assert improvement_rate(first_guess, learned) == pytest.approx([75, 100 / 3])


def test_gamma_of_nothing_but_ties_is_undefined():
    errors = np.ones((4, 1))
    assert np.isnan(improvement_rate(errors, -errors)).all()


def test_the_interval_is_students():
    # The standard error of 1, 2, 3 is 1/sqrt(3), and t(2 degrees, 97.5%) is 4.303.
    assert half_width(np.array([1.0, 2, 3])) == pytest.approx(4.303 / 3**0.5, rel=1e-3)


def test_noise_in_the_inputs_flattens_the_slope_by_the_share_of_variance():
    rng = np.random.default_rng(0)
    matrix, states = np.array([[1.0, 0.5], [0, 2]]), rng.normal(size=(50_000, 2))
    readings = states @ matrix.T + 7
    assert relative_slope(states, readings, matrix) == pytest.approx(1)
    noisy = states + rng.normal(size=states.shape)
    assert relative_slope(noisy, readings, matrix) == pytest.approx(0.5, abs=0.02)
