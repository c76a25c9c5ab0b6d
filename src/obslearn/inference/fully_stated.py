"""A model in which only constants are unknown, in the form that the objective and scoring ask for.

It takes the place of a `Hypothesis`. Nothing is standardised, and no prior is added to those given.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite

import numpy as np

from obslearn.filters.batch import DIFFERENCE_STEP
from obslearn.inference.intervals import Draws
from obslearn.inference.scoring import Laplace
from obslearn.model.augmented import StateSpaceModel
from obslearn.model.expressions.graph import number
from obslearn.model.laws import Law
from obslearn.model.parameters import Block, Constant, Parameters
from obslearn.model.posterior import numbers_of, with_values
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array

_Z95 = 1.959964
_SHARE_OF_RANGE = 0.05  # The least unit of a constant that is learned as it is.


@dataclass(frozen=True)
class _WithLaws(Parameters):
    """With priors that need not be Gaussian on the scale that a constant is learned on."""

    laws: tuple[tuple[int, Constant, Law], ...] = ()

    def log_prior(self, vectors: Array) -> Array:
        with np.errstate(all="ignore"):
            terms = [law.log_density(values_of(one, vectors[:, at])) for at, one, law in self.laws]
        return np.asarray(sum(terms, np.zeros(len(vectors))))

    def prior_along(self, vector: Array, directions: Array) -> tuple[Array, Array]:
        """The precision is Fisher's information, which a kink does not upset."""
        gradient, precision = np.zeros((2, len(vector)))
        for place, constant, law in self.laws:
            step = DIFFERENCE_STEP * self.all.units[place]
            values = values_of(constant, vector[place] + np.array([0, step]))
            gradient[place] = np.diff(law.log_density(values))[0] / step
            precision[place] = (np.diff(law.distance(values))[0] / step) ** 2
        return directions @ gradient, directions * precision @ directions.T


@dataclass(frozen=True)
class FullyStated:
    """At one vector of its constants."""

    space: StateSpaceModel
    parameters: Parameters
    values: Array
    terms = curves = ()

    @staticmethod
    def of(
        model: Model, constants: Sequence[Constant], priors: Sequence[Law | None], inputs: int
    ) -> "FullyStated":
        """At the constants' first values."""
        unknown = tuple(replace(c, value=c.unscaled(number(n))) for n, c in enumerate(constants))
        space = StateSpaceModel.of(with_values(model, unknown), inputs, len(constants))
        laws = tuple((place, constants[place], law) for place, law in enumerate(priors) if law)
        parameters = _WithLaws({"constants": Block.joined(map(_block, constants))}, laws=laws)
        return FullyStated(space, parameters, parameters.all.values)

    def with_tolerance(self, tolerance: float) -> "FullyStated":
        """Of its implicit steps."""
        scheme = self.space.scheme._replace(tolerance=tolerance)
        return replace(self, space=replace(self.space, scheme=scheme))

    @cached_property
    def system_noise_std(self) -> Array:
        """There is none."""
        return np.zeros(self.space.size)

    @property
    def of_responses(self) -> slice:
        """No entry of its vector belongs to a learned response."""
        return slice(0)

    def compiled(self, _: Recording) -> StateSpaceModel:
        """One program serves all vectors."""
        return self.space

    def places_of(self, _: str) -> list[slice]:
        """It has no optional terms."""
        return []

    def vector(self) -> Array:
        """On the scales that the constants are learned on."""
        return self.values

    def with_vector(self, vector: Array) -> "FullyStated":
        """The inverse of `vector`."""
        return FullyStated(self.space, self.parameters, vector)

    def limits(self) -> Array:
        """(2, constants)"""
        return np.array([self.parameters.all.low, self.parameters.all.high])

    def allowed(self, vectors: Array) -> Array:
        """The nearest within the limits."""
        return self.parameters.clipped(vectors)


def fitted_model(
    model: Model, constants: Sequence[Constant], laplace: Laplace
) -> tuple[Model, Draws]:
    """With the constants at the mode, and their errors by Laplace's approximation."""
    mode, block = laplace.hypothesis.vector(), laplace.hypothesis.parameters.all
    precisions, axes = np.linalg.eigh(laplace.precision)
    least = laplace.prior_precision.diagonal().min()  # Rounding may leave less.
    errors = (axes / np.sqrt(np.maximum(precisions, least))).T * block.units
    stds, learned, slopes = np.linalg.norm(errors, axis=0), [], []
    # So wide an error is that of the prior which keeps the steps finite: the readings say nothing.
    reaches = np.where(stds > block.units / np.sqrt(least) / 2, inf, _Z95 * stds)
    for place, (constant, here, std) in enumerate(zip(constants, mode, stds, strict=True)):
        low, high = block.low[place], block.high[place]
        value, perturbed = values_of(constant, here + np.array([0, DIFFERENCE_STEP]))
        ends = here + reaches[place] * np.array([-1, 1])
        inside = values_of(constant, ends.clip(low, high))
        first, last = np.where([ends[0] < low, ends[1] > high], [-inf, inf], inside).tolist()
        slope, value = (
            (perturbed - value) / DIFFERENCE_STEP,
            float(np.clip(value, constant.low, constant.high)),
        )
        learned.append(replace(constant, value=value, std=slope * std, interval=(first, last)))
        slopes.append(1.0 if constant.by_logarithm else slope)
    model = with_values(model, tuple(learned))
    others = len(numbers_of(model)) - len(mode)
    model = replace(model, errors=np.pad(errors * slopes, ((0, 0), (0, others))))
    return model, Draws(tuple(constants), mode, errors)


def values_of(constant: Constant, scaled: Array) -> Array:
    """From the scale that it is learned on."""
    return np.array([constant.unscaled(one) for one in scaled.tolist()])


def _block(constant: Constant) -> Block:
    """An open end gets the engine's own limit, which keeps every power finite."""
    *farthest, _, _, unit = constant.description
    ends = map(constant.scaled, (constant.low, constant.high))
    low, high = (end if isfinite(end) else far for end, far in zip(ends, farthest, strict=True))
    first = constant.scaled(constant.value)
    if not constant.by_logarithm and isfinite(high - low):
        unit = min(unit, max(abs(first), _SHARE_OF_RANGE * (high - low)))
    return Block.of([first], low, high, prior_std=inf, units=unit)
