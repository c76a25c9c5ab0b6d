"""Filtering and smoothing a fitted model by the Gaussian filter, with the errors of the fit.

Beside the model run versions of it that are off by a share of a standard error, each along another
axis. How far they move the states and the forecasts is added to the error bars.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from obslearn.filters.batch import DIFFERENCE_STEP, Batch, rows_of, score_and_information
from obslearn.filters.divided_differences import AFTER, Belief, Rows, Trace
from obslearn.filters.gaussian_smoother import located_jumps, smoothed
from obslearn.filters.loop import Estimates
from obslearn.model.augmented import StateSpaceModel
from obslearn.model.posterior import numbers_of, with_unknowns
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import GATE
from obslearn.model.state_space import Model
from obslearn.model.system import LARGEST_VALUE
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError

SHARE = 0.05
"""Of a standard error, by which an item differs."""

_MOST_NEWTON_STEPS = 30
_LENGTHS = np.array([0, 1, 0.5, 0.2, 0.05])  # Of a step, tried side by side.


class BatchedModel:
    """A model and its erring versions, compiled for recordings with so many inputs."""

    def __init__(self, model: Model, inputs: int) -> None:
        self.model, self.inputs = model, inputs
        mode = numbers_of(model)
        errors = np.zeros((0, len(mode))) if model.errors is None else model.errors
        self.unknown = np.flatnonzero(errors.any(axis=0) & np.isfinite(mode))
        offsets = np.vstack([np.zeros(len(mode)), SHARE * errors])
        self.numbers = np.ascontiguousarray((mode + offsets)[:, self.unknown].T)
        varying = np.flatnonzero([constant.varies for constant in model.constants])
        self.shared_moves = offsets[:, varying].T
        """(varying, batch): a recording's own constant errs by these and its deviation together."""
        self.inflates = bool(model.system.noise_std.any()) and model.jumps is None

    @cached_property
    def space(self) -> StateSpaceModel:
        """A constant that varies is a hidden state here, with its spread."""
        return self._compiled(self.model)

    @cached_property
    def known_space(self) -> StateSpaceModel:
        """And here it is handed in."""
        if not any(constant.varies for constant in self.model.constants):
            return self.space
        constants = tuple(replace(constant, spread=0.0) for constant in self.model.constants)
        return self._compiled(replace(self.model, constants=constants))

    def _compiled(self, model: Model) -> StateSpaceModel:
        return StateSpaceModel.of(
            with_unknowns(model, self.unknown), self.inputs, len(self.unknown)
        )

    def with_numbers(self, numbers: Array) -> "BatchedModel":
        """Other versions of the model, which share the compiled program."""
        twin = object.__new__(BatchedModel)
        vars(twin).update(vars(self), numbers=numbers, space=self.space)
        return twin

    def __reduce__(self) -> tuple[type, tuple[Model, int], dict[str, Array]]:
        return BatchedModel, (self.model, self.inputs), {"numbers": self.numbers}

    def __deepcopy__(self, _: object) -> "BatchedModel":
        return self


class GaussianFilter:
    """A running filter, like `loop.Filter`."""

    def __init__(self, batched: BatchedModel) -> None:
        self.batched, self.model, self.steps_done = batched, batched.model, 0
        self.belief: Belief = self.batch.start()

    @cached_property
    def batch(self) -> Batch:
        """Its memory, which a copy does not share."""
        return Batch(self.batched.space, self.batched.numbers, self.batched.inflates)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "batch"}

    def run(
        self, recording: Recording, on_trace: Callable[[Trace], None] = lambda _: None
    ) -> Estimates:
        """Assimilate the next steps of an unbroken recording. If that fails, nothing changes."""
        rows, belief = rows_of(recording, -1.0 if self.model.jumps else 0.0), deepcopy(self.belief)
        parts, size = [], self.model.system.size
        for piece, trace in self.batch.traces(belief, rows):
            means, roots = trace.means[:, 1, :size], trace.roots[:, AFTER, :size]
            variances = np.einsum("tij,tij->ti", roots, roots) + _added_variance(means)
            on_trace(trace)
            first = self.steps_done + piece.start
            sides = rows.sides[piece]
            parts.append(estimates_of(self.model, trace, sides, means[..., 0], variances, first))
        self.belief, self.steps_done = belief, self.steps_done + len(recording)
        own = slice(len(belief.mean) - self.model.varying, None)
        of_fit = _added_variance(belief.mean[own] + self.batched.shared_moves)
        deviations = belief.mean[own, 0], np.sqrt(np.sum(belief.root[own, :, 0] ** 2, 1) + of_fit)
        return replace(Estimates.join(parts), deviations=np.array([deviations]))


def smooth(batched: BatchedModel, recording: Recording) -> Estimates:
    """The smoothed mean and spread of an unbroken recording. The forecasts are the filter's."""
    model, space, numbers = batched.model, batched.known_space, batched.numbers
    rows, size = rows_of(recording), model.system.size
    deviations = np.zeros((0, numbers.shape[1]))
    if model.varying:
        numbers, deviations = _with_own_constants(batched, rows)
    if model.jumps:
        first = Batch(space, numbers[:, :1])
        start = first.start(deviations[:, :1])
        rows = rows._replace(jumps=located_jumps(first, start, rows, model.jumps.sizes))
    variances = np.zeros((len(recording), size))
    for item in range(numbers.shape[1]):
        batch = Batch(space, numbers[:, [item]], batched.inflates)
        found, _ = smoothed(batch, batch.start(deviations[:, [item]]), rows, spreads=not item)
        if not item:
            mean = found.paths[:, :size, 0]
        variances += found.stds[:, :size] ** 2
        variances += _added_variance(np.stack([mean, found.paths[:, :size, 0]], axis=-1))
    try:
        filtered = GaussianFilter(batched).run(recording)
    except BlowUpError:  # With a recording's own constants known, the equations may yet hold.
        batch = Batch(space, numbers[:, :1], batched.inflates)
        trace = batch.run(batch.start(deviations[:, :1]), rows)
        filtered = estimates_of(model, trace, rows.sides, mean, variances)
    if not np.isfinite(mean + variances).all():
        raise model.system.blow_up()
    moves = deviations + np.pad(batched.shared_moves, [(0, 0), (0, model.varying)])
    own = np.array([[deviations[:, 0], np.sqrt(_added_variance(moves))]])
    return replace(filtered, mean=mean, std=np.sqrt(variances), deviations=own)


def estimates_of(
    model: Model, trace: Trace, sides: Any, mean: Array, variances: Array, steps_before: int = 0
) -> Estimates:
    """Raises a BlowUpError unless they are finite."""
    forecasts = trace.forecasts[..., 0]
    total = np.abs(mean).sum(axis=1) + variances.sum(axis=1)
    if not model.noise_scales:  # Else a formula may well be undefined where nothing is read.
        total += np.abs(forecasts).sum(axis=1)
    if not (sound := total + np.abs(trace.log_densities[:, 0]) < LARGEST_VALUE).all():
        raise model.system.blow_up().at_step(steps_before + int(sound.argmin()))
    is_far = trace.innovations[..., 0] ** 2 > GATE**2 * trace.variances[..., 0]
    return Estimates(
        mean.copy(),
        np.sqrt(variances),
        forecasts.copy(),
        np.sqrt(trace.forecast_variances + _added_variance(trace.forecasts)),
        trace.log_densities[:, 0].copy(),
        np.full(len(mean), np.inf),
        is_far & (trace.weights < 1) & (sides == 0),
    )


def _added_variance(by_item: Array) -> Array:
    """Sums over the last axis. An item that has blown up adds nothing."""
    with np.errstate(all="ignore"):
        changes = by_item[..., 1:] - by_item[..., :1]
        changes[~(np.abs(changes) < LARGEST_VALUE**0.4)] = 0
    return np.asarray(np.einsum("...l,...l->...", changes, changes) / SHARE**2)


def _with_own_constants(batched: BatchedModel, rows: Rows) -> tuple[Array, Array]:
    """The numbers and the deviations of all items, with a further one for each varying constant.

    The deviations are the likeliest for this recording, and follow the errors of the fit.
    """
    spreads = np.array([one.spread for one in batched.model.constants if one.varies])
    count, mode = len(spreads), batched.numbers[:, :1]
    axes, best = np.eye(count), np.zeros(count)

    def run(numbers: Array, standardised: Array) -> Trace:
        batch = Batch(batched.known_space, numbers)
        return batch.run(batch.start(spreads[:, None] * standardised), rows)

    numbers = np.hstack([batched.numbers, np.repeat(mode, count, axis=1)])
    others = batched.numbers.shape[1] - 1
    perturbed = np.hstack([np.zeros((count, 1 + others)), DIFFERENCE_STEP * axes])
    increments = np.repeat([SHARE, DIFFERENCE_STEP], [others, count])
    for _ in range(_MOST_NEWTON_STEPS):
        with np.errstate(all="ignore"):
            slopes, information = score_and_information(
                run(numbers, best[:, None] + perturbed), increments
            )
        information = np.nan_to_num(information[others:], posinf=0, neginf=0)
        covariance = np.linalg.inv(information[:, others:] + axes)
        step = covariance @ (np.nan_to_num(slopes[:, others:].sum(axis=0)) - best)
        trials = best[:, None] + np.outer(step / max(np.abs(step).max(), 1), _LENGTHS)
        values = run(np.repeat(mode, len(_LENGTHS), axis=1), trials).log_densities.sum(axis=0)
        values = np.nan_to_num(values - np.sum(trials**2, axis=0) / 2, nan=-np.inf)
        best = trials[:, values.argmax()]
        if values.max() < values[0] + 1e-4:
            break
    moves = [np.zeros((count, 1)), -covariance @ information[:, :others]]
    moved = SHARE * np.hstack([*moves, np.linalg.cholesky(covariance)])
    return numbers, spreads[:, None] * (best[:, None] + moved)
