"""How far a sensor's forecast errors are from independent ones of one size.

The errors of real equations last, and come in bursts. A filter must not take such a run for a sign
that it is lost, nor for many pieces of evidence.
"""

from dataclasses import dataclass

import numpy as np

from obslearn.support.arrays import Array

SCATTER_BY_CHANCE = 1.7
"""A variance over 20 blocks exceeds its expectation by this factor in one case in thirty."""

_BLOCKS, _LEAST_BLOCK = 20, 10  # Fewer readings in a block would show no run.
_LARGEST_SQUARE = 16.0  # Of one innovation, so that a wild reading is no burst.
_BEYOND_CHANCE = 4.0  # Independent errors reach it in about one record of a thousand.
_SPREAD_PER_DEVIATION = 1.4826  # For the median absolute deviation of a Gaussian.


@dataclass(frozen=True)
class Unevenness:
    """Both have shape (sensors,), and are at least 1."""

    factors: Array
    """The variance of sums of squared innovations, over that of independent ones."""
    tempering: Array
    """So many readings are given the weight of one, since they share their error. The noise of a
    tempered sensor also rises and falls with its errors over so many readings."""

    @property
    def tempers(self) -> bool:
        """Whether any sensor is tempered."""
        return bool(self.tempering.max() > 1)

    @staticmethod
    def of(innovations: Array) -> "Unevenness | None":
        """From innovations (steps, sensors) over their predicted spread, NaN where there is none.

        None if all are even. Medians are taken, so a few stretches of being lost do not count.
        """
        factors = np.ones(innovations.shape[1])
        for sensor, column in enumerate(innovations.T):
            squares = np.minimum(column[np.isfinite(column)] ** 2, _LARGEST_SQUARE)
            if (length := len(squares) // _BLOCKS) >= _LEAST_BLOCK:
                blocks = squares[: _BLOCKS * length].reshape(_BLOCKS, length)
                levels = blocks.mean(axis=1)
                spread = _SPREAD_PER_DEVIATION * np.median(np.abs(levels - np.median(levels)))
                expected = max(2 * np.median(levels) ** 2, np.median(blocks.var(axis=1)), 1e-300)
                factors[sensor] = length * spread**2 / expected
        uneven = factors > _BEYOND_CHANCE
        return Unevenness(np.where(uneven, factors, 1), 1 + 0 * factors) if uneven.any() else None


def lasting_factor(innovations: Array) -> float:
    """The variance of sums of innovations (steps, sensors), over that of independent ones.

    0 stands for no reading. A learned curve can take up the errors of a whole block, so shorter
    blocks are summed too.
    """
    live = innovations[:, innovations.any(axis=0)]
    if not live.size:
        return 1.0
    factors = []
    for blocks in (_BLOCKS, 5 * _BLOCKS):
        firsts = np.unique(np.arange(blocks) * len(live) // blocks)
        sums = np.add.reduceat(live, firsts)
        factors.append(float(np.mean(np.sum(sums**2, axis=0) / np.sum(live**2, axis=0))))
    return max(factors) if max(factors) > SCATTER_BY_CHANCE else 1.0
