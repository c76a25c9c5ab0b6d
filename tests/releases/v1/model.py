import numpy as np


def tendency(x, damping):
    position, velocity = x[:, 0], x[:, 1]
    return np.stack([velocity, damping * (1 - position**2) * velocity - position], axis=1)


def step(x, damping):
    return x + 0.1 * tendency(x + 0.05 * tendency(x, damping), damping)


def guess(x):
    return np.stack([x[:, 0], np.tanh(x[:, 1] / 2)], axis=1)
