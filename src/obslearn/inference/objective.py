"""The one function that says which of two fits is better.

It is the log-likelihood of the Gaussian filter plus the log-prior of `Hypothesis.parameters`, for a
batch of vectors at once. It draws no random number and remembers nothing. Finite differences within
the batch give its gradient, and Fisher's information.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obslearn.filters.batch import DIFFERENCE_STEP, Batch, rows_of, score_and_information
from obslearn.filters.divided_differences import AFTER, Belief, Rows
from obslearn.filters.gaussian import estimates_of
from obslearn.filters.gaussian_smoother import located_jumps, smoothed
from obslearn.filters.loop import Estimates
from obslearn.inference.directions import Directions
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.model.recording import Recording
from obslearn.model.unevenness import lasting_factor
from obslearn.support.arrays import Array, Mask
from obslearn.support.errors import FunctionError

_BLOCKS = 20  # Of rows, whose sums show whether errors last. Longer ones would be too few.
_MOST_STATES = 500  # Rows at which the states' slopes are kept.


@dataclass(frozen=True)
class Slope:
    """The log-likelihood near a hypothesis, in the units of some directions."""

    objective: "Objective"
    hypothesis: Hypothesis
    directions: Directions
    value: float
    gradients: Array
    """(blocks, directions): one for each block of rows."""
    information: Array
    states: Array
    """(count, size): the filter's means at some of the rows."""
    stds: Array
    state_slopes: Array
    """(shared directions, count, size)"""
    innovations: Array
    """(steps, sensors), over their predicted spread; 0 where there is none."""
    misses: Array
    """The same for the readings less their forecasts from earlier rows, as they are."""

    @property
    def gradient(self) -> Array:
        """(directions,)"""
        return np.asarray(self.gradients.sum(axis=0))

    @cached_property
    def doubt(self) -> float:
        """By this factor, errors that last overstate every gain in the log-likelihood."""
        return lasting_factor(self.innovations)


def rms_of(values: Array) -> Array:
    """(sensors,), of values (steps, sensors) in which 0 stands for none, as in a `Slope`."""
    return np.asarray(np.sqrt(np.sum(values**2, axis=0) / np.count_nonzero(values, 0).clip(1)))


class _Segment(NamedTuple):
    """Steps that are filtered in one go."""

    recording: int
    steps: slice
    rows: Rows
    is_entered: bool


@dataclass(frozen=True)
class Objective:
    """Of one stretch of standardised rows."""

    recording: Recording
    counted: Mask
    """(steps,): those whose readings are scored. The others only let the filter settle."""
    near: Array | None = None
    """(2, leading steps, size): an ensemble's mean and spread. A Gaussian cannot find a state that
    has several modes, so it takes over from these while it settles."""

    @staticmethod
    def of(hypothesis: Hypothesis, recording: Recording, near: Array | None = None) -> "Objective":
        """With the rows that the hypothesis's frame counts."""
        return Objective(recording, hypothesis.frame.counted(recording), near)

    def values(self, hypothesis: Hypothesis, vectors: Array) -> Array:
        """The log-posterior at other vectors (count, numbers) of a hypothesis; minus infinity for
        one that blows up."""
        total = hypothesis.parameters.log_prior(vectors)
        try:
            for batch, segment, belief, rows in self._runs(hypothesis, vectors):
                for piece, trace in batch.traces(belief, rows):
                    total += trace.log_densities[self.counted[segment.steps][piece]].sum(axis=0)
        except FunctionError:
            return np.full(len(vectors), -np.inf)
        return np.where(np.isfinite(total), total, -np.inf)

    def slope(self, hypothesis: Hypothesis, directions: Directions) -> Slope | None:
        """None if the filter blows up."""
        try:
            with np.errstate(all="ignore"):
                slope = self._slope(hypothesis, directions)
        except FunctionError:
            return None
        is_finite = np.isfinite(slope.value + slope.gradients.sum() + slope.information.sum())
        return slope if is_finite else None

    def smoothed(
        self, hypothesis: Hypothesis, count: int, rng: np.random.Generator
    ) -> tuple[Estimates, Array] | None:
        """The filter's estimates, and paths (1 + count, steps, states): the smoothed mean, then
        draws. None if the filter blows up."""
        model, size, parts, paths = hypothesis.model(), hypothesis.frame.size, [], []
        try:
            for batch, _, belief, rows in self._runs(hypothesis, hypothesis.vector()[None]):
                noise = rng.standard_normal((len(rows.jumps), len(belief.mean), count))
                with np.errstate(all="ignore"):
                    found, trace = smoothed(batch, belief, rows, noise, spreads=False)
                own = trace.means[:, 1, :size, 0], trace.roots[:, :size] ** 2
                parts.append(estimates_of(model, trace, rows.sides, *own))
                paths.append(found.paths)
        except FunctionError:
            return None
        # Steps before an entry are not counted, and only need something finite.
        covered = np.concatenate([np.r_[segment.steps] for segment in self._segments])
        nearest = np.searchsorted(covered, np.arange(len(self.recording))).clip(
            max=len(covered) - 1
        )
        joined = vars(Estimates.join(parts)).items()
        estimates = Estimates(**{name: part[nearest] for name, part in joined if len(part)})
        drawn = np.concatenate(paths)[nearest].transpose(2, 0, 1)
        return (estimates, np.ascontiguousarray(drawn)) if np.isfinite(drawn).all() else None

    def jumps(self, hypothesis: Hypothesis) -> Array:
        """(steps,): 1 where the noise of a hypothesis with jumps most probably has one."""
        found, jumps = np.zeros(len(self.recording)), hypothesis.model().jumps
        assert jumps
        for batch, segment, belief, rows in self._runs(hypothesis, hypothesis.vector()[None]):
            with np.errstate(all="ignore"):
                found[segment.steps] = located_jumps(batch, belief, rows, jumps.sizes)
        return found

    @cached_property
    def _segments(self) -> list[_Segment]:
        segments, is_read = list[_Segment](), self.recording.is_read
        known = 0 if self.near is None else self.near.shape[1]
        for number, span in enumerate(self.recording.spans):
            edges = np.diff(1 * self.counted[span], prepend=1, append=1)
            firsts, ends = [span.start], [span.stop]
            for first, end in span.start + np.flatnonzero(edges).reshape(-1, 2):
                settling = first + np.flatnonzero(is_read[first:end])
                if len(settling) > 1 and end < span.stop and settling[len(settling) // 2] < known:
                    firsts.append(int(settling[len(settling) // 2]))
                    ends.insert(-1, int(first))
            segments += (
                _Segment(number, slice(a, b), rows_of(self.recording[a:b]), a > span.start)
                for a, b in zip(firsts, ends, strict=True)
                if a < b
            )
        return segments

    def _runs(
        self, hypothesis: Hypothesis, vectors: Array
    ) -> Iterator[tuple[Batch, _Segment, Belief, Rows]]:
        """Inputs bring a lost filter back themselves. Else inflation must, as when it is used."""
        recording, space = self.recording, hypothesis.compiled(self.recording)
        is_noisy = bool(hypothesis.system_noise_std.any()) and not space.jump_rate
        batch = Batch(space, np.ascontiguousarray(vectors.T), is_noisy and recording.inputs is None)
        own = np.array([place.start for place in hypothesis.places_of("varies")], int)
        jumps = [term.jumps for term in hypothesis.terms if term.kind == "jumps"]
        for segment in self._segments:
            belief, rows = batch.start(vectors[:, own + segment.recording].T), segment.rows
            if segment.is_entered and self.near is not None:
                before = segment.steps.start - 1
                mean, std = self.near[:, before]
                batch.enter(belief, mean, std, rows_of(recording[before : before + 1]).inputs[0])
            yield (
                batch,
                segment,
                belief,
                rows._replace(jumps=jumps[0][segment.steps]) if jumps else rows,
            )

    def _slope(self, hypothesis: Hypothesis, directions: Directions) -> Slope:
        vector, batched = hypothesis.vector(), directions.batched
        size = len(hypothesis.system_noise_std)
        # At an upper limit the step goes down, since a function may be undefined beyond it.
        beyond = (vector + DIFFERENCE_STEP * batched > hypothesis.parameters.all.high) & (
            batched != 0
        )
        increments = np.where(beyond.any(axis=1), -DIFFERENCE_STEP, DIFFERENCE_STEP)
        vectors = vector + np.vstack([0 * vector, increments[:, None] * batched])
        rank = np.cumsum(self.counted) - 1
        blocks = rank * _BLOCKS // (rank[-1] + 1)
        shown = self.counted & (rank % (1 + rank[-1] // _MOST_STATES) == 0)
        gradients, information = np.zeros((_BLOCKS, directions.count)), 0 * np.eye(directions.count)
        value, means, stds = 0.0, [], []
        innovations, misses = np.zeros((2, *self.recording.readings.shape))
        for batch, segment, belief, rows in self._runs(hypothesis, vectors):
            own = directions.of_recording(segment.recording)
            for piece, trace in batch.traces(belief, rows):
                counted, kept, block = (
                    a[segment.steps][piece] for a in (self.counted, shown, blocks)
                )
                slopes, more = score_and_information(trace, increments, counted)
                information[own[:, None], own] += more
                gradients[:, own] += (block[counted] == np.arange(_BLOCKS)[:, None]) @ slopes
                value += trace.log_densities[counted, 0].sum()
                found = trace.innovations[..., 0] * np.sqrt(trace.weights / trace.variances[..., 0])
                innovations[segment.steps][piece] = (
                    found * counted[:, None] * (rows.sides[piece] == 0)
                )
                misses[segment.steps][piece] = rows.readings[piece] - trace.forecasts[..., 0]
                means.append(trace.means[kept, 1, :size])
                stds.append(np.linalg.norm(trace.roots[kept, AFTER, :size], axis=2))
        states = np.concatenate(means).transpose(2, 0, 1)
        moves = ((states[1:] - states[0]) / increments[:, None, None])[: directions.shared]
        of_states = states[0], np.concatenate(stds), moves
        of_readings = innovations, np.where(innovations != 0, misses, 0)
        return Slope(
            self, hypothesis, directions, value, gradients, information, *of_states, *of_readings
        )
