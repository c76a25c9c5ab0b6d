"""The E-step: draw states that may have caused the readings, given the present surrogate."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from obslearn.arrays import Array
from obslearn.diagnostics.health import wild_readings
from obslearn.filters.loop import Estimates, Filter
from obslearn.filters.smoother import smoothed_paths
from obslearn.filters.standard import GATE, settling_rows
from obslearn.learning.confinement import confined_if_needed
from obslearn.learning.em.settings import EmSettings
from obslearn.learning.responses.surrogate import Surrogate
from obslearn.model.state_space import Model
from obslearn.streams import recycled_draws, stream

_STATES_WANTED = 10_000


@dataclass(frozen=True)
class Expectation:
    surrogate: Surrogate
    estimates: Estimates
    """The filter's."""
    paths: Array
    """(copies, steps, size)"""
    readings: Array
    """Without the wild ones, and those from before the filter had settled."""

    @property
    def score(self) -> float:
        """The log-likelihood per row."""
        return float(self.estimates.log_likelihoods[settling_rows(len(self.readings)) :].mean())


@dataclass(frozen=True)
class Sampler:
    """Uses the same random numbers every time, so that a round is a smooth function."""

    members: int
    seed: int
    settings: EmSettings

    def __call__(self, surrogate: Surrogate, observations: Array) -> Expectation:
        draw = partial(self._draw, surrogate, observations)
        return confined_if_needed(draw, surrogate.model(), surrogate.climate)

    def _draw(self, surrogate: Surrogate, observations: Array, model: Model) -> Expectation:
        rng = stream(self.seed, "em")
        running = Filter(model, self.settings.analysis, self.members, rng, GATE, recycled_draws)
        kept = int(np.clip(_STATES_WANTED // (2 * len(observations)), 1, min(4, self.members)))
        if self.settings.smoother:
            estimates, smoothed = smoothed_paths(running, observations, kept)
            mean, paths = smoothed[0], smoothed[1:]
        else:
            history: list[Array] = []
            estimates = running.run(observations, history)
            forecasts = np.array(history[::2])
            mean, paths = forecasts.mean(axis=2), forecasts[:, :, :kept].transpose(2, 0, 1)
        # With its mirror image, a member's draw adds no noise to the mean.
        paths = np.vstack([paths, 2 * mean - paths]) if self.settings.member_states else mean[None]
        readings = np.where(wild_readings(observations, estimates), np.nan, observations)
        readings[: settling_rows(len(readings))] = np.nan
        return Expectation(surrogate, estimates, paths, readings)
