"""A state that is one or more fields on a grid, and where on it the sensors are.

A *point* is a position on the grid, numbered in C order. Component c lies at point c % points, in
field c // points. Distances are in grid spacings.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, prod

import numpy as np
from scipy.sparse import csr_array, vstack

from obslearn.support.arrays import Indices, Mask

_PAIRS_AT_ONCE = 2**21  # Of a marked point and an offset: some tens of megabytes.


@dataclass(frozen=True)
class Grid:
    """`shape` and `periodic` have one entry for each axis."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    fields: int = 1

    @property
    def points(self) -> int:
        """Their number."""
        return prod(self.shape)

    @property
    def size(self) -> int:
        """The number of components."""
        return self.fields * self.points

    @property
    def dimensions(self) -> int:
        """The number of axes that are longer than one point, and at least 1."""
        return max(sum(length > 1 for length in self.shape), 1)

    def points_of(self, components: csr_array) -> csr_array:
        """From marked components (rows, size) to marked points (rows, points)."""
        rows, columns = components.nonzero()
        return marks(rows, columns % self.points, (components.shape[0], self.points))

    def distances(self, places: csr_array, radius: float) -> csr_array:
        """(rows, points): 1 + the distance to the nearest of the row's marked points, for the
        points within the radius. The 1 tells a distance of 0 from no entry."""
        limits = [
            min(int(radius), length // 2 if wraps else length - 1)
            for length, wraps in zip(self.shape, self.periodic, strict=True)
        ]
        offsets = (
            np.indices([2 * limit + 1 for limit in limits]).reshape(len(limits), -1).T - limits
        )
        lengths = np.linalg.norm(offsets, axis=1)
        order = np.argsort(lengths, stable=True)[: np.count_nonzero(lengths <= radius)]
        blocks = 1 + places.nnz * len(order) // _PAIRS_AT_ONCE
        ends = np.linspace(0, places.shape[0], blocks + 1).astype(int)
        parts = []
        for block in (places[first:end] for first, end in pairwise(ends)):
            rows, points = block.nonzero()
            reached = self._shifted(points, offsets[order])
            steps, pairs = np.nonzero(reached >= 0)
            keys = rows[pairs].astype(np.int64) * self.points + reached[steps, pairs]
            keys, nearest = np.unique(keys, return_index=True)
            entries = 1 + lengths[order][steps[nearest]], np.divmod(keys, self.points)
            parts.append(csr_array(entries, block.shape))
        return vstack(parts, "csr")

    def _shifted(self, points: np.ndarray, offsets: Indices) -> Indices:
        """(offsets, points): where each offset leads, or -1 if that is beyond an edge."""
        reached = np.zeros((len(offsets), len(points)), np.int64)
        outside = np.zeros(reached.shape, bool)
        for axis, positions in enumerate(np.unravel_index(points, self.shape)):
            moved, length = positions + offsets[:, axis, None], self.shape[axis]
            if not self.periodic[axis]:
                outside |= (moved < 0) | (moved >= length)
            reached = reached * length + moved % length
        return np.where(outside, -1, reached)

    def tiles(self, side: int) -> Indices:
        """(points,): the number of the tile that each lies in, for tiles of at most this side."""
        counts = [ceil(length / side) for length in self.shape]
        positions = zip(np.indices(self.shape), counts, self.shape, strict=True)
        tiles = [position * count // length for position, count, length in positions]
        return np.ravel(np.ravel_multi_index(tiles, counts))


@dataclass(frozen=True)
class Locality:
    """How far a reading is heeded. A model that has one is filtered and smoothed locally."""

    grid: Grid
    places: csr_array
    """(sensors, points): where each sensor is. Every row has an entry."""
    radius: float
    """From there, a reading's weight falls to 0 over this distance."""
    inflation: float = 0.0
    """The share of the spread that an analysis takes away which is given back."""

    @property
    def centres(self) -> Indices:
        """(sensors,): the middle one of each sensor's points."""
        starts = self.places.indptr
        return np.asarray(self.places.indices[(starts[:-1] + starts[1:] - 1) // 2], np.int64)

    def regions(self, sensors: int) -> list[Indices]:
        """The sensors in groups of neighbours, of at most so many and usually at least half."""
        positions = np.transpose(np.unravel_index(self.centres, self.grid.shape))

        def halved(group: Indices) -> list[Indices]:
            if len(group) <= sensors:
                return [np.sort(group)]
            along = positions[group, np.ptp(positions[group], axis=0).argmax()]
            first, second = np.array_split(group[along.argsort(stable=True)], 2)
            return halved(first) + halved(second)

        return halved(np.arange(len(positions)))


def marks(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> csr_array:
    """A sparse matrix with True at these places, which may repeat."""
    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape)


def marked(matrix: csr_array | Mask, row: int) -> Indices:
    """The columns that have an entry in this row."""
    if isinstance(matrix, np.ndarray):
        return np.flatnonzero(matrix[row])
    return np.asarray(matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]], np.int64)
