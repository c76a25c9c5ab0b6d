"""Laws of one constant, as priors or to draw starts from."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from obslearn.support.arrays import Array


@dataclass(frozen=True)
class Law:
    """Of the constant itself or of its natural logarithm. A uniform one spans centre ± width."""

    family: Literal["uniform", "normal", "laplace"]
    centre: float
    width: float
    of_logarithm: bool = False
    per_value: bool = False
    """Whether the density of a logarithm is counted per unit of the constant itself."""

    @property
    def ends(self) -> tuple[float, float]:
        """Of the constant."""
        reach = self.width if self.family == "uniform" else np.inf
        low, high = self._value(self.centre + np.array([-reach, reach]))
        return float(low), float(high)

    def distance(self, values: Array) -> Array:
        """From the centre, in widths."""
        return ((np.log(values) if self.of_logarithm else values) - self.centre) / self.width

    def log_density(self, values: Array) -> Array:
        """Within its ends, up to a constant."""
        distance = self.distance(values)
        loss = {"uniform": 0 * distance, "normal": distance**2 / 2, "laplace": abs(distance)}
        return np.asarray(-loss[self.family] - (np.log(values) if self.per_value else 0))

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """(count,)"""
        unit = getattr(rng, self.family)(-1 if self.family == "uniform" else 0, 1, count)
        return self._value(self.centre + self.width * unit)

    def _value(self, scaled: Array) -> Array:
        return np.exp(scaled) if self.of_logarithm else scaled
