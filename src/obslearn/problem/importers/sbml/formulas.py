"""The formulas of SBML and PEtab as functions of named values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from math import nan
from typing import Any, TypeAlias

from obslearn.model.expressions.elementary import FUNCTIONS, where
from obslearn.model.expressions.graph import Value, variables
from obslearn.model.expressions.template import Formula, Template

TIME = "(time)"
"""The name of model time. No identifier of a model can be the same."""

Lookup: TypeAlias = Callable[[str], Value]


def as_formula(write: Callable[[list[Value], Lookup], Sequence[Value]], size: int) -> Formula:
    """From a function of so many components, which looks up whatever else it needs by name."""
    leaves: dict[str, Value] = {}

    def lookup(name: str) -> Value:
        return leaves.setdefault(name, variables(size + len(leaves), 1)[0])

    values = write(variables(0, size), lookup)
    return Formula(Template.of(values, size + len(leaves)), tuple(leaves))


@dataclass(frozen=True, eq=False)
class Math:
    """A value as a function of the names that it reads. Two are equal only if they are one."""

    template: Template
    names: tuple[str, ...]

    @staticmethod
    def of(write: Callable[[Lookup], Sequence[Value]]) -> "Math":
        """From a function that writes it."""
        formula = as_formula(lambda _, lookup: write(lookup), 0)
        return Math(formula.template, formula.names)

    @staticmethod
    def number(value: float) -> "Math":
        """That reads nothing."""
        return Math.of(lambda _: [float(value)])

    def at(self, lookup: Lookup) -> Any:
        """The value, or the expression for it."""
        return self.template.run([lookup(name) for name in self.names])[0]


def _piecewise(*parts: Value) -> Value:
    """Values, each followed by its condition, and perhaps last the value for all other cases."""
    result = parts[-1] if len(parts) % 2 else nan
    for value, condition in reversed(list(zip(parts[::2], parts[1::2], strict=False))):
        result = where(condition, value, result)
    return result


def _folding(name: str, *start: float) -> Callable[..., Any]:
    return lambda *values: reduce(FUNCTIONS[name], values, *start)


def _chained(name: str) -> Callable[..., Any]:
    return lambda *values: _product(*(FUNCTIONS[name](*pair) for pair in pairwise(values)))


def _inverse_of(name: str) -> Callable[..., Any]:
    return lambda value: _over(1, FUNCTIONS[name](value))


def _of_inverse(name: str) -> Callable[..., Any]:
    return lambda value: FUNCTIONS[name](_over(1, value))


_over, _product, _log = FUNCTIONS["divide"], _folding("multiply", 1.0), FUNCTIONS["log"]
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan"}
_RECIPROCALS |= {f"{name}h": f"{other}h" for name, other in _RECIPROCALS.items()}
_AS_IN_NUMPY = ["divide", "power", "exp", "floor", "sign", *_RECIPROCALS.values()]

OPERATORS: dict[str, Callable[..., Any]] = {
    **{name: FUNCTIONS[name] for name in _AS_IN_NUMPY},
    **{f"arc{name}": FUNCTIONS[f"arc{name}"] for name in _RECIPROCALS.values()},
    **{name: _inverse_of(other) for name, other in _RECIPROCALS.items()},
    **{f"arc{name}": _of_inverse(f"arc{other}") for name, other in _RECIPROCALS.items()},
    "plus": _folding("add", 0.0),
    "minus": lambda *values: values[0] - values[1] if values[1:] else -values[0],
    "times": _product,
    "root": lambda degree, value: FUNCTIONS["power"](value, _over(1, degree)),
    "ln": _log,
    "log": lambda base, value: _over(_log(value), _log(base)),
    "abs": FUNCTIONS["absolute"],
    "ceiling": FUNCTIONS["ceil"],
    "quotient": lambda a, b: FUNCTIONS["trunc"](_over(a, b)),
    "rem": FUNCTIONS["fmod"],
    "min": _folding("minimum"),
    "max": _folding("maximum"),
    "eq": _chained("equal"),
    "neq": FUNCTIONS["not_equal"],
    "lt": _chained("less"),
    "leq": _chained("less_equal"),
    "gt": _chained("greater"),
    "geq": _chained("greater_equal"),
    "and": _folding("logical_and", 1.0),
    "or": _folding("logical_or", 0.0),
    "xor": _folding("logical_xor", 0.0),
    "not": FUNCTIONS["logical_not"],
    "implies": lambda a, b: FUNCTIONS["logical_or"](FUNCTIONS["logical_not"](a), b),
    "piecewise": _piecewise,
}
"""By their names in MathML."""
