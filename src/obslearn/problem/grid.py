"""From the keys `grid` and `periodic` to a grid, and whether a problem is solved locally on it."""

from dataclasses import replace
from math import prod

import numpy as np

from obslearn.filters.standard import default_members
from obslearn.inference.local.places import MOST_NAMED, named_components
from obslearn.inference.records import Knowledge, Sensor
from obslearn.model.grid import Grid
from obslearn.problem.schema import Keys
from obslearn.problem.validation import Origin
from obslearn.support.limits import (
    MOST_COMPONENTS,
    MOST_ON_GRID,
    MOST_SENSORS,
    gigabytes,
    memory_needed,
)
from obslearn.support.wording import counted, quoted

SMALL = 32
"""Components. Up to here, learning the state as a whole is as quick, and scores more."""

AFFORDABLE = 128
"""Components that take a minute or two as a whole."""

_WIDE = 6  # Sensors that each read more than one in so many components gain nothing from a grid.


def size_on_grid(keys: Keys, origin: Origin) -> int | None:
    """The number of components, if it is stated or follows from the grid."""
    state = keys.state
    points, listed = prod(state.grid or ()), len(state.names or ())
    size = state.size or (listed * points if listed % points else listed)
    if state.grid is None:
        if state.periodic is not None:
            raise origin.error(("state", "periodic"), "it needs a grid, such as `grid: [32, 32]`.")
        return size or None
    if size % points:
        cause = f"its {points:,} points do not divide the {size:,} components into whole fields."
        raise origin.error(("state", "grid"), cause)
    return size or points


def check_size(size: int, is_on_grid: bool, origin: Origin) -> None:
    """Refuse a state beyond the limits, before anything of its size is made."""
    most = MOST_ON_GRID if is_on_grid else MOST_COMPONENTS
    if size > most:
        memory = gigabytes(memory_needed(size, size, 1000, default_members(size, is_on_grid)))
        where = "" if is_on_grid else f", or {MOST_ON_GRID:,} for fields on a state.grid"
        raise origin.error(
            ("state", "size"),
            f"{size:,} components would need about {memory} of memory, with as many sensors and "
            f"1,000 rows; the limit is {most:,}{where}.",
        )


def grid_of(keys: Keys, size: int, is_ring: bool, origin: Origin) -> Grid | None:
    """A ring needs no key."""
    shape, periodic = keys.state.grid, keys.state.periodic or [is_ring]
    if shape is None:
        return Grid((size,), (True,)) if is_ring else None
    if len(periodic) not in (1, len(shape)):
        cause = f"expected true, false, or one of them for each of the {len(shape)} axes."
        raise origin.error(("state", "periodic"), cause)
    return Grid(tuple(shape), tuple(periodic * (len(shape) // len(periodic))), size // prod(shape))


def names_on_grid(fields: list[str], shape: list[int]) -> list[str]:
    """Such as `u_0_3`, for the point [0, 3] of the field u."""
    points = ["_".join(map(str, index)) for index in np.ndindex(*shape)]
    return [f"{field}_{point}" for field in fields for point in points]


def placed(
    knowledge: Knowledge, grid: Grid | None, sensors: tuple[str, ...], keys: Keys, origin: Origin
) -> Knowledge:
    """With the sensors' places, if the problem is to be solved locally."""
    size = knowledge.system.size
    if grid is None or size <= SMALL:
        check_size(size, False, origin)
        return _whole(knowledge, sensors, origin)
    named = named_components(knowledge, len(sensors))
    counts = np.diff(named.indptr)
    stated = knowledge.sensors or (Sensor(),) * len(sensors)
    untold = np.array([one.reads is None and one.response is None for one in stated])
    nowhere = (counts > MOST_NAMED) | (untold & (knowledge.first_guess is None))
    if not nowhere.any() and (size > AFFORDABLE or _WIDE * np.median(counts) <= size):
        return replace(knowledge, grid=grid, named=named)
    if size <= (MOST_COMPONENTS if keys.state.grid is None else AFFORDABLE):
        return _whole(knowledge, sensors, origin)
    first = int(nowhere.argmax())
    cause = (
        f"it depends on {counts[first]:,} components, and the limit is {MOST_NAMED}. Give it "
        "`reads`, or leave it out with observations.columns"
        if counts[first]
        else "nothing says which components it reads. Give it `reads` under `sensors`, or give a "
        "first_guess: identity, a sparse matrix or a function"
    )
    others = f" (nor for {counted(nowhere.sum() - 1, 'other')})" * bool(nowhere.sum() > 1)
    raise origin.error(
        ("first_guess",), f"the grid has no place for {quoted(sensors[first])}{others}: {cause}."
    )


def _whole(knowledge: Knowledge, sensors: tuple[str, ...], origin: Origin) -> Knowledge:
    if len(sensors) > MOST_SENSORS:
        raise origin.error(
            ("observations",),
            f"the table has {len(sensors):,} sensors, and the limit is {MOST_SENSORS:,} unless "
            "each has a place on a state.grid. It needs one row per time and one column per "
            "sensor; is it transposed?",
        )
    return knowledge
