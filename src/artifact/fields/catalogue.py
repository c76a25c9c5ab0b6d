"""The cases. The paper's appendix describes each."""

from dataclasses import replace
from typing import Any

import numpy as np

from artifact.cases import tridiagonal
from artifact.fields import systems
from artifact.fields.field import Field, Hidden
from obslearn.model.dynamics.integrators import RungeKutta4
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.support.arrays import Array
from obslearn.support.streams import stream

_H = tridiagonal(8)
_WAVELENGTHS = np.linspace(0, 1, 20)[:, None]
_ABSORPTION = 1 / (1 + ((_WAVELENGTHS - [0.3, 0.65]) / 0.15) ** 2)
_PIXELS = np.linspace(-1.3, 1.3, 32)[:, None]
_PREFERENCES = stream(0, "neurons").normal(0, 0.07, (24, 3))
_STATIONS = np.array([[5.0, 2], [-2, 6], [-5, -3], [3, -4]])
_SURVEYED = np.array([[4.0, 4], [-4, 4], [-4, -4], [4, -4]])
_PROBES = [1, 4, 6]


def _range(states: Array, east: float, north: float) -> Array:
    return np.asarray(np.hypot(states[:, 0] - east, states[:, 1] - north))


def _convection(states: Array, sigma: float, rho: float, beta: float) -> Array:
    return systems.convection(states.T, sigma, rho, beta).T


def _guess(matrix: Any) -> dict[str, Any]:
    return {"first_guess": matrix}


_PENDULUM = Field(
    RungeKutta4(systems.pendulum, 0.06), [0, 0], [0.6, 1.5], [0.002, 0.2],
    lambda x: 1.5 + np.arctan(1.5 * x[:1] + 0.3), 0.04, 2000, _guess([[1, 0]]),
)  # fmt: skip
_CONVECTION = Field(
    Lorenz63(dt=0.04, substeps=2), [0, 0, 24], [8, 9, 9], [0.03] * 3,
    lambda x: 0.3 * x[1:2] - 2, 0.2, 2000, _guess([[0, 1, 0]]),
)  # fmt: skip
_RING = Field(
    Lorenz96(), [2] * 8, [4] * 8, [0.3] * 8,
    lambda x: _H @ x[:8] + x[8:], 0.3, 2000, _guess("identity"), hidden=Hidden(8, 0.75, 0.45),
)  # fmt: skip

# fmt: off
GUESSED = {
    "neuron": Field(
        RungeKutta4(systems.neuron, 0.4, 2), [0, 0.6], [1.3, 0.5], [0.04, 0.006],
        lambda x: 20 + 8 * np.logaddexp(0, 2 * x[:1]), 0.7, 2000, _guess([[1, 0]]),
    ),
    "one_probe": _CONVECTION,
    "flame": Field(
        systems.flame, [0] * systems.FLAME_POINTS, [1] * systems.FLAME_POINTS,
        [0.02] * systems.FLAME_POINTS, lambda x: 4 * np.exp(x[::2] / 4), 0.2, 1000,
        _guess(np.eye(systems.FLAME_POINTS)[::2]),
    ),
    "hall_sensor": _PENDULUM,
    "thermistors": Field(
        RungeKutta4(systems.rod, 0.15), [0] * 8, [0.8] * 8, [0.25] * 8,
        lambda x: 5 * np.exp(-x[_PROBES] / 2), 0.2, 2000, _guess(-np.eye(8)[_PROBES]),
    ),
    "spectra": Field(
        RungeKutta4(systems.glycolysis, 0.2, 2), [0.6, 1.4], [0.3, 0.4], [0.008, 0.008],
        lambda x: 0.1 + _ABSORPTION @ x, 0.05, 2000, {},
    ),
    "census": Field(
        RungeKutta4(systems.predation, 0.5, 2), [0.5, -0.3], [0.3, 0.3], [0.03, 0.03],
        lambda x: np.exp(x) * [[400], [90]], [35, 8], 200, _guess("identity"), spin_up=0,
    ),
    "outbreak": Field(
        RungeKutta4(systems.outbreak, 1), [-0.002, -7], [0.001, 0.7], [0.0005, 0.04],
        lambda x: np.exp(x[1]) * [[5000], [300]], [25, 4], 120, _guess([[0, 1], [0, 1]]), spin_up=0,
    ),
    "chemostat": Field(
        RungeKutta4(systems.chemostat, 0.15), [1, 1.1], [0.2, 0.2], [0.04, 0.04],
        lambda x: x * [[8], [25]] + [[1], [-3]], [0.4, 1.5], 2000,
        _guess("identity") | {"noise_std": None},
    ),
    "lasting_noise": _RING,
}
"""The learner is told a first guess at most."""

STATED = {
    "camera": replace(
        _PENDULUM, sensors=lambda x: np.exp(-(((x[0] - _PIXELS) / 0.3) ** 2)), sensor_noise=0.1,
        rows=1500, told={"sensors": {"*": {"reads": ["x1"]}}}, mirror=[-1, -1],
    ),
    "spikes": replace(
        _CONVECTION, advance=Lorenz63(dt=0.02, substeps=1), system_noise=[0.1] * 3,
        sensors=lambda x: 1.5 * np.exp(_PREFERENCES @ (x - [[0], [0], [24]])), sensor_noise=None,
        told={"sensors": {"*": {"noise": "counts"}}}, mirror=[-1, -1, 1],
    ),
    "stations": Field(
        RungeKutta4(systems.buoy, 0.2), [0] * 4, [1.5, 1, 1, 1], [0.01, 0.01, 0.25, 0.25],
        lambda x: np.array([_range(x.T, *station) for station in _STATIONS]), 0.1, 2000,
        {"sensors": {
            f"s{number}": {
                "response": _range, "parameters": {"east": east, "north": north},
                "learn": ["east", "north"],
            }
            for number, (east, north) in enumerate(_SURVEYED.tolist(), start=1)
        }},
        constants={
            f"s{number}.{name}": value
            for number, station in enumerate(_STATIONS.tolist(), start=1)
            for name, value in zip(("east", "north"), station, strict=True)
        },
    ),
    "constants": replace(
        _CONVECTION, system_noise=[0.1] * 3, sensors=lambda x: 0.8 * x - 4, sensor_noise=0.8,
        told=_guess("identity") | {
            "step": None, "tendency": _convection, "dt": 0.04, "substeps": 2, "noise_std": None,
            "parameters": {"sigma": 12, "rho": 24, "beta": 2.2}, "learn": ["sigma", "rho", "beta"],
        },
        constants={"sigma": 10, "rho": 28, "beta": 8 / 3},
    ),
    "encoder": Field(
        RungeKutta4(systems.rotor, 0.08), [0, 4], [0.4, 1], [0.002, 0.1],
        lambda x: 1024 / (2 * np.pi) * x[:1] + 70, 5, 1500,
        _guess([[163, 0]]) | {"sensors": {"s1": {"period": 1024}}}, spin_up=0, period=1024,
    ),
    "drift": replace(
        _RING, sensors=lambda x: (1 + x[8:16] / 8) * (_H @ x[:8]) + x[16:], sensor_noise=0.7,
        hidden=Hidden(16, 1, 0.03), told=_guess("identity") | {"sensors": {"*": {"drift": True}}},
    ),
}
"""It is also told something of the sensors, or to learn constants."""
# fmt: on

FIELDS = GUESSED | STATED
