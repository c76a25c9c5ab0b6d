"""A finished run of the filter, as the diagnostics see it."""

from dataclasses import dataclass

from obslearn.filters.loop import Estimates
from obslearn.filters.standard import estimate
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array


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
        return estimate(self.model, self.recording, self.members, self.seed).mean
