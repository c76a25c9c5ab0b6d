"""A cause's numbers change the likelihood exactly as the same change of the model would."""

from dataclasses import replace

import numpy as np
import pytest

from obslearn.diagnostics.causes.alternatives import Alternatives, Examined
from obslearn.diagnostics.causes.excerpt import Excerpt
from obslearn.diagnostics.causes.finding import PACE, Premises
from obslearn.diagnostics.causes.survey import Survey
from obslearn.diagnostics.causes.trial import Likelihood
from obslearn.diagnostics.run import Run
from obslearn.filters.gaussian import BatchedModel
from obslearn.filters.standard import estimate
from obslearn.model.dynamics.integrators import RungeKutta4
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.sensors.lags import Lags
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction

ROWS = 200


def spring(stiffness=1.0, dt=0.2):
    def tendency(x, stiffness):
        return np.stack([x[:, 1], -stiffness * x[:, 0] - 0.3 * x[:, 1]], axis=1)

    advance = RungeKutta4(UserFunction(tendency, "spring", 2, {"stiffness": stiffness}), dt)
    system = System(advance, np.array([0.02, 0.3]), np.zeros(2), np.ones(2))
    lags = Lags(np.array([0, 0.1]), np.zeros(2), np.zeros(2, int))
    return Model(system, linear(np.eye(2)), np.full(2, 0.15), lags=lags)


READINGS = spring().simulate(ROWS, seed=0)[1]


def exact(model=None, readings=READINGS):
    return estimate(model or spring(), Recording(readings), 0, 0).log_likelihood


@pytest.fixture(scope="module")
def likelihood():
    model, recording = spring(), Recording(READINGS)
    run = Run(model, recording, estimate(model, recording, 0, 0), 0, 0)
    excerpt = Excerpt(run, [slice(0, ROWS)], is_whole=True)
    premises = Premises({"stiffness": 1.0}, False, np.zeros(2, bool), None)
    scales, examined = (
        Survey.of(BatchedModel(model, 0), excerpt).scales,
        Examined([0], [], READINGS[:, :0]),
    )
    return Likelihood(Alternatives(model, 0, premises, scales, examined), excerpt)


def at(likelihood, block, *values):
    vector = likelihood.alternatives.start.copy()
    vector[likelihood.alternatives.places(block)[: len(values)]] = values
    return likelihood.trial(vector, np.arange(0)).densities.sum()


def test_the_equations_causes(likelihood):
    assert at(likelihood, "drift 0", 0) == pytest.approx(exact())
    assert at(likelihood, "constant stiffness", np.log(1.1)) == pytest.approx(exact(spring(1.1)))
    assert at(likelihood, f"constant {PACE}", np.log(1.1)) == pytest.approx(exact(spring(dt=0.22)))


def test_a_sensors_causes(likelihood):
    unit, steps = likelihood.alternatives.scales.readings[1, 0] * np.array([1, 0]), np.c_[:ROWS]
    jumped, drifted = (READINGS - 0.1 * unit * one for one in (steps >= 70, 2 * steps / ROWS - 1))
    assert at(likelihood, "change 0", 0.1, 0, 70) == pytest.approx(exact(readings=jumped))
    assert at(likelihood, "drift 0", 0.1) == pytest.approx(exact(readings=drifted))


def test_the_score_test_foretells_the_gain_of_a_linear_effect(likelihood):
    alternatives = likelihood.alternatives
    places, vector = alternatives.places("drift 0")[:3], alternatives.start.copy()
    vector[places] = 0.05
    trial, best = likelihood.trial(vector, places), likelihood.maximised(vector, places)
    assert best.height - trial.height > 1
    assert trial.gains([np.arange(3)]) == pytest.approx(best.height - trial.height, rel=1e-3)


def test_a_long_run_is_sampled_all_along(likelihood):
    run = replace(likelihood.excerpt.run, recording=Recording(np.ones((50_000, 2)), starts=(0, 30)))
    steps = Excerpt.of(run, 2000).steps
    assert 1500 < len(steps) <= 2000 and steps[-1] == 49_999 and np.diff(steps).max() < 3000
