"""One such experiment: its truth, its readings, its oracle, and what the learner is told."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from artifact.oracle import Oracle
from obslearn.api.problem import Problem
from obslearn.model.sensors.noise import COUNTS, ReadingKinds
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.arrays import Array, EnsembleFunction
from obslearn.support.streams import stream

_ORACLE_START = 0.2  # Of the initial spread, about the true state: it must not lose the track.
_LEAST_RATE = 0.05  # The oracle gives a count at least this variance.


@dataclass(frozen=True)
class Hidden:
    """Components of the sensors' own, which only the oracle knows of. They follow the state's."""

    count: int = 0
    memory: float = 1.0
    """The share of each that is left after a row."""
    noise_std: float = 0.0


@dataclass(frozen=True)
class Field:
    """Functions take ensembles (size, members)."""

    advance: EnsembleFunction
    initial_mean: Sequence[float]
    initial_std: Sequence[float]
    system_noise: Sequence[float]
    sensors: EnsembleFunction
    sensor_noise: float | Sequence[float] | None
    """None for counts."""
    rows: int
    told: Mapping[str, Any]
    """Keywords of `Problem`, over the true equations, start and system noise."""
    spin_up: int = 200
    period: float = 0
    """At which the learner's readings wrap around. The oracle's do not."""
    hidden: Hidden = Hidden()
    mirror: Sequence[float] | None = None
    """Signs that the readings cannot fix. The better of the two solutions is scored."""
    constants: Mapping[str, float] = field(default_factory=dict)
    """The true values of those that are learned, as `name` or `sensor.name`."""

    @property
    def size(self) -> int:
        return len(self.initial_mean)

    def problem(self) -> Problem:
        keys: dict[str, Any] = {
            "step": by_rows(self.advance),
            "size": self.size,
            "initial_mean": self.initial_mean,
            "initial_std": self.initial_std,
            "noise_std": self.system_noise,
        }
        return Problem(**{**keys, **self.told})

    def twin(self, seed: int, rows: int) -> tuple[Array, Array, Oracle]:
        """The true states, the learner's readings, and the oracle."""
        model = self._true_model()
        states, readings = model.simulate(rows + 1, seed, self.spin_up)
        if self.sensor_noise is None:
            readings = stream(seed, "counts").poisson(model.respond(states, None)).astype(float)
        start = {"initial_mean": states[0], "initial_std": _ORACLE_START * model.system.initial_std}
        model = replace(model, system=replace(model.system, **start))
        seen = readings[1:] % self.period if self.period else readings[1:]
        return states[1:, : self.size], seen, Oracle(model, readings[1:])

    def _true_model(self) -> Model:
        size, hidden = self.size, self.hidden

        def advance(ensemble: Array) -> Array:
            return np.vstack([self.advance(ensemble[:size]), hidden.memory * ensemble[size:]])

        def extended(values: Sequence[float], more: float) -> Array:
            return np.array([*values, *[more] * hidden.count], float)

        system = System(
            advance,
            extended(self.system_noise, hidden.noise_std),
            extended(self.initial_mean, 0),
            extended(self.initial_std, hidden.noise_std),
        )
        ones = np.ones(len(self.sensors(system.initial_mean[:, None])))
        if self.sensor_noise is None:
            kinds = ReadingKinds(COUNTS * ones, _LEAST_RATE * ones, 0 * ones, 0 * ones)
            return Model(system, self.sensors, ones, kinds=kinds)
        return Model(system, self.sensors, ones * self.sensor_noise)


def by_rows(function: EnsembleFunction) -> Callable[[Array], Array]:
    """As a user writes it, for states (members, size)."""
    return lambda states: function(np.ascontiguousarray(states.T)).T
