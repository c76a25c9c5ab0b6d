"""A graph written out flat, so that it can be kept, compared, pickled and used again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from inspect import Parameter, Signature
from typing import Any, Self, TypeAlias

import numpy as np

from obslearn.model.expressions.graph import FOLDED, Expression, Merger, Op, Value, apply, in_order
from obslearn.support.arrays import Array

_Operand: TypeAlias = int | float
"""An int is a place among the leaves and the results of the steps, and a float is itself."""


@dataclass(frozen=True)
class Template:
    """A function from the values of its leaves to a list of values."""

    steps: tuple[tuple[Op, tuple[_Operand, ...]], ...]
    outputs: tuple[_Operand, ...]

    @classmethod
    def of(cls, values: Sequence[Value], leaves: int) -> Self:
        """For expressions whose only leaves are `variables(0, leaves)`."""
        merged, places = Merger()(values), dict[Value, int]()
        steps: list[tuple[Op, tuple[_Operand, ...]]] = []
        for node in in_order(merged):
            if node.op == Op.VARIABLE:
                places[node] = node.data
            else:
                places[node] = leaves + len(steps)
                steps.append((node.op, tuple(_operand(one, places) for one in node.arguments)))
        return cls(tuple(steps), tuple(_operand(value, places) for value in merged))

    def run(self, leaves: Sequence[Any], do: Callable[..., Any] = apply) -> list[Any]:
        """The outputs, if `do(op, *arguments)` takes each step. By default, as expressions."""
        found = list(leaves)
        for op, operands in self.steps:
            found.append(do(op, *[found[one] if type(one) is int else one for one in operands]))
        return [found[one] if type(one) is int else one for one in self.outputs]

    def evaluate(
        self, leaves: Sequence[Any], members: int, do: Callable[..., Any] | None = None
    ) -> Array:
        """(outputs, members), by NumPy, for leaves that are numbers or arrays (members,)."""
        results = np.empty((len(self.outputs), members))
        with np.errstate(all="ignore"):
            for row, values in enumerate(self.run(leaves, do or computed)):
                results[row] = values
        return results


def computed(op: Op, *arguments: Any) -> Array:
    """An operation on numbers or arrays."""
    return np.asarray(FOLDED[op](*arguments), np.float64)


def _operand(value: Value, places: Mapping[Value, int]) -> _Operand:
    return places[value] if isinstance(value, Expression) else value


@dataclass(frozen=True)
class Formula:
    """Stands where a user's function of rows would, and needs no tracing.

    The leaves of its template are the components, and then the arguments that it names.
    """

    template: Template
    names: tuple[str, ...]

    @property
    def __signature__(self) -> Signature:
        named = [_Argument(name) for name in self.names]
        return Signature([_Argument("the states", Parameter.POSITIONAL_ONLY), *named])

    def __call__(self, rows: Array, /, **arguments: Any) -> Array:
        leaves = [*rows.T, *(np.asarray(arguments[name], np.float64) for name in self.names)]
        return self.template.evaluate(leaves, len(rows)).T

    def expressions(self, states: Sequence[Value], arguments: Mapping[str, Any]) -> list[Value]:
        """Its results."""
        leaves = [*states, *(arguments[name] for name in self.names)]
        return self.template.run([a if isinstance(a, Expression) else float(a) for a in leaves])


class _Argument(Parameter):
    """May have a name that Python keeps for itself, such as `lambda`."""

    def __init__(self, name: str, kind: Any = Parameter.KEYWORD_ONLY) -> None:
        super().__init__("_", kind)
        self._name = name
