"""A fully connected tanh network, evaluated in NumPy from exported weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from obslearn.arrays import Array


@dataclass(frozen=True)
class Network:
    """Standardises its input, then applies tanh layers and a linear one, in single precision.

    Weights have shape (outputs, inputs) and biases (outputs,).
    """

    input_mean: Array
    input_std: Array
    weights: tuple[NDArray[np.float32], ...]
    biases: tuple[NDArray[np.float32], ...]

    def __call__(self, ensemble: Array) -> Array:
        layer = ((ensemble - self.input_mean[:, None]) / self.input_std[:, None]).astype(np.float32)
        for depth, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            if depth:
                np.tanh(layer, out=layer)
            layer = weight @ layer
            layer += bias[:, None]
        return layer.astype(np.float64)
