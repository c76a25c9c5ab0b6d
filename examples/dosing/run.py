"""Learn how twelve people take up and clear a drug, beside a least-squares fit to each.

The file has the columns subject, hours, dose and concentration; README.md says where to get it.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

import obslearn

HOURS = np.linspace(0, 25, 200)


def per_dose(hours: np.ndarray, ka: float, ke: float, volume: float) -> np.ndarray:
    """The solution of the equations, for a dose of 1."""
    return ka / (volume * (ka - ke)) * (np.exp(-ke * hours) - np.exp(-ka * hours))


def by_scipy(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The geometric means of a fit to each person, and their standard errors."""
    logs = np.log(
        [
            curve_fit(per_dose, own.hours, own.concentration / own.dose.sum(), [1, 0.1, 0.6])[0]
            for _, own in table.groupby("subject")
        ]
    )
    typical = np.exp(logs.mean(axis=0))
    return typical, typical * logs.std(axis=0, ddof=1) / np.sqrt(len(logs))


def main(table: Path, out: Path, seed: int) -> None:
    run = obslearn.fit(
        obslearn.load_problem(Path(__file__).with_name("problem.yaml")), table, seed=seed
    )
    run.save(out)
    print(run, end="\n\n")

    rows, constants = pd.read_csv(table), run.summary["parameters"]
    for (name, own), value, std in zip(constants.items(), *by_scipy(rows), strict=True):
        print(f"{name}: {own['value']:.4f} ± {own['std']:.4f}, SciPy {value:.4f} ± {std:.4f}")
    half_life = np.log(2) / run.draws(4000, seed=seed).ke
    print("Typical half-life: {:.1f} to {:.1f} hours".format(*half_life.quantile([0.025, 0.975])))

    figure, panels = plt.subplots(
        2, 6, figsize=(10, 3.8), sharex=True, sharey=True, layout="constrained"
    )
    typical = {name: one["value"] for name, one in constants.items()}
    for axis, (subject, own) in zip(panels.flat, rows.groupby("subject"), strict=False):
        personal = {k: one["by_recording"][str(subject)]["value"] for k, one in constants.items()}
        dose = own.dose.sum()
        axis.plot(HOURS, dose * per_dose(HOURS, **typical), color="0.7", label="a typical person")
        axis.plot(HOURS, dose * per_dose(HOURS, **personal), color="#1f63b0", label="this person")
        axis.plot(own.hours, own.concentration, ".", color="#d97706", label="samples")
        axis.text(0.93, 0.85, str(subject), ha="right", transform=axis.transAxes)
    figure.legend(handles=list(panels[0, 0].lines), loc="outside upper center", ncols=3)
    figure.supxlabel("hours", fontsize="medium")
    figure.supylabel("mg/l", fontsize="medium")
    figure.savefig(out / "dosing.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the path of the table of samples")
    parser.add_argument("--out", type=Path, default=Path("dosing_run"), help="the run folder")
    parser.add_argument("--seed", type=int, default=0)
    try:
        main(**vars(parser.parse_args()))
    except obslearn.InputError as error:
        parser.error(str(error))
