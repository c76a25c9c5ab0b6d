"""Recover a filmed double pendulum's angles and arms from the two pixel columns of its tip.

The recording is 1.csv of IBM's Double Pendulum Chaotic Dataset; README.md says where to get it.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import score
from model import FRAMES_PER_ROW, FRAMES_PER_SECOND

import obslearn

GUESSED_NOISE_LEVELS = (3, 10, 30, 100, 300)


def read_frames(path: Path) -> np.ndarray:
    try:
        frames = np.loadtxt(path, delimiter=",", ndmin=2)[::FRAMES_PER_ROW]
    except (OSError, ValueError) as error:
        raise obslearn.InputError(f"{path} cannot be read: {error}") from error
    if frames.shape[1] != 6 or len(frames) < 3 * score.SETTLING_ROWS:
        raise obslearn.InputError(f"{path} should hold six columns, and six seconds or more.")
    return frames


def with_first_guess(problem: obslearn.Problem, tip: np.ndarray) -> obslearn.Result:
    """The baseline: the guessed camera as it stands, with the noise that is likeliest for it."""
    cameras = (obslearn.Operator.from_first_guess(problem, [n, n]) for n in GUESSED_NOISE_LEVELS)
    results = (obslearn.filter(problem, tip, camera, smooth=True) for camera in cameras)
    return max(results, key=lambda result: result.log_likelihood)


def draw(frames: np.ndarray, guessed: np.ndarray, learned: np.ndarray, path: Path) -> None:
    seconds = np.arange(len(frames)) * FRAMES_PER_ROW / FRAMES_PER_SECOND
    shown, scored = slice(-300, None), slice(score.SETTLING_ROWS, None)
    filmed = np.degrees(np.unwrap(score.filmed_angles(frames)[shown], axis=0))
    guess_error, error = score.angle_errors(guessed, frames), score.angle_errors(learned, frames)
    figure, axes = plt.subplots(2, 2, figsize=(10, 5.5), layout="constrained")
    for arm, (top, bottom) in enumerate(axes.T):
        angle, times = filmed[:, arm], seconds[shown]
        top.plot(times, angle + guess_error[shown, arm], color="0.55", lw=1, label="first guess")
        top.plot(times, angle, color="#e8a33d", lw=3.5, label="filmed")
        top.plot(times, angle + error[shown, arm], color="#1f63b0", lw=1, label="learned")
        top.set(title=("Upper arm", "Lower arm")[arm], ylabel="angle (°)")
        bottom.plot(seconds[scored], error[scored, arm], color="#1f63b0", lw=0.5)
        bottom.set(xlabel="time (s)", ylabel="learned − filmed (°)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(path, dpi=100)


def main(recording: Path, out: Path, seed: int) -> None:
    frames = read_frames(recording)
    tip = frames[:, 4:6]  # All that the learner sees.
    problem = obslearn.load_problem(Path(__file__).with_name("problem.yaml"))
    run = obslearn.fit(problem, tip, seed=seed)
    run.save(out)
    print(run, end="\n\n")

    guessed = with_first_guess(problem, tip)
    for label, result in (("first guess", guessed), ("learned", run)):
        upper, lower = score.rms_errors(result.mean, frames)
        print(f"RMS error in degrees, {label}: upper arm {upper:.2f}, lower arm {lower:.2f}")
    upper, lower = score.arm_lengths(run.operator, run.mean)
    deviation = upper / lower / score.TRUE_ARM_RATIO - 1
    print(
        f"Arms: {upper:.1f} and {lower:.1f}, ratio {upper / lower:.4f}, {deviation:+.2%} from 91/70"
    )
    draw(frames, guessed.mean, run.mean, out / "angles.png")
    print(f"Wrote the run and angles.png to {out}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path, help="the path of 1.csv")
    parser.add_argument("--out", type=Path, default=Path("pendulum_run"), help="the run folder")
    parser.add_argument("--seed", type=int, default=0)
    try:
        main(**vars(parser.parse_args()))
    except obslearn.InputError as error:
        parser.error(str(error))
