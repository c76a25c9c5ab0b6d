"""Arithmetic that is written down and not yet done.

A `Value` is a float or an `Expression`. Its leaves are *variables*, which differ from member to
member (states, inputs), and *numbers*, which differ only from one set of parameters to the next.
Plain NumPy arithmetic on arrays of objects builds such graphs, so one piece of code can serve both
numbers and expressions.
"""

from collections.abc import Callable, Container, Iterable, Sequence
from enum import IntEnum, auto
from math import erf
from typing import Any, TypeAlias, Union

import numpy as np

from obslearn.support.arrays import Array


class Op(IntEnum):
    """Comparisons give 1 or 0. LOCATE undoes a rising CURVE, and stops at its ends."""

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
    LOG1P = auto()
    EXPM1 = auto()
    ERF = auto()
    CURVE = auto()
    LOCATE = auto()
    CALL = auto()
    RESULT = auto()


Value: TypeAlias = Union[float, "Expression"]


def _on_curve(position: Any, *knots: float) -> Any:
    values = np.array(knots)
    knot = np.clip(np.nan_to_num(position), 0, len(knots) - 2).astype(int)
    return values[knot] + (position - knot) * (values[knot + 1] - values[knot])


FOLDED: dict[Op, Callable[..., Any]] = {
    **{
        op: getattr(np, op.name.lower())
        for op in Op
        if isinstance(getattr(np, op.name.lower(), 0), np.ufunc)
    },
    Op.WHERE: np.where,
    Op.MULTIPLY_ADD: lambda first, second, third: first * second + third,
    Op.ERF: np.vectorize(erf, [float]),
    Op.CURVE: _on_curve,
    Op.LOCATE: lambda value, *knots: np.interp(value, knots, np.arange(len(knots))),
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
            return float(FOLDED[op](*np.array(values, np.float64)))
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
    if op == Op.POWER and isinstance(second, float) and second in (2, 3, 4):
        # A product takes a fiftieth of a power's time.
        return apply(Op.MULTIPLY, apply(Op.POWER, first, second - 1), first)
    if op == Op.POWER and second == 0.5:
        return apply(Op.SQRT, first)
    if op == Op.WHERE and isinstance(first, float):
        return second if first else values[2]
    if op == Op.WHERE and second == values[2]:
        return second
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


def in_order(roots: Iterable[Value], done: Container[Any] = ()) -> list[Expression]:
    """All that the roots rest on and that is not done, each once and after its arguments."""
    seen, ordered = set[int](), []
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        value, is_ready = stack.pop()
        if not isinstance(value, Expression) or value in done:
            continue
        if is_ready:
            ordered.append(value)
        elif id(value) not in seen:
            seen.add(id(value))
            stack += [(value, True), *((one, False) for one in reversed(value.arguments))]
    return ordered


def resting_on(roots: Iterable[Value], places: Container[int]) -> set[Expression]:
    """Of all that the roots rest on, what depends on the variables at these places."""
    resting = set[Expression]()
    for node in in_order(roots):
        if node.data in places if node.op == Op.VARIABLE else resting.intersection(node.arguments):
            resting.add(node)
    return resting


class Merger:
    """Makes one expression of all that are written alike."""

    def __init__(self) -> None:
        self._known: dict[object, Expression] = {}
        self._same: dict[Expression, Expression] = {}

    def __call__(self, values: Sequence[Any]) -> list[Value]:
        for node in in_order(values, self._same):
            arguments = tuple(map(self._of, node.arguments))
            data = id(node) if node.op == Op.CALL else node.data
            key = (node.op, data, *(a.hex() if isinstance(a, float) else a for a in arguments))
            if key not in self._known:
                self._known[key] = Expression(node.op, arguments, node.data)
            self._same[node] = self._known[key]
        return list(map(self._of, values))

    def _of(self, value: Any) -> Value:
        return self._same[value] if isinstance(value, Expression) else float(value)
