"""Operators that are built from others."""

from dataclasses import dataclass

from obslearn.support.arrays import Array, EnsembleFunction


@dataclass(frozen=True)
class Sum:
    """The terms' readings, added."""

    terms: tuple[EnsembleFunction, ...]

    def __call__(self, ensemble: Array) -> Array:
        total = self.terms[0](ensemble)
        for term in self.terms[1:]:
            total = total + term(ensemble)
        return total


@dataclass(frozen=True)
class Rescaled:
    """gain * inner(x) + offset, sensor by sensor."""

    inner: EnsembleFunction
    gain: Array
    offset: Array

    def __call__(self, ensemble: Array) -> Array:
        return self.gain[:, None] * self.inner(ensemble) + self.offset[:, None]


@dataclass(frozen=True)
class OfState:
    """A function of the state alone, in an operator that also reads inputs."""

    inner: EnsembleFunction
    size: int

    def __call__(self, variables: Array) -> Array:
        return self.inner(variables[: self.size])
