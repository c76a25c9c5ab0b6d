"""A second chance for a filter that has pushed its members to where the dynamics blow up.

A poor hypothesis can do that to sound equations, which by then have survived a free run.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from obslearn.inference.records import Climate
from obslearn.model.recording import Drive
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError

_Result = TypeVar("_Result")


def confined_if_needed(
    run: Callable[[Model], _Result], model: Model, free_run: Callable[[], Climate]
) -> _Result:
    """After a blow-up, run again with every member kept within the range of the free run."""
    try:
        return run(model)
    except BlowUpError:
        paths = free_run().paths
        low, high = paths.min(axis=(0, 1)), paths.max(axis=(0, 1))
        advance = model.system.advance

        def confined(ensemble: Array, *drive: Drive) -> Array:
            return advance(ensemble.clip(low[:, None], high[:, None]), *drive)

        return run(replace(model, system=replace(model.system, advance=confined)))
