"""A `Study` in the terms of any other problem: formulas of the state, of constants and of inputs.

The estimated parameters are the constants. Conditions and overrides become inputs, so that one set
of formulas serves all experiments.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from math import nan
from typing import Any

import numpy as np

from obslearn.model.expressions.elementary import FUNCTIONS, where
from obslearn.model.expressions.graph import Op, Value, apply
from obslearn.model.expressions.template import Formula
from obslearn.problem.importers.petab.choices import Choices
from obslearn.problem.importers.petab.schedule import Stop
from obslearn.problem.importers.petab.study import Study, Term
from obslearn.problem.importers.sbml.formulas import TIME, Lookup, Math, as_formula
from obslearn.support.arrays import Array
from obslearn.support.errors import InputError


@dataclass(frozen=True)
class Translation:
    """An observable whose noise is added to a logarithm becomes its natural logarithm."""

    tendency: Formula
    start: Formula
    change: Formula
    """What a row adds to the state."""
    responses: dict[str, Formula]
    scales: dict[str, Formula]
    """Of each observable's noise."""
    inputs: Mapping[str, Array]
    """(rows,) each. The last is the model time."""


def translated(study: Study, stops: Sequence[Stop]) -> Translation:
    """For these rows."""
    network, choices = study.network, Choices()
    if not network.states:
        raise InputError(f"{network.source}: a model in which nothing changes is not supported.")

    def formula(write: Callable[[_Scope], Sequence[Value]]) -> Formula:
        def whole(state: Sequence[Value], leaf: Lookup) -> Sequence[Value]:
            return write(_Scope(study, stops, choices, state, leaf))

        try:
            return as_formula(whole, len(network.states))
        except RecursionError:
            raise InputError(f"{study.source}: a condition sets a value from itself.") from None

    return Translation(
        formula(lambda scope: network.tendency(scope.now)),
        formula(lambda scope: network.state(scope.at_start)),
        formula(_Scope.change),
        {name: formula(partial(_Scope.response, name=name)) for name in study.observables},
        {name: formula(partial(_Scope.scale, name=name)) for name in study.observables},
        choices.columns | {TIME: np.array([stop.clock for stop in stops])},
    )


class _Scope:
    """The value of every name, within one formula."""

    def __init__(
        self,
        study: Study,
        stops: Sequence[Stop],
        choices: Choices,
        state: Sequence[Value],
        leaf: Lookup,
    ) -> None:
        self.study, self.stops, self.network, self.leaf = study, stops, study.network, leaf
        self.choose = partial(choices.value, leaf=leaf)
        self.state = dict(zip(self.network.states, state, strict=True))
        periods = [period for own in study.experiments.values() for period in own]
        self.targets = {name for period in periods for name in period.changes}
        self.at_start = self.network.at_start(self._initial)
        self.constant: Lookup = cache(self._constant)
        self.now = self.network.at(self.state, lambda n: leaf(n) if n == TIME else self.constant(n))

    def change(self) -> list[Value]:
        def value(name: str) -> Value:
            options = [s.entering.changes.get(name) if s.entering else None for s in self.stops]
            write = partial(_written, self.now, lambda: self.now(name))
            is_state = name in self.state
            return self.choose(f"new {name}", options, write=write) if is_state else self.now(name)

        pairs = zip(self.network.state(value), self.state.values(), strict=True)
        return [0.0 if new is old else new - old for new, old in pairs]

    def response(self, name: str) -> list[Value]:
        observable = self.study.observables[name]
        value = observable.formula.at(self._within(name))
        return [apply(Op.LOG, value) if observable.log_unit else value]

    def scale(self, name: str) -> list[Value]:
        observable = self.study.observables[name]
        scale = observable.noise.at(self._within(name)) * (observable.log_unit or 1.0)
        # The filter would pass over a reading whose noise is not finite, and gain by that.
        return [where(FUNCTIONS["isfinite"](scale), scale, 0.0)]

    def _initial(self, name: str) -> Value | None:
        if (parameter := self.study.parameters.get(name)) is not None:
            return self.leaf(name) if parameter.is_estimated else parameter.nominal
        options: list[Term | None]
        if name == TIME:
            starts = (stop.periods[0].time for stop in self.stops)
            options = [start if start > -np.inf else 0.0 for start in starts]
        elif name in self.targets:
            options = [stop.periods[0].changes.get(name) for stop in self.stops]
        else:
            return None
        write = partial(_written, self.at_start, partial(self._own, name))
        return self.choose(f"first {name}", options, write=write)

    def _constant(self, name: str) -> Value:
        if name not in self.targets or name in self.state:
            return self.at_start(name)
        options = [
            next((p.changes[name] for p in reversed(stop.periods) if name in p.changes), None)
            for stop in self.stops
        ]
        write = partial(_written, self.constant, partial(self._own, name))
        return self.choose(name, options, write=write)

    def _own(self, name: str) -> Any:
        """One that only observables read may be left open where they are not measured."""
        return self.network.own_value(name, self.at_start) if name in self.network.names else nan

    def _within(self, name: str) -> Lookup:
        """With an observable's placeholders. Where it is not measured, they stay as they were."""
        observable, measurements = self.study.observables[name], self.study.measurements

        def lookup(wanted: str) -> Any:
            if wanted == name:
                return observable.formula.at(lookup)
            if wanted not in observable.placeholders:
                return self.now(wanted)
            last = next(stop.measured[name] for stop in self.stops if name in stop.measured)
            places = [last := stop.measured.get(name, last) for stop in self.stops]
            which = observable.placeholders.index(wanted)
            options = [measurements[place].overrides[which] for place in places]
            write = partial(_written, self.now, lambda: nan)
            return self.choose(f"{wanted} of {name}", options, write=write)

        return lookup


def _written(lookup: Lookup, otherwise: Callable[[], Value], formula: Math | None) -> Any:
    return formula.at(lookup) if formula else otherwise()
