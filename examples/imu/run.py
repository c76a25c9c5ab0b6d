"""Find an inertial sensor's orientation while its magnetometer is calibrated on the way.

The file is a trial of BROAD; README.md says where to get it.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import scipy.io
from model import advance
from scipy.spatial.transform import Rotation

import obslearn

SAMPLES_PER_ROW = 5
BLEND = 0.01  # Of each reading, in the baseline: a memory of about two seconds.
COLUMNS = {"imu_gyr": "w", "imu_acc": "acc_", "imu_mag": "mag_"}


def read_trial(path: Path, rows: int | None) -> tuple[pd.DataFrame, np.ndarray]:
    """From the first movement to the last: the table, and the optical system's quaternions
    (rows, 4), which are NaN where they are not to be scored."""
    try:
        trial = scipy.io.loadmat(path, simplify_cells=True)
        signals = np.hstack([trial[key] for key in COLUMNS])
    except (OSError, KeyError, ValueError) as error:
        raise obslearn.InputError(f"{path} cannot be read: {error}") from error
    table = pd.DataFrame(signals, columns=[c + axis for c in COLUMNS.values() for axis in "xyz"])
    table.insert(0, "time", table.index / trial["sampling_rate"])
    table = table.groupby(table.index // SAMPLES_PER_ROW).mean()
    middles = slice(SAMPLES_PER_ROW // 2, None, SAMPLES_PER_ROW)
    moving = trial["movement"][middles] > 0
    optical = np.where(moving[:, None], trial["opt_quat"][middles], np.nan)
    first, last = np.flatnonzero(moving)[[0, -1]]
    return table[first : last + 1][:rows], optical[first : last + 1][:rows]


def orientations(vectors: np.ndarray) -> Rotation:
    """From the body to east, north and up, for rows of up and the field in the body's frame."""
    up, field = vectors[:, :3], vectors[:, 3:]
    east = np.cross(field, up)
    axes = np.stack([east, np.cross(up, east), up], axis=1)
    return Rotation.from_matrix(axes / np.linalg.norm(axes, axis=2, keepdims=True))


def degrees_between(first: Rotation, second: Rotation) -> np.ndarray:
    return np.degrees((first * second.inv()).magnitude())


def complementary(table: pd.DataFrame) -> np.ndarray:
    """The baseline: turn with the gyroscope, and lean towards both sensors as they read."""
    read = table.filter(regex="acc_|mag_").ffill().to_numpy().reshape(-1, 2, 3)
    read = (read / np.linalg.norm(read, axis=2, keepdims=True)).reshape(-1, 6)
    rates, dt = table[["wx", "wy", "wz"]].to_numpy(), table.time.diff().median()
    vectors = read.copy()
    for row in range(1, len(read)):
        turned = advance(vectors[row - 1 : row], *(rates[row - 1] + rates[row]) / 2, 0, 0, 0, dt)
        vectors[row] = (1 - BLEND) * turned[0] + BLEND * read[row]
    return vectors


def main(recording: Path, rows: int | None, out: Path, seed: int) -> None:
    table, optical = read_trial(recording, rows)
    problem = obslearn.load_problem(Path(__file__).with_name("problem.yaml"))
    run = obslearn.fit(problem, table, seed=seed)
    run.save(out)
    print(run, end="\n\n")

    scored = ~np.isnan(optical).any(axis=1)
    true, mean = Rotation.from_quat(optical[scored], scalar_first=True), run.mean[scored]
    errors = degrees_between(orientations(mean), true)
    drawn = np.random.default_rng(seed).normal(mean, run.std[scored])
    claim = np.sqrt(np.mean(degrees_between(orientations(drawn), orientations(mean)) ** 2))
    print(f"Orientation: {np.sqrt(np.mean(errors**2)):.2f} degrees, claimed {claim:.2f}")
    plain = degrees_between(orientations(complementary(table)[scored]), true)
    print(f"Baseline: {np.sqrt(np.mean(plain**2)):.2f} degrees")

    figure, axis = plt.subplots(figsize=(10, 3.8), layout="constrained")
    seconds = table.time[scored] - table.time.iloc[0]
    axis.plot(seconds, plain, color="0.6", label="complementary filter, uncalibrated")
    axis.plot(seconds, errors, color="#1f63b0", label="learned")
    axis.set(
        xlabel="time (s)", ylabel="error of the orientation (°)", yscale="log", ylim=(0.3, 200)
    )
    figure.legend(loc="outside upper center", ncols=2)
    figure.savefig(out / "imu.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path, help="the path of a trial's .mat file")
    parser.add_argument("--rows", type=int, help="use only so many rows from the first movement")
    parser.add_argument("--out", type=Path, default=Path("imu_run"), help="the run folder")
    parser.add_argument("--seed", type=int, default=0)
    try:
        main(**vars(parser.parse_args()))
    except obslearn.InputError as error:
        parser.error(str(error))
