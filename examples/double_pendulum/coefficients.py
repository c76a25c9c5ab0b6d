"""Fit the coefficients of model.py to another recording, 0.csv, from all of its six columns.

Both equations of motion are linear in them, so least squares on smoothed derivatives is enough.
"""

import argparse
from pathlib import Path

import numpy as np
from model import FRAMES_PER_SECOND
from scipy.signal import savgol_filter
from score import filmed_angles

WINDOW, DEGREE = 21, 6  # Frames, and the polynomial that is fitted to them.


def fitted(frames: np.ndarray) -> dict[str, float]:
    angles = np.unwrap(filmed_angles(frames), axis=0)
    (angle_1, angle_2), (speed_1, speed_2), (faster_1, faster_2) = (
        savgol_filter(angles, WINDOW, DEGREE, order, 1 / FRAMES_PER_SECOND, axis=0)[
            WINDOW:-WINDOW
        ].T
        for order in range(3)
    )
    sine, cosine, slip = np.sin(angle_1 - angle_2), np.cos(angle_1 - angle_2), speed_2 - speed_1
    upper = {
        "COUPLING_1": -cosine * faster_2 - sine * speed_2**2,
        "GRAVITY_1": -np.sin(angle_1),
        "PIVOT_FRICTION": -speed_1,
        "JOINT_FRICTION_1": slip,
    }
    lower = {
        "COUPLING_2": sine * speed_1**2 - cosine * faster_1,
        "GRAVITY_2": -np.sin(angle_2),
        "JOINT_FRICTION_2": -slip,
    }
    found = {}
    for terms, faster in ((upper, faster_1), (lower, faster_2)):
        values = np.linalg.lstsq(np.transpose(list(terms.values())), faster)[0]
        found |= zip(terms, values, strict=True)
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path, help="the path of 0.csv")
    try:
        frames = np.loadtxt(parser.parse_args().recording, delimiter=",", usecols=range(6))
    except (OSError, ValueError) as error:
        parser.error(f"the recording cannot be read: {error}")
    for name, value in fitted(frames).items():
        print(f"{name} = {value:.4g}")
