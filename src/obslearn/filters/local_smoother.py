"""The backward pass of the smoother for a state on a grid.

The grid is cut into small tiles. The analysis of a tile's components is regressed only on the next
forecast in and around that tile. The forecast is taken before its noise, whose variance is added
exactly: with few members, chance correlations with the noise would be most of the error.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from obslearn.filters.local_square_root import sites_of
from obslearn.filters.loop import Estimates, Filter
from obslearn.model.grid import marks
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Indices
from obslearn.support.compiled import kernel

_WINDOW_BYTES, _WINDOW_STEPS = 384 * 2**20, (30, 300)
# By the number of dimensions. On rings and planes, wider margins gained nothing with 64 members.
_TILE_SIDES, _MARGINS = (4, 2, 1), (3, 1, 1)
# Shares of a source's variance: in the tile, and per squared distance from it. Without them, the
# pass is unstable where the system noise is small. Ten times more or less changes little.
_DAMPING = 0.005, 0.05


class _Tiles(NamedTuple):
    """Tile t moves targets[target_starts[t]:target_starts[t + 1]], and likewise for the rest."""

    target_starts: Indices
    targets: Indices
    source_starts: Indices
    sources: Indices
    dampings: Array
    """Of each source, as a share of its variance."""


def smooth_locally(
    running: Filter, recording: Recording, count: int, keep: Callable[[slice, Array], None]
) -> Iterator[Estimates]:
    """The filter's estimates. `keep` is handed steps, with their smoothed mean and first `count`
    members (steps, size, 1 + count). A step may come again, smoothed from later readings too."""
    tiles, size = _tiles(running.model), len(running.ensemble)
    weights = int(np.diff(tiles.target_starts) @ np.diff(tiles.source_starts))
    window = int(np.clip(_WINDOW_BYTES // (8 * (weights + size * (1 + count))), *_WINDOW_STEPS))
    overlap, links = window // 3, list[tuple[Array, Array]]()

    def link(analysis: Array, quiet: Array, forecast: Array, noise_std: Array) -> None:
        links.append((np.empty(weights), np.empty((size, 1 + count))))
        _regress(analysis, quiet, forecast, noise_std, *tiles, *links[-1])

    for first in range(0, len(recording), window - overlap):
        del links[:-overlap]
        end = min(first + window - overlap, len(recording))
        yield running.run(recording[first:end], on_forecast=link)
        smoothed = np.column_stack([running.ensemble.mean(axis=1), running.ensemble[:, :count]])
        for step in range(end - 1, max(end - 2 - len(links), -1), -1):
            if step < end - 1:
                smoothed = _step_back(smoothed, *tiles[:4], *links[step - end + 1])
            keep(slice(step, step + 1), running.system.bounded(smoothed)[None])


def _tiles(model: Model) -> _Tiles:
    assert model.locality
    grid, sites = model.locality.grid, sites_of(model)
    tile_of = grid.tiles(_TILE_SIDES[grid.dimensions - 1])
    own = marks(tile_of, np.arange(grid.points), (int(tile_of.max()) + 1, grid.points))
    around = grid.distances(own, _MARGINS[grid.dimensions - 1])[:, sites]
    dampings = _DAMPING[0] + _DAMPING[1] * (around.data - 1) ** 2
    return _Tiles(*_lists(own[:, sites]), *_lists(around), dampings)


def _lists(matrix: csr_array) -> tuple[Indices, Indices]:
    return np.asarray(matrix.indptr, np.int64), np.asarray(matrix.indices, np.int64)


@kernel
def _regress(
    analysis: Array,
    quiet: Array,
    forecast: Array,
    noise_std: Array,
    target_starts: Indices,
    targets: Indices,
    source_starts: Indices,
    sources: Indices,
    dampings: Array,
    weights: Array,
    rests: Array,
) -> None:
    """Fill in the regression's weights, and what it leaves of the mean and the first members."""
    size, members = analysis.shape
    means = np.zeros((3, size))
    for row in range(size):
        before = moved = after = 0.0
        for member in range(members):
            before += analysis[row, member]
            moved += quiet[row, member]
            after += forecast[row, member]
        means[0, row], means[1, row], means[2, row] = before, moved, after
    means /= members
    most = (np.diff(target_starts) + np.diff(source_starts)).max()
    anomalies, room, used = np.empty((most, members)), np.empty(most * most), 0
    for tile in range(len(target_starts) - 1):
        own = targets[target_starts[tile] : target_starts[tile + 1]]
        near = sources[source_starts[tile] : source_starts[tile + 1]]
        width, height = len(near), len(near) + len(own)
        for place in range(height):
            is_source = place < width
            row = near[place] if is_source else own[place - width]
            values, mean = quiet[row] if is_source else analysis[row], means[int(is_source), row]
            for member in range(members):
                anomalies[place, member] = values[member] - mean
        products = room[: width * height].reshape(width, height)
        np.dot(anomalies[:width], anomalies[:height].T, products)
        for place in range(width):
            products[place, place] *= 1 + dampings[source_starts[tile] + place]
            products[place, place] += (members - 1) * noise_std[near[place]] ** 2
        _solve(products)
        for place, row in enumerate(own):
            rest, centre = rests[row, 1:], means[0, row]
            for member in range(len(rest)):
                rest[member] = analysis[row, member]
            for source in range(width):
                weights[used] = weight = products[source, width + place]
                other, used = np.uint64(near[source]), used + 1
                centre -= weight * means[2, other]
                for member in range(len(rest)):
                    rest[member] -= weight * forecast[other, member]
            rests[row, 0] = centre


@kernel
def _solve(system: Array) -> None:
    """Solve a symmetric matrix, with its right-hand sides beside it, in place. A source without
    any spread gets no weight."""
    size, width = system.shape
    for pivot in range(size):
        scale = 1 / system[pivot, pivot] if system[pivot, pivot] > 1e-300 else 0.0
        for row in range(pivot + 1, size):
            factor = system[pivot, row] * scale
            for column in range(np.uint64(row), np.uint64(width)):
                system[row, column] -= factor * system[pivot, column]
        system[pivot, pivot] = scale
    for column in range(np.uint64(size), np.uint64(width)):
        for pivot in range(size - 1, -1, -1):
            value = system[pivot, column]
            for later in range(np.uint64(pivot + 1), np.uint64(size)):
                value -= system[pivot, later] * system[later, column]
            system[pivot, column] = value * system[pivot, pivot]


@kernel
def _step_back(
    later: Array,
    target_starts: Indices,
    targets: Indices,
    source_starts: Indices,
    sources: Indices,
    weights: Array,
    rests: Array,
) -> Array:
    smoothed, used = rests.copy(), 0
    for tile in range(len(target_starts) - 1):
        for place in range(target_starts[tile], target_starts[tile + 1]):
            row = np.uint64(targets[place])
            for source in range(source_starts[tile], source_starts[tile + 1]):
                other, weight, used = np.uint64(sources[source]), weights[used], used + 1
                for column in range(later.shape[1]):
                    smoothed[row, column] += weight * later[other, column]
    return smoothed
