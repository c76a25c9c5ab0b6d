import numpy as np


def tendency(x, force, spring, drag):
    position, speed = x.T
    return np.stack([speed, force - spring * position - drag * speed - 0.3 * position**3], axis=1)


def meter(x, force, leak):
    return x[:, 1] + leak * force


def ring(x):
    return 0.3 * x + 0.6 * np.roll(x, 1, axis=1) + 0.08 * np.sin(np.roll(x, -1, axis=1))
