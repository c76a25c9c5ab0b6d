"""A cheap stand-in for a random rotation of the ensemble.

Under nonlinear dynamics a square root filter lets a few outlying members carry all the spread.
A full rotation prevents that, at a cost that grows with the square of the number of members.
Here members are grouped in random threes, and each group is turned a little about its own mean.
That is orthogonal too, so the ensemble's mean and covariance stay exactly as they were.
"""

from math import cos, sin, sqrt

from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel

_ANGLE = 0.45  # Less leaves outliers on Lorenz-63; more does harm where sensors are few.
_OWN = (1 + 2 * cos(_ANGLE)) / 3
_NEXT = (1 - cos(_ANGLE)) / 3 + sin(_ANGLE) / sqrt(3)
_LAST = 1 - _OWN - _NEXT


@kernel
def rotate_in_threes(ensemble: Array, draw: Array) -> None:
    """Works in place. `draw` holds two numbers that are uniform on [0, 1)."""
    third = ensemble.shape[1] // 3
    second_offset, third_offset = int(draw[0] * third), int(draw[1] * third)
    for first in range(third):
        second = third + (first + second_offset) % third
        last = 2 * third + (first + third_offset) % third
        for row in range(len(ensemble)):
            a, b, c = ensemble[row, first], ensemble[row, second], ensemble[row, last]
            ensemble[row, first] = _OWN * a + _NEXT * b + _LAST * c
            ensemble[row, second] = _OWN * b + _NEXT * c + _LAST * a
            ensemble[row, last] = _OWN * c + _NEXT * a + _LAST * b
