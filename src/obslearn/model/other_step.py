"""The same model for another dt: what fades, drifts, lags or jumps keeps its pace in model time."""

from dataclasses import replace

import numpy as np

from obslearn.model.sensors.lags import Lags
from obslearn.model.state_space import Model
from obslearn.model.system import noise_growth


def for_longer_step(model: Model, ratio: float) -> Model:
    """For a dt that is `ratio` times its own. The system is left as it is."""
    if biases := model.biases:
        growth = np.where(biases.memory < 1, noise_growth(ratio, biases.memory), ratio**0.5)
        biases = replace(biases, memory=biases.memory**ratio, noise_std=biases.noise_std * growth)
    if lags := model.lags:
        dead_times = lags.dead_times / ratio
        lags = Lags(lags.time_constants / ratio, dead_times, Lags.cells_for(dead_times))
    if pushes := model.pushes:
        pushes = replace(pushes, lifetimes=pushes.lifetimes / ratio)
    if jumps := model.jumps:
        jumps = replace(jumps, rate=np.minimum(1 - (1 - jumps.rate) ** ratio, 1 - 1e-9))
    return replace(model, biases=biases, lags=lags, pushes=pushes, jumps=jumps)
