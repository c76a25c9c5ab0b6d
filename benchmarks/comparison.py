"""obslearn, DAPPER and a NumPy loop on the same twins."""

import json
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import numpy_loop
from timing import fastest, mark
from work import CYCLES, DROPPED, INITIAL_VARIANCE, ROWS, STEP, Work

from obslearn.filters.analysis import Analysis
from obslearn.filters.letkf import Letkf
from obslearn.filters.localisation import on_a_ring
from obslearn.filters.loop import Filter
from obslearn.filters.particle import Bootstrap
from obslearn.filters.square_root import SquareRoot
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.streams import stream

_ERROR_TOLERANCE = 0.15
_TIMES_NUMPY = 5  # The target for the first row.


def compare(dapper_python: Path) -> bool:
    print("| Work | obslearn | DAPPER | NumPy | × DAPPER (target) | × NumPy | Errors | |")
    print("|---" * 8 + "|")
    return all([_row(row, dapper_python) for row in range(len(ROWS))])  # noqa: C419


def _row(row: int, dapper_python: Path) -> bool:
    work, ones = ROWS[row], np.ones(ROWS[row].size)
    matrix = np.diag(ones) + work.coupling * (np.diag(ones[1:], 1) + np.diag(ones[1:], -1))
    system = Lorenz96(STEP).system(work.size, work.system_variance**0.5)
    model = Model(system, linear(matrix), work.sensor_variance**0.5 * ones)
    states, observations = model.simulate(CYCLES + 1, seed=0, spin_up=500)
    observations = observations[1:]
    near = replace(system, initial_mean=states[0], initial_std=INITIAL_VARIANCE**0.5 * ones)
    model, analysis = replace(model, system=near), _analysis(work)

    def ours(seed: int = 0) -> Array:
        return Filter(model, analysis, work.members, stream(seed)).run(Recording(observations)).mean

    def plain(seed: int = 0) -> Array:
        return numpy_loop.run(work, states[0], matrix, observations, seed)

    def error(mean: Array) -> float:
        return float(np.sqrt(np.mean((mean - states[1:]) ** 2, axis=1))[DROPPED:].mean())

    with tempfile.TemporaryDirectory() as folder:
        twin = Path(folder, "twin.npz")
        np.savez(twin, states=states, observations=observations, matrix=matrix)
        script = Path(__file__).with_name("dapper_side.py")
        command = [str(part) for part in (dapper_python, script, row, twin)]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    dapper = json.loads(printed.splitlines()[-1])
    seconds = [fastest(ours), dapper["seconds"], fastest(plain)]
    # The median, since a filter this small now and then loses the track.
    errors = [np.median([error(run(seed)) for seed in range(3)]) for run in (ours, plain)]
    errors.insert(1, dapper["error"])
    over_dapper, over_numpy = seconds[1] / seconds[0], seconds[2] / seconds[0]
    met = over_dapper >= work.target and (row > 0 or over_numpy >= _TIMES_NUMPY)
    met = met and max(errors) <= (1 + _ERROR_TOLERANCE) * min(errors)
    times = " | ".join(f"{total / CYCLES * 1e6:,.1f} µs" for total in seconds)
    print(
        f"| {work.name} | {times} | {over_dapper:.0f} ({work.target}) | {over_numpy:.1f} | "
        f"{', '.join(f'{value:.3f}' for value in errors)} | {mark(met)} |",
        flush=True,
    )
    return bool(met)


def _analysis(work: Work) -> Analysis:
    if work.method == "particle":
        return Bootstrap()
    if work.method == "square_root":
        return SquareRoot(work.inflation, rotate=True)
    near = on_a_ring(work.size, np.arange(float(work.size)), numpy_loop.HALF_WIDTH)
    return Letkf(near, work.inflation, rotate=True)
