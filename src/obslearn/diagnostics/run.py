"""A finished run of the filter, as the diagnostics see it."""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.diagnostics.noise import lasting_noise
from obslearn.filters.batch import Batch
from obslearn.filters.divided_differences import Belief
from obslearn.filters.loop import Estimates
from obslearn.filters.standard import estimate
from obslearn.model.biases import Biases
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array

_WIDENED = 2.0  # A smoothed state's spread, where a filter goes on from it.


@dataclass(frozen=True)
class Run:
    """The estimates, and all that is needed to make them again."""

    model: Model
    recording: Recording
    """As it was filtered: stuck readings are missing."""
    estimates: Estimates
    members: int
    seed: int

    def filtered_mean(self) -> Array:
        """(steps, size), from no later reading. The estimates may be smoothed, so it runs again."""
        return estimate(at_mode(self.model), self.recording, self.members, self.seed).mean

    def simulation(self) -> Array:
        """(steps, sensors): the forecasts without the help of noise that lasts."""
        biases = self.model.biases
        if biases is None or (drifts := biases.memory == 1).all():
            return self.estimates.forecast_mean
        white = np.hypot(self.model.sensor_noise_std, lasting_noise(biases, self.model.sensors)[0])
        kept = Biases(*(part[drifts] for part in vars(biases).values())) if drifts.any() else None
        model = replace(at_mode(self.model), biases=kept, sensor_noise_std=white)
        return estimate(model, self.recording, self.members, self.seed).forecast_mean


def at_mode(model: Model) -> Model:
    """For the same filter, but without the errors of the fit, which cost time and move no mean."""
    return model if model.errors is None else replace(model, errors=model.errors[:0])


def belief_before(
    step: int, batch: Batch, model: Model, recording: Recording, estimates: Estimates
) -> Belief:
    """For a batch that sets out at this step: the start, or else the estimate of the step before.

    Hidden states begin as they do in a new recording, but a drift has had time to grow.
    """
    belief, system, own = batch.start(), model.system, slice(model.system.size)
    if step not in recording.starts:
        start = system.started(system.initial_mean[:, None], recording[step : step + 1])
        belief.mean[own] = estimates.mean[step - 1, :, None] - start  # The filter adds it back.
        belief.root[own, own] = np.diag(_WIDENED * estimates.std[step - 1])[:, :, None]
        if biases := model.biases:
            places = system.size + np.arange(len(biases.memory))
            grown = (biases.memory == 1) * biases.noise_std * step**0.5
            belief.root[places, places] = np.hypot(belief.root[places, places], grown[:, None])
    return belief
