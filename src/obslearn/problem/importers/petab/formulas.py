"""PEtab's formulas. The package `petab` parses them, by its grammar, into SymPy's trees."""

from functools import lru_cache
from typing import Any

from obslearn.problem.importers.sbml.formulas import OPERATORS, TIME, Lookup, Math
from obslearn.support.errors import InputError
from obslearn.support.extras import from_extra
from obslearn.support.wording import quoted

_MATHML_NAMES = {
    "add": "plus",
    "mul": "times",
    "pow": "power",
    "equality": "eq",
    "unequality": "neq",
    "strictlessthan": "lt",
    "lessthan": "leq",
    "strictgreaterthan": "gt",
    "greaterthan": "geq",
    **{"a" + name.removeprefix("arc"): name for name in OPERATORS if name.startswith("arc")},
}


def petab_module(name: str) -> Any:
    """Such as `v1.math`."""
    return from_extra(f"petab.{name}", "petab", "reading PEtab")


@lru_cache(maxsize=2**16)
def parsed(text: str) -> Math:
    """The same text gives the same object, so that it need be written out only once."""
    parse = petab_module("v1.math").sympify_petab
    try:
        tree = parse(text)
        return Math.of(lambda lookup: [_value(tree, lookup)])
    except InputError:
        raise
    except (ValueError, TypeError, AssertionError, ArithmeticError, RecursionError) as error:
        cause = str(error).removeprefix(f"Error parsing {text!r}: ").partition(" expecting")[0]
        raise InputError(f"{quoted(text)} is not a formula: {cause[:200]}.") from None


def _value(node: Any, lookup: Lookup) -> Any:
    kind = type(node).__name__.lower()
    if node.is_Symbol:
        return lookup(TIME if node.name == "time" else node.name)
    if not node.args:
        return float(bool(node)) if node.is_Boolean else float(node)
    parts = [part for pair in node.args for part in pair] if kind == "piecewise" else node.args
    values = [_value(part, lookup) for part in parts]
    if kind == "log":
        return OPERATORS["log"](*values[::-1]) if values[1:] else OPERATORS["ln"](*values)
    if kind == "ite":
        return OPERATORS["piecewise"](values[1], values[0], values[2])
    if kind == "pow" and values[1] == -1:
        return OPERATORS["divide"](1, values[0])
    if (name := _MATHML_NAMES.get(kind, kind)) not in OPERATORS:
        raise InputError(f"the function {quoted(kind)} is not supported.")
    return OPERATORS[name](*values)
