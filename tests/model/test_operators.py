import numpy as np
import pytest

from obslearn.model.operators.affine import Affine
from obslearn.model.operators.combinations import Rescaled, Sum
from obslearn.model.operators.network import Network
from obslearn.model.operators.ridges import RidgeNetwork
from obslearn.storage.operator_arrays import from_arrays, needs_first_guess, to_arrays
from obslearn.support.streams import stream


def ridges():
    curves = np.array([[0.0, 1, 4], [5, 3, 3]])
    return RidgeNetwork(
        np.array([[1.0, 0], [1, 1]]), np.array([1.0, 0]), curves, np.array([1, 1]), 2
    )


def test_ridges_interpolate_and_go_on_straight():
    states = np.array([[0.5, -2, 3], [0, 1, -2]])
    by_hand = [[0, 0, 0], [2.5 + 4, -1 + 7, 10 + 3]]
    np.testing.assert_allclose(ridges()(states), by_hand)


def test_a_network_by_hand():
    weights = (np.float32([[1, -1]]), np.float32([[2]]))
    network = Network(np.array([1.0, 0]), np.array([2.0, 1]), weights, (np.float32([0.5]),) * 2)
    assert network(np.array([[5.0], [1.0]])).item() == pytest.approx(2 * np.tanh(1.5) + 0.5)


def test_a_stored_operator_gives_the_same_readings():
    affine = Affine(stream(0).normal(size=(2, 2)), np.ones(2))
    operator = Rescaled(Sum((affine, ridges(), np.sin)), np.array([2.0, 3]), np.array([1.0, -1]))
    arrays, states = to_arrays(operator), stream(1).normal(size=(2, 9))
    assert needs_first_guess(arrays)
    np.testing.assert_array_equal(from_arrays(arrays, first_guess=np.sin)(states), operator(states))


@pytest.mark.parametrize(
    ("name", "damaged"),
    [("targets", np.array([0, 2])), ("shifts", np.zeros(1)), ("curves", np.full((2, 3), np.nan))],
)
def test_damaged_arrays_never_reach_a_kernel(name, damaged):
    with pytest.raises(ValueError, match=r"fit together|finite"):
        from_arrays(to_arrays(ridges()) | {name: damaged})


def test_the_networks_tanh_is_right_to_single_precision():
    one, zero = np.ones((1, 1), np.float32), np.zeros(1, np.float32)
    network = Network(np.zeros(1), np.ones(1), (one, one), (zero, zero))
    states = np.append(np.linspace(-12, 12, 9999), [-1e30, 1e30])[None]
    np.testing.assert_allclose(network(states), np.tanh(states), rtol=1e-6, atol=1e-9)


def test_a_network_with_too_few_biases_is_refused():
    weights, biases = (np.ones((3, 2), np.float32),), (np.ones(2, np.float32),)
    with pytest.raises(ValueError, match="fit together"):
        from_arrays(to_arrays(Network(np.zeros(2), np.ones(2), weights, biases)))
