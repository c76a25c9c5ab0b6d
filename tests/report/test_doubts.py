import numpy as np

from obslearn.inference.records import Doubts, Equivalent, Learned
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.parameters import Constant
from obslearn.model.state_space import Model
from obslearn.report.doubts import OPEN, doubts_of_fit

CONSTANTS = Constant("rho", 28, std=1), Constant("gain", 2, sensor=0, std=0.1)
MODEL = Model(Lorenz63().system(0), np.sin, np.ones(3), constants=CONSTANTS)


def worded(**doubts):
    masks = np.zeros(3, bool), np.eye(3, dtype=bool)
    learned = Learned(MODEL, "first guess", (), *masks, doubts=Doubts(**doubts))
    return list(doubts_of_fit(learned, "abc", "xyz", True, "a longer record"))


def test_a_rival_is_named_by_the_constants_in_which_it_differs():
    (doubt,) = worded(rival=(0.8, (28.01, -2)))
    assert (doubt["kind"] in OPEN, doubt["names"]) == (True, ["a.gain"])
    assert "with 'gain' of 'a' -2: its log-posterior is only 0.8 lower" in doubt["text"]


def test_a_constant_that_a_learned_term_could_replace_is_named():
    (doubt,) = worded(absorbed=(0,))
    assert (doubt["kind"] in OPEN, doubt["names"]) == (True, ["rho"])


def test_an_equivalence_of_no_components_is_no_doubt():
    assert worded(equivalents=(Equivalent("origin", ()),)) == []
