"""Rows as the time loop sees them: one per model step, with its interval, inputs and readings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from obslearn.support.arrays import Array, Indices, Mask


class Drive(NamedTuple):
    """What the dynamics are told of one step."""

    interval: float
    """In units of dt."""
    before: Sequence[float]
    """The inputs at the row that the step leaves."""
    after: Sequence[float]
    """And at the row that it reaches."""


@dataclass(frozen=True)
class Recording:
    """An unbroken run of steps or, with several `starts`, some of them end to end.

    A table's skipped rows and long gaps are steps too, with every reading missing. The state's
    initial distribution stands one interval before a recording's first step.
    """

    readings: Array
    """(steps, sensors); NaN means missing."""
    inputs: Array | None = None
    """(steps, inputs), all finite."""
    intervals: Array | None = None
    """(steps,): the time since the step before, in units of dt. None means that all are 1.

    It is 0 for a replicate: a row at the time of the one before. Implicit steps may be told that
    it is infinite, and then go on to the steady state.
    """
    starts: tuple[int, ...] = (0,)
    """The steps at which the state starts afresh."""
    censored: NDArray[np.int8] | None = None
    """(steps, sensors): -1 where the value is at or below the reading, 1 where it is at or above
    it, and else 0. None if no cell says so."""

    def __len__(self) -> int:
        return len(self.readings)

    def __getitem__(self, steps: slice) -> "Recording":
        first, end, _ = steps.indices(len(self))
        return Recording(
            self.readings[first:end],
            None if self.inputs is None else self.inputs[first:end],
            None if self.intervals is None else self.intervals[first:end],
            (0, *(start - first for start in self.starts if first < start < end)),
            None if self.censored is None else self.censored[first:end],
        )

    @property
    def steps_are_alike(self) -> bool:
        """Whether one call of the dynamics can move states from any number of steps."""
        return self.inputs is None and self.intervals is None

    @property
    def is_read(self) -> Mask:
        """(steps,): those with any reading."""
        return np.asarray(~np.isnan(self.readings).all(axis=1))

    @property
    def input_count(self) -> int:
        """The number of inputs."""
        return 0 if self.inputs is None else self.inputs.shape[1]

    @property
    def spans(self) -> list[slice]:
        """The steps of each unbroken run."""
        return [slice(first, end) for first, end in pairwise((*self.starts, len(self)))]

    @property
    def ages(self) -> Indices:
        """(steps,): how many steps of its own run lie before each step."""
        lengths = np.diff([*self.starts, len(self)])
        ages: Indices = np.arange(len(self)) - np.repeat(self.starts, lengths)
        return ages

    def parts(self) -> Iterator["Recording"]:
        """Each unbroken run on its own."""
        unbroken = replace(self, starts=(0,))
        return (unbroken[span] for span in self.spans)

    def with_readings(self, readings: Array) -> "Recording":
        """The same times and inputs, with other readings (steps, sensors)."""
        return replace(self, readings=readings)

    def of_sensors(self, sensors: Indices | Sequence[int]) -> "Recording":
        """With only these columns of readings."""
        censored = None if self.censored is None else self.censored.take(sensors, axis=1)
        return replace(self, readings=self.readings.take(sensors, axis=1), censored=censored)

    def within(self, limits: Array) -> "Recording":
        """With each reading at or beyond the limits, (2, sensors), marked and put there."""
        if not np.isfinite(limits).any():
            return self
        marks = np.zeros(self.readings.shape, np.int8) if self.censored is None else self.censored
        below, above = (self.readings <= limits[0]) & (marks <= 0), self.readings >= limits[1]
        above &= marks >= 0
        readings = np.where(below, limits[0], np.where(above, limits[1], self.readings))
        censored = np.where(below, -1, np.where(above, 1, marks)).astype(np.int8)
        return replace(self, readings=readings, censored=censored)

    @property
    def exact_readings(self) -> Array:
        """(steps, sensors): those at a limit are missing."""
        return (
            self.readings
            if self.censored is None
            else np.where(self.censored, np.nan, self.readings)
        )

    def drives(self, earlier: Sequence[float] | None = None) -> Iterator[Drive | None]:
        """One for each step of an unbroken run, or None where the steps are alike.

        `earlier` holds the inputs of the row before the first. If there was none, the first row's
        own inputs drive the step that leads to it.
        """
        if self.steps_are_alike:
            yield from repeat(None, len(self))
            return
        for step in range(len(self)):
            inputs = () if self.inputs is None else self.inputs[step].tolist()
            interval = 1.0 if self.intervals is None else float(self.intervals[step])
            yield Drive(interval, inputs if earlier is None else earlier, inputs)
            earlier = inputs
