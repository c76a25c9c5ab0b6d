"""Short records of small systems, sound or with one planted fault, for `advice.py`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from obslearn.support.arrays import Array

ROWS = 400


def oscillator(x: Array, damping: float = 1, stiffness: float = 1, force: float = 0) -> Array:
    """Van der Pol's."""
    pull = damping * (1 - x[:, 0] ** 2) * x[:, 1] - stiffness * x[:, 0]
    return np.array([x[:, 1], pull + force]).T


def convection(x: Array, sigma: float = 10, rho: float = 28, beta: float = 8 / 3) -> Array:
    """Lorenz's, of 1963."""
    a, b, c = x.T
    return np.array([sigma * (b - a), a * (rho - c) - b, a * b - beta * c]).T


def rooms(x: Array, force: float = 0) -> Array:
    """The temperatures of a heated room and of its neighbour."""
    return np.array([force - 0.8 * x[:, 0] + 0.5 * x[:, 1], 0.5 * x[:, 0] - 0.7 * x[:, 1]]).T


def pendulum(x: Array) -> Array:
    return np.array([x[:, 1], -4 * np.sin(x[:, 0]) - 0.3 * x[:, 1]]).T


def wheel(x: Array) -> Array:
    """An unbalanced one under a steady torque."""
    return np.array([x[:, 1], 2 - np.sin(x[:, 0]) - x[:, 1]]).T


@dataclass(frozen=True)
class Plant:
    """Each of its `read` components has a sensor of unknown gain and offset."""

    tendency: Callable[..., Array]
    dt: float
    mean: list[float]
    std: list[float]
    noise_std: list[float]
    read: list[int]
    noise_is_told: bool
    constants: dict[str, float] = field(default_factory=dict)


PLANTS = {
    "oscillator": Plant(
        oscillator, 0.15, [0, 0], [1.4, 1.4], [0.02, 0.08], [0, 1], False, {"damping": 1.0}
    ),
    "convection": Plant(
        convection, 0.04, [0, 0, 24], [8, 9, 9], [0.3] * 3, [0, 1, 2], True, {"rho": 28.0}
    ),
    "rooms": Plant(rooms, 0.3, [0, 0], [0.5, 0.5], [0.08, 0.08], [0, 1], True),
    "pendulum": Plant(pendulum, 0.1, [0, 0], [0.5, 1], [0.005, 0.2], [0, 1], True),
    "wheel": Plant(wheel, 0.15, [0, 2], [0.3, 0.5], [0.005, 0.1], [0, 1], False),
}
CASES = [
    *(
        (cause, name)
        for cause in ("drift", "changed", "counts", "dt", "constant")
        for name in ("oscillator", "convection")
    ),
    ("period", "pendulum"),
    ("period", "wheel"),
    ("input", "oscillator"),
    ("input", "rooms"),
    *(("sound", name) for name in ("oscillator", "convection", "rooms", "pendulum")),
]


@dataclass(frozen=True)
class Trial:
    """What a user has, and what is to be found."""

    keys: dict[str, Any]
    table: pd.DataFrame
    truth: Array
    culprit: str | None = None
    """The sensor, constant or column that the advice must name."""
    row: int | None = None
    """Where a sensor changed."""
    force: Array | None = None
    """The missing input, for a user who is told to log it."""


def simulate(plant: Plant, rng: np.random.Generator, force: Array | None) -> Array:
    """States (rows, size), by a scheme of its own: the midpoint rule in short steps."""
    x = plant.mean + 0.5 * np.array(plant.std) * rng.standard_normal((1, len(plant.mean)))
    states = []
    for row in range(ROWS):
        inputs = {} if force is None else {"force": force[max(row - 1, 0)]}
        for _ in range(8):
            middle = x + plant.dt / 16 * plant.tendency(x, **inputs)
            x = x + plant.dt / 8 * plant.tendency(middle, **inputs)
        x = x + plant.noise_std * rng.standard_normal(x.shape)
        states.append(x[0])
    return np.array(states)


def planted(cause: str, name: str, seed: int) -> Trial:
    """The seed also draws the fault's sensor, size and sign."""
    plant, rng = PLANTS[name], np.random.default_rng([seed, *f"{cause} {name}".encode()])
    force = rng.uniform(-1.5, 1.5, ROWS // 20).repeat(20) if cause == "input" else None
    truth, count = simulate(plant, rng, force), len(plant.read)
    spread = np.array(plant.std)[plant.read]
    scaled = (truth - plant.mean)[:, plant.read] / spread
    readings = scaled + 0.1 * rng.standard_normal(scaled.shape)
    keys: dict[str, Any] = {
        "tendency": plant.tendency,
        "dt": plant.dt,
        "size": len(plant.mean),
        "initial_mean": plant.mean,
        "initial_std": plant.std,
        "noise_std": plant.noise_std if plant.noise_is_told else None,
        "first_guess": np.eye(len(plant.mean))[plant.read],
    }
    sensor, sign, row = int(rng.integers(count)), rng.choice([-1, 1]), None
    if cause == "drift":
        age = np.linspace(0, 1, ROWS)
        readings[:, sensor] += age * rng.uniform(-0.3, 0.3) * scaled[:, sensor]
        readings[:, sensor] += sign * age + np.cumsum(0.02 * rng.standard_normal(ROWS))
    elif cause == "changed":
        row = int(rng.integers(ROWS // 4, 3 * ROWS // 4))
        readings[row:, sensor] += sign * 0.6 * (scaled[row:, sensor] if seed % 2 else 1)
    readings = readings * rng.uniform(2, 20, count) + rng.uniform(-50, 50, count)
    if cause == "counts":
        readings = rng.poisson(5 * np.exp(scaled)).astype(float)
    elif cause == "period":
        sensor, degrees = 0, np.degrees(truth[:, 0]) + 2 * rng.standard_normal(ROWS)
        readings[:, 0] = (degrees + rng.uniform(-10, 10)) % 360
    table = pd.DataFrame(readings, columns=list("abc"[:count]))
    trial = Trial(keys, table, truth, table.columns[sensor], row)
    factor = rng.uniform(1.2, 1.6) ** sign
    if cause == "dt":
        return replace(trial, keys=keys | {"dt": plant.dt * factor}, culprit=None)
    if cause == "constant":
        ((constant, value),) = plant.constants.items()
        wrong = {constant: value * factor ** (2 if name == "oscillator" else 1)}
        return replace(trial, keys=keys | {"parameters": wrong}, culprit=constant)
    if cause == "input":  # Logged and left out, logged and taken for a sensor, or not logged.
        if seed % 3 == 2:
            return replace(trial, culprit=None, force=force)
        guess = np.vstack([keys["first_guess"], keys["first_guess"][:1]])
        told = {"first_guess": guess} if seed % 3 else {"columns": list(table.columns)}
        return Trial(keys | told, table.assign(force=force), truth, "force", force=force)
    return trial
