"""Many deterministic filters at once, for the likelihood of many versions of a model.

Each carries a mean and a covariance through the dynamics and the sensors with 2 size + 1 points.
It draws no random number, so its likelihood is a smooth function of a model's parameters. Each
version is a *lane*. Where the steps are alike, a recording is also cut into overlapping *legs* that
run side by side. All points of all lanes and legs go through the user's function in one call.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from obslearn.filters.divided_differences import predict, spread, update
from obslearn.filters.sigma_smoother import Links
from obslearn.model.recording import Drive, Recording
from obslearn.model.state_space import Model, ReadingKinds
from obslearn.model.system import noise_growth
from obslearn.support.arrays import Array, EnsembleFunction, Indices, Mask, with_inputs


@dataclass(frozen=True)
class Lanes:
    """Versions of one extended model. The functions give each an equal share of the members."""

    models: list[Model]
    advance: Callable[[Array, Drive | None], Array]
    operator: EnsembleFunction


@dataclass(frozen=True)
class Legs:
    """Stretches of a recording that are filtered side by side. All have shape (legs,)."""

    first: Indices
    scored_from: Indices
    """The steps before this only let the filter forget where it was started."""
    end: Indices
    fresh: Mask
    """Those that set out from the initial distribution, and not from an earlier estimate."""

    def singly(self) -> list["Legs"]:
        """Each on its own."""
        fields = self.first, self.scored_from, self.end, self.fresh
        return list(map(Legs, *(field[:, None] for field in fields)))


class Trace:
    """What the filters saw at the scored steps. Elsewhere innovations are 0, with variance 1."""

    def __init__(self, lanes: int, steps: int, sensors: int, size: int, linked: bool) -> None:
        self.innovations = np.zeros((lanes, steps, sensors))
        """Each reading less its forecast from all readings before it, in its own row too."""
        self.variances = np.ones((lanes, steps, sensors))
        self.means = np.zeros((lanes, steps, size))
        self.stds = np.zeros((steps, size))
        """This and what follows are of the first lane."""
        self.forecasts = np.zeros((3, steps, sensors))
        """From earlier rows alone: the mean, the spread, and 1 if the reading was wild."""
        self.links = Links(steps, size) if linked else None

    def log_likelihoods(self, lane: int) -> Array:
        """(steps,), without the constant of each reading's density."""
        variances = self.variances[lane]
        with np.errstate(all="ignore"):
            terms: Array = np.log(variances) + self.innovations[lane] ** 2 / variances
        return np.asarray(-terms.sum(axis=1) / 2)


def run_legs(lanes: Lanes, recording: Recording, legs: Legs, starts: Array, trace: Trace) -> Array:
    """Fill in the trace. Returns the means (lanes, legs, size) just before the scored steps.

    `starts` (2, steps, size) holds earlier estimates of the mean and the spread. There can be more
    than one leg only if the recording's steps are alike.
    """
    model, count, size = lanes.models[0], len(lanes.models), trace.stds.shape[1]
    systems, bounded = [model.system for model in lanes.models], model.system.bounded
    sensor_noise = np.array([model.sensor_noise_std for model in lanes.models])
    system_noise = np.array([system.noise_std for system in systems])
    memory = None if model.system.memory is None else np.array([s.memory for s in systems])
    kinds = (model.kinds or ReadingKinds.plain(sensor_noise.shape[1])).table
    dilution = model.unevenness.dilution if model.unevenness else np.ones(len(kinds))
    sensors = sensor_noise, dilution, kinds
    initial = np.array([(s.initial_mean, s.initial_std) for s in systems]).swapaxes(0, 1)
    start = np.where(legs.fresh[:, None], initial[:, :, None], starts[:, None, legs.first - 1])
    means, roots = start[0].copy(), np.ascontiguousarray(start[1][..., None] * np.eye(size))
    entering: Array = means.copy()
    points = np.empty((size, count * len(legs.first) * (2 * size + 1)))

    readings, first = np.ascontiguousarray(recording.readings), int(legs.first[0])
    earlier = None if legs.fresh[0] or recording.inputs is None else recording.inputs[first - 1]
    length = int((legs.end - legs.first).max())
    timing = recording[:length] if len(legs.first) > 1 else recording[first : first + length]
    drives = timing.drives(None if earlier is None else earlier.tolist())
    plan = np.stack([legs.first, legs.scored_from, legs.end], axis=1)
    outputs = trace.innovations, trace.variances, trace.means, trace.stds, trace.forecasts, entering
    with np.errstate(all="ignore"):  # A lane that blows up gets no likelihood.
        for done, drive in enumerate(drives):
            noise = system_noise * noise_growth(drive.interval, memory) if drive else system_noise
            spread(means, roots, points)
            moved, before = bounded(lanes.advance(bounded(points), drive)), roots[0].copy()
            predict(moved, noise, means, roots, points)
            if trace.links:
                trace.links.record(before, moved, means[0], roots[0], plan, done)
            bounded(points)
            variables = with_inputs(points, drive.after) if model.reads_inputs and drive else points
            predicted = lanes.operator(variables)
            update(predicted, readings, *sensors, plan, done, means, roots, *outputs)
    return entering
