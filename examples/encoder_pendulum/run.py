"""Find the lower arm of a double pendulum from the encoder on its upper arm.

The file is DoublePendulumDataForParameterEstimation.mat; README.md says where to get it.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.io
import yaml
from model import tendency

import obslearn

PROBLEM = Path(__file__).with_name("problem.yaml")
SAMPLES_PER_ROW, SECONDS_PER_ROW = 10, 0.01
COUNTS_PER_TURN = 40_000
SETTLING_ROWS = 300  # Of the baseline, before the scored ones.
SPEED_NOISE_LEVELS = (0.001, 0.003, 0.01, 0.03)  # rad/s in a row, which the baseline chooses from.


def read_angles(path: Path) -> tuple[np.ndarray, slice]:
    """(rows, 2), and the rows that the builders kept for validation. The file holds one swing,
    cut into pieces."""
    try:
        data = scipy.io.loadmat(path, simplify_cells=True)
        fitted, kept = np.hstack(data["Y_id"]), np.hstack(data["Y_vad"])
    except (OSError, KeyError, ValueError) as error:
        raise obslearn.InputError(f"{path} cannot be read: {error}") from error
    first = -(-fitted.shape[1] // SAMPLES_PER_ROW)
    return np.hstack([fitted, kept])[:2, ::SAMPLES_PER_ROW].T, slice(first, None)


def calibrated(upper: np.ndarray, seed: int) -> obslearn.Result:
    """The baseline: the same smoother, told the angle itself, with the likeliest system noise."""
    keys, results = yaml.safe_load(PROBLEM.read_text()), []
    for level in SPEED_NOISE_LEVELS:
        noise = [level * SECONDS_PER_ROW] * 2 + [level] * 2
        dynamics = keys["dynamics"] | {"tendency": tendency, "noise_std": noise}
        problem = obslearn.Problem(**dynamics, **keys["state"], first_guess=keys["first_guess"])
        encoder = obslearn.Operator.from_first_guess(problem, [2 * np.pi / COUNTS_PER_TURN])
        results.append(obslearn.filter(problem, upper, encoder, smooth=True, seed=seed))
    return max(results, key=lambda result: result.log_likelihood)


def main(recording: Path, out: Path, seed: int) -> None:
    angles, scored = read_angles(recording)
    # The file holds radians. An encoder gives counts, from wherever it was switched on.
    counts = np.round((angles[:, :1] - angles[0, 0]) * COUNTS_PER_TURN / (2 * np.pi))
    run = obslearn.fit(obslearn.load_problem(PROBLEM), counts, seed=seed)
    run.save(out)
    print(run, end="\n\n")

    errors, spreads = np.degrees([run.mean[:, :2] - angles, run.std[:, :2]])[:, scored]
    error, claim = np.sqrt(np.mean([errors**2, spreads**2], axis=1))
    print(f"Withheld angle: {error[1]:.3f} degrees, claimed {claim[1]:.3f}")
    print(f"Measured angle: {error[0]:.3f} degrees, claimed {claim[0]:.3f}")
    lower = calibrated(angles[scored.start - SETTLING_ROWS :, :1], seed).mean[SETTLING_ROWS:, 1]
    plain = np.degrees(lower - angles[scored, 1])
    print(f"Baseline: {np.sqrt(np.mean(plain**2)):.3f} degrees")

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    seconds, shown = np.arange(len(angles)) * SECONDS_PER_ROW, slice(-500, None)
    left.plot(seconds[shown], np.degrees(angles[shown, 1]), color="#e8a33d", lw=3, label="withheld")
    left.plot(seconds[shown], np.degrees(run.mean[shown, 1]), "#1f63b0", lw=1, label="estimated")
    left.set(xlabel="time (s)", ylabel="lower arm (°)")
    left.legend()
    seconds, band = seconds[scored], 2 * spreads[:, 1]
    right.fill_between(seconds, -band, band, color="0.85", label="two claimed errors")
    right.plot(seconds, errors[:, 1], color="#1f63b0", lw=0.4)
    right.set(xlabel="time (s)", ylabel="estimated − withheld (°)")
    right.legend()
    figure.savefig(out / "encoder_pendulum.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path, help="the path of the .mat file")
    parser.add_argument("--out", type=Path, default=Path("encoder_run"), help="the run folder")
    parser.add_argument("--seed", type=int, default=0)
    try:
        main(**vars(parser.parse_args()))
    except obslearn.InputError as error:
        parser.error(str(error))
