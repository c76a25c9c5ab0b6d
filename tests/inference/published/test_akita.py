import numpy as np
import pytest

from artifact.cases import CASES
from obslearn.filters.particle import Merging
from obslearn.filters.square_root import SquareRoot
from obslearn.inference.fit import learn
from obslearn.inference.published.akita import AkitaSettings, learn_akita, training_pairs
from obslearn.model.operators.network import Network
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import apply_to_rows


def test_the_training_pairs_are_those_of_the_paper():
    previous, rows = np.array([[1.0, 2], [3, 4]]), np.array([[10.0], [20]])
    inputs, targets = training_pairs(lambda x: x**2, lambda x: x[:1] + x[1:], previous, rows)
    np.testing.assert_array_equal(inputs, [[1, 4], [9, 16]])
    np.testing.assert_array_equal(targets, [[10 - 5], [20 - 25]])
    np.testing.assert_array_equal(training_pairs(np.copy, None, previous, rows)[1], rows)


def networks_in(operator):
    if isinstance(operator, Network):
        return 1
    return sum(map(networks_in, getattr(operator, "terms", ())))


@pytest.mark.parametrize(
    ("form", "analysis", "networks"),
    [
        ("guess_plus_network", Merging(), [1, 1, 1, 1]),
        ("network_alone", Merging(), [1, 1, 1, 1]),
        ("previous_plus_network", SquareRoot(), [1, 1, 2, 2]),
    ],
)
def test_each_form_keeps_every_stage(form, analysis, networks):
    twin = CASES["paper"].twin(0, 200)
    model = Model(twin.knowledge.system, twin.knowledge.first_guess, np.ones(8))
    settings = AkitaSettings(form=form, hidden=(8,))
    stages = list(learn_akita(model, twin.observations, (100, 200), analysis, 30, settings, 0))
    assert [(stage.interval, stage.update) for stage in stages] == [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert [networks_in(stage.surrogate) for stage in stages] == networks
    assert isinstance(stages[-1].surrogate, Network) == (form == "network_alone")


def test_it_improves_on_the_guess_in_the_sensors_own_units():
    twin = CASES["paper"].twin(0, 3000)
    learned = learn(twin.knowledge, Recording(1e5 + 100 * twin.observations), "akita")
    true = apply_to_rows(twin.true_model.operator, twin.states)
    surrogate = (apply_to_rows(learned.model.operator, twin.states) - 1e5) / 100
    assert np.mean((surrogate - true) ** 2) < np.mean((twin.states - true) ** 2)
