"""Filtering one observation at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from obslearn.api.operator import Operator, calibration_of
from obslearn.api.problem import Problem, definition_of
from obslearn.api.settings import checked_members, checked_seed
from obslearn.arrays import Array
from obslearn.diagnostics.stuck import Repeats
from obslearn.errors import InputError
from obslearn.filters.standard import standard_filter
from obslearn.interrupts import plain_interrupts
from obslearn.model.recording import Recording
from obslearn.tables.header import name_key
from obslearn.wording import listed, quoted


@dataclass(frozen=True)
class Estimate:
    """The state after one observation, and how that observation had been forecast."""

    mean: Array
    std: Array
    forecast_mean: Array
    forecast_std: Array
    log_likelihood: float


class OnlineFilter:
    """Gives the numbers of `obslearn.filter`, row by row and in constant memory."""

    def __init__(
        self, problem: Problem, operator: Operator, *, seed: int = 0, members: int | None = None
    ) -> None:
        definition, calibration = definition_of(problem), calibration_of(operator)
        members = checked_members(members, calibration.members, len(definition.names))
        self._filter = standard_filter(calibration.model(definition), members, checked_seed(seed))
        self._table = calibration.table
        self._missing = definition.keys.observations.missing
        self._repeats = Repeats(calibration.repeat_limits)

    @plain_interrupts()
    def update(self, observation: ArrayLike | Mapping[str, Any] | None) -> Estimate:
        """Move on by one row.

        Give the readings in the operator's order, or by name in a dict or a pandas Series. NaN or
        None marks a missing reading, and None alone a missing row.
        """
        row = self._as_row(observation)[None]
        row[np.isinf(row) | np.isin(row, self._missing)] = np.nan
        row[self._repeats.stuck(row)] = np.nan
        step = self._filter.run(Recording(row))
        return Estimate(
            step.mean[0],
            step.std[0],
            step.forecast_mean[0],
            step.forecast_std[0],
            step.log_likelihood,
        )

    def _as_row(self, observation: Any) -> Array:
        names = self._table.names
        if observation is None:
            return np.full(len(names), np.nan)
        if hasattr(observation, "keys"):
            given = dict(observation.items())
            observation = list(given.values())
            if self._table.has_names and any(isinstance(key, str) for key in given):
                given = {name_key(str(key)): value for key, value in given.items()} | given
                keys = [name if name in given else name_key(name) for name in names]
                if absent := [n for n, key in zip(names, keys, strict=True) if key not in given]:
                    raise InputError(f"the observation lacks {listed(absent)}; None means missing.")
                observation = [given[key] for key in keys]
        try:
            cells = np.array(observation, object, ndmin=1)
            row = np.array([None if str(cell) == "<NA>" else cell for cell in cells], np.float64)
        except (TypeError, ValueError):
            raise InputError(f"the observation {quoted(observation)} is not numbers.") from None
        if row.shape != (len(names),):
            raise InputError(
                f"expected one reading for each of {listed(names)}; got shape {row.shape}."
            )
        return row
