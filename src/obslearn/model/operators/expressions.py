"""Operators as expressions, for the compiled filter."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from obslearn.model.expressions.graph import Op, apply, call, curve, dot
from obslearn.model.operators.affine import Affine
from obslearn.model.operators.combinations import OfState, Rescaled, Sum
from obslearn.model.operators.responses import LARGEST_EXPONENT, Responses
from obslearn.model.operators.stated import Stated
from obslearn.model.user_function import UserFunction


def expressions_of(operator: Any, variables: Sequence[Any], sensors: int) -> list[Any]:
    """One for each sensor."""

    def of(part: Any, own: Sequence[Any]) -> list[Any]:
        if isinstance(part, Affine):
            pairs = zip(part.matrix, part.offset, strict=True)
            return [dot(row, own, offset) for row, offset in pairs]
        if isinstance(part, Responses):
            return _of_responses(part, own)
        if isinstance(part, Sum):
            return [sum(terms) for terms in zip(*(of(one, own) for one in part.terms), strict=True)]
        if isinstance(part, Rescaled):
            terms = zip(part.gain, of(part.inner, own), part.offset, strict=True)
            return [apply(Op.MULTIPLY_ADD, *term) for term in terms]
        if isinstance(part, OfState):
            return of(part.inner, own[: part.size])
        if isinstance(part, Stated):
            found = part.function.expressions(own[: part.size], own[part.size :])
            return [found[0] if sensor == part.sensor else 0.0 for sensor in range(sensors)]
        if isinstance(part, UserFunction):
            return part.expressions(own, ())
        return call(part, own, sensors)

    return of(operator, variables)


def rebound(operator: Any, values: Callable[[Stated], Mapping[str, Any]]) -> Any:
    """The same operator, with other values for the constants of its stated responses."""
    if isinstance(operator, Stated):
        return operator.with_constants(values(operator))
    if isinstance(operator, Sum):
        return Sum(tuple(rebound(term, values) for term in operator.terms))
    if isinstance(operator, Rescaled):
        return Rescaled(rebound(operator.inner, values), operator.gain, operator.offset)
    return operator


def _of_responses(responses: Responses, variables: Sequence[Any]) -> list[Any]:
    def projected(weights: Any) -> Any:
        return dot(weights[1:], variables[: len(weights) - 1], weights[0])

    totals = list(map(projected, responses.linear[0]))
    ridges = responses.targets, responses.projections[0], responses.curves[0], responses.factors
    for target, projection, knots, factor in zip(*ridges, strict=True):
        along = curve(projected(projection), knots)
        totals[target] = apply(Op.MULTIPLY_ADD, along, projected(factor), totals[target])
    for sensor in responses.exponential:
        totals[sensor] = apply(Op.EXP, apply(Op.MINIMUM, totals[sensor], LARGEST_EXPONENT))
    return totals
