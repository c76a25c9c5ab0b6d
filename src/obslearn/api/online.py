"""Filtering one observation at a time."""

from collections import deque
from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from obslearn.api.operator import Operator, calibration_of
from obslearn.api.problem import Problem, definition_of
from obslearn.api.settings import checked_members, checked_seed
from obslearn.diagnostics.latest import Stretch, verdict_on_latest
from obslearn.diagnostics.stuck import StuckWatch
from obslearn.filters.gaussian import BatchedModel, GaussianFilter
from obslearn.filters.loop import Estimates, Filter
from obslearn.filters.restarts import step_to_restart_at
from obslearn.filters.standard import standard_filter
from obslearn.inference.online import LearningFilter, Posterior
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError, InputError
from obslearn.support.interrupts import plain_interrupts
from obslearn.tables.columns.counts import check_row_of_counts
from obslearn.tables.stream.row_reader import Position, RowReader

_STEPS_PER_CHECKPOINT = 100  # Makes the copies cheap beside the steps, and a replay short.
_JUDGED_ROWS = 400  # The latest. In so many, a tenth more error is beyond chance.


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
    restarted: bool = False
    """Whether the state had blown up, so that the filter started afresh for this row."""


class OnlineFilter:
    """Gives the numbers of `obslearn.filter`, row by row and in constant memory.

    With `learn`, it also goes on improving the responses, the constants and the noise that were
    fitted. A copy, or a pickled one, goes on exactly as the original does.
    """

    def __init__(
        self,
        problem: Problem,
        operator: Operator,
        *,
        seed: int = 0,
        members: int | None = None,
        learn: bool = False,
    ) -> None:
        definition, calibration = definition_of(problem), calibration_of(operator)
        if definition.is_petab:
            raise InputError("a PEtab problem is not supported online; use filter.")
        self._members = checked_members(
            members, calibration.members, len(definition.names), bool(calibration.locality)
        )
        self._model, self._seed = calibration.model(definition), checked_seed(seed)
        self._limits, self._counts = calibration.repeat_limits, calibration.counts
        self._noise_std = calibration.usual_noise_std
        self._ends = calibration.limits_in(definition)
        section, expected = definition.keys.observations, calibration.expected(definition)
        self._reader = RowReader(section, definition.driving, expected)
        self._runs: dict[Any, _Run] = {}
        self._latest: Any = None
        self._calibration = calibration
        self._batched = BatchedModel(self._model, len(definition.driving.inputs))
        self._posterior = Posterior(self._batched) if learn else None
        if learn:
            _check_can_learn(self._model, calibration.source)
            self._calibration = calibration.with_model(self._model, definition)

    @property
    def operator(self) -> Operator:
        """As it is now. Later rows do not change the one that is returned."""
        calibration, posterior = self._calibration, self._posterior
        return Operator(calibration.with_model(posterior.model()) if posterior else calibration)

    @property
    def tracking(self) -> bool | None:
        """The verdict on the last 400 rows of the latest recording; None while they are too few.

        It is worked out when it is asked for, which takes as long as some dozens of rows do.
        """
        if not self._calibration.tracking:
            return False
        if (run := self._runs.get(self._latest)) is None:
            return None
        model = self._posterior.model() if self._posterior else self._model
        verdict = verdict_on_latest(model, run.latest, self._members, self._seed)
        return verdict.tracking if verdict else None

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
            self._fresh_filter(), StuckWatch(self._limits, self._noise_std, self._model.kinds)
        )
        recording, position = self._reader.steps_to(row, run.position)
        steps, restarted = run.advance(
            recording.within(self._ends), self._model, self._fresh_filter
        )
        run.position, self._runs[name], self._latest = position, run, name
        return Estimate(
            steps.mean[-1].copy(),
            steps.std[-1].copy(),
            steps.forecast_mean[-1].copy(),
            steps.forecast_std[-1].copy(),
            float(steps.log_likelihoods[-1]),
            restarted,
        )

    def _fresh_filter(self) -> "_Running":
        if self._posterior:
            return LearningFilter(self._posterior)
        if self._model.is_gaussian:
            return GaussianFilter(self._batched)
        return _Replayed(standard_filter(self._model, self._members, self._seed))

    def __copy__(self) -> "OnlineFilter":
        """Shares only what never changes, so that neither filter moves the other."""
        twin = object.__new__(type(self))
        runs, posterior = deepcopy((self._runs, self._posterior), _shared(self._model))
        vars(twin).update(vars(self), _runs=runs, _posterior=posterior)
        return twin

    def __deepcopy__(self, _: object) -> "OnlineFilter":
        return self.__copy__()


class _Replayed:
    """An ensemble filter that a failed step leaves as it was.

    Such a step has already used up random numbers. Copying the filter before every row would be
    slow, so it is rebuilt from a checkpoint and the steps since.
    """

    def __init__(self, running: Filter) -> None:
        self._live: Filter | None = None
        self._checkpoint, self._since = running, list[Recording]()

    def run(self, recording: Recording) -> Estimates:
        live, self._live = self._live, None
        if live is None:
            live = deepcopy(self._checkpoint, _shared(self._checkpoint.model))
            for earlier in self._since:
                live.run(earlier)
        steps = live.run(recording)
        if live.steps_done - self._checkpoint.steps_done >= _STEPS_PER_CHECKPOINT:
            self._checkpoint, self._since = deepcopy(live, _shared(live.model)), []
        else:
            self._since.append(recording)
        self._live = live
        return steps


_Running: TypeAlias = GaussianFilter | LearningFilter | _Replayed


class _Run:
    """The filter of one recording, and what it has lately seen."""

    def __init__(self, running: _Running, watch: StuckWatch) -> None:
        self.position, self._running, self._watch = Position(), running, watch
        self._steps_done = 0
        self.latest = deque[Stretch](maxlen=_JUDGED_ROWS)

    def advance(
        self, recording: Recording, model: Model, fresh: Callable[[], _Running]
    ) -> tuple[Estimates, bool]:
        """Also whether it had to go on with a fresh filter (see `restarts`)."""
        watch = copy(self._watch)
        stuck = watch.stuck(recording.exact_readings)
        recording = recording.with_readings(np.where(stuck, np.nan, recording.readings))
        running, done = self._running, self._steps_done
        while True:
            try:
                steps = running.run(recording)
                break
            except BlowUpError as error:
                step = step_to_restart_at(model, recording, error, done)
                running, done, recording, stuck = fresh(), 0, recording[step:], stuck[step:]
        restarted = running is not self._running
        self._running, self._watch, self._steps_done = running, watch, done + len(recording)
        self.latest.append(Stretch(recording, steps, stuck))
        return steps, restarted


def _shared(model: Model) -> dict[int, Any]:
    """For deepcopy: what never changes, and holds the user's functions, which may not be copied."""
    return {id(part): part for part in (model, model.system, model.operator)}


def _check_can_learn(model: Model, source: str) -> None:
    if model.locality:
        raise InputError("learn=True is not available on a grid. Fit again on more rows.")
    if model.errors is None or not model.errors.any():
        raise InputError(
            f"learn=True goes on from the errors of a fit, and {source} holds none: it was not "
            "fitted, or by akita, or by an earlier release. Fit a few rows first."
        )
