"""The local condition for identifiability, on each case and on one that cannot meet it."""

import numpy as np

from artifact.cases import ALL
from artifact.information import retained
from artifact.job import Job, Row, write_rows
from obslearn.model.operators.affine import linear
from obslearn.model.state_space import Model
from obslearn.model.system import System

CONTROL = "rotation"


def rotation() -> Model:
    """A damped oscillator with the same noise in both components: any turn is a symmetry."""
    step = linear(np.array([[0.9, -0.3], [0.3, 0.9]]))
    system = System(step, np.full(2, 0.3), np.zeros(2), np.ones(2))
    return Model(system, linear(np.eye(2)), np.full(2, 0.5))


def outcome(case: str, seed: int, rows: int) -> Row:
    if case == CONTROL:
        model = rotation()
        states, readings = model.simulate(rows, seed)
    else:
        twin = ALL[case].twin(seed, rows)
        model, states, readings = twin.true_model, twin.states, twin.observations
    shares = retained(model, states, readings)
    found = {"parameters": len(shares), "least": shares[0], "median": np.median(shares)}
    return {"case": case, "seed": seed, **found}


def main(job: Job) -> None:
    cases, rows = [*job.settings["cases"], CONTROL], job.settings["rows"]
    write_rows(job.outputs[0], [job.piece(outcome, case, job.seed, rows) for case in cases])
