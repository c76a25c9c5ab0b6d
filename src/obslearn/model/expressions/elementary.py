"""The usual functions of single values, by NumPy's names, made of the operations of `graph`."""

from collections.abc import Callable
from functools import partial
from math import inf, log, pi
from typing import Any

from obslearn.model.expressions.graph import Op, Value, apply

where, less, equal = (partial(apply, op) for op in (Op.WHERE, Op.LESS, Op.EQUAL))
_floor, _sign, _abs = (partial(apply, op) for op in (Op.FLOOR, Op.SIGN, Op.ABS))
_sqrt, _exp, _log = (partial(apply, op) for op in (Op.SQRT, Op.EXP, Op.LOG))
_over, _power, _angle = (partial(apply, op) for op in (Op.DIVIDE, Op.POWER, Op.ARCTAN2))
_least, _most, _log1p = (partial(apply, op) for op in (Op.MINIMUM, Op.MAXIMUM, Op.LOG1P))


def truth(value: Value) -> Value:
    """1 or 0."""
    return 1 - equal(value, 0)


def _truncated(value: Value) -> Value:
    return _sign(value) * _floor(_abs(value))


def _rounded(value: Value) -> Value:
    """A tie goes to the even neighbour."""
    below = _floor(value)
    return below + where(equal(value - below, 0.5), _remainder(below, 2), less(0.5, value - below))


def _remainder(value: Value, divisor: Value) -> Value:
    return value - divisor * _floor_divided(value, divisor)


def _floor_divided(value: Value, divisor: Value) -> Value:
    return _floor(_over(value, divisor))


def _cathetus(value: Value) -> Value:
    return _sqrt((1 - value) * (1 + value))


def _ignoring_nan(choose: Callable[..., Value], a: Value, b: Value) -> Value:
    return where(equal(a, a), where(equal(b, b), choose(a, b), a), b)


_OWN = (
    "add subtract multiply divide power minimum maximum sign floor sqrt exp log sin cos tanh sinh "
    "arcsinh arctan2 log1p expm1 erf"
)

TESTS: dict[str, Callable[..., Any]] = {
    "less": less,
    "less_equal": partial(apply, Op.LESS_EQUAL),
    "greater": lambda a, b: less(b, a),
    "greater_equal": lambda a, b: apply(Op.LESS_EQUAL, b, a),
    "equal": equal,
    "not_equal": lambda a, b: 1 - equal(a, b),
    "logical_not": lambda a: equal(a, 0),
    "logical_and": lambda a, b: where(a, truth(b), 0),
    "logical_or": lambda a, b: where(a, 1, truth(b)),
    "logical_xor": lambda a, b: 1 - equal(truth(a), truth(b)),
    "isnan": lambda a: 1 - equal(a, a),
    "isinf": lambda a: equal(_abs(a), inf),
    "isfinite": lambda a: less(_abs(a), inf),
}
"""Those that give 1 or 0."""

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(apply, Op[name.upper()]) for name in _OWN.split()},
    **TESTS,
    "absolute": _abs,
    "fabs": _abs,
    "float_power": _power,
    "negative": lambda a: -a,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: a * a,
    "reciprocal": lambda a: _over(1, a),
    "cbrt": lambda a: _sign(a) * _power(_abs(a), 1 / 3),
    "hypot": lambda a, b: _sqrt(a * a + b * b),
    "exp2": lambda a: _power(2, a),
    "log2": lambda a: _log(a) / log(2),
    "log10": lambda a: _log(a) / log(10),
    "logaddexp": lambda a, b: _most(a, b) + _log1p(_exp(-_abs(a - b))),
    "expit": lambda a: _over(1, 1 + _exp(-a)),
    "logit": lambda a: _log(_over(a, 1 - a)),
    "tan": lambda a: _over(apply(Op.SIN, a), apply(Op.COS, a)),
    "cosh": lambda a: (_exp(a) + _exp(-a)) / 2,
    "arcsin": lambda a: _angle(a, _cathetus(a)),
    "arccos": lambda a: _angle(_cathetus(a), a),
    "arctan": lambda a: _angle(a, 1),
    "arccosh": lambda a: apply(Op.ARCSINH, _sqrt(a - 1) * _sqrt(a + 1)),
    "arctanh": lambda a: (_log1p(a) - _log1p(-a)) / 2,
    "radians": lambda a: a * (pi / 180),
    "deg2rad": lambda a: a * (pi / 180),
    "degrees": lambda a: a * (180 / pi),
    "rad2deg": lambda a: a * (180 / pi),
    "ceil": lambda a: -_floor(-a),
    "trunc": _truncated,
    "rint": _rounded,
    "floor_divide": _floor_divided,
    "remainder": _remainder,
    "fmod": lambda a, b: a - b * _truncated(_over(a, b)),
    "copysign": lambda a, b: where(less(b + _over(1, b), 0), -_abs(a), _abs(a)),
    "heaviside": lambda a, middle: where(equal(a, 0), middle, (_sign(a) + 1) / 2),
    "fmin": partial(_ignoring_nan, _least),
    "fmax": partial(_ignoring_nan, _most),
}

OTHER_NAMES = {
    **{"a" + name.removeprefix("arc"): name for name in FUNCTIONS if name.startswith("arc")},
    "pow": "power",
}
"""Those of `math`, where they are not NumPy's."""
