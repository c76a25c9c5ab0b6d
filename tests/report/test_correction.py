from dataclasses import replace

import numpy as np

from obslearn.model.imperfections import Correction
from obslearn.model.operators.affine import linear
from obslearn.model.operators.responses import Responses
from obslearn.model.parameters import Constant
from obslearn.model.posterior import numbers_of
from obslearn.model.state_space import Model
from obslearn.problem.definition import define
from obslearn.problem.validation import Origin
from obslearn.report.correction import sections


def test_the_band_is_that_of_the_term_with_the_constants_held():
    """The term is 7 x, of which the slope errs by 0.3 together with k, and by 0.04 without it."""
    dynamics = {"equations": {"x": "v", "v": "-k * x"}, "parameters": {"k": 2}, "dt": 1}
    keys = {"dynamics": dynamics, "state": {"initial_mean": 0, "initial_std": 1}}
    none, no_curves = (
        np.array([], int),
        (np.zeros((1, 0, 3)), np.zeros((1, 0, 2)), np.zeros((0, 3))),
    )
    term = Responses(np.array([[[0.0, 7, 0]]]), *no_curves, none, none)
    model = Model(
        define(keys, Origin()).system,
        linear(np.eye(2)),
        np.ones(2),
        correction=Correction(np.array([1]), term),
        constants=(Constant("k", 2),),
    )
    numbers = numbers_of(model)
    errors = np.outer([0.3, 0.04], numbers == 7) + np.outer([0.3, 0], numbers == 2)
    states = np.random.default_rng(0).normal(size=(500, 2))
    (section,) = sections(replace(model, errors=errors), states)
    assert (section.component, section.variable, section.held) == (1, 0, {})
    np.testing.assert_allclose(section.term, 7 * section.along)
    np.testing.assert_allclose(section.std, 0.04 * np.abs(section.along), rtol=1e-6)
