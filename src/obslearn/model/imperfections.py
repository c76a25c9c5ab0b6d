"""What the equations lack: a term, a slow push from outside, or noise that comes in jumps.

Terms and pushes are added to the tendency or, for a step function, to the next state.
"""

from dataclasses import dataclass

import numpy as np

from obslearn.model.operators.responses import Responses
from obslearn.support.arrays import Array, Indices, Mask, apply_to_rows


@dataclass(frozen=True)
class Correction:
    """Learned terms of the equations."""

    components: Indices
    function: Responses
    """From the components, and the inputs if it reads any, to one term for each of `components`."""

    @property
    def reads(self) -> Mask:
        """(terms, variables): what each term depends on."""
        function = self.function
        reads = function.linear[0, :, 1:] != 0
        of_ridges = (function.projections[0] != 0) | (function.factors != 0)
        is_there = function.curves[0].any(axis=1)
        np.logical_or.at(reads, function.targets[is_there], of_ridges[is_there, 1:])
        return np.asarray(reads)

    def at(self, variables: Array) -> Array:
        """(count, terms) for rows of components and inputs, of which it takes what it reads."""
        return apply_to_rows(self.function, variables[:, : self.function.linear.shape[2] - 1])


@dataclass(frozen=True)
class Pushes:
    """Unknown inputs, each an Ornstein-Uhlenbeck process. All have shape (pushes,)."""

    components: Indices
    sizes: Array
    lifetimes: Array
    """In units of dt."""


@dataclass(frozen=True)
class Jumps:
    """In a share of the steps, the system noise has this further spread."""

    rate: Array
    """(1,)"""
    sizes: Array
    """(size,)"""
