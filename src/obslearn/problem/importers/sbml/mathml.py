"""From libSBML's trees to `Math`, with the model's function definitions written out."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import e, pi
from typing import Any

from obslearn.model.expressions.graph import Value
from obslearn.problem.importers.sbml.formulas import OPERATORS, TIME, Lookup, Math
from obslearn.support.errors import InputError
from obslearn.support.wording import quoted

_CONSTANTS = {"exponentiale": e, "pi": pi, "true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class MathReader:
    """For one model."""

    libsbml: Any
    model: Any

    def __call__(self, tree: Any, local: Mapping[str, str] | None = None) -> Math:
        """`local` has the full names of a reaction's own parameters, which hide the model's."""
        own = local or {}

        def write(lookup: Lookup) -> list[Value]:
            return [self._value(tree, lambda name: lookup(own.get(name, name)))]

        try:
            return Math.of(write)
        except RecursionError:
            raise InputError("it is nested too deeply, or a function calls itself.") from None

    def _value(self, node: Any, lookup: Lookup) -> Any:
        libsbml, kind = self.libsbml, node.getType()
        if kind == libsbml.AST_NAME_TIME:
            return lookup(TIME)
        if kind == libsbml.AST_NAME:
            return lookup(node.getName())
        if node.isNumber() or kind == libsbml.AST_NAME_AVOGADRO:
            return float(node.getValue())
        if node.isConstant():
            return _CONSTANTS[node.getName()]
        if kind == libsbml.AST_FUNCTION_DELAY:
            raise InputError("delays are not supported.")
        arguments = [self._value(child, lookup) for child in _operands(node)]
        if kind == libsbml.AST_FUNCTION:
            return self._called(node.getName(), arguments)
        name = node.getOperatorName() if node.isOperator() else node.getName()
        if name not in OPERATORS:
            raise InputError(f"the function {quoted(name)} is not supported.")
        if not node.hasCorrectNumberArguments():
            raise InputError(f"{name} has the wrong number of arguments.")
        return OPERATORS[name](*arguments)

    def _called(self, name: str, arguments: list[Value]) -> Any:
        function = self.model.getFunctionDefinition(name)
        if function is None or function.getBody() is None:
            raise InputError(f"the function {quoted(name)} is not defined.")
        names = [function.getArgument(n).getName() for n in range(function.getNumArguments())]
        if len(names) != len(arguments):
            raise InputError(f"{quoted(name)} takes {len(names)} arguments, not {len(arguments)}.")

        def argument(wanted: str) -> Value:
            if wanted not in names:
                raise InputError(f"{quoted(wanted)} is no argument of {quoted(name)}.")
            return arguments[names.index(wanted)]

        return self._value(function.getBody(), argument)


def _operands(node: Any) -> list[Any]:
    """libSBML nests a long sum or product to the left, deeper than Python may recurse."""
    kind, later = node.getType(), []
    is_chain = node.isOperator() and node.getOperatorName() in ("plus", "times")
    while is_chain and node.getNumChildren() == 2 and node.getChild(0).getType() == kind:
        later.append(node.getChild(1))
        node = node.getChild(0)
    return [*map(node.getChild, range(node.getNumChildren())), *reversed(later)]
