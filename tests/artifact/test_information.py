from dataclasses import replace

import numpy as np
import pytest

from artifact.information import retained
from artifact.runs.identifiability import rotation


def shares(model):
    return retained(model, *model.simulate(400, 0))


def test_a_continuous_symmetry_leaves_just_one_direction_without_information():
    least, second, *_ = shares(rotation())
    assert abs(least) < 1e-8 < 1e-3 < second


def test_unequal_system_noise_breaks_that_symmetry():
    model = rotation()
    system = replace(model.system, noise_std=np.array([0.6, 0.1]))
    assert shares(replace(model, system=system))[0] > 1e-3


def test_all_is_retained_where_the_sensors_hardly_inform_the_states():
    model = rotation()
    # The states swing widely by themselves, and are known from the start.
    swing = np.array([[0.8, -0.6], [0.6, 0.8]])
    system = replace(model.system, advance=lambda x: swing @ x, noise_std=np.full(2, 1e-5))
    assert shares(replace(model, system=system)) == pytest.approx(1, abs=0.01)
