"""Finding out by trial which variables a function's readings depend on."""

import numpy as np
from scipy.sparse import csr_array

from obslearn.model.operators.sparse import SparseResponses
from obslearn.support.arrays import Array, EnsembleFunction

_NUMBERS_AT_ONCE = 2**21  # Handed to the function in one call: 16 MB.


def dependence(function: EnsembleFunction, variables: Array) -> csr_array:
    """(sensors, variables): marks what each reading changes with."""
    return csr_array(sensitivities(function, variables).astype(bool))


def sensitivities(function: EnsembleFunction, variables: Array) -> csr_array:
    """(sensors, variables): the largest change of each reading when the states among `variables`
    (variables, count) swap their values of one variable. That way none leaves the bounds."""
    (width, count), others = variables.shape, np.roll(variables, 1, axis=1)
    if isinstance(function, SparseResponses) and not len(function.targets):
        sizes = np.abs(function.weights) * np.ptp(variables, axis=1)[function.columns]
        shape = len(function.constants), width
        found = csr_array((sizes, function.columns, function.starts), shape, copy=True)
        found.eliminate_zeros()
        return found
    usual = function(variables)
    tolerance = 1e-9 * np.ptp(usual, axis=1, keepdims=True)
    blocks = 1 + width * max(width, len(usual)) * count // _NUMBERS_AT_ONCE
    entries = []
    for swapped in np.array_split(np.arange(width), min(blocks, width)):
        trials = np.repeat(variables[:, None], len(swapped), axis=1)
        trials[swapped, np.arange(len(swapped))] = others[swapped]
        readings = function(trials.reshape(width, -1)).reshape(len(usual), len(swapped), count)
        changes = np.fmax.reduce(np.abs(readings - usual[:, None]), axis=2)
        sensors, columns = np.nonzero(changes > tolerance)
        entries.append((changes[sensors, columns], sensors, swapped[columns]))
    sizes, sensors, columns = map(np.concatenate, zip(*entries, strict=True))
    return csr_array((sizes, (sensors, columns)), (len(usual), width))
