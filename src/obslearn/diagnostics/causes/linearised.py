"""A model made linear along a filter's path, so that many variants of it can be tried cheaply.

Each step is linearised at the estimate from earlier rows alone. The result is thus a forecast of
the readings in its own right, and what is derived from it is independent of the noise to come.
"""

from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from obslearn.diagnostics.causes.excerpt import Excerpt
from obslearn.diagnostics.health import centre_and_spread, standardised
from obslearn.diagnostics.sample import isolated
from obslearn.model.recording import Drive
from obslearn.model.state_space import Model, ReadingKinds
from obslearn.model.system import System, noise_growth
from obslearn.support.arrays import Array, Mask, apply_to_rows, wrapped

_REACH = sqrt(3)  # In standard deviations, which gives the differences a Gaussian's fourth moment.
_FARTHEST = 10.0  # Of a residual, in the sensor's spreads.


@dataclass(frozen=True)
class Linearised:
    """With d the state less `forecasts`: d_t = motion d_{t-1} + pushes + noise, and
    residuals = slopes d_t + noise. The state includes the sensors' hidden components."""

    model: Model
    excerpt: Excerpt
    origins: Array
    """(steps, size): the estimates that each step sets out from."""
    forecasts: Array
    corrections: Array
    """(steps, size): what the readings added to the forecasts."""
    responses: Array
    """(steps, sensors), at the forecasts."""
    residuals: Array
    """NaN where a reading is missing, or wild among ordinary ones."""
    motion: Array
    """(steps, size, size)"""
    slopes: Array
    """(steps, sensors, size)"""
    pushes: Array
    weights: Array
    """(steps, size + sensors): each step's noise variances over the model's."""
    state_spread: Array
    """(size,)"""
    sensor_spread: Array
    """(sensors,)"""

    @property
    def variances(self) -> Array:
        """(size + sensors,): the model's noise. A dead sensor's is 1."""
        sensors = np.nan_to_num(self.model.sensor_noise_std, posinf=1)
        return np.append(self.model.extended().system.noise_std, sensors) ** 2

    def without(self, ignored: Mask) -> "Linearised":
        """With more readings missing. The mask has shape (steps, sensors) or (sensors,)."""
        return replace(self, residuals=np.where(ignored, np.nan, self.residuals))


def linearise(
    model: Model, excerpt: Excerpt, from_run: bool = True, ignored: Mask | None = None
) -> Linearised:
    """`ignored` (steps, sensors) replaces the wild readings, so that likelihoods compare."""
    whole, kept, steps = replace(model, uncertainty=None).extended(), excerpt.kept, excerpt.steps
    recording, system = excerpt.run.recording, whole.system
    kinds = model.kinds or ReadingKinds.plain(len(model.sensor_noise_std))
    path = excerpt.filtered(whole, from_run)
    before = np.flatnonzero(kept) - 1
    origins, stds, readings = path.mean[before], path.std[before], recording.readings[steps]
    state_spread = np.hypot(origins.std(axis=0), stds.mean(axis=0)) + 1e-150
    stds = np.maximum(stds, 1e-6 * state_spread)

    points = _points(system, origins, stds)
    forecasts, motion = _differences(points, stepped(system, excerpt.drives(), points))
    system.bounded(forecasts[:, :, None])
    points = _points(system, forecasts, np.hypot(stds, system.noise_std))
    flat = points.transpose(0, 2, 1).reshape(-1, system.size)
    if model.reads_inputs and recording.inputs is not None:
        flat = np.hstack([flat, recording.inputs[steps].repeat(points.shape[2], axis=0)])
    read = apply_to_rows(whole.operator, flat).reshape(len(steps), -1, readings.shape[1])
    read = read[:, :1] + wrapped(read - read[:, :1], kinds.periods)
    responses, slopes = _differences(points, read.transpose(0, 2, 1))

    spread = centre_and_spread(readings)[1]
    spread = np.where(spread > 0, spread, np.sqrt(np.mean(np.nan_to_num(readings) ** 2, axis=0)))
    if ignored is None:
        innovations = standardised(readings, path.forecast_mean[kept], path.forecast_std[kept])
        ignored = isolated(innovations, np.cumsum(excerpt.fresh)) & (kinds.powers == 0)
    ignored = ignored | np.isinf(model.sensor_noise_std)
    residuals = wrapped(readings - responses, kinds.periods)
    residuals = np.where(ignored, np.nan, residuals.clip(-_FARTHEST * spread, _FARTHEST * spread))
    corrections = path.mean[kept] - forecasts
    weights = np.ones((len(steps), system.size + len(spread)))
    weights[:, system.size :] = np.abs(responses) ** kinds.powers + kinds.floors * (
        kinds.powers > 0
    )
    for step, drive in enumerate(excerpt.drives() or ()):
        weights[step, : system.size] = noise_growth(drive.interval, system.memory) ** 2
    pushes = -np.einsum("tij,tj->ti", motion, np.roll(corrections, 1, axis=0))
    return Linearised(
        *(model, excerpt, origins, forecasts, corrections, responses, residuals),
        *(motion, slopes, pushes, weights, state_spread, spread + 1e-150),
    )


def stepped(system: System, drives: list[Drive] | None, points: Array) -> Array:
    """Points (steps, size, count), each moved through its own step."""
    if drives is not None:
        pairs = zip(points, drives, strict=True)
        return np.array([system.step(own.copy(), drive) for own, drive in pairs])
    moved = apply_to_rows(system.advance, points.transpose(0, 2, 1).reshape(-1, system.size))
    return moved.reshape(len(points), -1, system.size).transpose(0, 2, 1)


def _points(system: System, means: Array, stds: Array) -> Array:
    """(steps, size, 1 + 2 size): each mean, then a step up each component, then a step down."""
    offsets = _REACH * stds[:, :, None] * np.eye(system.size)
    centres = means[:, :, None]
    return system.bounded(np.concatenate([centres, centres + offsets, centres - offsets], axis=2))


def _differences(points: Array, values: Array) -> tuple[Array, Array]:
    """The mean (steps, outputs) and the slopes (steps, outputs, size) of a function, from its
    values (steps, outputs, points)."""
    size, centre = points.shape[1], values[:, :, :1]
    ups, downs = slice(1, 1 + size), slice(1 + size, None)
    rises, falls = (
        np.diagonal(points[:, :, side] - points[:, :, :1], axis1=1, axis2=2)[:, None]
        for side in (ups, downs)
    )
    slopes = (values[:, :, ups] - values[:, :, downs]) / np.maximum(rises - falls, 1e-300)
    # A step that a bound has cut short leaves a part of the slope in the sum, and that is no bend.
    bends = values[:, :, ups] + values[:, :, downs] - 2 * centre - slopes * (rises + falls)
    return centre[:, :, 0] + bends.sum(axis=2) / (2 * _REACH**2), np.ascontiguousarray(slopes)
