"""Filtering one observation at a time."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from obslearn.api.operator import Operator, calibration_of
from obslearn.api.problem import Problem, definition_of
from obslearn.api.settings import checked_members, checked_seed
from obslearn.diagnostics.stuck import StuckWatch
from obslearn.filters.loop import Estimates, Filter
from obslearn.filters.standard import standard_filter
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.interrupts import plain_interrupts
from obslearn.tables.columns.counts import check_row_of_counts
from obslearn.tables.stream.row_reader import Position, RowReader

_STEPS_PER_CHECKPOINT = 100  # Makes the copies cheap beside the steps, and a replay short.


@dataclass(frozen=True)
class Estimate:
    """The state after one observation, and how that observation had been forecast."""

    mean: Array
    """Of the state, (size,)."""
    std: Array
    forecast_mean: Array
    """Of the readings, from earlier rows alone, (sensors,)."""
    forecast_std: Array
    log_likelihood: float


class OnlineFilter:
    """Gives the numbers of `obslearn.filter`, row by row and in constant memory.

    A copy, or a pickled one, goes on exactly as the original does.
    """

    def __init__(
        self, problem: Problem, operator: Operator, *, seed: int = 0, members: int | None = None
    ) -> None:
        definition, calibration = definition_of(problem), calibration_of(operator)
        self._members = checked_members(
            members, calibration.members, len(definition.names), bool(calibration.locality)
        )
        self._model, self._seed = calibration.model(definition), checked_seed(seed)
        self._limits, self._counts = calibration.repeat_limits, calibration.counts
        self._noise_std = calibration.usual_noise_std
        section, expected = definition.keys.observations, calibration.expected(definition)
        self._reader = RowReader(section, definition.driving, expected)
        self._runs: dict[Any, _Run] = {}
        self._latest: Any = None

    @plain_interrupts()
    def update(self, observation: ArrayLike | Mapping[str, Any] | None) -> Estimate:
        """Move on to the next row. If it is refused, the filter stays as it was.

        Give the readings (sensors,) in the operator's order, or by column name in a dict or a
        pandas Series, together with the inputs, the time and the recording. NaN, None or a mask
        marks a missing reading, and None alone a skipped row.
        """
        row = self._reader.read(observation)
        if self._model.kinds:
            names = self._reader.expected.names
            check_row_of_counts(row.readings, self._counts, names, "the observation")
        name = self._latest if row.recording is None else row.recording
        run = self._runs.get(name) or _Run(
            standard_filter(self._model, self._members, self._seed),
            StuckWatch(self._limits, self._noise_std, self._model.kinds),
        )
        recording, position = self._reader.steps_to(row, run.position)
        steps = run.advance(recording)
        run.position, self._runs[name], self._latest = position, run, name
        return Estimate(
            steps.mean[-1].copy(),
            steps.std[-1].copy(),
            steps.forecast_mean[-1].copy(),
            steps.forecast_std[-1].copy(),
            float(steps.log_likelihoods[-1]),
        )

    def __copy__(self) -> "OnlineFilter":
        """Shares only what never changes, so that neither filter moves the other."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _runs=deepcopy(self._runs, _shared(self._model)))
        return twin

    def __deepcopy__(self, _: object) -> "OnlineFilter":
        return self.__copy__()


class _Run:
    """The filter of one recording.

    A step that fails has already used up random numbers. Copying the filter before every row would
    be slow, so it is rebuilt from a checkpoint and the steps since.
    """

    def __init__(self, running: Filter, watch: StuckWatch) -> None:
        self.position = Position()
        self._model = running.model
        self._live: tuple[Filter, StuckWatch] | None = None
        self._checkpoint, self._since = (running, watch), list[Recording]()

    def advance(self, recording: Recording) -> Estimates:
        live, self._live = self._live, None
        if live is None:
            live = self._copy(self._checkpoint)
            for earlier in self._since:
                _assimilate(*live, earlier)
        steps = _assimilate(*live, recording)
        if live[0].steps_done - self._checkpoint[0].steps_done >= _STEPS_PER_CHECKPOINT:
            self._checkpoint, self._since = self._copy(live), []
        else:
            self._since.append(recording)
        self._live = live
        return steps

    def _copy(self, pair: tuple[Filter, StuckWatch]) -> tuple[Filter, StuckWatch]:
        return deepcopy(pair, _shared(self._model))


def _shared(model: Model) -> dict[int, Any]:
    """For deepcopy: what never changes, and holds the user's functions, which may not be copied."""
    return {id(part): part for part in (model, model.system, model.operator)}


def _assimilate(running: Filter, watch: StuckWatch, recording: Recording) -> Estimates:
    readings = np.where(watch.stuck(recording.readings), np.nan, recording.readings)
    return running.run(recording.with_readings(readings))
