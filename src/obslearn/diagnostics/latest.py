"""The verdict on the latest rows of a filter that is still running."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obslearn.diagnostics.assessment import verdict_on
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.verdict import Verdict
from obslearn.filters.loop import Estimates
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Mask


@dataclass(frozen=True)
class Stretch:
    """The steps that led to one row."""

    recording: Recording
    estimates: Estimates
    stuck: Mask

    def __deepcopy__(self, _: object) -> "Stretch":
        return self


def verdict_on_latest(
    model: Model, stretches: Sequence[Stretch], members: int, seed: int
) -> Verdict | None:
    """They follow one another. The first one's estimate stands in for all that came before."""
    first, *later = stretches
    if not later:
        return None

    def joined(name: str, usual: float) -> Any:
        parts = [(getattr(one.recording, name), len(one.stuck)) for one in later]
        if not (given := [part for part, _ in parts if part is not None]):
            return None
        shape, kind = given[0].shape[1:], given[0].dtype
        filled = (np.full((n, *shape), usual, kind) if part is None else part for part, n in parts)
        return np.concatenate(list(filled))

    series = joined("readings", 0), joined("inputs", 0), joined("intervals", 1)
    recording = Recording(*series, censored=joined("censored", 0))
    system = replace(
        model.system,
        initial_mean=first.estimates.mean[-1],
        initial_std=first.estimates.std[-1],
        start_inputs=(),
        start_constants=(),
    )
    estimates = Estimates.join([one.estimates for one in later])
    run = Run(replace(model, system=system), recording, estimates, members, seed)
    return verdict_on(run, np.concatenate([one.stuck for one in later]))[0]
