"""Arithmetic that is written down and not yet done.

A `Value` is a float or an `Expression`. Its leaves are *variables*, which differ from member to
member (states, inputs), and *numbers*, which differ only from one set of parameters to the next.
Plain NumPy arithmetic on arrays of objects builds such graphs, so one piece of code can serve both
numbers and expressions.
"""

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum, auto
from typing import Any, TypeAlias, Union

import numpy as np

from obslearn.support.arrays import Array


class Op(IntEnum):
    """Comparisons give 1 or 0."""

    VARIABLE = auto()
    NUMBER = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    MULTIPLY_ADD = auto()
    POWER = auto()
    MINIMUM = auto()
    MAXIMUM = auto()
    LESS = auto()
    LESS_EQUAL = auto()
    EQUAL = auto()
    WHERE = auto()
    ABS = auto()
    SIGN = auto()
    FLOOR = auto()
    SQRT = auto()
    EXP = auto()
    LOG = auto()
    SIN = auto()
    COS = auto()
    TANH = auto()
    SINH = auto()
    ARCSINH = auto()
    ARCTAN2 = auto()
    CURVE = auto()
    CALL = auto()
    RESULT = auto()


Value: TypeAlias = Union[float, "Expression"]

FOLDED: dict[Op, Callable[..., Any]] = {
    **{op: getattr(np, op.name.lower()) for op in Op if hasattr(np, op.name.lower())},
    Op.MULTIPLY_ADD: lambda first, second, third: first * second + third,
}
"""What each operation does to floats."""


class Expression:
    """An operation on other values. `data` is a leaf's place, or what else the operation needs."""

    __slots__ = ("arguments", "data", "op", "varies")

    def __init__(self, op: Op, arguments: tuple[Value, ...] = (), data: Any = None) -> None:
        self.op, self.arguments, self.data = op, arguments, data
        self.varies: bool = op in (Op.VARIABLE, Op.CALL) or any(map(varies, arguments))

    def _with(self, op: Op, first: Any, second: Any) -> Any:
        if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
            return NotImplemented
        return apply(op, first, second)

    def __add__(self, other: Any) -> Any:
        return self._with(Op.ADD, self, other)

    def __radd__(self, other: Any) -> Any:
        return self._with(Op.ADD, other, self)

    def __sub__(self, other: Any) -> Any:
        return self._with(Op.SUBTRACT, self, other)

    def __rsub__(self, other: Any) -> Any:
        return self._with(Op.SUBTRACT, other, self)

    def __mul__(self, other: Any) -> Any:
        return self._with(Op.MULTIPLY, self, other)

    def __rmul__(self, other: Any) -> Any:
        return self._with(Op.MULTIPLY, other, self)

    def __truediv__(self, other: Any) -> Any:
        return self._with(Op.DIVIDE, self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self._with(Op.DIVIDE, other, self)

    def __pow__(self, other: Any) -> Any:
        return self._with(Op.POWER, self, other)

    def __rpow__(self, other: Any) -> Any:
        return self._with(Op.POWER, other, self)

    def __neg__(self) -> Value:
        return apply(Op.MULTIPLY, -1.0, self)

    def __abs__(self) -> Value:
        return apply(Op.ABS, self)

    def __bool__(self) -> bool:
        raise TypeError("the truth of an expression is not known until it is run")


def varies(value: Value) -> bool:
    """Whether it differs among members that have the same numbers."""
    return isinstance(value, Expression) and value.varies


def variables(first: int, count: int) -> list[Value]:
    """Those from the place `first` on."""
    return [Expression(Op.VARIABLE, data=place) for place in range(first, first + count)]


def number(place: int) -> Expression:
    """An entry of the vector of parameters."""
    return Expression(Op.NUMBER, data=place)


def apply(op: Op, *arguments: Any) -> Value:
    """The operation, done at once as far as its arguments are known."""
    values = tuple(one if isinstance(one, Expression) else float(one) for one in arguments)
    if not any(isinstance(one, Expression) for one in values):
        with np.errstate(all="ignore"):
            return float(FOLDED[op](*map(np.float64, values)))
    simpler = _simplified(op, values)
    return Expression(op, values) if simpler is None else simpler


def _simplified(op: Op, values: tuple[Value, ...]) -> Value | None:
    first, second = values[0], values[-1] if len(values) < 3 else values[1]
    if op == Op.ADD and 0 in values:
        return second if first == 0 else first
    if op == Op.MULTIPLY and (0 in values or 1 in values):
        return 0.0 if 0 in values else second if first == 1 else first
    if op == Op.MULTIPLY_ADD and (0 in values or not (varies(first) or varies(second))):
        return apply(Op.ADD, apply(Op.MULTIPLY, first, second), values[2])
    if (op, second) in ((Op.SUBTRACT, 0), (Op.DIVIDE, 1), (Op.POWER, 1)):
        return first
    if op == Op.POWER and second in (2, 3, 4):  # A product takes a fiftieth of a power's time.
        return apply(Op.MULTIPLY, apply(Op.POWER, first, second - 1), first)
    if op == Op.POWER and second == 0.5:
        return apply(Op.SQRT, first)
    if op == Op.WHERE and isinstance(first, float):
        return second if first else values[2]
    return None


def each(op: Op, *arrays: Any) -> Any:
    """`apply`, entry by entry, for arrays or single values that may hold expressions."""
    if all(np.asarray(array).dtype != object for array in arrays):
        return FOLDED[op](*arrays)
    with np.errstate(all="ignore"):
        return np.frompyfunc(lambda *values: apply(op, *values), len(arrays), 1)(*arrays)


def dot(weights: Iterable[Any], values: Iterable[Any], start: Any = 0.0) -> Value:
    """start + the sum of the products."""
    total: Value = start
    for weight, value in zip(weights, values, strict=True):
        total = apply(Op.MULTIPLY_ADD, weight, value, total)
    return total


def curve(position: Value, knots: Iterable[Any]) -> Value:
    """The broken line through these values at 0, 1, 2, ..., straight beyond both ends.

    The knots may hold numbers, but no variables.
    """
    values = tuple(one if isinstance(one, Expression) else float(one) for one in knots)
    return Expression(Op.CURVE, (position, *values))


def call(function: Callable[[Array], Array], arguments: Sequence[Value], count: int) -> list[Value]:
    """The results of a Python function from (arguments, members) to (count, members)."""
    whole = Expression(Op.CALL, tuple(arguments), (function, count))
    return [Expression(Op.RESULT, (whole,), place) for place in range(count)]


def in_order(roots: Iterable[Value]) -> list[Expression]:
    """All that the roots rest on, each once and after its arguments."""
    seen, ordered = set[int](), []
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        value, is_ready = stack.pop()
        if not isinstance(value, Expression):
            continue
        if is_ready:
            ordered.append(value)
        elif id(value) not in seen:
            seen.add(id(value))
            stack += [(value, True), *((one, False) for one in reversed(value.arguments))]
    return ordered
