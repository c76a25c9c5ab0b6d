"""Learn two tanks' constants and their level sensor from one record, and simulate another.

The file is dataBenchmark.csv of the cascaded tanks benchmark; README.md says where to get it.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import yaml
from model import BRIM, advance
from scipy.optimize import least_squares

import obslearn

PROBLEM = Path(__file__).with_name("problem.yaml")
SECONDS_PER_ROW = 4


def started_like(run: obslearn.Result) -> obslearn.Problem:
    """The problem, with the levels that the fit found at its first row."""
    keys = yaml.safe_load(PROBLEM.read_text())
    start = {"initial_mean": run.mean[0], "initial_std": run.std[0]}
    dynamics = keys["dynamics"] | {"step": advance}
    return obslearn.Problem(**dynamics, **keys["state"] | start, sensors=keys["sensors"])


def simulated(numbers: np.ndarray, pump: pd.Series) -> np.ndarray:
    """Readings (sets, rows) for sets of nine numbers: the constants, both first levels, and a
    linear sensor's gain and offset."""
    levels, lower = numbers[:, 5:7], []
    for voltage in pump:
        levels = advance(levels, voltage, *numbers[:, :5].T).clip(0, BRIM)
        lower.append(levels[:, 1])
    return numbers[:, 7:8] * np.transpose(lower) + numbers[:, 8:]


def baseline(data: pd.DataFrame) -> np.ndarray:
    """The second record's simulation, after a least-squares fit with a linear sensor."""

    def misses(numbers: np.ndarray) -> np.ndarray:
        return simulated(numbers[None], data.uEst)[0] - data.yEst.to_numpy()

    def slopes(numbers: np.ndarray) -> np.ndarray:
        readings = simulated(numbers + 1e-7 * np.eye(10, 9, k=-1), data.uEst)
        return (readings[1:] - readings[0]).T / 1e-7

    start = [*yaml.safe_load(PROBLEM.read_text())["dynamics"]["parameters"].values(), 5, 5, 1, 0]
    bounds = [0] * 8 + [-np.inf], [1] * 5 + [BRIM, BRIM, np.inf, np.inf]
    found = least_squares(misses, start, slopes, bounds, x_scale="jac", ftol=1e-4)
    return simulated(found.x[None], data.uVal)[0]


def main(table: Path, out: Path, seed: int) -> None:
    try:
        data = pd.read_csv(table)[["uEst", "yEst", "uVal", "yVal"]]
    except (OSError, KeyError, ValueError) as error:
        raise obslearn.InputError(f"{table} cannot be read: {error}") from error
    first = pd.DataFrame({"pump": data.uEst, "level": data.yEst})
    run = obslearn.fit(obslearn.load_problem(PROBLEM), first, seed=seed)
    run.save(out)
    print(run, end="\n\n")

    pump_alone = pd.DataFrame({"pump": data.uVal, "level": np.nan})
    simulation = obslearn.filter(started_like(run), pump_alone, run.operator, seed=seed)
    level, spread = simulation.forecast_mean[:, 0], simulation.forecast_std[:, 0]
    error, claim = np.sqrt(np.mean((level - data.yVal) ** 2)), np.sqrt(np.mean(spread**2))
    print(f"Free simulation: {error:.3f} V, claimed {claim:.3f}")
    print(f"Baseline: {np.sqrt(np.mean((baseline(data) - data.yVal) ** 2)):.3f} V")

    figure, axis = plt.subplots(figsize=(10, 3.8), layout="constrained")
    minutes = np.arange(len(data)) * SECONDS_PER_ROW / 60
    axis.plot(minutes, data.yVal, color="#e8a33d", lw=3, label="second record")
    axis.plot(minutes, level, color="#1f63b0", lw=1, label="simulated from the pump alone")
    axis.fill_between(minutes, level - 2 * spread, level + 2 * spread, color="#1f63b0", alpha=0.15)
    axis.set(xlabel="minutes", ylabel="level sensor (V)")
    figure.legend(loc="outside upper center", ncols=2)
    figure.savefig(out / "tanks.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the path of dataBenchmark.csv")
    parser.add_argument("--out", type=Path, default=Path("tanks_run"), help="the run folder")
    parser.add_argument("--seed", type=int, default=0)
    try:
        main(**vars(parser.parse_args()))
    except obslearn.InputError as error:
        parser.error(str(error))
