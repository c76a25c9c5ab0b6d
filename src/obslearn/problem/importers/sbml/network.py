"""What an SBML model means: its state, the state's tendency, and the value of every name.

A species stands for its concentration unless it has only substance units. Where its compartment
grows or shrinks, reactions still change its amount, so the state holds that instead.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from obslearn.model.expressions.graph import Op, Value, apply, dot
from obslearn.problem.importers.sbml.formulas import TIME, Lookup, Math
from obslearn.support.errors import InputError
from obslearn.support.wording import quoted


@dataclass(frozen=True)
class Network:
    """A model as plain formulas. Every name that they read is one of `names`, or `TIME`."""

    source: str
    initial: Mapping[str, Math | None]
    """Of every name that has no assignment rule. None where the model gives no value."""
    assigned: Mapping[str, Math]
    """By assignment rules. A reaction's name stands for its rate."""
    rates: Mapping[str, Math]
    """By rate rules."""
    turnover: Mapping[str, tuple[tuple[Math, str], ...]]
    """Of species that reactions may change: each reaction, and the amount that it makes."""
    volumes: Mapping[str, str]
    """Of species that stand for a concentration: their compartments."""

    @cached_property
    def names(self) -> frozenset[str]:
        """All that have a value."""
        return frozenset({*self.initial, *self.assigned})

    @cached_property
    def by_amount(self) -> tuple[str, ...]:
        """The species whose compartments change with time."""
        moving = cache(self._moves)
        free = [name for name in self.volumes if name in self.initial and name not in self.rates]
        return tuple(name for name in free if moving(self.volumes[name]))

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The names that the state's components belong to."""
        changing = {*self.rates, *self.turnover, *self.by_amount}
        return tuple(name for name in self.initial if name in changing)

    @cached_property
    def components(self) -> tuple[str, ...]:
        """What these are called."""
        return tuple(name + "_amount" * (name in self.by_amount) for name in self.states)

    @cached_property
    def constants(self) -> tuple[str, ...]:
        """Parameters, compartments and species that keep their values."""
        return tuple(name for name in self.initial if name not in self.states)

    def at_start(self, given: Callable[[str], Value | None]) -> Lookup:
        """The value of each name at the start. `given` has the time, and None for a name that keeps
        the model's own value."""

        @cache
        def lookup(name: str) -> Any:
            if name in self.assigned:
                return self.assigned[name].at(lookup)
            return self.own_value(name, lookup) if (value := given(name)) is None else value

        return lookup

    def own_value(self, name: str, start: Lookup) -> Any:
        """At the start, as the model has it."""
        if (formula := self.initial[name]) is None:
            raise InputError(f"{self.source}: {quoted(name)} has no value.")
        return formula.at(start)

    def at(self, state: Mapping[str, Value], others: Lookup) -> Lookup:
        """The value of each name, from the components by their `states`, and from the constants
        and the time."""

        @cache
        def lookup(name: str) -> Any:
            if name in self.assigned:
                return self.assigned[name].at(lookup)
            if name in self.by_amount:
                return apply(Op.DIVIDE, state[name], lookup(self.volumes[name]))
            return state[name] if name in state else others(name)

        return lookup

    def state(self, values: Lookup) -> list[Value]:
        """The components that give the names these values."""
        return [
            values(name) * (values(self.volumes[name]) if name in self.by_amount else 1.0)
            for name in self.states
        ]

    def tendency(self, values: Lookup) -> list[Value]:
        """Of each component."""

        def of(name: str) -> Any:
            if name in self.rates:
                return self.rates[name].at(values)
            terms = self.turnover.get(name, ())
            made = dot((share.at(values) for share, _ in terms), (values(r) for _, r in terms))
            if name in self.volumes and name not in self.by_amount:
                return made * apply(Op.DIVIDE, 1, values(self.volumes[name]))
            return made

        return list(map(of, self.states))

    def _moves(self, name: str) -> bool:
        if name in self.assigned:
            return any(map(self._moves, self.assigned[name].names))
        return name == TIME or name in self.rates or name in self.turnover
