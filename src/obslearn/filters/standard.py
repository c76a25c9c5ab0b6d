"""The filter that a learned model is run with, during learning and after it."""

from obslearn.filters.loop import Filter
from obslearn.filters.square_root import StirredSquareRoot
from obslearn.model.state_space import Model
from obslearn.streams import stream

GATE = 5.0
"""A reading further than this many standard deviations from its forecast is wild."""


def default_members(size: int) -> int:
    """The smoother regresses on every component, so it needs several members for each."""
    return max(128, 4 * size)


def settling_rows(steps: int) -> int:
    """The first rows, in which a filter is still looking for the state. They say little of it."""
    return min(steps // 10, 100)


def standard_filter(model: Model, members: int, seed: int) -> Filter:
    return Filter(model, StirredSquareRoot(), members, stream(seed, "filter"), GATE)
