"""Array conventions.

An *ensemble* has shape (size, members), so that compiled loops run over members along the
contiguous axis. A *series* has shape (steps, size), like a table. Users only ever see rows.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]
EnsembleFunction: TypeAlias = Callable[[Array], Array]

_ROWS_AT_ONCE = 2048  # Enough to hide the cost of a call, and few enough to stay in the cache.


def apply_to_rows(function: EnsembleFunction, rows: Array) -> Array:
    """Apply a function of ensembles to states of shape (count, size), in bounded memory."""
    parts = [
        function(np.array(rows[first : first + _ROWS_AT_ONCE].T, np.float64, order="C")).T
        for first in range(0, len(rows), _ROWS_AT_ONCE)
    ]
    return np.ascontiguousarray(np.concatenate(parts))


def with_inputs(ensemble: Array, inputs: Sequence[float]) -> Array:
    """The variables of an operator that reads inputs: (size + inputs, members)."""
    variables = np.empty((len(ensemble) + len(inputs), ensemble.shape[1]))
    variables[: len(ensemble)], variables[len(ensemble) :].T[:] = ensemble, inputs
    return variables


def wrapped(differences: Array, period: Array | float) -> Array:
    """The equivalent differences that are nearest to zero. A period of 0 changes nothing."""
    turns = np.round(differences / np.where(period, period, np.inf))
    nearest: Array = differences - period * turns
    return nearest
