"""The learned side of `model.biases`: how fast sensors drift, and how long their noise lasts."""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.model.biases import Biases
from obslearn.model.expressions.graph import Op, each
from obslearn.model.parameters import Block
from obslearn.support.arrays import Array, Indices, Mask

GAIN, OFFSET, LASTING = 0, 1, 2
"""The kinds of hidden component."""

_FIRST_DRIFT = 0.3  # Over the whole recording, as a share of the gain and of the readings' spread.
# Lasting noise beyond this share of the readings' spread would hide a model that is wrong.
_MOST_LASTING = 0.4
_SHORTEST, _LONGEST = 0.3, 1e4  # Steps in which it fades: all but white, and all but a drift.


@dataclass(frozen=True)
class BiasStates:
    """One entry for each hidden component."""

    sensors: Indices
    kinds: Indices
    sizes: Array
    """The spread of lasting noise, and of a drift after the whole recording."""
    lifetimes: Array
    """Of lasting noise, in steps. A drift's means nothing."""
    most: float = _MOST_LASTING
    """The largest size of lasting noise."""

    @staticmethod
    def of_drifting(drifts: Mask) -> "BiasStates":
        """A gain and an offset for each marked sensor."""
        sensors = np.repeat(np.flatnonzero(drifts), 2)
        ones = np.ones(len(sensors))
        return BiasStates(sensors, np.resize([GAIN, OFFSET], len(ones)), _FIRST_DRIFT * ones, ones)

    def with_lasting(self, sensors: Indices, sizes: Array, lifetimes: Array) -> "BiasStates":
        """With lasting noise in these sensors too."""
        return BiasStates(
            np.append(self.sensors, sensors),
            np.append(self.kinds, np.full(len(sensors), LASTING)),
            np.append(self.sizes, np.minimum(sizes, self.most)),
            np.append(self.lifetimes, np.clip(lifetimes, _SHORTEST, _LONGEST)),
            self.most,
        )

    @property
    def lasting(self) -> Mask:
        """Which of them are lasting noise."""
        return np.equal(self.kinds, LASTING)

    def of_model(self, steps: int, centre: Array, spread: Array) -> Biases | None:
        """For a recording of so many steps, and readings with this centre and spread (sensors,)."""
        if not len(self.sensors):
            return None
        gains = np.equal(self.kinds, GAIN)
        memory = np.where(self.lasting, each(Op.EXP, -1 / self.lifetimes), 1.0)
        noise_std = self.sizes * each(Op.SQRT, np.where(self.lasting, 1 - memory**2, 1 / steps))
        offsets = np.where(gains, -centre[self.sensors], spread[self.sensors])
        return Biases(self.sensors, offsets, gains.astype(float), memory, noise_std, self.sizes)

    def with_vector(self, vector: Array) -> "BiasStates":
        """With these values of its `block`."""
        sizes, lifetimes = each(Op.EXP, vector).reshape(2, -1)
        return replace(self, sizes=sizes, lifetimes=lifetimes)

    def block(self) -> Block:
        """The logarithms of the sizes, then of the lifetimes."""
        sizes = np.where(self.lasting[:, None], (1e-6, self.most, 0.1), (1e-4, 10.0, 0.1))
        lifetimes = np.where(self.lasting[:, None], (_SHORTEST, _LONGEST, 10.0), 1)
        values = np.append(self.sizes, self.lifetimes)
        return Block.of(np.log(values), *np.log(np.vstack([sizes, lifetimes]).T))
