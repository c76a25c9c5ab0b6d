"""A second chance for a filter that has pushed its members to where the dynamics blow up.

A poor hypothesis can do that to sound equations, which by then have survived a free run.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from obslearn.filters.loop import Estimates
from obslearn.filters.standard import estimate
from obslearn.inference.records import Climate, Knowledge
from obslearn.inference.starts.free_run import explore
from obslearn.model.recording import Drive, Recording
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


def track(model: Model, recording: Recording, members: int, seed: int, smooth: bool) -> Estimates:
    """The standard filter's estimates. A free run tells whether a blow-up is the equations'."""

    def run(model: Model) -> Estimates:
        return estimate(model, recording, members, seed, smooth)

    return confined_if_needed(run, model, lambda: explore(Knowledge(model.system), recording, seed))
