"""Short records of small systems, sound or with one planted fault, for `advice.py`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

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


def carriage(x: Array, force: float = 0, spring: float = 1, damping: float = 0.4) -> Array:
    """A mass on a spring."""
    return np.array([x[:, 1], force - spring * x[:, 0] - damping * x[:, 1]]).T


def hardened(tendency: Callable[..., Array], size: float, x: Array, force: float) -> Array:
    """With a cubic term in the first component, which acts against the force."""
    return tendency(x, force - size * x[:, 0] ** 3)


def reaction(x: Array, first: float = 0.9, second: float = 0.25) -> Array:
    """One substance turns into another, which decays."""
    return np.array([-first * x[:, 0], first * x[:, 0] - second * x[:, 1]]).T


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
    "carriage": Plant(
        carriage, 0.2, [0, 0], [1, 1], [0.003, 0.02], [0, 1], False, {"spring": 1, "damping": 0.4}
    ),
    "reaction": Plant(
        reaction,
        0.4,
        [5, 0],
        [0.1, 0.1],
        [0.01, 0.01],
        [0, 1],
        True,
        {"first": 0.9, "second": 0.25},
    ),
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
EXPERIMENTS = [
    *((cause, name) for cause in ("lag", "correct") for name in ("carriage", "rooms")),
    *((cause, name) for cause in ("varies", "initial_time") for name in ("carriage", "reaction")),
    *((kind, "carriage") for kind in ("sound", "sound, short", "sound, lasting noise")),
    *(("sound, several", name) for name in ("carriage", "reaction")),
]
"""Their inputs are logged and stated, their constants learned, and their first sensor is known."""


@dataclass(frozen=True)
class Trial:
    """What a user has, and what is to be found."""

    keys: dict[str, Any]
    table: Any
    """A frame, or a list of them."""
    truth: Array
    culprit: str | None = None
    """The sensor, constant or column that the advice must name."""
    row: int | None = None
    """Where a sensor changed."""
    force: Array | None = None
    """The missing input, for a user who is told to log it."""


def simulate(
    plant: Plant,
    rng: np.random.Generator,
    force: Array | None,
    rows: int = ROWS,
    at_once: bool = False,
) -> Array:
    """States (rows, size), by a scheme of its own: the midpoint rule in short steps.
    If `at_once`, the first row is the start itself."""
    x = plant.mean + 0.5 * np.array(plant.std) * rng.standard_normal((1, len(plant.mean)))
    states = [x[0]] * at_once
    for row in range(at_once, rows):
        inputs = {} if force is None else {"force": force[max(row - 1, 0)]}
        for _ in range(8):
            middle = x + plant.dt / 16 * plant.tendency(x, **inputs)
            x = x + plant.dt / 8 * plant.tendency(middle, **inputs)
        x = x + plant.noise_std * rng.standard_normal(x.shape)
        states.append(x[0])
    return np.array(states)


def experiment(cause: str, plant: Plant, rng: np.random.Generator) -> Trial:
    """One long recording, or ten short ones."""
    is_driven, is_several = (
        plant.tendency is not reaction,
        cause in ("varies", "initial_time", "sound, several"),
    )
    rows, sensor = 20 if is_several or cause == "sound, short" else ROWS, int(rng.integers(2))
    varied = str(rng.choice(list(plant.constants) or [""]))
    if cause == "initial_time" and is_driven:  # It is let go from a known place.
        plant = replace(plant, mean=[2, 0], std=[0.02, 0.02])
    tables, truths = [], []
    for _ in range(10 if is_several else 1):
        world = plant.tendency
        if cause == "correct":
            world = partial(hardened, world, rng.uniform(0.2, 0.5))
        if cause == "varies":
            world = partial(world, **{varied: plant.constants[varied] * rng.lognormal(0, 0.3)})
        force = rng.uniform(-1.5, 1.5, rows // 10).repeat(10) if is_driven else None
        truth = simulate(replace(plant, tendency=world), rng, force, rows, cause == "initial_time")
        clean, noise = truth.copy(), 0.04 * rng.standard_normal(truth.shape)
        if cause == "lag":  # The response goes straight from row to row.
            ratio = 1 / rng.uniform(1.5, 4)
            kept, mean = np.exp(-ratio), (1 - np.exp(-ratio)) / ratio
            late = lfilter([1 - mean, mean - kept], [1, -kept], truth[:, sensor] - truth[0, sensor])
            clean[:, sensor] = truth[0, sensor] + late
        if cause == "sound, lasting noise":
            noise[:, sensor] += lfilter([0.04], [1, -0.8], rng.standard_normal(rows))
        table = pd.DataFrame((clean + noise) * [1, 7] + [0, 20], columns=["a", "b"])
        tables.append(table.assign(force=force) if is_driven else table)
        truths.append(truth)
    keys: dict[str, Any] = {
        "tendency": plant.tendency,
        "dt": plant.dt,
        "size": 2,
        "inputs": ["force"] * is_driven,
        "initial_mean": plant.mean,
        "initial_std": plant.std,
        "noise_std": plant.noise_std if plant.noise_is_told else None,
        "parameters": {n: value * rng.uniform(0.7, 1.4) for n, value in plant.constants.items()},
        "learn": {name: [0, None] for name in plant.constants},
        "sensors": {"a": {"response": {"x1": 1}}, "b": {"reads": "x2"}},
    }
    lacking = "x2" if plant.tendency is carriage else "x1"
    culprit = {"lag": "ab"[sensor], "varies": varied, "correct": lacking}.get(cause)
    return Trial(keys, tables if is_several else tables[0], np.vstack(truths), culprit)


def planted(cause: str, name: str, seed: int) -> Trial:
    """The seed also draws the fault's sensor, size and sign."""
    plant, rng = PLANTS[name], np.random.default_rng([seed, *f"{cause} {name}".encode()])
    if (cause, name) in EXPERIMENTS:
        return experiment(cause, plant, rng)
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
