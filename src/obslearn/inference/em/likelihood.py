"""The sigma-point filter's likelihood of one stretch of rows, with its slope and curvature.

The slopes of the innovations and of their variances come from nudged lanes. They give the gradient,
and Fisher's information as the curvature (Harvey 1989, section 3.4).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from obslearn.filters.loop import Estimates
from obslearn.filters.sigma_points import Legs, Trace, run_legs
from obslearn.filters.standard import GATE
from obslearn.inference.em.directions import Directions
from obslearn.inference.em.lanes import side_by_side
from obslearn.inference.responses.surrogate import Surrogate
from obslearn.model.recording import Recording
from obslearn.model.unevenness import lasting_factor
from obslearn.support.arrays import Array, Mask
from obslearn.support.errors import FunctionError
from obslearn.support.streams import stream

_NUDGE = 1e-6  # Of a direction's unit: far above rounding, and far below any bend.
_SHORTEST_WARM_UP = 16  # Steps. Shorter legs would save few calls, and start from a poor spread.
_LEG = 4  # Scored steps for each step of warm-up, which so adds a quarter to the work.
_UPSET, _FORGOTTEN = 3.0, 0.15  # In spreads: a start that far off must come this near.
_BLOCKS = 20  # Of rows, whose sums show whether errors last. Longer ones would be too few.
_MOST_STATES = 2000  # Rows at which the states' slopes are kept.


@dataclass(frozen=True)
class Slope:
    """The likelihood near a surrogate, in the units of some directions."""

    surrogate: Surrogate
    directions: Directions
    value: float
    gradients: Array
    """(blocks, directions): one for each block of rows."""
    information: Array
    states: Array
    """(count, size): the filter's means at some of the rows."""
    stds: Array
    state_slopes: Array
    """(directions, count, size)"""
    innovations: Array
    """(steps, sensors), over their predicted spread; 0 where there is none."""
    likelihood: "Likelihood"
    """With its legs started from these states."""

    @property
    def gradient(self) -> Array:
        """(directions,)"""
        gradient: Array = self.gradients.sum(axis=0)
        return gradient

    @property
    def doubt(self) -> float:
        """By this factor, errors that last overstate every gain in the log-likelihood."""
        return lasting_factor(self.innovations)


@dataclass(frozen=True)
class Likelihood:
    """Of one stretch of rows."""

    recording: Recording
    counted: Mask
    starts: Array
    """(2, steps, size): earlier estimates of the mean and the spread, to start the legs from."""
    warm_up: int

    @staticmethod
    def of(
        surrogate: Surrogate, recording: Recording, estimates: Estimates, warm_up: int = 0
    ) -> "Likelihood":
        """With legs as short as this surrogate's filter allows, unless `warm_up` is known."""
        starts = np.array([estimates.mean, estimates.std])[:, : len(recording)]
        whole = Likelihood(recording, surrogate.frame.counted(recording), starts, len(recording))
        if recording.steps_are_alike and surrogate.disturbances.lasting.all():
            return replace(whole, warm_up=warm_up or whole._memory(surrogate))
        return whole

    @property
    def is_stepwise(self) -> bool:
        """Whether a pass takes a call of the dynamics for every step, however few its lanes."""
        longest = max(span.stop - span.start for span in self.recording.spans)
        return not self.recording.steps_are_alike or 2 * min(longest, _LEG * self.warm_up) > len(
            self.recording
        )

    def following(self, means: Array) -> "Likelihood":
        """With its legs started from other means (steps, size)."""
        starts = self.starts.copy()
        starts[0, self.counted] = means[self.counted, : starts.shape[2]]
        return replace(self, starts=starts)

    def values(self, surrogates: Sequence[Surrogate]) -> Array:
        """The log-likelihoods, up to a constant; minus infinity for one that blows up."""
        try:
            trace = self._trace(surrogates)[0]
        except FunctionError:
            return np.full(len(surrogates), -np.inf)
        values = np.array([trace.log_likelihoods(lane).sum() for lane in range(len(surrogates))])
        return np.where(np.isfinite(values), values, -np.inf)

    def smoothed(
        self, surrogate: Surrogate, count: int, rng: np.random.Generator
    ) -> tuple[Estimates, Array] | None:
        """As `filters.smoother.smoothed_paths` gives them, or None if the filter blows up."""
        try:
            trace = self._trace([surrogate], linked=True)[0]
        except FunctionError:
            return None
        size, present = self.starts.shape[2], ~np.isnan(self.recording.readings)
        means, stds, skipped = trace.means[0], trace.stds, ~self.counted
        means[skipped, :size], stds[skipped, :size] = self.starts[:, skipped]
        noise = rng.standard_normal((1 + count, *means.shape))
        noise[0] = 0
        assert trace.links
        paths = trace.links.paths(
            means, stds, self.counted & np.roll(self.recording.ages > 0, -1), noise
        )
        log_likelihoods = trace.log_likelihoods(0) - present.sum(axis=1) * np.log(2 * np.pi) / 2
        if not (np.isfinite(paths).all() and np.isfinite(log_likelihoods).all()):
            return None
        forecasts = np.where(present & self.counted[:, None], trace.forecasts[:2], np.nan)
        estimates = Estimates(
            means[:, :size],
            stds[:, :size],
            forecasts[0],
            forecasts[1],
            log_likelihoods,
            np.zeros(len(means)),
            trace.forecasts[2] > 0,
        )
        return estimates, paths

    def slope(self, surrogate: Surrogate, directions: Directions) -> Slope | None:
        """None if the filter blows up."""
        vector, count = surrogate.vector(), directions.count
        # At an upper limit the nudge goes down, since a function may be undefined beyond it.
        beyond = (vector + _NUDGE * directions.matrix > surrogate.limits()[1]) & (
            directions.matrix != 0
        )
        nudges = np.where(beyond.any(axis=1), -_NUDGE, _NUDGE)
        nudged = map(surrogate.with_vector, vector + nudges[:, None] * directions.matrix)
        try:
            trace = self._trace([surrogate, *nudged])[0]
        except FunctionError:
            return None
        spreads = np.sqrt(trace.variances[0])
        innovations = trace.innovations[0] / spreads
        value = -float(np.sum(np.log(spreads)) + np.sum(innovations**2) / 2)
        information, gradients = np.zeros((count, count)), []
        rows = np.flatnonzero(self.counted)
        for block in np.array_split(rows, _BLOCKS):
            span = slice(block[0], block[-1] + 1) if len(block) else slice(0)
            shifts = (trace.innovations[1:, span] - trace.innovations[0, span]) / spreads[span]
            widths = trace.variances[1:, span] / trace.variances[0, span] - 1
            misses = innovations[span].ravel()
            shifts, widths = (
                a.reshape(count, len(misses)) / nudges[:, None] for a in (shifts, widths)
            )
            gradients.append(widths @ (misses**2 - 1) / 2 - shifts @ misses)
            # A wild reading pulls weakly, and must not hold the step back as if it were precise.
            wild = np.abs(misses) > GATE - 1e-6
            shifts[:, wild], widths[:, wild] = shifts[:, wild] / GATE, 0
            information += shifts @ shifts.T + widths @ widths.T / 2
        if not (np.isfinite(value) and np.isfinite(information).all()):
            return None
        rows = rows[:: 1 + len(rows) // _MOST_STATES]
        means = trace.means[:, rows, : self.starts.shape[2]]
        return Slope(
            surrogate,
            directions,
            value,
            np.array(gradients),
            information,
            means[0],
            trace.stds[rows, : self.starts.shape[2]],
            (means[1:] - means[0]) / nudges[:, None, None],
            innovations,
            self.following(trace.means[0]),
        )

    def _memory(self, surrogate: Surrogate) -> int:
        """The steps in which the filter forgets a wrong start, or all if that takes too long."""
        upset = self.starts.copy()
        upset[0] += _UPSET * upset[1] * stream(0, "memory").choice([-1, 1], upset.shape[1:])
        longest = max(span.stop - span.start for span in self.recording.spans)
        warm_up = _SHORTEST_WARM_UP
        while 2 * (1 + _LEG) * warm_up < longest:
            try:
                trace, legs, entering = replace(self, starts=upset, warm_up=warm_up)._trace(
                    [surrogate]
                )
            except FunctionError:
                break
            rows = legs.scored_from - 1
            inner = ~legs.fresh & self.counted[rows]
            gaps = np.abs(entering[0] - trace.means[0, rows]) / (trace.stds[rows] + 1e-300)
            if inner.any() and np.quantile(gaps[inner], 0.75, axis=0).max() < _FORGOTTEN:
                return warm_up
            warm_up *= 2
        return len(self.recording)

    def _legs(self) -> Legs:
        legs, warm_up = [], self.warm_up
        for span in self.recording.spans:
            settling = int(self.counted[span].argmax())
            for scored_from in range(span.start + settling, span.stop, _LEG * warm_up):
                first = max(
                    scored_from - warm_up,
                    span.start + settling // 2 * (settling > _SHORTEST_WARM_UP),
                )
                end = min(scored_from + _LEG * warm_up, span.stop)
                legs.append((first, scored_from, end, first == span.start))
        first, scored_from, end, fresh = np.transpose(legs)
        return Legs(first, scored_from, end, fresh > 0)

    def _trace(
        self, surrogates: Sequence[Surrogate], linked: bool = False
    ) -> tuple[Trace, Legs, Array]:
        legs, recording, hidden = self._legs(), self.recording, surrogates[0].disturbances.sizes
        starts = np.pad(self.starts, ((0, 0), (0, 0), (0, len(hidden))))
        starts[1, :, self.starts.shape[2] :] = hidden
        steps, size = starts.shape[1:]
        groups = [legs] if recording.steps_are_alike else legs.singly()
        lanes = side_by_side(surrogates, len(groups[0].first) * (2 * size + 1))
        trace = Trace(len(surrogates), steps, recording.readings.shape[1], size, linked)
        entering = [run_legs(lanes, recording, group, starts, trace) for group in groups]
        return trace, legs, np.concatenate(entering, axis=1)
