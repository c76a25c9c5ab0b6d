"""The E-step: draw states that may have caused the readings, given the present surrogate."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from obslearn.arrays import Array
from obslearn.diagnostics.health import wild_readings
from obslearn.filters.loop import Estimates, Filter
from obslearn.filters.smoother import smoothed_paths
from obslearn.filters.standard import GATE, settled
from obslearn.learning.confinement import confined_if_needed
from obslearn.learning.em.settings import EmSettings
from obslearn.learning.responses.surrogate import Surrogate
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.streams import recycled_draws, stream

_STATES_WANTED = 10_000


@dataclass(frozen=True)
class Expectation:
    """Paths that may have caused a recording, given a surrogate."""

    surrogate: Surrogate
    estimates: Estimates
    """The filter's."""
    paths: Array
    """(copies, steps, size)"""
    recording: Recording
    """Without the wild readings, and those from before the filter had settled."""

    @property
    def score(self) -> float:
        """The log-likelihood per row."""
        return float(self.estimates.log_likelihoods[settled(self.recording)].mean())


@dataclass(frozen=True)
class Sampler:
    """Uses the same random numbers every time, so that a round is a smooth function."""

    members: int
    seed: int
    settings: EmSettings

    def __call__(self, surrogate: Surrogate, recording: Recording) -> Expectation:
        draw = partial(self._draw, surrogate, recording)
        return confined_if_needed(draw, surrogate.model(), lambda: surrogate.climate)

    def _draw(self, surrogate: Surrogate, recording: Recording, model: Model) -> Expectation:
        kept = int(np.clip(_STATES_WANTED // (2 * len(recording)), 1, min(4, self.members)))
        rng = stream(self.seed, "em")
        parts = [self._paths(model, part, kept, rng) for part in recording.parts()]
        estimates = Estimates.join([estimates for estimates, _ in parts])
        mean, paths = np.split(np.concatenate([paths for _, paths in parts], axis=1), [1])
        # With its mirror image, a member's draw adds no noise to the mean.
        paths = np.vstack([paths, 2 * mean - paths]) if self.settings.member_states else mean
        unused = wild_readings(recording.readings, estimates) | ~settled(recording)[:, None]
        used = recording.with_readings(np.where(unused, np.nan, recording.readings))
        return Expectation(surrogate, estimates, paths, used)

    def _paths(
        self, model: Model, recording: Recording, kept: int, rng: np.random.Generator
    ) -> tuple[Estimates, Array]:
        running = Filter(model, self.settings.analysis, self.members, rng, GATE, recycled_draws)
        if self.settings.smoother:
            return smoothed_paths(running, recording, kept)
        history: list[Array] = []
        estimates = running.run(recording, history)
        forecasts = np.array(history[::2]).transpose(2, 0, 1)
        return estimates, np.vstack([forecasts.mean(axis=0)[None], forecasts[:kept]])
