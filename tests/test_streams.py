import numpy as np

from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.operators.affine import linear
from obslearn.model.state_space import Model
from obslearn.support.streams import stream


def test_a_stream_depends_on_its_seed_and_purpose_alone():
    first = stream(1, "filter", 2).random()
    assert stream(1, "filter", 2).random() == first
    others = [stream(2, "filter", 2), stream(1, "truth", 2), stream(1, "filter", 3)]
    assert first not in [other.random() for other in others]


def test_the_truth_does_not_depend_on_the_sensors_or_the_length():
    system = Lorenz96().system(8, 0.3)
    long, _ = Model(system, linear(np.eye(8)), np.ones(8)).simulate(50, seed=3)
    short, _ = Model(system, linear(np.ones((1, 8))), np.ones(1)).simulate(20, seed=3)
    np.testing.assert_array_equal(short, long[:20])
