"""A user's function as one instruction of a program, where it cannot be traced."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol, Self

import numpy as np

from obslearn.model.expressions.graph import Expression, Value, call
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError


class _Function(Protocol):
    @property
    def outputs(self) -> int: ...

    @property
    def parameters(self) -> Mapping[str, Any]: ...

    def with_constants(self, values: Mapping[str, Any]) -> Self: ...

    def with_arguments(self, ensemble: Array, arguments: Mapping[str, Any]) -> Array: ...


def called_from_python(
    function: _Function, states: Sequence[Value], given: Mapping[str, Value]
) -> list[Value]:
    """`given` are the inputs that it names, which it is handed as numbers."""
    learned = {
        name: np.asarray(value)
        for name, value in function.parameters.items()
        if isinstance(value, Expression | np.ndarray)
        and any(isinstance(one, Expression) for one in np.asarray(value).flat)
    }
    shapes = {name: value.shape for name, value in learned.items()}
    caller = _Caller(
        function.with_constants(dict.fromkeys(learned)), len(states), (*given,), shapes
    )
    constants = [one for value in learned.values() for one in value.flat]
    return call(caller, [*states, *given.values(), *constants], function.outputs)


@dataclass
class _Caller:
    """Gives each member its own constants: in one call if the function gives the same results for
    constants that come as arrays, and else in one call for each set of them."""

    function: _Function
    size: int
    inputs: tuple[str, ...]
    shapes: Mapping[str, tuple[int, ...]]
    takes_arrays: bool | None = None

    def __call__(self, arguments: Array) -> Array:
        inputs = arguments[self.size : self.size + len(self.inputs)]
        if len(inputs) and (inputs != inputs[:, :1]).any():
            changes = 1 + np.flatnonzero((inputs[:, 1:] != inputs[:, :-1]).any(axis=0))
            runs = pairwise((0, *changes, inputs.shape[1]))
            return np.hstack([self(arguments[:, first:end]) for first, end in runs])
        states, constants = arguments[: self.size], arguments[self.size + len(inputs) :]
        given = dict(zip(self.inputs, inputs[:, 0].tolist(), strict=True))
        if self.takes_arrays:
            return self._at_once(states, given, constants)
        if not len(constants) or (constants == constants[:, :1]).all():
            return self.function.with_arguments(states, given | self._named(constants[:, 0]))
        results = self._set_by_set(states, given, constants)
        if self.takes_arrays is None and np.isfinite(results).all():
            self.takes_arrays = False
            with suppress(FunctionError):
                # Twice over, so that the number of members cannot happen to be that of an axis.
                self.takes_arrays = not any(self.shapes.values()) and all(
                    np.allclose(
                        self._at_once(np.tile(states, n), given, np.tile(constants, n)),
                        np.tile(results, n),
                        1e-12,
                        0,
                    )
                    for n in (1, 2)
                )
        return results

    def _at_once(self, states: Array, given: dict[str, Any], constants: Array) -> Array:
        arrays = dict(zip(self.shapes, constants, strict=True))
        return self.function.with_arguments(states, given | arrays)

    def _set_by_set(self, states: Array, given: dict[str, Any], constants: Array) -> Array:
        results, sets = np.empty((self.function.outputs, states.shape[1])), dict[bytes, list[int]]()
        for member, column in enumerate(constants.T):
            sets.setdefault(column.tobytes(), []).append(member)
        for members in sets.values():
            own = given | self._named(constants[:, members[0]])
            results[:, members] = self.function.with_arguments(states[:, members], own)
        return results

    def _named(self, constants: Array) -> dict[str, Any]:
        named, first = {}, 0
        for name, shape in self.shapes.items():
            end = first + int(np.prod(shape))
            named[name] = (
                constants[first:end].reshape(shape).copy() if shape else float(constants[first])
            )
            first = end
        return named
