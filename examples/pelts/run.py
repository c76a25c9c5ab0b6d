"""Learn the rates of hares and lynxes from 21 years of pelts, beside a least-squares fit.

The file has the columns Year, Lynx and Hare; README.md says where to get it.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import obslearn

COLOURS = {"Hare": "#1f63b0", "Lynx": "#d97706"}


def by_scipy(pelts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates and their standard errors, from a free simulation of the logarithms."""
    years = np.arange(len(pelts))

    def residuals(logs: np.ndarray) -> np.ndarray:
        birth, hunting, death, feeding = np.exp(logs[:4])

        def slope(_: float, y: np.ndarray) -> list[float]:
            return [birth - hunting * np.exp(y[1]), feeding * np.exp(y[0]) - death]

        path = solve_ivp(slope, years[[0, -1]], logs[4:], t_eval=years, rtol=1e-8).y.T
        return (path - np.log(pelts)).ravel()

    best = least_squares(residuals, np.log([0.6, 0.03, 0.8, 0.03, *pelts[0]]))
    variance = 2 * best.cost / (pelts.size - len(best.x))
    errors = np.sqrt(variance * np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    return np.exp(best.x[:4]), (np.exp(best.x) * errors)[:4]


def main(table: Path, out: Path, seed: int) -> None:
    run = obslearn.fit(
        obslearn.load_problem(Path(__file__).with_name("problem.yaml")), table, seed=seed
    )
    run.save(out)
    print(run, end="\n\n")

    pelts = pd.read_csv(table, comment="#", skipinitialspace=True)
    reference = by_scipy(pelts[list(COLOURS)].to_numpy())
    for (name, own), value, std in zip(run.summary["parameters"].items(), *reference, strict=True):
        print(f"{name}: {own['value']:.4f} ± {own['std']:.4f}, SciPy {value:.4f} ± {std:.4f}")
    draws = run.draws(4000, seed=seed)
    period = 2 * np.pi / np.sqrt(draws.birth * draws.death)
    print("Period of small swings: {:.1f} to {:.1f} years".format(*period.quantile([0.025, 0.975])))

    figure, axis = plt.subplots(figsize=(10, 3.8), layout="constrained")
    for (name, colour), mean, std in zip(COLOURS.items(), run.mean.T, run.std.T, strict=True):
        axis.plot(pelts.Year, pelts[name], "o", color=colour, label=f"{name.lower()} pelts")
        axis.plot(pelts.Year, mean, color=colour, label="estimate")
        axis.fill_between(pelts.Year, mean - 2 * std, mean + 2 * std, color=colour, alpha=0.2, lw=0)
    axis.set(xlabel="year", ylabel="thousands", xticks=pelts.Year[::5], ylim=0)
    figure.legend(loc="outside upper center", ncols=4)
    figure.savefig(out / "pelts.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the path of the table of pelts")
    parser.add_argument("--out", type=Path, default=Path("pelts_run"), help="the run folder")
    parser.add_argument("--seed", type=int, default=0)
    try:
        main(**vars(parser.parse_args()))
    except obslearn.InputError as error:
        parser.error(str(error))
