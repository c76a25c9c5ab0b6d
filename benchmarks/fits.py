"""Whole fits beside SciPy's least squares, a pass of the likelihood, and the first call."""

import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from commands import measure
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from timing import fastest, mark

import obslearn
from obslearn.api.operator import calibration_of
from obslearn.api.problem import definition_of
from obslearn.filters.batch import Batch, rows_of
from obslearn.model.augmented import StateSpaceModel
from obslearn.model.recording import Recording
from obslearn.support.arrays import Array

_MOST_SECONDS, _MOST_AT_FIRST, _LEAST_GAIN = 5, 35, 30


@dataclass(frozen=True)
class _Case:
    """The last components are read, with white noise. Both fits know the start."""

    ode: Callable[..., Any]
    truth: Mapping[str, float]
    start: list[float]
    dt: float
    rows: int
    noise_std: list[float]
    levels: tuple[float, ...] = ()
    """Of the input `power`, over equal stretches."""

    @property
    def first_values(self) -> dict[str, float]:
        """By turns too high and too low."""
        return {k: v * 1.3 ** (-1) ** n for n, (k, v) in enumerate(self.truth.items())}

    def simulated(self, constants: Array) -> Array:
        """(rows, sensors). The solver starts afresh where the input changes."""
        times, states = self.dt * np.arange(self.rows + 1), [np.array([self.start], float)]
        ends = np.linspace(0, self.rows, max(len(self.levels), 1) + 1).astype(int)
        for stretch, (first, last) in enumerate(pairwise(ends)):
            arguments = *self.levels[stretch : stretch + 1], *constants
            span, wanted = times[[first, last]].tolist(), times[first + 1 : last + 1]
            solved = solve_ivp(
                self.ode,
                span,
                states[-1][-1],
                "LSODA",
                wanted,
                args=arguments,
                rtol=1e-7,
                atol=1e-10,
            )
            states.append(solved.y.T)
        return np.vstack(states[1:])[:, -len(self.noise_std) :]


def _predation(t: float, y: Array, birth: float, hunt: float, death: float, feed: float) -> Any:
    return [(birth - hunt * y[1]) * y[0], (feed * y[0] - death) * y[1]]


def _heater(t: float, y: Array, power: float, gain: float, loss: float, lag: float) -> Any:
    glow = 3e-11 * ((y[0] + 273) ** 4 - 293.0**4)
    return [gain * power - loss * (y[0] - 20) - glow, (y[0] - y[1]) / lag]


def _robertson(t: float, y: Array, slow: float, back: float) -> Any:
    made, returned, paired = slow * y[1], back * y[0] * y[2], 3e7 * y[0] ** 2
    return [made - returned - paired, returned - made, paired]


_CASES = {
    "Predators and prey": _Case(
        _predation, {"birth": 0.55, "hunt": 0.028, "death": 0.8, "feed": 0.024}, [30, 4], 1, 21,
        [3, 2],
    ),
    "A driven heater": _Case(
        _heater, {"gain": 0.005, "loss": 0.006, "lag": 15}, [20, 20], 1, 400, [0.15],
        levels=(80, 0, 40, 100, 10, 60, 0, 30),
    ),
    "Robertson's kinetics, stiff": _Case(
        _robertson, {"slow": 0.04, "back": 1e4}, [0, 1, 0], 0.4, 100, [0.003, 0.003]
    ),
}  # fmt: skip


def _by_scipy(case: _Case, readings: Array) -> Array:
    def misses(logs: Array) -> Array:
        return np.ravel((case.simulated(np.exp(logs)) - readings) / case.noise_std)

    first = np.log([*case.first_values.values()])
    return np.asarray(np.exp(least_squares(misses, first, diff_step=np.full(len(first), 1e-4)).x))


def _by_obslearn(case: _Case, readings: Array) -> Array:
    names = [f"x{number + 1}" for number in range(len(case.start))]
    read = names[-len(case.noise_std) :]
    table = {f"of_{name}": column for name, column in zip(read, readings.T, strict=True)}
    if case.levels:  # A row's input holds until the next row.
        held = np.repeat(case.levels, case.rows // len(case.levels))
        table["power"] = np.append(held[1:], 0)
    problem = obslearn.Problem(
        ode=case.ode,
        parameters=case.first_values,
        learn=dict.fromkeys(case.truth, (0, None)),
        dt=case.dt,
        noise_std=0,
        inputs=["power"] * bool(case.levels),
        names=names,
        initial_mean=case.start,
        initial_std=0,
        sensors={f"of_{name}": {"response": name} for name in read},
    )
    found = obslearn.fit(problem, pd.DataFrame(table)).summary["parameters"]
    return np.array([found[name]["value"] for name in case.truth])


def beside_scipy() -> bool:
    """The two must also end at the same constants."""
    print("| Case | Rows | obslearn | SciPy | Constants differ by | |\n|---|---|---|---|---|---|")
    all_met = True
    for name, case in _CASES.items():
        clean = case.simulated(np.array([*case.truth.values()]))
        readings = clean + case.noise_std * np.random.default_rng(1000).normal(size=clean.shape)
        fits = [partial(fit, case, readings) for fit in (_by_obslearn, _by_scipy)]
        difference = np.abs(fits[0]() / fits[1]() - 1).max()
        ours, theirs = map(fastest, fits)
        all_met &= (met := bool(ours <= _MOST_SECONDS and difference < 0.02))
        times = f"{ours:.2f} s | {theirs:.2f} s"
        print(f"| {name} | {case.rows} | {times} | {difference:.2%} | {mark(met)} |", flush=True)
    return all_met


def _motor(x: Array, volts: float) -> Array:
    current, speed, angle = x.T
    torque = 5 * current - 0.2 * speed - np.sin(angle)
    return np.stack([10 * (volts - current - 0.5 * speed), torque, speed], axis=1)


def one_pass() -> bool:
    """Of the Gaussian filter, over 10,000 driven rows of three components."""
    rng = np.random.default_rng(0)
    rows = rows_of(Recording(rng.normal(size=(10_000, 1)), rng.normal(size=(10_000, 1))))

    def seconds() -> float:
        problem = obslearn.Problem(
            tendency=_motor, dt=0.02, substeps=1, noise_std=0.1, inputs=["volts"], size=3,
            initial_mean=0, initial_std=1, first_guess=[[0, 0, 1]],
        )  # fmt: skip
        operator = obslearn.Operator.from_first_guess(problem, 1)
        model = calibration_of(operator).model(definition_of(problem))
        batch = Batch(StateSpaceModel.of(model, 1), np.empty((0, 1)))
        return fastest(lambda: batch.run(batch.start(), rows))

    compiled = seconds()
    with patch("obslearn.model.expressions.tracing._trace", return_value="it is timed so"):
        called = seconds()
    met = called >= _LEAST_GAIN * compiled
    print(
        f"One pass over 10,000 rows: {1e3 * compiled:.0f} ms traced, {1e3 * called:.0f} ms with "
        f"the function called from Python, {called / compiled:.0f} times as long. {mark(met)}"
    )
    return met


def first_call() -> bool:
    """The README's fit as a whole process, with no compiled code and then with it."""
    with tempfile.TemporaryDirectory() as folder:
        measure("example pendulum .", folder)
        with patch.dict(os.environ, NUMBA_CACHE_DIR=str(Path(folder, "cache"))):
            commands = (f"fit problem.yaml observations.csv --out {run}" for run in "ab")
            cold, warm = (measure(command, folder).processor_seconds for command in commands)
    met = cold <= _MOST_AT_FIRST
    print(f"The first fit: {cold:.1f} s. The second: {warm:.1f} s. {mark(met)}")
    return met


if __name__ == "__main__":
    results = beside_scipy(), one_pass(), first_call()
    sys.exit(0 if all(results) else 1)
