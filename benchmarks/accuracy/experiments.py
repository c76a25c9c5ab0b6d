"""Experiments with unknown noise, constants far off, awkward sensors and imperfect equations."""

from dataclasses import replace

import numpy as np

from accuracy.twin import POSITIVE, Array, Logger, Twin, columns, levels, pulses, waves


def hardening_spring(x: Array, force: float, spring: float, drag: float, cubic: float) -> Array:
    place, speed = x.T
    return columns(speed, force - drag * speed - (spring + cubic * place**2) * place)


def coupled_phases(x: Array, pull: float, slow: float, fast: float) -> Array:
    a, b, c = x.T
    ab, bc, ca = np.sin(b - a), np.sin(c - b), np.sin(a - c)
    return columns(slow + pull * (ab - ca), 1.2 + pull * (bc - ab), fast + pull * (ca - bc))


def cascade(x: Array, inflow: float, first: float, second: float) -> Array:
    upper, lower = np.sqrt(np.maximum(x, 0)).T
    return columns(inflow - first * upper, first * upper - second * lower)


def bursting_neuron(x: Array) -> Array:
    """Hindmarsh and Rose's."""
    voltage, recovery, adaptation = x.T
    drive = 2.8 + recovery - adaptation + (3 - voltage) * voltage**2
    return columns(drive, 1 - recovery - 5 * voltage**2, 0.005 * (4 * voltage + 6.4 - adaptation))


def room(x: Array, weather: float, stove: float, film: float, wall: float, power: float) -> Array:
    air, masonry = x.T
    into_wall = film * (air - masonry)
    return columns(
        power * stove - into_wall - 0.12 * (air - weather),
        0.15 * into_wall - wall * (masonry - weather),
    )


def viscous_flow(x: Array) -> Array:
    """Burgers's equation on a ring, drawn towards a steady stream."""
    right, left = np.roll(x, -1, axis=1), np.roll(x, 1, axis=1)
    return np.asarray((left**2 - right**2) / 4 + 0.6 * (left + right - 2 * x) + 0.03 * (0.8 - x))


def enzyme(x: Array) -> Array:
    """Substrate, complex and product. Binding is ten thousand times as fast as the rest."""
    substrate, bound, _ = x.T
    binding = 2e3 * (substrate * (1e-3 - bound) - 0.4 * bound) - 40 * bound
    return columns(-binding - 40 * bound, binding, 40 * bound)


def enzyme_in_balance(x: Array) -> Array:
    """Michaelis and Menten's limit of the same, which is right to a thousandth."""
    rate = 0.04 * x[:, 0] / (0.42 + x[:, 0])
    return columns(-rate, 0, rate)


def stirred_tank(x: Array, jacket: float, rate: float, transfer: float) -> Array:
    """The share that is left of a reactant, and the temperature in degrees Celsius."""
    left, heat = x[:, 0], x[:, 1]
    reaction = rate * left * np.exp(np.minimum(heat - 50, 60) / 18)
    return columns(1 - left - reaction, 45 - heat + 50 * reaction + transfer * (jacket - heat))


def tank_and_probe(x: Array, jacket: float, rate: float, transfer: float) -> Array:
    return np.column_stack([stirred_tank(x, jacket, rate, transfer), (x[:, 1] - x[:, 2]) / 0.35])


def dose(x: Array, uptake: float | Array, removal: float | Array) -> Array:
    return columns(-uptake * x[:, 0], uptake * x[:, 0] - removal * x[:, 1])


def dose_by_subject(x: Array, uptake: float, removal: float) -> Array:
    return np.column_stack([dose(x, uptake, removal * np.exp(x[:, 2])), np.zeros(len(x))])


def infection(x: Array, therapy: float, death: float) -> Array:
    """The share of cells that can be infected, and the natural logarithm of the load."""
    infecting = (1 - therapy) * x[:, 0]
    load = np.exp(np.minimum(x[:, 1], 14))
    return columns(0.08 * (1 - x[:, 0]) - 3e-6 * infecting * load, 1.3 * infecting - death)


def suspension(x: Array, road: float, spring: float, damper: float, dry: float = 0) -> Array:
    body, body_speed, wheel, wheel_speed = x.T
    closing = wheel_speed - body_speed
    strut = spring * (wheel - body) + damper * closing + dry * np.tanh(closing / 0.04)
    return columns(body_speed, strut, wheel_speed, 3200 * (road - wheel) - 6 * strut)


def sticky_suspension(x: Array, road: float, spring: float, damper: float) -> Array:
    return suspension(x, road, spring, damper, dry=0.5)


def drive(x: Array, supply: float, back: float, loss: float) -> Array:
    current, speed = x[:, 0], x[:, 1]
    return columns(8 * (supply - current - back * speed), 4 * current - loss * speed)


def loaded_drive(x: Array, supply: float, back: float, loss: float) -> Array:
    free = drive(x, supply, back, loss)
    return columns(free[:, 0], free[:, 1] - x[:, 2], -0.04 * x[:, 2])


_NO_NOISE = {"noise_std": None}

# fmt: off
_SPRING = Twin(
    equations=hardening_spring, dt=0.15, rows=600, inputs={"force": waves(0.4, 2.5, 0.8)},
    initial_mean=[0, 0], initial_std=[0.4, 0.4], system_noise=[0.001, 0.025],
    sensors=lambda x: 1 + 4 * np.arctan(0.7 * x[:, :1]), sensor_noise=0.06,
    constants={"spring": 1.4, "drag": 0.25, "cubic": 0.6},
    first_values={"spring": 0.9, "drag": 0.45, "cubic": 1.1},
    told=_NO_NOISE | {"first_guess": [[1, 0]]},
)

EXPERIMENTS = {
    "duffing": _SPRING,
    "kuramoto": Twin(
        equations=coupled_phases, dt=0.3, rows=600,
        initial_mean=[0.5, 2, -1], initial_std=[0.4] * 3, system_noise=[0.035] * 3,
        sensors=lambda x: np.sin(x) * [1.5, 3, 0.8] + [0.5, -2, 4], sensor_noise=[0.2, 0.45, 0.1],
        constants={"pull": 0.08, "slow": 0.8, "fast": 1.7},
        first_values={"pull": 0.15, "slow": 1.05, "fast": 1.2}, told={"first_guess": np.sin},
    ),
    "dead_zone": Twin(
        equations=cascade, dt=1, rows=600, inputs={"inflow": levels(30, 0.3, 1.3)},
        initial_mean=[3, 4], initial_std=[0.6, 0.6], system_noise=[0.025, 0.02],
        sensors=lambda x: 1 + 2 * np.maximum(x[:, 1:] - 2.5, 0), sensor_noise=0.1,
        constants={"first": 0.45, "second": 0.38}, first_values={"first": 0.3, "second": 0.55},
        told={"first_guess": [[0, 1]], "bounds": {"x1": POSITIVE, "x2": POSITIVE}},
    ),
    "burster": Twin(
        equations=bursting_neuron, dt=0.2, substeps=2, rows=1400, spin_up=300,
        initial_mean=[-0.9, -4, 2.8], initial_std=[0.6, 3, 0.25], system_noise=[0.02, 0.02, 0.0015],
        sensors=lambda x: 50 / (1 + np.exp(-x[:, :1])) - 70, sensor_noise=0.8,
        told=_NO_NOISE | {"first_guess": [[1, 0, 0]]},
    ),
    "house": Twin(
        equations=room, dt=0.25, rows=500, uneven=True,
        inputs={"weather": waves(0.03, 0.3, 4, mean=3), "stove": pulses(2.5, 0.5, 3)},
        initial_mean=[17, 12], initial_std=[1.5, 1.5], system_noise=[0.07, 0.03],
        sensors=lambda x: 900 - 700 * np.exp(-x[:, :1] / 45), sensor_noise=1.2,
        logger=Logger(resolution=3), constants={"film": 0.7, "wall": 0.04, "power": 2},
        first_values={"film": 1.3, "wall": 0.07, "power": 1.3},
        told=_NO_NOISE | {"first_guess": [[1, 0]]},
    ),
    "burgers": Twin(
        equations=viscous_flow, dt=0.7, substeps=2, rows=300, spin_up=100,
        initial_mean=[0.8] * 48, initial_std=[0.3] * 48, system_noise=[0.09] * 48,
        sensors=lambda x: 3 * np.exp(x[:, 1::4] / 3), sensor_noise=0.06,
        told={"first_guess": np.eye(48)[1::4], "grid": [48], "periodic": True},
    ),
    "stiff": Twin(
        equations=enzyme_in_balance, dt=0.4, rows=100, scored=[0, 2],
        initial_mean=[1.2, 7e-4, 0.02], initial_std=[0.004, 1e-5, 0.003],
        system_noise=[1e-3, 1e-9, 1e-3],
        sensors=lambda x: x[:, [0, 2]] * [3, 1.5] + 0.2, sensor_noise=[0.012, 0.006],
        told={"tendency": enzyme, "substeps": None, "first_guess": [[1, 0, 0], [0, 0, 1]]},
    ),
    "common_mode": replace(
        _SPRING, sensors=lambda x: x[:, [0, 0, 1, 0]] * [1.2, 0.7, 1, 0.9] + [1, -1, 0, 2],
        sensor_noise=0.25 * np.linalg.cholesky(0.88 + 0.12 * np.eye(4)),
        told=_NO_NOISE | {"first_guess": np.eye(2)[[0, 0, 1, 0]]},
    ),
    "thermowell": Twin(
        equations=tank_and_probe, dt=0.1, rows=400, hidden=1, inputs={"jacket": levels(3, 15, 40)},
        initial_mean=[0.8, 38, 38], initial_std=[0.04, 2, 2], system_noise=[0.002, 0.12, 1e-3],
        sensors=lambda x: x[:, [2, 0]] * [0.05, 3], sensor_noise=[0.01, 0.015],
        logger=Logger(every=[1, 4]), constants={"rate": 0.5, "transfer": 1.8},
        first_values={"rate": 0.8, "transfer": 1.2},
        told={
            "tendency": stirred_tank, "first_guess": [[0, 1], [1, 0]],
            "sensors": {"s1": {"lag": True}},
        },
    ),
    "subjects": Twin(
        equations=dose_by_subject, dt=0.8, substeps=3, rows=14, recordings=16, hidden=1,
        initial_mean=[8, 0, 0], initial_std=[0.5, 0.01, 0.3], system_noise=[0.01, 0.02, 1e-6],
        sensors=lambda x: 2 + 15 * x[:, 1:2], sensor_noise=2,
        constants={"uptake": 1, "removal": 0.25}, first_values={"uptake": 1.5, "removal": 0.15},
        told=_NO_NOISE | {
            "tendency": dose, "first_guess": [[0, 1]],
            "learn": {"uptake": POSITIVE, "removal": {"range": POSITIVE, "varies": True}},
        },
    ),
    "viral_load": Twin(
        equations=infection, dt=1, rows=200,
        inputs={"therapy": lambda times, _: np.where(times % 55 > 32, 0.9, 0)},
        initial_mean=[0.4, 10], initial_std=[0.05, 0.5], system_noise=[0.005, 0.07],
        sensors=lambda x: x[:, ::-1] * [0.43, 800] + [0.5, 150], sensor_noise=[0.15, 35],
        logger=Logger(floor=[3, -np.inf]), constants={"death": 0.45}, first_values={"death": 0.3},
        told={"first_guess": [[0, 1], [1, 0]], "sensors": {"s1": {"limits": [3, None]}}},
    ),
    "friction": Twin(
        equations=sticky_suspension, dt=0.01, substeps=2, rows=600,
        inputs={"road": waves(2, 22, 0.012)}, initial_mean=[0] * 4,
        initial_std=[0.005, 0.03, 0.005, 0.05], system_noise=[1e-5, 0.002, 1e-5, 0.01],
        sensors=lambda x: columns(1 + 50 * (x[:, 0] - x[:, 2]), 6 * x[:, 1]), sensor_noise=0.025,
        constants={"spring": 70, "damper": 3.5}, first_values={"spring": 95, "damper": 2.4},
        told=_NO_NOISE | {
            "tendency": suspension, "correct": ["x2", "x4"],
            "first_guess": [[1, 0, -1, 0], [0, 1, 0, 0]],
        },
    ),
    "load": Twin(
        equations=loaded_drive, dt=0.05, rows=600, hidden=1, inputs={"supply": levels(2.5, 3, 12)},
        initial_mean=[1.5, 11, 0], initial_std=[0.6, 2, 1], system_noise=[0.03, 0.03, 0.09],
        sensors=lambda x: x[:, :2] * [0.3, 8] + [1.6, 0], sensor_noise=[0.03, 1.5],
        constants={"back": 0.6, "loss": 0.25}, first_values={"back": 0.4, "loss": 0.4},
        told=_NO_NOISE | {"tendency": drive, "first_guess": "identity"},
    ),
    "knocks": replace(
        _SPRING, jumps=(0.02, 30), sensors=lambda x: 2.5 * x[:, :1] - 1, sensor_noise=0.08
    ),
}
# fmt: on
