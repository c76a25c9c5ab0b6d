"""Six systems that were written down before any fit of them.

The system noise is left out, and each constant starts 30 to 100% from its true value.
"""

import numpy as np

from accuracy.twin import POSITIVE, Array, Twin, columns, levels, pulses, waves


def laser(x: Array, pump: float, cavity: float, decay: float) -> Array:
    """The logarithm of a solid-state laser's intensity, and its inversion."""
    inversion = x[:, 1]
    drain = decay + np.exp(np.minimum(x[:, 0], 5))
    return columns(cavity * (inversion - 1), pump - drain * inversion)


def blood_sugar(
    x: Array, meal: float, insulin: float, uptake: float, fading: float, effect: float
) -> Array:
    """Bergman's minimal model, by the hour: glucose in mmol/l, and the action of insulin."""
    glucose, action = x.T
    return columns(
        meal + uptake * (5.5 - glucose) - action * glucose, effect * insulin - fading * action
    )


def ship(x: Array, rudder: float, turning: float, inertia: float, cubic: float) -> Array:
    """Norrbin's steering model: the heading in degrees, and its rate per second."""
    rate = x[:, 1]
    return columns(rate, (turning * rudder - rate - cubic * rate**3) / inertia)


def compressor(x: Array, valve: float, plenum: float, throttle: float) -> Array:
    """Greitzer's model of flow and pressure, which surges when the valve closes."""
    flow, pressure = x.T
    off_centre = 4 * flow - 1
    rise = 0.48 + 0.09 * off_centre * (3 - off_centre**2)
    outflow = throttle * valve * np.sqrt(np.maximum(pressure, 0))
    return columns(plenum * (rise - pressure), (flow - outflow) / plenum)


def repressilator(x: Array, synthesis: float, hill: float, dilution: float) -> Array:
    """Three proteins, each of which represses the next."""
    repressors = np.maximum(x, 1e-6).T[[2, 0, 1]]
    made = [synthesis / (1 + repressor**hill) for repressor in repressors]
    return columns(*(rate - dilution * own for rate, own in zip(made, x.T, strict=True)))


def xenon(x: Array, flux: float, iodine_decay: float, xenon_decay: float, burn: float) -> Array:
    """The poisoning of a reactor that follows its load, by the hour."""
    iodine, poison = x.T
    born = iodine_decay * iodine
    return columns(flux - born, 0.05 * flux + born - (xenon_decay + burn * flux) * poison)


_NO_NOISE = {"noise_std": None}

# fmt: off
UNSEEN = {
    "laser": Twin(
        equations=laser, dt=0.1, substeps=2, rows=700, inputs={"pump": levels(2.5, 1.5, 3.2)},
        initial_mean=[0.2, 1], initial_std=[0.3, 0.05], system_noise=[0.02, 0.004],
        sensors=lambda x: 0.3 + 6 * np.tanh(np.exp(x[:, :1]) / 6), sensor_noise=0.05,
        constants={"cavity": 18, "decay": 0.9}, first_values={"cavity": 30, "decay": 0.55},
        told=_NO_NOISE | {"first_guess": [[1, 0]]},
    ),
    "glucose": Twin(
        equations=blood_sugar, dt=0.1, rows=720,
        inputs={"meal": pulses(0.7, 0.15, 9), "insulin": levels(2, 0, 12)},
        initial_mean=[6, 0.2], initial_std=[0.8, 0.05], system_noise=[0.05, 0.004],
        sensors=lambda x: 3 + 90 * x[:, :1] / (25 + x[:, :1]), sensor_noise=0.35,
        constants={"uptake": 0.8, "fading": 1.3, "effect": 0.07},
        first_values={"uptake": 1.4, "fading": 0.7, "effect": 0.12},
        told=_NO_NOISE | {"first_guess": [[1, 0]]},
    ),
    "ship": Twin(
        equations=ship, dt=2, rows=500, inputs={"rudder": waves(0.02, 0.25, 14)},
        initial_mean=[90, 0], initial_std=[5, 0.2], system_noise=[0.02, 0.015],
        sensors=lambda x: columns(x[:, 0], 2.5 + 0.8 * x[:, 1]), sensor_noise=[0.7, 0.05],
        constants={"turning": 0.11, "inertia": 22, "cubic": 0.6},
        first_values={"turning": 0.06, "inertia": 40, "cubic": 1},
        told=_NO_NOISE | {"first_guess": "identity", "sensors": {"s1": {"response": {"x1": 1}}}},
    ),
    "surge": Twin(
        equations=compressor, dt=0.4, substeps=2, rows=800, inputs={"valve": levels(35, 0.75, 1.2)},
        initial_mean=[0.5, 0.62], initial_std=[0.04, 0.03], system_noise=[0.004, 0.001],
        sensors=lambda x: 4 + 16 * x[:, 1:], sensor_noise=0.12,
        constants={"plenum": 1.3, "throttle": 0.6}, first_values={"plenum": 2.2, "throttle": 0.8},
        told=_NO_NOISE | {"first_guess": [[0, 1]]},
    ),
    "repressilator": Twin(
        equations=repressilator, dt=0.4, substeps=2, rows=400, spin_up=100,
        initial_mean=[2.5] * 3, initial_std=[1.8] * 3, system_noise=[0.03] * 3,
        sensors=lambda x: x[:, :2] * [300, 45] + [120, 60], sensor_noise=[50, 10],
        constants={"synthesis": 4, "hill": 3, "dilution": 0.5},
        first_values={"synthesis": 7, "hill": 4, "dilution": 0.3},
        told=_NO_NOISE | {
            "first_guess": np.eye(3)[:2], "bounds": dict.fromkeys(["x1", "x2", "x3"], POSITIVE),
        },
    ),
    "xenon": Twin(
        equations=xenon, dt=1, rows=500, uneven=True, inputs={"flux": levels(22, 0.1, 1)},
        initial_mean=[5, 2.3], initial_std=[1, 0.3], system_noise=[0.03, 0.01],
        sensors=lambda x: 50 + 40 * np.sin((x[:, 1:] - 2.3) / 2), sensor_noise=0.5,
        constants={"iodine_decay": 0.105, "xenon_decay": 0.076, "burn": 0.3},
        first_values={"iodine_decay": 0.06, "xenon_decay": 0.14, "burn": 0.45},
        told=_NO_NOISE | {"first_guess": [[0, 1]]},
    ),
}
# fmt: on
