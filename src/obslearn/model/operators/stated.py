"""A response whose form the user has written down."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from obslearn.model.parameters import Constant, constants_of
from obslearn.model.user_function import UserFunction
from obslearn.support.arrays import Array


@dataclass(frozen=True)
class Stated:
    """From variables (size + inputs, members) to readings that are zero but for one sensor."""

    function: UserFunction
    size: int
    sensor: int
    sensors: int

    def __call__(self, variables: Array) -> Array:
        readings = np.zeros((self.sensors, variables.shape[1]))
        readings[self.sensor] = self.own(variables)
        return readings

    def own(self, variables: Array) -> Array:
        """(members,). Inputs are handed over as numbers, so each change in them costs a call."""
        states, inputs = variables[: self.size], variables[self.size :]
        if not self.function.inputs:
            return np.ravel(self.function(states))
        changes = 1 + np.flatnonzero((inputs[:, 1:] != inputs[:, :-1]).any(axis=0))
        runs = pairwise((0, *changes, states.shape[1]))
        return np.hstack([self.function(states[:, a:b], inputs[:, a].tolist())[0] for a, b in runs])

    def with_constants(self, values: Mapping[str, Any]) -> "Stated":
        """With other values for some of its parameters."""
        return replace(self, function=self.function.with_constants(values))


def constants_for(constants: Iterable[Constant], form: Stated) -> dict[str, Any]:
    """Its own among these, and those of the equations that it reads."""
    shared, equations = getattr(form.function, "shared", ()), constants_of(constants, None)
    read = {name: value for name, value in equations.items() if name in shared}
    return read | constants_of(constants, form.sensor)
