"""Chen, Sanz-Alonso and Willett (2022): an ensemble Kalman filter that is trained by its gradient.

PyTorch differentiates the filter's log-likelihood, through the members and through time, and Adam
climbs it. They learn dynamics; here the unknowns are the operator and the sensors' noise. As they
do, we cut the gradient after a few rows, and go on from the ensemble that these leave. The record
is split into segments that are filtered side by side.
"""

from dataclasses import dataclass, replace
from math import cos, pi

import numpy as np
import torch
from torch import Tensor

from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError
from obslearn.support.streams import stream

_STATES_AT_ONCE = 640  # Segments times members.
_UNITS = 16  # Of each sensor's curve.
_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Gradient:
    updates: int
    window: int
    """Rows for each update."""
    rate: float
    """Adam's, at the start. It falls to zero along a cosine."""
    curve_rate: float
    """The same for the network. With 0 the operator is affine."""

    def learn(self, guessed: Model, readings: Array, seed: int) -> Model:
        """`guessed` has a linear first guess as its operator."""
        system, rng = guessed.system, stream(seed, "gradient")
        members = max(32, 2 * system.size)
        segments = max(1, min(_STATES_AT_ONCE // members, len(readings) // (5 * self.window)))
        operator = _Operator(guessed, readings, rng if self.curve_rate else None)
        rates = [self.rate] * len(operator.affine) + [self.curve_rate] * len(operator.curves)
        adam = _Adam(operator.affine + operator.curves, rates)
        rows = _tensor(readings)
        places = np.arange(segments) * (len(rows) // segments)
        ensembles = _fresh(system, segments, members, rng)
        for update in range(self.updates):
            loss = torch.zeros(())
            for _ in range(self.window):
                forecasts = _advance(system, ensembles)
                forecasts = forecasts + _tensor(system.noise_std) * _normal(forecasts, rng)
                ensembles, misfit = analysis(
                    forecasts, operator(forecasts), rows[places], operator.noise_std, rng
                )
                loss, places = loss + misfit, (places + 1) % len(rows)
                # Each segment runs on into the next one's rows, and the last starts over.
                if (over := places == 0).any():
                    fresh = _fresh(system, segments, members, rng)
                    ensembles = torch.where(torch.tensor(over)[:, None, None], fresh, ensembles)
            if not loss.isfinite():
                raise BlowUpError("the differentiable filter diverged")
            adam.step(loss, (1 + cos(pi * update / self.updates)) / 2)
            ensembles = ensembles.detach()

        def learned(ensemble: Array) -> Array:
            with torch.no_grad():
                return np.ascontiguousarray(operator(_tensor(ensemble.T)).numpy().T, np.float64)

        noise_std = operator.noise_std.detach().double().numpy()
        return replace(guessed, operator=learned, sensor_noise_std=noise_std)


def analysis(
    states: Tensor, predicted: Tensor, rows: Tensor, noise_std: Tensor, rng: np.random.Generator
) -> tuple[Tensor, Tensor]:
    """With perturbed readings, for states (segments, members, size) and rows (segments, sensors).
    Also the rows' negative log-likelihood, up to a constant."""
    members, present = states.shape[1], ~rows.isnan()[:, None]
    predicted, readings = predicted * present, rows.nan_to_num()[:, None]
    noise_std = torch.where(present, noise_std, 1)
    forecast = predicted.mean(dim=1, keepdim=True)
    anomalies = predicted - forecast
    total = anomalies.mT @ anomalies / (members - 1) + torch.diag_embed(noise_std[:, 0] ** 2)
    cross = anomalies.mT @ states / (members - 1)
    precision, innovation = torch.linalg.inv_ex(total)[0], readings - forecast
    misfit = ((innovation @ precision * innovation).sum() + torch.logdet(total).sum()) / 2
    departures = readings + noise_std * _normal(predicted, rng) - predicted
    return states + departures @ (precision @ cross), misfit


class _Operator:
    """An affine map, plus for each sensor a layer of tanh units on a learned direction."""

    def __init__(self, guessed: Model, readings: Array, rng: np.random.Generator | None) -> None:
        system, sensors = guessed.system, readings.shape[1]
        self._centre, self._spread = _tensor(system.initial_mean), _tensor(system.initial_std)
        self._level, self._scale = (_tensor(f(readings, axis=0)) for f in (np.nanmean, np.nanstd))
        guess = guessed.operator(np.diag(system.initial_std)).T
        guess = guess / np.linalg.norm(guess, axis=0)
        # All of the readings' variance starts as noise, so that a wrong guess does no harm.
        self.affine = [_tensor(a) for a in (guess / 2, np.zeros(sensors), np.zeros(sensors))]
        self.curves = []
        if rng:
            slopes, biases = rng.normal(0, 1.5, (2, sensors, _UNITS))
            self.curves = [_tensor(a) for a in (guess, slopes, biases, 0 * biases)]
        for parameter in self.affine + self.curves:
            parameter.requires_grad_()

    @property
    def noise_std(self) -> Tensor:
        return self._scale * (2 * self.affine[2]).exp()

    def __call__(self, states: Tensor) -> Tensor:
        states = (states - self._centre) / self._spread
        found = states @ self.affine[0] + self.affine[1]
        if self.curves:
            directions, slopes, biases, weights = self.curves
            units = torch.addcmul(biases, (states @ directions)[..., None], slopes).tanh()
            found = found + (units * weights).sum(dim=-1)
        return self._level + self._scale * found


class _Adam:
    """torch.optim has this, but importing that takes as long as half of a training."""

    def __init__(self, parameters: list[Tensor], rates: list[float]) -> None:
        self._parameters, self._rates, self._steps = parameters, rates, 0
        self._moments = [torch.zeros(2, *parameter.shape) for parameter in parameters]

    def step(self, loss: Tensor, factor: float) -> None:
        self._steps += 1
        first, second = 0.8, 0.95  # Short memories, for a training of few updates.
        gradients = torch.autograd.grad(loss, self._parameters)
        parts = zip(self._parameters, gradients, self._moments, self._rates, strict=True)
        with torch.no_grad():
            for parameter, gradient, (mean, square), rate in parts:
                mean = mean.lerp_(gradient, 1 - first) / (1 - first**self._steps)
                square = square.lerp_(gradient**2, 1 - second) / (1 - second**self._steps)
                parameter -= factor * rate * mean / (square.sqrt() + 1e-8)


def _advance(system: System, ensembles: Tensor) -> Tensor:
    """The compiled step, with a derivative by differences: far quicker than the step in PyTorch."""
    size = system.size
    states = np.ascontiguousarray(ensembles.detach().reshape(-1, size).T, np.float64)
    moved = system.advance(states)
    value = _tensor(moved.T).reshape(ensembles.shape)
    if not ensembles.requires_grad:
        return value
    tangents = np.empty((size, *moved.shape), np.float32)
    for component in range(size):
        perturbed = states.copy()
        perturbed[component] += _DIFFERENCE
        tangents[component] = (system.advance(perturbed) - moved) / _DIFFERENCE
    change = (ensembles - ensembles.detach()).reshape(-1, size).T
    return value + (change[:, None] * torch.from_numpy(tangents)).sum(dim=0).T.reshape(value.shape)


def _fresh(system: System, segments: int, members: int, rng: np.random.Generator) -> Tensor:
    return _tensor(system.initial_ensemble(segments * members, rng).T).reshape(
        segments, members, -1
    )


def _normal(like: Tensor, rng: np.random.Generator) -> Tensor:
    return torch.from_numpy(rng.standard_normal(tuple(like.shape), np.float32))


def _tensor(values: Array) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(values, np.float32))
