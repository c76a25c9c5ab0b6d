"""The parameter table: values, bounds, scales and priors."""

from dataclasses import replace
from math import inf, isfinite, log, sqrt
from typing import Any

from obslearn.model.laws import Law
from obslearn.problem.importers.petab.cells import Row
from obslearn.problem.importers.petab.study import Parameter
from obslearn.support.wording import quoted

LOG_UNITS = {"lin": 0.0, "log": 1.0, "log10": log(10)}

_FAMILIES = ("uniform", "normal", "laplace")
_FIRST_PRIORS = (
    *(*_FAMILIES, "logNormal", "logLaplace"),
    *(f"parameterScale{family.title()}" for family in _FAMILIES),
)
_SECOND_PRIORS = (*_FAMILIES, "log-normal", "log-laplace", "log-uniform")


def parameter_of(row: Row, version: int) -> Parameter:
    """Version 2 has no scales: there a parameter with positive bounds is taken by its logarithm."""
    flag = row.one_of("estimate", ("0", "1", "0.0", "1.0", "false", "true", "False", "True"))
    if flag.lower() in ("0", "0.0", "false"):
        return Parameter(row.number("nominalValue", inf, -inf))
    low, high = row.number("lowerBound", -inf), row.number("upperBound", inf)
    if low > high:
        raise row.error("lowerBound", "it lies above the upper bound.")
    if version == 1:
        unit = LOG_UNITS[row.one_of("parameterScale", LOG_UNITS)]
        if unit and (low < 0 or high <= 0):
            raise row.error("lowerBound", "on a logarithmic scale it must be positive.")
        prior, starts = (
            _law(row, f"{use}PriorType", f"{use}PriorParameters", _FIRST_PRIORS, unit, (low, high))
            for use in ("objective", "initialization")
        )
    else:
        unit = float(low > 0)
        prior = starts = _law(row, "priorDistribution", "priorParameters", _SECOND_PRIORS, unit)
    if prior:
        low, high = max(low, prior.ends[0]), min(high, prior.ends[1])
        if low > high:
            raise row.error("lowerBound", "the prior lies outside the bounds.")
        prior = prior if prior.family != "uniform" or prior.per_value else None
    if has_nominal := bool(row.text("nominalValue", "")):
        nominal = row.number("nominalValue")
    elif isfinite(high - low):
        nominal = sqrt(low * high) if unit and low else (low + high) / 2
    else:
        raise row.error("nominalValue", "give one, or else two finite bounds.")
    return Parameter(nominal, low < high, low, high, bool(unit), prior, starts, has_nominal)


def _law(
    row: Row,
    column: str,
    numbers: str,
    known: tuple[str, ...],
    unit: float,
    bounds: tuple[float, float] | None = None,
) -> Law | None:
    """`bounds` stand in for the numbers of a uniform law, as they may in version 1."""
    name, parts = row.text(column, "parameterScaleUniform" * bool(bounds)), row.parts(numbers)
    if not name or (bounds and not parts and name == "parameterScaleUniform"):
        return None
    if name not in known:
        cause = f"the prior {quoted(name)} is not supported. Choose from {', '.join(known)}."
        raise row.error(column, cause)
    family: Any = next(family for family in _FAMILIES if name.lower().endswith(family))
    given = [row.number(numbers, text=part) for part in parts]
    if bounds and not given and family == "uniform":
        given = list(bounds)
    if len(given) != 2:
        raise row.error(numbers, "expected two numbers, with a semicolon between them.")
    first, second = given
    if name == "log-uniform":
        first, second = (log(end) if end > 0 else -inf for end in given)
    if family == "uniform":
        first, second = (first + second) / 2, (second - first) / 2
    if not 0 < second < inf:
        raise row.error(numbers, "these leave the prior no width, or no end.")
    law = Law(family, first, second)
    if name.startswith("parameterScale") and unit:
        return Law(family, first * unit, second * unit, of_logarithm=True)
    return replace(law, of_logarithm=True, per_value=True) if name.startswith("log") else law
