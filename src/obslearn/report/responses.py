"""A sensor's response in one picture: along the direction in which it changes most."""

from collections.abc import Sequence

import numpy as np

from obslearn.arrays import Array, EnsembleFunction, apply_to_rows

_MOST_TERMS = 5  # What fits under a plot.
_SMALLEST_TERM = 0.05  # Of the largest, each in units of its component's spread.


def main_directions(operator: EnsembleFunction, states: Array) -> Array:
    """Weights (sensors, size), the most important one 1.

    They are the leading singular vector of the slopes at the states. The mean slope would not do,
    since it vanishes for a response that folds.
    """
    spread = np.where(states.std(axis=0) > 0, states.std(axis=0), 1.0)
    sample = states[:: max(len(states) // 100, 1)]
    slopes = np.array(
        [
            apply_to_rows(operator, sample + step) - apply_to_rows(operator, sample - step)
            for step in np.diag(0.1 * spread)
        ]
    )
    directions = []
    for sensor_slopes in np.nan_to_num(slopes).transpose(2, 0, 1):
        weights = np.linalg.svd(sensor_slopes, full_matrices=False)[0][:, 0]
        largest = np.abs(weights).argmax()
        weights[np.abs(weights) < _SMALLEST_TERM * abs(weights[largest])] = 0
        directions.append(weights / spread / (weights / spread)[largest])
    return np.array(directions)


def formula(direction: Array, names: Sequence[str]) -> str:
    """Such as `x1 + 0.5 x2`."""
    used: list[int] = np.flatnonzero(direction).tolist()
    order = sorted(used, key=lambda c: (direction[c] != 1, -abs(direction[c])))
    terms = [
        f"{'+' if direction[c] > 0 else '−'} {abs(direction[c]):.2g} {names[c]}"
        for c in order[1:_MOST_TERMS]
    ]
    return " ".join([names[order[0]], *terms, *["+ …"] * (len(order) > _MOST_TERMS)])
