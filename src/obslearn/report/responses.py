"""A sensor's response in one picture: along the direction in which it changes most.

The *variables* are the state's components, then the inputs if any sensor reads one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from obslearn.inference.records import Learned
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Indices, Mask, apply_to_rows, wrapped

_POINTS = 300  # About as many as a plot of this size can show apart.
_SLOPES = 100  # Enough of them for a direction that is printed with two digits.
_DIFFERENCE_STEP = 0.1  # Of a variable's spread: wide enough to pass over the kinks of a curve.
_MOST_TERMS = 5  # What fits under a plot.
_SMALLEST_TERM = 0.05  # Of the largest, each in units of its variable's spread.
_ROUGH = 0.005  # Of the response's range. Points that scatter less look like one line.
_HELD_QUANTILE = 0.75  # Of the inputs' size. A usual value, but not 0, which would hide a product.


@dataclass(frozen=True)
class Picture:
    """The arrays have shape (points,), and are in the order of `along`."""

    sensor: int
    axis: str
    """What `along` is, in words."""
    along: Array
    readings: Array
    response: Array
    std: Array
    """Of the response."""

    @property
    def is_curve(self) -> bool:
        """Whether the response depends on `along` and on next to nothing else."""
        between = np.interp(self.along[1::2], self.along[::2], self.response[::2])
        errors = np.abs(between - self.response[1::2])
        return bool(len(errors) and np.quantile(errors, 0.8) <= _ROUGH * np.ptp(self.response))


def pictures(
    learned: Learned, recording: Recording, states: Array, sensors: Indices, names: Sequence[str]
) -> Iterator[Picture]:
    """For these sensors, at the estimated `states` (steps, size). `names` are the variables'."""
    model, size, inputs = learned.model, states.shape[1], recording.inputs
    variables = np.hstack([states, inputs]) if model.reads_inputs and inputs is not None else states
    views: dict[tuple[bytes, bytes], _View] = {}  # Sensors that are read together share one.
    for sensor in sensors.tolist():
        # Where this sensor was read, so that a slow one has as many dots as a fast one.
        steps, reads = _sample(recording.readings[:, sensor]), learned.reads[sensor]
        held = reads & (np.arange(len(reads)) >= size) & reads[:size].any()
        if (key := (steps.tobytes(), held.tobytes())) not in views:
            views[key] = _View(learned, variables[steps], held)
        view = views[key]
        direction = view.direction(sensor, reads & ~held)
        residuals = recording.readings[steps, sensor] - view.as_recorded[:, sensor]
        residuals = wrapped(residuals, model.kinds.periods[sensor] if model.kinds else 0)
        settings = [
            f"{names[v]} = {view.variables[0, v]:.3g}" for v in np.flatnonzero(held).tolist()
        ]
        axis = _formula(direction, names) + f", at {', '.join(settings)}" * bool(settings)
        along, response = view.variables @ direction, view.responses[:, sensor]
        series = np.array([along, response + residuals, response, view.std[:, sensor]])
        yield Picture(sensor, axis, *series[:, along.argsort()])


class _View:
    """All responses at some variables (points, variables), of which the `held` ones are fixed."""

    def __init__(self, learned: Learned, variables: Array, held: Mask) -> None:
        operator = learned.model.operator
        self.as_recorded = apply_to_rows(operator, variables)
        sizes = np.abs(variables[:, held]) / (np.abs(variables[:, held]).max(axis=0) + 1e-300)
        usual = sizes.sum(axis=1).argsort()[int(_HELD_QUANTILE * (len(variables) - 1))]
        self.variables = np.where(held, variables[usual], variables)
        self.responses = apply_to_rows(operator, self.variables)
        variance = np.zeros_like(self.responses)
        for variant in learned.variants:
            variance += (apply_to_rows(variant, self.variables) - self.responses) ** 2
        self.std = np.sqrt(variance)
        self._spread = np.where(variables.std(axis=0) > 0, variables.std(axis=0), 1.0)
        sample = self.variables[:: max(len(variables) // _SLOPES, 1)]
        self._slopes = _slopes(learned.model, sample, _DIFFERENCE_STEP * self._spread)

    def direction(self, sensor: int, reads: Mask) -> Array:
        """Weights (variables,) on those that it `reads`, the most important one 1.

        They are the leading singular vector of the slopes. The mean slope would not do, since it
        vanishes for a response that folds.
        """
        slopes = self._slopes[:, :, sensor] * reads[:, None]
        weights = np.linalg.svd(slopes, full_matrices=False)[0][:, 0]
        largest = np.abs(weights).argmax()
        weights[np.abs(weights) < _SMALLEST_TERM * abs(weights[largest])] = 0
        return np.asarray(weights / self._spread / (weights / self._spread)[largest])


def _sample(readings: Array) -> Indices:
    """Steps with readings, evenly spread and past the first few, where the state is least sure."""
    steps = np.flatnonzero(~np.isnan(readings))
    places: Indices = np.linspace(len(steps) // 20, len(steps) - 1, _POINTS).astype(int)
    return steps[np.unique(places)]


def _slopes(model: Model, sample: Array, increments: Array) -> Array:
    """(variables, points, sensors): the change between a step down and one up."""
    # The user's functions are handed nothing beyond the bounds, or the inputs that were recorded.
    low, high = sample.min(axis=0), sample.max(axis=0)
    changes = [
        apply_to_rows(model.operator, (sample + increment).clip(low, high))
        - apply_to_rows(model.operator, (sample - increment).clip(low, high))
        for increment in np.diag(increments)
    ]
    inside = ((sample - increments >= low) & (sample + increments <= high)) | (low == high)
    # A step that was cut short would tilt the direction.
    weights = np.where(inside.all(axis=1), 1, 1e-3)
    return np.asarray(np.nan_to_num(changes) * weights[:, None])


def _formula(direction: Array, names: Sequence[str]) -> str:
    """Such as `x1 + 0.5 x2`."""
    used: list[int] = np.flatnonzero(direction).tolist()
    order = sorted(used, key=lambda c: (direction[c] != 1, -abs(direction[c])))
    terms = [
        f"{'+' if direction[c] > 0 else '−'} {abs(direction[c]):.2g} {names[c]}"
        for c in order[1:_MOST_TERMS]
    ]
    return " ".join([names[order[0]], *terms, *["+ …"] * (len(order) > _MOST_TERMS)])
