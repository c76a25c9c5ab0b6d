"""Everything that EM learns, and the model that it stands for."""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.arrays import Array, EnsembleFunction
from obslearn.learning.records import Climate
from obslearn.learning.responses.response import Response
from obslearn.model.operators.affine import Affine
from obslearn.model.operators.combinations import Rescaled, Sum
from obslearn.model.operators.ridges import RidgeNetwork
from obslearn.model.state_space import Model

LEAST_NOISE = 1e-5  # As a share of the spread.


@dataclass(frozen=True)
class Surrogate:
    """For standardised sensors."""

    climate: Climate
    curved_guess: EnsembleFunction | None
    """A first guess that is not affine, standardised. It is each response's last feature."""
    responses: tuple[Response, ...]
    sensor_noise_std: Array
    system_noise_std: Array
    wary: bool = True
    """While the filter may be lost, the system noise must not rise: it would explain everything."""

    @staticmethod
    def start(
        climate: Climate, linear: Array, curved_guess: EnsembleFunction | None = None
    ) -> "Surrogate":
        """All of a sensor's variance counts as noise, so that a wrong start is not trusted."""
        responses = tuple(Response.flat(row, climate.system.size) for row in linear)
        noise_std = np.ones(len(linear))
        return Surrogate(climate, curved_guess, responses, noise_std, climate.system.noise_std)

    @property
    def ridge_counts(self) -> list[int]:
        return [len(response.curves) for response in self.responses]

    def model(self) -> Model:
        system = replace(self.climate.system, noise_std=self.system_noise_std)
        return Model(system, self.operator(), self.sensor_noise_std)

    def operator(self) -> EnsembleFunction:
        mean, std, sensors = self.climate.mean, self.climate.std, len(self.responses)
        linear = np.array([response.linear for response in self.responses])
        matrix = linear[:, 1 : len(mean) + 1] / std
        terms: list[EnsembleFunction] = [Affine(matrix, linear[:, 0] - matrix @ mean)]
        if self.curved_guess is not None:
            terms.append(Rescaled(self.curved_guess, linear[:, -1], np.zeros(sensors)))
        if any(self.ridge_counts):
            directions = np.vstack([response.directions for response in self.responses]) / std
            shifts = np.concatenate([response.shifts for response in self.responses])
            curves = np.vstack([response.curves for response in self.responses])
            targets = np.repeat(np.arange(sensors), self.ridge_counts)
            terms.append(
                RidgeNetwork(directions, shifts - directions @ mean, curves, targets, sensors)
            )
        return terms[0] if len(terms) == 1 else Sum(tuple(terms))

    def vector(self) -> Array:
        """The parameters, in a form in which any combination of them is valid."""
        noise = np.concatenate([self.sensor_noise_std, self.system_noise_std])
        return np.concatenate([np.log(noise + 1e-300), *(r.vector() for r in self.responses)])

    def with_vector(self, vector: Array) -> "Surrogate":
        sizes = [len(self.responses), len(self.system_noise_std)]
        sizes += [len(response.vector()) for response in self.responses]
        sensor, system, *parts = np.split(vector, np.cumsum(sizes)[:-1])
        return replace(
            self,
            responses=tuple(map(Response.with_vector, self.responses, parts)),
            sensor_noise_std=np.clip(np.exp(np.minimum(sensor, 1)), LEAST_NOISE, None),
            system_noise_std=self.bounded(np.exp(np.minimum(system, 200))),
        )

    def move_to(self, other: "Surrogate", states: Array) -> Array:
        """A vector whose squared length is about twice the divergence between the two, per row."""
        ensemble = np.ascontiguousarray(states.T)
        change = other.operator()(ensemble) - self.operator()(ensemble)
        change /= self.sensor_noise_std[:, None] * np.sqrt(len(states))
        noises = len(self.responses) + len(self.system_noise_std)
        return np.append(change, np.sqrt(2) * (other.vector() - self.vector())[:noises])

    def bounded(self, system_noise_std: Array) -> Array:
        if self.climate.noise_known:
            return self.system_noise_std
        most = self.climate.system.noise_std if self.wary else 2 * self.climate.std
        return np.clip(system_noise_std, LEAST_NOISE * self.climate.std, most)
