"""Anderson acceleration of a fixed-point iteration (see Walker and Ni 2011).

EM creeps along the few directions in which a change of the operator can be made up for by a
change of the states. The last few steps reveal those directions, and how far there is to go.
"""

import numpy as np

from obslearn.support.arrays import Array

_MEMORY = 8  # Steps. Older ones belong to a place that the iteration has left.


class Anderson:
    """Remembers the last steps of one iteration."""

    def __init__(self) -> None:
        self._images: list[Array] = []
        self._steps: list[Array] = []

    def propose(self, image: Array, step: Array) -> Array:
        """`image` is where the plain iteration goes next, and `step` measures that move."""
        self._images = [*self._images[-_MEMORY:], image]
        self._steps = [*self._steps[-_MEMORY:], step]
        if len(self._steps) < 2:
            return image
        changes = np.diff(self._steps, axis=0)
        gram = changes @ changes.T
        gram += np.diag(1e-4 * np.diag(gram) + 1e-300)
        proposal: Array = image - np.linalg.solve(gram, changes @ step) @ np.diff(
            self._images, axis=0
        )
        return proposal
