import numpy as np


def step(x, current, kept):
    level, flow = x.T
    return np.stack([kept * level + 0.2 * flow, 0.8 * flow - 0.2 * level + 0.2 * current], axis=1)


def meter(x, current, resistance):
    return x[:, 1] + resistance * current


def guess(x):
    level, flow = x.T
    return np.stack([level, flow, level, flow, level, level, flow, np.exp(level / 3), flow], axis=1)
