"""A fully connected tanh network, evaluated from exported weights without PyTorch."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel

Singles: TypeAlias = NDArray[np.float32]

# The Padé approximant of tanh(x / 2) of degrees 7 and 6, in powers of x squared.
_NUMERATOR = tuple(np.float32(c / 2 / 4**k) for k, c in enumerate((135135, 17325, 378, 1)))
_DENOMINATOR = tuple(np.float32(c / 4**k) for k, c in enumerate((135135, 62370, 3150, 28)))
_SATURATED = np.float32(9)


@dataclass(frozen=True)
class Network:
    """Standardises its input, then applies tanh layers and a linear one, in single precision.

    Weights have shape (outputs, inputs) and biases (outputs,).
    """

    input_mean: Array
    input_std: Array
    weights: tuple[Singles, ...]
    biases: tuple[Singles, ...]

    def __call__(self, ensemble: Array) -> Array:
        return _apply(self.input_mean, self.input_std, self.weights, self.biases, ensemble)


@kernel
def _apply(
    mean: Array,
    std: Array,
    weights: tuple[Singles, ...],
    biases: tuple[Singles, ...],
    ensemble: Array,
) -> Array:
    if len(ensemble) != len(mean):
        raise ValueError("the network was made for a state of another size")
    layer: Singles = np.empty(ensemble.shape, np.float32)
    for row in range(len(layer)):
        centre, scale = mean[row], 1 / std[row]
        for member in range(layer.shape[1]):
            layer[row, member] = (ensemble[row, member] - centre) * scale
    for depth in range(len(weights) - 1):
        layer = np.dot(weights[depth], layer)
        _activate(layer, biases[depth])
    readings: Array = np.dot(weights[-1], layer).astype(np.float64)
    for row in range(len(readings)):
        bias = biases[-1][row]
        for member in range(readings.shape[1]):
            readings[row, member] += bias
    return readings


@kernel
def _activate(layer: Singles, biases: Singles) -> None:
    """tanh to single precision, by doubling the angle. Unlike the library's, it vectorises."""
    (a0, a1, a2, a3), (b0, b1, b2, b3) = _NUMERATOR, _DENOMINATOR
    for row in range(len(layer)):
        bias = biases[row]
        for member in range(layer.shape[1]):
            x = min(max(layer[row, member] + bias, -_SATURATED), _SATURATED)
            square = x * x
            above = x * (a0 + square * (a1 + square * (a2 + square * a3)))
            below = b0 + square * (b1 + square * (b2 + square * b3))
            layer[row, member] = (above + above) * below / (above * above + below * below)
