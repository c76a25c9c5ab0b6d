"""Scoring against the joint and the pivot, which the learner never sees."""

from collections.abc import Callable

import numpy as np

SETTLING_ROWS = 200  # Two seconds.
TRUE_ARM_RATIO = 91 / 70


def filmed_angles(frames: np.ndarray) -> np.ndarray:
    """Both arms' angles (rows, 2) from all six columns: pivot, joint, tip, each (down, across)."""
    return estimated_angles(frames[:, 2:6] - frames[:, 0:4])


def estimated_angles(states: np.ndarray) -> np.ndarray:
    return np.arctan2(states[:, [1, 3]], states[:, [0, 2]])


def angle_errors(states: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """In degrees, (rows, 2)."""
    difference = np.degrees(estimated_angles(states) - filmed_angles(frames))
    return (difference + 180) % 360 - 180


def rms_errors(states: np.ndarray, frames: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(angle_errors(states, frames)[SETTLING_ROWS:] ** 2, axis=0))


def arm_lengths(camera: Callable[[np.ndarray], np.ndarray], states: np.ndarray) -> np.ndarray:
    """Read off a camera by least squares: an arm of length L maps its circle to one of radius L."""
    states = states[SETTLING_ROWS:]
    circles = np.column_stack([states[:, :4], np.ones(len(states))])
    slopes = np.linalg.lstsq(circles, camera(states))[0]
    return np.sqrt(np.abs([np.linalg.det(slopes[0:2]), np.linalg.det(slopes[2:4])]))
