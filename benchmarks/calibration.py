"""How often the 95% intervals of short records hold the true constants and states.

Each record has constants of its own, about a fifth from the first values. A record that gets no
fit counts as a miss. Exits with 1 if a share of all records lies outside 90 to 98%.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy.experiments import dose
from accuracy.scores import Z95, holds, learned, timed_fit
from accuracy.twin import POSITIVE, Array, Twin, columns, pulses
from timing import mark

import obslearn

_LOWEST, _HIGHEST = 0.90, 0.98


def outbreak(x: Array, contact: float, recovery: float) -> Array:
    falling_ill = contact * x[:, 0] * x[:, 1] / 1000
    return columns(-falling_ill, falling_ill - recovery * x[:, 1])


def culture(x: Array, growth: float, capacity: float) -> Array:
    return columns(growth * x[:, 0] * (1 - x[:, 0] / capacity))


def kettle(x: Array, switch: float, power: float, cooling: float) -> Array:
    return columns(power * switch - cooling * (x[:, 0] - 20))


def ring_down(x: Array, spring: float, drag: float) -> Array:
    return columns(x[:, 1], -spring * np.sin(x[:, 0]) - drag * x[:, 1])


def _reads(component: str, noise: str = "gaussian") -> dict[str, object]:
    return {"sensors": {"s1": {"response": {component: 1}, "noise": noise}}}


# fmt: off
SYSTEMS = {
    "single dose": Twin(
        equations=dose, dt=1, substeps=4, rows=12, first_values={"uptake": 0.9, "removal": 0.2},
        initial_mean=[10, 0], initial_std=[0, 0], system_noise=[0, 0],
        sensors=lambda x: x[:, 1:], sensor_noise=0.3, told=_reads("x2"),
    ),
    "outbreak": Twin(
        equations=outbreak, dt=1, substeps=4, rows=16,
        first_values={"contact": 1.4, "recovery": 0.45},
        initial_mean=[995, 5], initial_std=[0, 1], system_noise=[0, 0],
        sensors=lambda x: x[:, 1:], sensor_noise=None,
        told=_reads("x2", "counts") | {"bounds": {"x1": [0, 1000], "x2": [0, 1000]}},
    ),
    "culture": Twin(
        equations=culture, dt=1, substeps=2, rows=20, first_values={"growth": 0.5, "capacity": 2},
        initial_mean=[0.1], initial_std=[0.015], system_noise=[0.005],
        sensors=lambda x: x, sensor_noise=0.06, told=_reads("x1") | {"bounds": {"x1": POSITIVE}},
    ),
    "kettle": Twin(
        equations=kettle, dt=1, rows=40, first_values={"power": 6, "cooling": 0.15},
        inputs={"switch": pulses(4, 0.5, 1)}, initial_mean=[30], initial_std=[4],
        system_noise=[0.4], sensors=lambda x: x, sensor_noise=0.6,
        told=_reads("x1") | {"noise_std": None},
    ),
    "ring-down": Twin(
        equations=ring_down, dt=0.3, substeps=2, rows=30, first_values={"spring": 4, "drag": 0.4},
        initial_mean=[1.5, 0], initial_std=[0.05, 0.1], system_noise=[0, 0.03],
        sensors=lambda x: 2 + 3 * x[:, :1], sensor_noise=0.15, told={"first_guess": [[1, 0]]},
    ),
}
# fmt: on


def shares(system: Twin, seed: int) -> tuple[float, float, bool]:
    """Of one record's constants and states within their intervals, and whether it was fitted."""
    rng = np.random.default_rng([seed, 1])
    truth = {name: value * rng.lognormal(0, 0.2) for name, value in system.first_values.items()}
    twin = replace(system, constants=truth)
    (record,) = twin.simulate(seed)
    try:
        _, fit, _ = timed_fit(twin.keys(), twin.table(record))
    except obslearn.InputError as error:
        print(f"seed {seed} is refused: {error}", file=sys.stderr)
        return 0, 0, False
    constants = np.nan_to_num([holds(learned(fit, name), value) for name, value in truth.items()])
    states = abs(fit.mean - record.states) <= Z95 * fit.std
    return constants.mean(), float(states.mean()), True


def calibration(first_seed: int, records: int, to: Path | None = None) -> bool:
    print("| System | Records fitted | Constants inside | States inside | |\n|---|---|---|---|---|")

    def row(name: str, outcomes: Array) -> bool:
        means, errors = outcomes.mean(axis=0)[:2], outcomes.std(axis=0)[:2] / len(outcomes) ** 0.5
        cells = " | ".join(f"{m:.1%} ± {e:.1%}" for m, e in zip(means, errors, strict=True))
        met = bool(means.min() >= _LOWEST and means.max() <= _HIGHEST)
        fitted = f"{outcomes[:, 2].sum():.0f} of {len(outcomes)}"
        print(f"| {name} | {fitted} | {cells} | {mark(met)} |", flush=True)
        return met

    outcomes, kept = [], []
    for place, (name, system) in enumerate(SYSTEMS.items()):
        seeds = range(first_seed + place * records, first_seed + (place + 1) * records)
        outcomes.append(np.array([shares(system, seed) for seed in seeds]))
        row(name, outcomes[-1])
        kept += [(name, system.rows, *one[:2]) for one in outcomes[-1]]
    if to:
        table = pd.DataFrame(kept, columns=["system", "rows", "constants", "states"])
        table.to_csv(to, index=False, float_format="%.4g")
    return row("all", np.vstack(outcomes))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--records", type=int, default=50, help="of each system")
    parser.add_argument("--to", type=Path, help="a file for the shares of each record")
    options = parser.parse_args()
    sys.exit(not calibration(options.first_seed, options.records, options.to))
