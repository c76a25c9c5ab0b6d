"""Learn a cell's voltage from one drive cycle, then find its charge on others from a cold start.

The folder holds files of the Panasonic 18650PF data; README.md says where to get them.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import scipy.io
import yaml
from baseline import Baseline
from model import tendency

import obslearn

PROBLEM = Path(__file__).with_name("problem.yaml")
CAPACITY = 2.9  # Ah
FIRST_CHARGES = (1.0, 0.7, 0.4)  # Where the cold starts are made.
SETTLING = 300  # s


def read_samples(folder: Path, name: str) -> pd.DataFrame:
    """With the tester's own count of the charge, which serves the score alone."""
    paths = sorted(folder.glob(f"*25degC*{name}*.mat"))
    if not paths:
        raise obslearn.InputError(f"{folder} holds no file of {name} at 25 degC.")
    test = scipy.io.loadmat(paths[0], simplify_cells=True)["meas"]
    columns = {key.lower(): test[key] for key in ("Time", "Current", "Voltage")}
    return pd.DataFrame(columns).assign(charge=1 + (test["Ah"] - test["Ah"][0]) / CAPACITY)


def read_seconds(folder: Path, name: str) -> pd.DataFrame:
    samples = read_samples(folder, name)
    means = samples.groupby(samples.pop("time").astype(int)).mean()
    return means.reindex(range(means.index[-1] + 1)).interpolate()


def rest_voltages(folder: Path) -> pd.DataFrame:
    """The samples just before each pulse of the laboratory's test."""
    samples = read_samples(folder, "HPPC")
    resting = samples.current.abs() < 0.01
    before = samples[resting & ~resting.shift(-1, fill_value=True)]
    return before[before.charge.between(0.15, 0.95)]


def cold_problem() -> obslearn.Problem:
    """The same cell, of which nothing is known at the start."""
    keys = yaml.safe_load(PROBLEM.read_text())
    dynamics = keys["dynamics"] | {"tendency": tendency}
    start = {"initial_mean": [0.6, 0, 0], "initial_std": [0.25, 1, 1]}
    return obslearn.Problem(**dynamics, **keys["state"] | start, sensors=keys["sensors"])


def main(folder: Path, learn: list[str], score: list[str], out: Path, seed: int) -> None:
    cycles = [read_seconds(folder, name)[["current", "voltage"]] for name in learn]
    run = obslearn.fit(obslearn.load_problem(PROBLEM), cycles, seed=seed)
    run.save(out)
    print(run, end="\n\n")

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    rests, charges = rest_voltages(folder), np.linspace(0.1, 1, 200)
    plain = Baseline(cycles, **yaml.safe_load(PROBLEM.read_text())["dynamics"]["parameters"])
    curve, at_rests = (
        run.operator(np.outer(charge, [1, 0, 0]), current=0)[:, 0]
        for charge in (charges, rests.charge)
    )
    miss = 1000 * np.sqrt(np.mean((at_rests - rests.voltage) ** 2))
    print(f"Open-circuit curve: {miss:.1f} mV from the rest voltages")
    miss = 1000 * np.sqrt(np.mean((plain.open_circuit(rests.charge) - rests.voltage) ** 2))
    print(f"Baseline's curve: {miss:.1f} mV")
    left.plot(100 * cycles[0].current.cumsum() / 3600 / CAPACITY + 100, cycles[0].voltage,
              color="0.8", lw=0.4, label="the drive cycle")  # fmt: skip
    left.plot(100 * rests.charge, rests.voltage, "o", color="#e8a33d", label="laboratory, at rest")
    left.plot(100 * charges, curve, color="#1f63b0", label="learned, at rest")
    left.set(xlabel="charge (%)", ylabel="voltage (V)", title="The open-circuit curve")
    left.legend()

    problem, errors, plain_errors, claims, tracking = cold_problem(), [], [], [], 0
    for name in score:
        cycle = read_seconds(folder, name)
        for first in FIRST_CHARGES:
            part = cycle.loc[(cycle.charge <= first).idxmax() :]
            result = obslearn.filter(problem, part[["current", "voltage"]], run.operator, seed=seed)
            error = 100 * (result.mean[:, 0] - part.charge.to_numpy())
            errors.append(np.sqrt(np.mean(error[SETTLING:] ** 2)))
            plain_error = 100 * (plain.charge(part) - part.charge.to_numpy())
            plain_errors.append(np.sqrt(np.mean(plain_error[SETTLING:] ** 2)))
            claims.append(100 * np.sqrt(np.mean(result.std[SETTLING:, 0] ** 2)))
            tracking += bool(result.tracking)
            right.plot(np.arange(len(error)) / 60, error, lw=1, label=f"{name} from {first:.0%}")
    print(f"Charge: median {np.median(errors):.2f} points, worst {max(errors):.2f}", end=", ")
    print(f"claimed {np.median(claims):.2f}; {tracking} of {len(errors)} cold starts tracking")
    print(f"Baseline's charge: median {np.median(plain_errors):.2f}, worst {max(plain_errors):.2f}")
    right.set(xlabel="minutes since a cold start", ylabel="error (points of charge)", ylim=(-5, 5))
    right.set_title("The charge on other cycles")
    right.legend(ncols=2, fontsize="small")
    figure.savefig(out / "battery.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of the .mat files")
    parser.add_argument("--learn", nargs="+", default=["Cycle_1"], help="parts of file names")
    parser.add_argument("--score", nargs="+", default=["US06", "HWFTa"], help="likewise")
    parser.add_argument("--out", type=Path, default=Path("battery_run"), help="the run folder")
    parser.add_argument("--seed", type=int, default=0)
    try:
        main(**vars(parser.parse_args()))
    except obslearn.InputError as error:
        parser.error(str(error))
