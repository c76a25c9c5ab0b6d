"""Find the term that a linear oscillator lacks, and simulate rows that were not learned from.

The file is SNLS80mV.mat of the Silverbox benchmark; README.md says where to get it.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import scipy.io
from scipy.optimize import least_squares

import obslearn

LEARNED = slice(41_000, 49_000)
SCORED = {"Multisine": slice(106_000, 114_000), "Arrow": slice(100, 40_500)}
SETTLING = 200  # Rows in which a simulation forgets its start.


def simulated(
    drive: np.ndarray, spring: float, damping: float, gain: float, offset: float, cubic: float = 0
) -> np.ndarray:
    """The position, by two Runge-Kutta steps for each row."""

    def slope(state: complex, push: float) -> complex:  # The position, plus i times the speed.
        x, v = state.real, state.imag
        return complex(v, gain * push + offset - (spring + cubic * x * x) * x - damping * v)

    pushes = np.interp(np.arange(4 * len(drive) - 3) / 4, np.arange(len(drive)), drive).tolist()
    state, path = 0j, [0.0]
    for start, middle, end in zip(pushes[::2], pushes[1::2], pushes[2::2], strict=False):
        first = slope(state, start)
        second = slope(state + first / 4, middle)
        third = slope(state + second / 4, middle)
        state += (first + 2 * (second + third) + slope(state + third / 2, end)) / 12
        path.append(state.real)
    return np.array(path[::2])


def by_scipy(rows: pd.DataFrame, *start: float) -> np.ndarray:
    """The constants of `simulated` that fit best."""
    drive, output = rows.drive.to_numpy(), rows.output.to_numpy()
    return least_squares(lambda own: (simulated(drive, *own) - output)[SETTLING:], start).x


def millivolts(errors: np.ndarray) -> float:
    return 1000 * float(np.sqrt(np.mean(np.square(errors)[SETTLING:])))


def main(recording: Path, out: Path, seed: int) -> None:
    try:
        stored = scipy.io.loadmat(recording, squeeze_me=True)
        table = pd.DataFrame({"drive": stored["V1"], "output": stored["V2"]})
    except (OSError, KeyError, ValueError) as error:
        raise obslearn.InputError(f"{recording} cannot be read: {error}") from error
    problem = obslearn.load_problem(Path(__file__).with_name("problem.yaml"))
    run = obslearn.fit(problem, table[LEARNED], seed=seed)
    run.save(out)
    print(run, end="\n\n")

    linear = by_scipy(table[LEARNED], 0.4, 0.1, 0.4, 0)
    cubic = by_scipy(table[LEARNED], *linear, 0)
    for name, rows in SCORED.items():
        drive, output = table.drive[rows], table.output[rows].to_numpy()
        result = obslearn.filter(problem, drive.to_frame(), run.operator, seed=seed)
        error, claim = (
            millivolts(result.forecast_mean[:, 0] - output),
            millivolts(result.forecast_std),
        )
        plain, told = (
            millivolts(simulated(drive.to_numpy(), *own) - output) for own in (linear, cubic)
        )
        others = f"SciPy {plain:.2f}, told the cubic {told:.2f}"
        print(f"{name}: {error:.2f} mV, claimed {claim:.2f}; {others}")

    position = np.linspace(*np.quantile(run.mean[:, 0], [0, 1]), 200)
    term = run.operator.correction(np.column_stack([position, 0 * position]), drive=0)[:, 1]
    found = run.summary["parameters"]["spring"]["value"] * position - term
    of_cubic = (cubic[0] + cubic[4] * position**2) * position - cubic[3]
    figure, axis = plt.subplots(figsize=(10, 3.8), layout="constrained")
    for force, colour, width, label in (
        (of_cubic, "#e8a33d", 5, "SciPy, told that it is cubic"),
        (found, "#1f63b0", 1.5, "learned, told no form"),
    ):
        beyond = force - (cubic[0] * position - cubic[3])
        axis.plot(position, beyond, color=colour, lw=width, label=label)
    axis.set(xlabel="position (V)", ylabel="force beyond a linear spring (V/row²)")
    figure.legend(loc="outside upper center", ncols=2)
    figure.savefig(out / "silverbox.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path, help="the path of SNLS80mV.mat")
    parser.add_argument("--out", type=Path, default=Path("silverbox_run"), help="the run folder")
    parser.add_argument("--seed", type=int, default=0)
    try:
        main(**vars(parser.parse_args()))
    except obslearn.InputError as error:
        parser.error(str(error))
