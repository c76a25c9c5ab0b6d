import numpy as np
import pytest

import obslearn
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.state_space import Model

MATRIX = np.eye(5) + 0.5 * np.eye(5, k=1)
NOISE_STD = 0.5


@pytest.fixture(scope="package")
def problem():
    return obslearn.Problem(
        system="lorenz96", size=5, dt=0.05, noise_std=0.3, first_guess="identity"
    )


@pytest.fixture(scope="package")
def twin():
    """True states and readings: 1,500 rows to learn from, and 500 more."""
    model = Model(Lorenz96().system(5, 0.3), MATRIX.__matmul__, np.full(5, NOISE_STD))
    return model.simulate(2000, seed=1, spin_up=200)


@pytest.fixture(scope="package")
def oracle():
    told = obslearn.Problem(system="lorenz96", size=5, dt=0.05, noise_std=0.3, first_guess=MATRIX)
    return obslearn.Operator.from_first_guess(told, [NOISE_STD] * 5)


@pytest.fixture(scope="package")
def frame(twin):
    import pandas as pd

    return pd.DataFrame(twin[1], columns=list("abcde"))


@pytest.fixture(scope="package")
def run(problem, frame):
    return obslearn.fit(problem, frame[:1500])
