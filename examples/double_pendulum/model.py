"""A damped double pendulum, and a rough guess at the camera that films its tip.

The state is (cos, sin) of each arm's angle from the downward vertical, then the two angular
speeds. In these coordinates no angle wraps round, and a camera is an affine map.
"""

import numpy as np

FRAMES_PER_SECOND = 400
FRAMES_PER_ROW = 4

# What coefficients.py finds on recording 0, on the clock of the data set's stated frame rate.
COUPLING_1, COUPLING_2 = 0.1031, 1.362
GRAVITY_1, GRAVITY_2 = 69.3, 92.89
PIVOT_FRICTION, JOINT_FRICTION_1, JOINT_FRICTION_2 = 0.02919, 0.01185, 0.1152


def tendency(pose: np.ndarray) -> np.ndarray:
    """For poses (4, members): both angles, then both speeds."""
    angle_1, angle_2, speed_1, speed_2 = pose
    sine, cosine = np.sin(angle_1 - angle_2), np.cos(angle_1 - angle_2)
    slip = speed_2 - speed_1
    torque_1 = -COUPLING_1 * sine * speed_2**2 - GRAVITY_1 * np.sin(angle_1)
    torque_1 += JOINT_FRICTION_1 * slip - PIVOT_FRICTION * speed_1
    torque_2 = COUPLING_2 * sine * speed_1**2 - GRAVITY_2 * np.sin(angle_2)
    torque_2 -= JOINT_FRICTION_2 * slip
    determinant = 1 - COUPLING_1 * COUPLING_2 * cosine**2
    acceleration_1 = (torque_1 - COUPLING_1 * cosine * torque_2) / determinant
    acceleration_2 = (torque_2 - COUPLING_2 * cosine * torque_1) / determinant
    return np.array([speed_1, speed_2, acceleration_1, acceleration_2])


def advance(x: np.ndarray) -> np.ndarray:
    """One row: a Runge-Kutta step in the angles, which puts the state back on the unit circles."""
    dt = FRAMES_PER_ROW / FRAMES_PER_SECOND
    pose = np.array([np.arctan2(x[:, 1], x[:, 0]), np.arctan2(x[:, 3], x[:, 2]), x[:, 4], x[:, 5]])
    first = tendency(pose)
    second = tendency(pose + dt / 2 * first)
    third = tendency(pose + dt / 2 * second)
    fourth = tendency(pose + dt * third)
    angle_1, angle_2, speed_1, speed_2 = pose + dt / 6 * (first + 2 * (second + third) + fourth)
    circles = [np.cos(angle_1), np.sin(angle_1), np.cos(angle_2), np.sin(angle_2)]
    return np.stack([*circles, speed_1, speed_2], axis=1)


def camera(x: np.ndarray) -> np.ndarray:
    """The tip's place (down, across), if the pivot were at (1000, 1000) and both arms 400 long."""
    return 1000 + 400 * x[:, 0:2] + 400 * x[:, 2:4]
