"""The published experiment on ever larger rings, on one seed."""

import numpy as np

from artifact.cases import tridiagonal
from artifact.job import Job, Row, write_rows
from artifact.oracle import Oracle
from artifact.runs.whole_fit import fit_and_score
from obslearn.api.problem import Problem
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.operators.affine import linear
from obslearn.model.state_space import Model

_SYSTEM_NOISE, _SENSOR_NOISE, _SPIN_UP = 0.1**0.5, 0.5**0.5, 500


def outcome(size: int, rows: int, seed: int) -> Row:
    problem = Problem(
        system="lorenz96", size=size, dt=0.05, noise_std=_SYSTEM_NOISE, first_guess=np.eye(size)
    )
    matrix, noise_std = tridiagonal(size), np.full(size, _SENSOR_NOISE)
    model = Model(Lorenz96().system(size, _SYSTEM_NOISE), linear(matrix), noise_std)
    truth, readings = model.simulate(rows, seed, _SPIN_UP)
    row, _ = fit_and_score(problem, readings, seed, truth, Oracle(model, readings), np.ones(1))
    return {"case": f"ring_{size}", "size": size, **row}


def main(job: Job) -> None:
    sizes, rows = job.settings["sizes"], job.settings["rows"]
    write_rows(job.outputs[0], [job.piece(outcome, size, rows, job.seed) for size in sizes])
