"""Training the published method's network. This is the only module that imports PyTorch."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch

from obslearn.model.operators.network import Network
from obslearn.support.arrays import Array


def new_network(inputs: Array, widths: tuple[int, ...], rng: np.random.Generator) -> Network:
    """Standardises by these inputs (count, size). PyTorch's default weights, from our stream."""
    weights, biases = [], []
    for fan_in, fan_out in pairwise((inputs.shape[1], *widths)):
        bound = fan_in**-0.5
        weights.append(rng.uniform(-bound, bound, (fan_out, fan_in)).astype(np.float32))
        biases.append(rng.uniform(-bound, bound, fan_out).astype(np.float32))
    std = inputs.std(axis=0)
    return Network(inputs.mean(axis=0), np.where(std > 0, std, 1), tuple(weights), tuple(biases))


@dataclass
class Descent:
    """Plain stochastic gradient descent on the mean squared error. NaN targets are passed over."""

    network: Network
    inputs: Array
    targets: Array

    def __post_init__(self) -> None:
        network = self.network
        self._weights = [torch.tensor(w.T.copy(), requires_grad=True) for w in network.weights]
        self._biases = [torch.tensor(bias, requires_grad=True) for bias in network.biases]
        self._inputs = torch.tensor((self.inputs - network.input_mean) / network.input_std).float()
        self._targets = torch.tensor(np.nan_to_num(self.targets)).float()
        self._present = torch.tensor(~np.isnan(self.targets)).float()

    def epoch(self, rate: float, batch_size: int, rng: np.random.Generator) -> None:
        """One pass over the pairs, in shuffled batches."""
        parameters = self._weights + self._biases
        order = torch.from_numpy(rng.permutation(len(self._inputs)))
        shuffled = (self._inputs[order], self._targets[order], self._present[order])
        batches = zip(*(torch.split(rows, batch_size) for rows in shuffled), strict=True)
        for layer, targets, present in batches:
            for depth, (weight, bias) in enumerate(zip(self._weights, self._biases, strict=True)):
                layer = torch.addmm(bias, layer.tanh_() if depth else layer, weight)
            loss = torch.nn.functional.mse_loss(layer * present, targets)
            gradients = torch.autograd.grad(loss, parameters)
            # torch.optim.SGD does the same, but importing it takes longer than a whole update.
            with torch.no_grad():
                for parameter, gradient in zip(parameters, gradients, strict=True):
                    parameter.sub_(gradient, alpha=rate)

    def export(self) -> Network:
        """The network as it now is, free of PyTorch."""
        return Network(
            self.network.input_mean,
            self.network.input_std,
            tuple(weight.detach().numpy().T.copy() for weight in self._weights),
            tuple(bias.detach().numpy().copy() for bias in self._biases),
        )
