"""Learning while filtering: the recursive prediction-error method (Ljung and Söderström 1983).

The Gaussian filter's items lie along the axes of the fit's errors, so in their units the posterior
is a standard normal one. Every few rows it takes in their score and information. The mode then
makes one Gauss-Newton step, and the items are laid along the new, shorter axes.
"""

from dataclasses import replace

import numpy as np

from obslearn.filters.batch import score_and_information
from obslearn.filters.divided_differences import Belief, Trace
from obslearn.filters.gaussian import SHARE, BatchedModel, GaussianFilter
from obslearn.filters.loop import Estimates
from obslearn.model.parameters import Constant
from obslearn.model.posterior import numbers_of, with_numbers
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array

_ROWS_PER_STEP = 10  # A step costs about as much as filtering so many.
_LONGEST_STEP = 3.0  # In standard errors along any axis. No quadratic holds further than that.
_SETTLING = 20  # Rows, in which a filter that has set out from the climate looks for the state.
_BARS = 1.96


class Posterior:
    """What is known of a model's numbers so far. All recordings of a stream share one."""

    def __init__(self, batched: BatchedModel) -> None:
        axes = batched.numbers.shape[1] - 1
        self.first, self.steps = batched, 0
        self.frame = np.eye(1 + axes)
        """Each column is an item, as a sum of the first items with these weights."""
        self._rows, self._score, self._information = 0, np.zeros(axes), np.zeros((axes, axes))

    def take_in(self, rows: int, score: Array, information: Array) -> None:
        """Of some rows, in the units of the present items. Those that blew up count for nothing."""
        if np.isfinite(score.sum() + information.sum()):
            self._rows += rows
            self._score, self._information = self._score + score, self._information + information
        if self._rows < _ROWS_PER_STEP:
            return
        precisions, axes = np.linalg.eigh(self._information)
        shrinking = (axes / np.sqrt(1 + precisions.clip(0))) @ axes.T
        step = shrinking @ shrinking @ self._score
        step /= max(np.abs(step).max(initial=0) / _LONGEST_STEP, 1)
        mode, changes = self.frame[:, :1], self.frame[:, 1:] - self.frame[:, :1]
        mode = mode + changes @ step[:, None] / SHARE
        self.frame, self.steps = np.hstack([mode, mode + changes @ shrinking]), self.steps + 1
        self._rows, self._score, self._information = 0, 0 * step, 0 * shrinking

    @property
    def numbers(self) -> Array:
        """Of the present items."""
        first = self.first.numbers
        return np.ascontiguousarray(first[:, :1] + (first - first[:, :1]) @ self.frame)

    def model(self) -> Model:
        """At the mode, with its errors."""
        first, numbers, batched = self.first.model, numbers_of(self.first.model), self.numbers
        errors = np.zeros((batched.shape[1] - 1, len(numbers)))
        numbers[self.first.unknown] = batched[:, 0]
        errors[:, self.first.unknown] = (batched[:, 1:] - batched[:, :1]).T / SHARE
        model, bars = with_numbers(first, numbers), first.uncertainty
        if bars and len(errors):
            share = np.sum((self.frame[1:, 1:] - self.frame[1:, :1]) ** 2) / len(errors)
            inflation = 1 + (bars.inflation - 1) * share
            floor, slopes = bars.floor * share, bars.slopes * share**0.5
            bars = replace(bars, inflation=inflation, floor=floor, slopes=slopes)
        constants = map(_with_error, model.constants, np.linalg.norm(errors, axis=0).tolist())
        return replace(model, errors=errors, uncertainty=bars, constants=tuple(constants))


class LearningFilter:
    """The filter of one recording, which follows a posterior and adds to it."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._running = posterior, GaussianFilter(posterior.first)
        self._frame, self._steps = np.eye(len(posterior.frame)), 0

    def run(self, recording: Recording) -> Estimates:
        """Assimilate the next steps of an unbroken recording. If that fails, nothing is learned."""
        posterior, running, axes = self._posterior, self._running, len(self._frame) - 1
        if self._steps != posterior.steps or not np.isfinite(running.belief.mean).all():
            running.belief = _carried(
                running.belief, np.asarray(np.linalg.solve(self._frame, posterior.frame))
            )
            running.batched = posterior.first.with_numbers(posterior.numbers)
            vars(running).pop("batch", None)
            self._frame, self._steps = posterior.frame, posterior.steps
        score, information = np.zeros(axes), np.zeros((axes, axes))

        def add(trace: Trace) -> None:
            with np.errstate(all="ignore"):
                slopes, more = score_and_information(trace, np.full(axes, SHARE))
            score[:], information[:] = score + slopes.sum(axis=0), information + more

        is_settled = running.model.is_gaussian or running.steps_done >= _SETTLING
        estimates = running.run(recording, add)
        if is_settled:
            rows = np.count_nonzero(recording.is_read)
            posterior.take_in(int(rows), score, information)
        return estimates


def _carried(belief: Belief, weights: Array) -> Belief:
    """For items that are these sums of the present ones: as if they had been filtered all along.
    One that has blown up sets out afresh from the first."""
    is_sound = np.isfinite(belief.mean.sum(axis=0) + belief.root.sum(axis=(0, 1)))
    mean, root, swing = (np.where(is_sound, one, one[..., :1]) for one in belief[:3])
    moved = root @ weights
    moved += root[..., :1] - moved[..., :1]  # The mode's own change is small, and may be rough.
    alarm = np.full(len(belief.alarm), belief.alarm[0])
    return belief._replace(mean=mean @ weights, root=moved, swing=swing, alarm=alarm)


def _with_error(constant: Constant, error: float) -> Constant:
    """`error` is that of its entry among the model's numbers."""
    ends = _BARS * error * np.array([-1, 1])
    ends = constant.value * np.exp(ends) if constant.by_logarithm else constant.value + ends
    low, high = np.sort(ends).clip(constant.low, constant.high).tolist()
    std = error * (abs(constant.value) if constant.by_logarithm else 1)
    return replace(constant, std=std, interval=(low, high))
