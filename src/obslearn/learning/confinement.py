"""A second chance for a filter that has pushed its members to where the dynamics blow up.

A poor surrogate can do that to sound equations, which by then have survived a free run.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from obslearn.errors import BlowUpError
from obslearn.learning.records import Climate
from obslearn.model.state_space import Model

_Result = TypeVar("_Result")


def confined_if_needed(run: Callable[[Model], _Result], model: Model, climate: Climate) -> _Result:
    """After a blow-up, run again with every member kept within the range of the free run."""
    try:
        return run(model)
    except BlowUpError:
        low, high = climate.paths.min(axis=(0, 1)), climate.paths.max(axis=(0, 1))
        advance = model.system.advance
        system = replace(
            model.system, advance=lambda x: advance(x.clip(low[:, None], high[:, None]))
        )
        return run(replace(model, system=system))
