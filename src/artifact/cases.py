"""The benchmark cases: a true model to simulate and score with, and what the learner is told."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from artifact.scores import rms
from obslearn.inference.records import Knowledge
from obslearn.model.dynamics.lorenz63 import Lorenz63
from obslearn.model.dynamics.lorenz96 import Lorenz96
from obslearn.model.operators.affine import Affine, linear
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, EnsembleFunction
from obslearn.support.streams import stream

_SPIN_UP = 500


@dataclass(frozen=True)
class Twin:
    states: Array
    observations: Array
    true_model: Model
    """What the oracle filters with."""
    knowledge: Knowledge
    up_to_symmetry: bool
    clear_observations: Array
    """What the oracle reads: the same, unless there are clouds."""

    def errors_by_shift(self, mean: Array, first_step: int) -> list[Array]:
        """From `first_step` on, for each turn of the ring. `mean` may start earlier."""
        truth = self.states[first_step:]
        shifts = range(truth.shape[1])
        return [mean[-len(truth) :] - np.roll(truth, -shift, axis=1) for shift in shifts]

    def rmse(self, mean: Array, first_step: int) -> float:
        errors = self.errors_by_shift(mean, first_step)
        return min(map(rms, errors if self.up_to_symmetry else errors[:1]))


def tridiagonal(size: int) -> Array:
    return np.eye(size) + 0.5 * (np.eye(size, k=1) + np.eye(size, k=-1))


_H, _IDENTITY = tridiagonal(8), np.eye(8)


@dataclass(frozen=True)
class Case:
    operator: Callable[[np.random.Generator], EnsembleFunction]
    first_guess: Array | None
    size: int = 8
    lorenz63: bool = False
    gaps: bool = False
    up_to_symmetry: bool = False
    clouds: bool = False
    sparse_in_time: bool = False
    """Lorenz-96 as the rivals' authors ran it: without noise, and read at every other step."""
    variance: float = 0.5
    """Of the sensors' noise."""

    def twin(self, seed: int, steps: int) -> Twin:
        operator = self.operator(stream(seed, "operator"))
        if self.lorenz63:
            system = Lorenz63(dt=0.1, substeps=10).system(noise_std=0.1)
        elif self.sparse_in_time:
            system = Lorenz96(0.1, 2).system(self.size, noise_std=0.001**0.5)
        else:
            system = Lorenz96().system(self.size, noise_std=0.1**0.5)
        true_system = system
        if self.lorenz63 or self.sparse_in_time:
            true_system = replace(system, noise_std=np.zeros(system.size))
        noise_std = np.full(len(operator(np.zeros((system.size, 1)))), self.variance**0.5)
        states, observations = Model(true_system, operator, noise_std).simulate(
            steps, seed, _SPIN_UP
        )
        if self.gaps:
            rng = stream(seed, "gaps")
            outage = rng.integers(steps // 4, steps // 2)
            observations[rng.random(observations.shape) < 0.3] = np.nan
            observations[outage : outage + 100] = np.nan
        guess = None if self.first_guess is None else linear(self.first_guess)
        model = Model(system, operator, noise_std)
        seen = observations
        if self.clouds:
            seen = _clouded(model.respond(states, None), observations, stream(seed, "clouds"))
        knowledge = Knowledge(system, guess)
        return Twin(states, seen, model, knowledge, self.up_to_symmetry, observations)


def _clouded(clear: Array, readings: Array, rng: np.random.Generator) -> Array:
    """Berry and Harlim's equation 18. At each row seven sensors are drawn, perhaps some twice, and
    each of these is about halved and lowered by 8, with a chance of 80%."""
    rows, sensors = clear.shape
    chosen = np.zeros(clear.shape, bool)
    np.put_along_axis(chosen, rng.integers(sensors, size=(rows, 7)), True, axis=1)
    change = (rng.normal(0.5, 0.02**0.5, clear.shape) - 1) * clear - 8
    return np.asarray(readings + change * (chosen & (rng.random(clear.shape) < 0.8)))


def _dense(rng: np.random.Generator) -> EnsembleFunction:
    return Affine(rng.normal(0, 0.46, (8, 8)), rng.normal(0, 5, 8))


def _waves(states: Array) -> Array:
    return np.stack([np.sin(states[0]), states[1] - 6, np.cos(states[2])])


CASES = {
    "paper": Case(lambda _: linear(_H), _IDENTITY),
    "half_observed": Case(lambda _: linear(_H[::2]), _IDENTITY[::2]),
    "two_sensors": Case(lambda _: linear(_H[1::4]), _IDENTITY[1::4]),
    "saturating": Case(lambda _: lambda x: 6 * np.tanh(_H @ x / 6), _IDENTITY),
    "squared": Case(lambda _: lambda x: x**2 / 5, _IDENTITY),
    "absolute": Case(lambda _: np.abs, _IDENTITY),
    "wrong_sign": Case(lambda _: linear(_H), -_IDENTITY, up_to_symmetry=True),
    "no_guess": Case(_dense, None, up_to_symmetry=True),
    "gaps": Case(lambda _: linear(_H), _IDENTITY, gaps=True),
    "lorenz96_40": Case(lambda _: linear(tridiagonal(40)), np.eye(40), size=40),
    "lorenz63": Case(lambda _: _waves, np.eye(3), lorenz63=True, variance=2),
}


def _advection(states: Array) -> Array:
    before, after, two_before = (np.roll(states, shift, axis=0) for shift in (1, -1, 2))
    return before * (after - two_before) / 6


UNSEEN = {
    "staircase": Case(lambda _: lambda x: 3 * np.floor(_H @ x / 3), _IDENTITY),
    "signed_root": Case(lambda _: lambda x: 3 * np.sign(x) * np.sqrt(np.abs(x)), _IDENTITY),
    "advection": Case(lambda _: _advection, _IDENTITY),
    "clipped": Case(lambda _: lambda x: np.clip(_H @ x, 0, 8), _IDENTITY),
    "larger": Case(lambda _: lambda x: np.maximum(x, np.roll(x, 1, axis=0) - 1), _IDENTITY),
    "modulated": Case(lambda _: lambda x: x * (1 + np.roll(x, -1, axis=0) / 8), _IDENTITY),
}
"""Made up after the method was designed. They play no part in any choice."""

HARD = {
    "hypot": Case(
        lambda _: lambda x: np.hypot(x, np.roll(x, 1, axis=0)), _IDENTITY, up_to_symmetry=True
    ),
    "one_sensor": Case(
        lambda _: linear(np.array([[1, 0.3, 0]])), np.eye(1, 3), lorenz63=True, variance=2
    ),
}
"""Kinds of case on which the method failed in pilot runs."""

_MIXING = np.array([np.roll([1.1, 1, 1.2, *[0] * 7], row - 1) for row in range(10)])
_EVERY_OTHER = np.eye(40)[::2]

AUTHORS = {
    "waves": CASES["lorenz63"],
    "mixing": Case(lambda _: linear(_MIXING), np.eye(10), size=10, sparse_in_time=True, variance=2),
    "clouds": Case(
        lambda _: linear(_EVERY_OTHER),
        _EVERY_OTHER,
        size=40,
        clouds=True,
        sparse_in_time=True,
        variance=2**-5,
    ),
}
"""The experiments that the two methods which correct readings were published with."""

ALL = CASES | UNSEEN | HARD | AUTHORS
