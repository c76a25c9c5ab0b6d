"""Everything that is learned on a grid, as many small hypotheses side by side.

A *patch* is a few neighbouring sensors with the variables that they may read. On its own it is an
ordinary small problem, so the starts, the fits and the growth of responses serve it unchanged.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from obslearn.inference.responses.frame import Frame
from obslearn.inference.responses.hypothesis import Hypothesis, responses_of
from obslearn.model.biases import Biases
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.grid import Locality
from obslearn.model.operators.combinations import Rescaled, Sum
from obslearn.model.operators.sparse import SparseResponses
from obslearn.model.parameters import Constant, constants_of
from obslearn.model.sensors.noise import ReadingKinds
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, EnsembleFunction, Indices


@dataclass(frozen=True)
class Patch:
    """Its sensors and variables are given by their places among all."""

    sensors: Indices
    variables: Indices
    """Its components, then every input if the operator reads any."""
    hypothesis: Hypothesis

    @property
    def components(self) -> Indices:
        """The variables that are not inputs."""
        return self.variables[: self.hypothesis.frame.size]


@dataclass(frozen=True)
class Decomposition:
    """For standardised readings."""

    frame: Frame
    """Of the whole."""
    patches: tuple[Patch, ...]
    locality: Locality
    system_noise_std: Array
    equations: tuple[Constant, ...]
    """Their constants to learn, at their present values."""

    @property
    def hypotheses(self) -> list[Hypothesis]:
        """Of the patches."""
        return [patch.hypothesis for patch in self.patches]

    def with_hypotheses(self, hypotheses: Iterable[Hypothesis]) -> "Decomposition":
        """One for each patch."""
        pairs = zip(self.patches, hypotheses, strict=True)
        return replace(self, patches=tuple(replace(old, hypothesis=new) for old, new in pairs))

    def by_sensor(self, of_patch: Callable[[Hypothesis], Iterable[object]]) -> np.ndarray:
        """(sensors, ...), from the values for each patch's sensors."""
        values = np.array([value for one in self.hypotheses for value in of_patch(one)])
        return values[np.concatenate([patch.sensors for patch in self.patches]).argsort()]

    @cached_property
    def constants(self) -> tuple[Constant, ...]:
        """Those of the equations, then those of stated responses."""
        stated = (
            replace(constant, value=float(value), sensor=int(patch.sensors[constant.sensor]))
            for patch in self.patches
            for constant, value in zip(
                patch.hypothesis.frame.constants, patch.hypothesis.constants, strict=True
            )
        )
        return (*self.equations, *stated)

    def model(self, in_units: bool = False) -> Model:
        """For standardised readings, or for those in the sensors' own units."""
        operator = self.operator(in_units)
        parts = [hypothesis.around(operator, in_units) for hypothesis in self.hypotheses]
        order = np.concatenate([patch.sensors for patch in self.patches]).argsort()
        kinds = np.vstack(
            [(one.kinds or ReadingKinds.plain(len(one.sensor_noise_std))).table for one in parts]
        )[order]
        biased = [
            vars(one.biases) | {"sensors": patch.sensors[one.biases.sensors]}
            for patch, one in zip(self.patches, parts, strict=True)
            if one.biases
        ]
        joined: dict[str, Any] = {
            key: np.concatenate([w[key] for w in biased]) for key in (*biased, {})[0]
        }
        system = with_constants(self.frame.climate.system, constants_of(self.equations, None))
        return Model(
            replace(system, noise_std=self.system_noise_std),
            operator,
            np.concatenate([one.sensor_noise_std for one in parts])[order],
            self.frame.reads_inputs,
            ReadingKinds(*kinds.T[:4].copy()) if kinds[:, :3].any() else None,
            Biases(**joined) if biased else None,
            locality=self.locality,
        )

    def operator(self, in_units: bool = False) -> EnsembleFunction:
        """From the variables to the readings, without any drift."""
        frame, zeros = self.frame, np.zeros(len(self.frame.spread))
        centre, spread = (frame.centre, frame.spread) if in_units else (zeros, zeros + 1)
        parts = [
            (
                responses_of(p.hypothesis, centre[p.sensors], spread[p.sensors]),
                p.sensors,
                p.variables,
            )
            for p in self.patches
        ]
        learned = SparseResponses.joined(parts, len(frame.mean))
        forms = [f.with_constants(constants_of(self.constants, f.sensor)) for f in frame.stated]
        if not forms or in_units:
            return Sum((learned, *forms)) if forms else learned
        gain = 1 / np.where(frame.spread > 0, frame.spread, 1)
        return Sum((learned, Rescaled(Sum(tuple(forms)), gain, zeros)))

    def hidden(self) -> list[Indices]:
        """The places of each patch's hidden components in the extended state."""
        ends = np.cumsum([len(one.biases.sensors) for one in self.hypotheses])
        return np.split(self.frame.size + np.arange(ends[-1]), ends[:-1])

    def vector(self) -> Array:
        """The system noise's logarithms, the equations' constants, then each patch's numbers."""
        shared = np.log(self.system_noise_std + 1e-300), [one.value for one in self.equations]
        return np.concatenate([*shared, *(one.vector() for one in self.hypotheses)])

    def moved_to(self, vector: Array) -> "Decomposition":
        """The inverse of `vector`, within the limits."""
        climate = self.frame.climate
        lengths = [self.frame.size, len(self.equations)]
        lengths += [one.layout.responses[-1].stop for one in self.hypotheses]
        noise, values, *parts = np.split(vector, np.cumsum(lengths)[:-1])
        noise_std = np.exp(np.minimum(noise, np.log(2 * climate.std)))
        return replace(
            self.with_hypotheses(map(Hypothesis.moved_to, self.hypotheses, parts)),
            system_noise_std=self.system_noise_std if climate.noise_known else noise_std,
            equations=tuple(
                replace(one, value=float(np.clip(value, one.low, one.high)))
                for one, value in zip(self.equations, values, strict=True)
            ),
        )
