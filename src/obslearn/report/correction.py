"""The learned terms of the equations, each along every variable that it reads."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import orth

from obslearn.model.posterior import standard_errors
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array

_POINTS = 80  # Enough for a smooth line in a small plot.
_RARE = 0.002  # The share of the rows left out at either end, so that one stray sets no scale.


@dataclass(frozen=True)
class Section:
    """One term along one variable, with the others at their medians. Arrays are (points,)."""

    component: int
    variable: int
    held: dict[int, float]
    """The other variables that the term reads, with their values."""
    along: Array
    term: Array
    std: Array


def sections(model: Model, variables: Array) -> Iterator[Section]:
    """Over the range of `variables` (steps, components and inputs)."""
    if (correction := model.correction) is None:
        return
    low, middle, high = np.quantile(variables, [_RARE, 0.5, 1 - _RARE], axis=0)
    sweeps = np.linspace(low, high, _POINTS).T
    rows = np.where(np.eye(len(middle), dtype=bool)[:, None], sweeps[:, :, None], middle)

    def terms(one: Model) -> Array:
        assert one.correction
        return one.correction.at(rows.reshape(-1, len(middle))).reshape(len(middle), _POINTS, -1)

    means, stds = terms(model), standard_errors(_given_its_constants(model), terms)
    for place, component in enumerate(correction.components.tolist()):
        reads = np.flatnonzero(correction.reads[place]).tolist()
        for variable in reads or [component]:
            held = {other: float(middle[other]) for other in reads if other != variable}
            own = means[variable, :, place], stds[variable, :, place]
            yield Section(component, variable, held, sweeps[variable], *own)


def _given_its_constants(model: Model) -> Model:
    """With the errors that are left when they are held. A term may trade off against a constant,
    and the band would then hide how well its shape is known."""
    if model.errors is None or not model.constants:
        return model
    moves = model.errors[:, : len(model.constants)]
    axes = orth(moves / (np.linalg.norm(moves, axis=0) + 1e-300))
    return replace(model, errors=model.errors - axes @ (axes.T @ model.errors))
