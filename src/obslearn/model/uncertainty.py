"""How much of the state's error is due to what was learned, in a form that is cheap to apply.

An error in the operator moves the estimate by an amount that depends mostly on where the state is:
a wrong gain stretches it, and a wrong offset shifts it. So its variance is kept as a quadratic form
in the state.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from obslearn.support.arrays import Array
from obslearn.support.compiled import exact_kernel


@dataclass(frozen=True)
class Uncertainty:
    """Component j has the variance (inflation[j] × the filter's spread)² + floor[j]
    + |slopes[j] @ (1, state − centre)|²."""

    inflation: Array
    floor: Array
    centre: Array
    slopes: Array
    """(size, terms, 1 + size)"""

    def widen(self, mean: Array, std: Array) -> None:
        """Add it to `std`, in place. Both have shape (steps, size)."""
        _widen(self.inflation, self.floor, self.centre, self.slopes, mean, std)


@exact_kernel
def _widen(
    inflation: Array, floor: Array, centre: Array, slopes: Array, mean: Array, std: Array
) -> None:
    size = len(centre)
    features = np.ones(1 + size)
    for step in range(len(mean)):
        for component in range(size):
            features[1 + component] = mean[step, component] - centre[component]
        for component in range(size):
            variance = (inflation[component] * std[step, component]) ** 2 + floor[component]
            for term in range(slopes.shape[1]):
                error = 0.0
                for feature in range(1 + size):
                    error += slopes[component, term, feature] * features[feature]
                variance += error * error
            std[step, component] = sqrt(variance)
