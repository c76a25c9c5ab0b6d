"""What the time loop asks of an analysis step."""

from collections.abc import Iterator
from typing import Protocol, TypeAlias

import numpy as np

from obslearn.support.arrays import Array

Update: TypeAlias = tuple[Array, float, float]
"""The new ensemble, the log-likelihood of the row, and the effective sample size."""


class Analysis(Protocol):
    """One way to condition an ensemble on a row."""

    def draws(self, rng: np.random.Generator, members: int, sensors: int) -> Iterator[Array]:
        """The random numbers of each cycle, so that the step itself is a pure function."""

    def __call__(
        self, ensemble: Array, predicted: Array, observation: Array, noise_std: Array, draw: Array
    ) -> Update:
        """Condition an ensemble (size, members) on one observation (sensors,).

        `predicted` (sensors, members) is the operator applied to the ensemble. NaN marks a
        missing reading; at least one is present.
        """
