"""The yardstick of a whole fit: the fit's own smoother, given the true model."""

from dataclasses import dataclass, replace

from obslearn.filters.standard import estimate
from obslearn.model.grid import Locality
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array


@dataclass(frozen=True)
class Oracle:
    model: Model
    readings: Array

    def smoothed(self, members: int, seed: int, locality: Locality | None = None) -> Array:
        """(rows, size), with any hidden components last. Pass the fit's members and locality."""
        model = replace(self.model, locality=locality)
        return estimate(model, Recording(self.readings), members, seed, smooth=True).mean
