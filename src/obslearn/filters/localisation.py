"""Which sensors each component listens to, and how much."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from obslearn.support.arrays import Array, Indices


class Neighbours(NamedTuple):
    """Place p has the sensors[starts[p]:starts[p + 1]], with the same slice of the weights."""

    starts: Indices
    sensors: Indices
    weights: Array


@dataclass(frozen=True)
class Localisation:
    """The sensors near each component, and those near each sensor."""

    of_components: Neighbours
    of_sensors: Neighbours


def gaspari_cohn(distance: Array, half_width: float) -> Array:
    """Equation 4.10 of Gaspari and Cohn (1999): 1 at distance 0, and 0 from twice `half_width`."""
    ratio = np.minimum(np.abs(distance) / half_width, 2)
    near = np.polyval([-1 / 4, 1 / 2, 5 / 8, -5 / 3, 0, 1], ratio)
    far = np.polyval([1 / 12, -1 / 2, 5 / 8, 5 / 3, -5, 4], ratio) - 2 / (3 * np.maximum(ratio, 1))
    return np.where(ratio <= 1, near, np.where(ratio < 2, np.maximum(far, 0), 0))


def on_a_ring(size: int, sensor_positions: Array, half_width: float) -> Localisation:
    """Components at 0, 1, ..., size - 1 around a ring, and sensors anywhere on it."""

    def neighbours(places: Array) -> Neighbours:
        sensors, weights = [], []
        for place in places:
            distance = np.abs(sensor_positions - place) % size
            distance = np.minimum(distance, size - distance)
            sensors.append(np.flatnonzero(distance < 2 * half_width))
            weights.append(distance[sensors[-1]])
        starts = np.cumsum([0, *map(len, sensors)])
        tapered = gaspari_cohn(np.concatenate(weights), half_width)
        return Neighbours(starts, np.concatenate(sensors), tapered)

    return Localisation(neighbours(np.arange(float(size))), neighbours(sensor_positions))
