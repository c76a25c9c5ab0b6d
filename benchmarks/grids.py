"""Fits of Lorenz-96 on large rings, as whole processes: python benchmarks/grids.py [SIZE ...].

Each sensor reads its own mix of five neighbours, with an offset, and the guess is the identity.
"""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from commands import Usage, measure
from scipy.sparse import csr_array
from timing import mark

from obslearn.filters.standard import estimate
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.grid import Grid, Locality, marks
from obslearn.model.operators.sparse import SparseResponses
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.streams import stream

SIZES = (100, 1000, 10_000)

_ROWS, _SPIN_UP, _SEED = 2000, 500, 1000
_MIX = np.array([[-0.2, -0.3, 0.7, -0.3, -0.2], [0.2, 0.6, 1.3, 0.6, 0.2]])  # Lowest and highest.
_PROBLEM = """\
dynamics: {{system: lorenz96, dt: 0.05, noise_std: 0.316}}
state: {{size: {size}}}
first_guess: identity
"""
_SECONDS, _MEGABYTES = {100: 15.0, 1000: 150.0}, {100: 2000, 1000: 2000, 10_000: 4000}
_MOST_GROWTH, _MOST_RATIO, _INSIDE, _LEAST_SPEED_UP = 12, 1.1, (0.85, 0.995), 1.5
_SHARED_SIZE = 1000  # Also fitted with two workers.


def twin(size: int, rows: int, seed: int) -> tuple[Model, Array, Array]:
    """The true model, its states and its readings."""
    rng, sensors = stream(seed, "mix"), np.arange(size).repeat(5)
    neighbours = (sensors + np.tile(np.arange(-2, 3), size)) % size
    matrix = csr_array((rng.uniform(_MIX[0], _MIX[1], (size, 5)).ravel(), (sensors, neighbours)))
    operator = replace(SparseResponses.linear(matrix), constants=rng.normal(0, 3, size))
    model = Model(Lorenz96().system(size, 0.316), operator, np.full(size, 0.5**0.5))
    return model, *model.simulate(rows, seed, _SPIN_UP)


def large_states(sizes: tuple[int, ...] = SIZES) -> bool:
    print("| Components | Workers | Seconds | Processor | Peak memory | Error | Inside | |")
    print("|---" * 8 + "|")
    limits, all_met = dict(_SECONDS), True
    with tempfile.TemporaryDirectory() as folder:
        _fit(Path(folder), twin(40, 100, 0)[2], 1)  # Fills the cache of compiled code.
        for size in sizes:
            model, states, readings = twin(size, _ROWS, _SEED)
            oracle = _error(_oracle(model, readings), states)
            for jobs in (1, 2)[: 1 + (size == _SHARED_SIZE)]:
                usage = _fit(Path(folder), readings, jobs)
                ratio, inside, tracking = _scores(Path(folder, "run"), states, oracle)
                met = tracking and ratio <= _MOST_RATIO and _INSIDE[0] <= inside <= _INSIDE[1]
                met &= usage.megabytes <= _MEGABYTES.get(size, np.inf)
                met &= usage.seconds <= limits.get(size, np.inf)
                if size == _SHARED_SIZE and jobs == 1:
                    limits[size] = usage.seconds / _LEAST_SPEED_UP
                    limits[10 * size] = usage.seconds * _MOST_GROWTH
                print(
                    f"| {size:,} | {jobs} | {usage.seconds:.1f} | {usage.processor_seconds:.1f} | "
                    f"{usage.megabytes:,.0f} MB | {ratio:.3f} | {inside:.1%} | {mark(met)} |",
                    flush=True,
                )
                all_met &= met
    return all_met


def _fit(folder: Path, readings: Array, jobs: int) -> Usage:
    (folder / "problem.yaml").write_text(_PROBLEM.format(size=readings.shape[1]))
    np.save(folder / "readings.npy", readings)
    return measure(f"fit problem.yaml readings.npy --out run --jobs {jobs}", str(folder))


def _oracle(model: Model, readings: Array) -> Array:
    """The smoother that is given the sensors: without locality where that is within reach."""
    size = model.system.size
    if size <= 100:
        return estimate(model, Recording(readings), 2000, 0, smooth=True).mean
    places = marks(np.arange(size), np.arange(size), (size, size))
    local = replace(model, locality=Locality(Grid((size,), (True,)), places, 12))
    return estimate(local, Recording(readings), 128, 0, smooth=True).mean


def _scores(run: Path, states: Array, oracle: float) -> tuple[float, float, bool]:
    mean, std = np.split(pd.read_csv(run / "states.csv", dtype=float).to_numpy(), 2, axis=1)
    inside = float(np.mean(np.abs(mean - states) <= 1.96 * std))
    tracking = json.loads((run / "summary.json").read_text())["tracking"]
    return _error(mean, states) / oracle, inside, bool(tracking)


def _error(mean: Array, states: Array) -> float:
    return float(np.sqrt(np.mean((mean - states) ** 2)))


if __name__ == "__main__":
    sys.exit(not large_states(tuple(map(int, sys.argv[1:])) or SIZES))
