"""Where on a grid each sensor is, from what the user stated and guessed."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from obslearn.inference.records import Knowledge, Sensor, SparseGains
from obslearn.model.dependence import sensitivities
from obslearn.model.grid import Grid, Locality, marked, marks
from obslearn.model.user_function import UserFunction
from obslearn.support.arrays import Array, Indices
from obslearn.support.streams import stream

MOST_NAMED = 64
"""Components of one sensor. One that reads more, such as a mean over the field, has no place."""

_PROBES = 4  # States: a guess that saturates is all but never flat at all of them.
_FAINT = 0.02  # Of a guess's largest gain. A fainter one, such as a kernel's tail, may still join.
# By the number of dimensions: 7, 13 and 19 points around one that is named.
_NEIGHBOURHOODS = (3, 2, 1.5)
# Likewise. On the fields tried, the likelihood settled within a factor of three of these.
_FIRST_RADII, _FIRST_INFLATION = (9.0, 4.0, 3.0), 0.1


def named_components(knowledge: Knowledge, count: int) -> csr_array:
    """(sensors, size): what each of so many sensors is said to read. Its `response` and its `reads`
    come before the guess."""
    system, sensors = knowledge.system, knowledge.sensors or (Sensor(),) * count
    probe = system.initial_ensemble(_PROBES, stream(0, "places"))
    # A component that starts at one known value must be moved too.
    probe += (system.initial_std == 0)[:, None] * np.linspace(0, 1, _PROBES)
    guessed = csr_array((count, system.size))
    if knowledge.first_guess is not None:
        guessed = sensitivities(knowledge.first_guess, system.bounded(probe))
    named = [_stated(sensor, system.bounded(probe)) for sensor in sensors]
    for place, own in enumerate(named):
        if not len(own) and sensors[place].reads is None:
            sizes = guessed.data[guessed.indptr[place] : guessed.indptr[place + 1]]
            named[place] = marked(guessed, place)[sizes >= _FAINT * sizes.max(initial=0)]
    rows = np.repeat(np.arange(count), list(map(len, named)))
    return marks(rows, np.concatenate(named), (count, system.size))


def _stated(sensor: Sensor, probe: Array) -> Indices:
    size, response = len(probe), sensor.response
    if isinstance(response, np.ndarray | SparseGains):
        return np.flatnonzero(response[:size])
    if sensor.reads is not None:
        return np.array([variable for variable in sensor.reads if variable < size], np.int64)
    if isinstance(response, UserFunction):
        inputs = [1.0] * (1 + max(response.inputs.values(), default=0))
        return marked(sensitivities(partial(response, inputs=inputs), probe), 0)
    return np.zeros(0, np.int64)


def first_locality(grid: Grid, named: csr_array) -> Locality:
    """Before the likelihood has had its say. A sensor that names nothing is put at point 0."""
    nowhere = np.flatnonzero(np.diff(named.indptr) == 0)
    places = grid.points_of(named + marks(nowhere, 0 * nowhere, named.shape))
    return Locality(grid, places, _FIRST_RADII[grid.dimensions - 1], _FIRST_INFLATION)


def neighbourhoods(grid: Grid, named: csr_array) -> csr_array:
    """(sensors, size): the components that a response may grow into. They are those around the
    named ones in their own field, and those of the other fields at the same points."""
    rows, components = named.nonzero()
    fields, points = np.divmod(components, grid.points)
    by_field = marks(
        rows * grid.fields + fields, points, (named.shape[0] * grid.fields, grid.points)
    )
    owners, near = grid.distances(by_field, _NEIGHBOURHOODS[grid.dimensions - 1]).nonzero()
    around = marks(owners // grid.fields, owners % grid.fields * grid.points + near, named.shape)
    return csr_array(around + grid.points_of(named)[:, np.arange(grid.size) % grid.points])
