"""Derivatives as expressions: forward mode, with only the entries that exist."""

from collections.abc import Callable, Container, Sequence
from math import pi, sqrt
from typing import Any, TypeAlias

from obslearn.model.expressions.elementary import less, where
from obslearn.model.expressions.graph import (
    Expression,
    Op,
    Value,
    apply,
    call,
    curve,
    in_order,
    resting_on,
)

Gradient: TypeAlias = dict[int, Value]
"""By the place of a variable."""

_JUMPS = {Op.LESS, Op.LESS_EQUAL, Op.EQUAL, Op.SIGN, Op.FLOOR}
_DIFFERENCE_STEP = 1e-7  # Relative: near the root of the rounding error.


def _slope_of_curve(position: Value, *knots: Value) -> Any:
    left = apply(Op.MINIMUM, apply(Op.FLOOR, position), len(knots) - 2)
    return curve(left + 1, knots) - curve(left, knots)


def _of_locate(found: Value, value: Value, *knots: Value) -> list[Any]:
    is_inside = less(knots[0], value) * less(value, knots[-1])
    return [where(is_inside, 1 / _slope_of_curve(found, *knots), 0)]


_PARTIALS: dict[Op, Callable[..., Sequence[Any]]] = {
    Op.ADD: lambda _, a, b: (1, 1),
    Op.SUBTRACT: lambda _, a, b: (1, -1),
    Op.MULTIPLY: lambda _, a, b: (b, a),
    Op.MULTIPLY_ADD: lambda _, a, b, c: (b, a, 1),
    Op.DIVIDE: lambda y, a, b: (apply(Op.DIVIDE, 1, b), -y / b),
    Op.POWER: lambda y, a, b: (b * apply(Op.POWER, a, b - 1), y * apply(Op.LOG, a)),
    Op.ABS: lambda _, a: (apply(Op.SIGN, a),),
    Op.SQRT: lambda y, a: (0.5 / y,),
    Op.EXP: lambda y, a: (y,),
    Op.LOG: lambda _, a: (1 / a,),
    Op.SIN: lambda _, a: (apply(Op.COS, a),),
    Op.COS: lambda _, a: (-apply(Op.SIN, a),),
    Op.TANH: lambda y, a: (1 - y * y,),
    Op.SINH: lambda y, a: (apply(Op.SQRT, 1 + y * y),),
    Op.ARCSINH: lambda _, a: (1 / apply(Op.SQRT, 1 + a * a),),
    Op.ARCTAN2: lambda _, a, b: (b / (a * a + b * b), -a / (a * a + b * b)),
    Op.LOG1P: lambda _, a: (1 / (1 + a),),
    Op.EXPM1: lambda y, a: (y + 1,),
    Op.ERF: lambda _, a: (2 / sqrt(pi) * apply(Op.EXP, -a * a),),
    Op.CURVE: lambda _, *arguments: (_slope_of_curve(*arguments),),
    Op.LOCATE: _of_locate,
}
"""From the result and the arguments, the derivative by each of the first arguments."""


def gradients(values: Sequence[Value], places: Container[int]) -> list[Gradient]:
    """Of each value, by the variables at these places. A Python call is differenced."""
    known: dict[Value, Gradient] = {}
    of_calls: dict[Value, list[list[Any]]] = {}
    for node in in_order(values):
        inner = [known.get(one, {}) for one in node.arguments]
        if node.op == Op.VARIABLE and node.data in places:
            known[node] = {node.data: 1.0}
        elif node.op == Op.CALL:
            of_calls[node] = [_differenced(node, n) if own else [] for n, own in enumerate(inner)]
        elif node.op == Op.RESULT:
            whole: Any = node.arguments[0]
            partials = [column[node.data] if column else 0.0 for column in of_calls[whole]]
            known[node] = _chained(partials, [known.get(one, {}) for one in whole.arguments])
        elif node.op in (Op.WHERE, Op.MINIMUM, Op.MAXIMUM):
            known[node] = _chosen(node, *inner[-2:])
        elif any(inner) and node.op not in _JUMPS:
            known[node] = _chained(_PARTIALS[node.op](node, *node.arguments), inner)
    return [known.get(value, {}) for value in values]


def may_jump(values: Sequence[Value], places: Container[int]) -> bool:
    """Whether they compare or round anything that rests on the variables at these places."""
    return any(node.op in _JUMPS for node in resting_on(values, places))


def _chained(partials: Sequence[Any], inner: Sequence[Gradient]) -> Gradient:
    total: Gradient = {}
    for partial, gradient in zip(partials, inner, strict=False):
        for place, slope in gradient.items():
            term = apply(Op.MULTIPLY, partial, slope)
            total[place] = total[place] + term if place in total else term
    return total


def _chosen(node: Expression, first: Gradient, second: Gradient) -> Gradient:
    """Not by weights of 0 and 1, since the side that is not chosen may be NaN."""
    condition = node.arguments[0]
    if node.op != Op.WHERE:
        condition = less(*node.arguments[:: 1 if node.op == Op.MINIMUM else -1])
    return {n: where(condition, first.get(n, 0), second.get(n, 0)) for n in first | second}


def _differenced(whole: Expression, argument: int) -> list[Any]:
    (function, count), moved = whole.data, list(whole.arguments)
    step = _DIFFERENCE_STEP * (abs(moved[argument]) + _DIFFERENCE_STEP**0.5)
    moved[argument] += step
    results = enumerate(call(function, moved, count))
    return [(result - Expression(Op.RESULT, (whole,), n)) / step for n, result in results]
