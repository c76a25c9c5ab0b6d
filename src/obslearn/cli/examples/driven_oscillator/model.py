import numpy as np


def tendency(x: np.ndarray, force: float, damping: float, hardening: float) -> np.ndarray:
    """A mass on a spring that stiffens as it stretches. `force` comes from the table."""
    position, velocity = x[:, 0], x[:, 1]
    acceleration = force - damping * velocity - position - hardening * position**3
    return np.stack([velocity, acceleration], axis=1)
