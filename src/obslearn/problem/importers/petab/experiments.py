"""From the condition and experiment tables to periods of time."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import TypeAlias

from obslearn.problem.importers.petab.cells import Row, by_identifier
from obslearn.problem.importers.petab.study import Period, Term
from obslearn.problem.importers.sbml.formulas import TIME, Math
from obslearn.problem.importers.sbml.network import Network
from obslearn.support.wording import quoted

ExperimentOf: TypeAlias = Callable[[Row], tuple[str, tuple[Period, ...]]]
"""For a row of the measurement table: its experiment's name and periods."""


@dataclass(frozen=True)
class Names:
    """Those that a condition may set or read."""

    network: Network
    parameters: Collection[str]
    known: Collection[str]
    """These, and the model's."""

    def check_target(self, row: Row, column: str, target: str) -> None:
        """It need not be the model's: an observable may read it."""
        if target in self.network.assigned:
            raise row.error(column, f"{quoted(target)} follows from a rule, and cannot be set.")
        if target in self.parameters:
            raise row.error(column, f"{quoted(target)} is in the parameter table too.")


def targets_of(conditions: Sequence[Row], version: int) -> list[str]:
    """All that a condition sets."""
    if version == 2:
        return list(dict.fromkeys(filter(None, (row.text("targetId", "") for row in conditions))))
    columns = dict.fromkeys(column for row in conditions for column in row.cells)
    return [column for column in columns if column not in ("conditionId", "conditionName")]


def first_version(conditions: Sequence[Row], names: Names) -> ExperimentOf:
    """An experiment is a condition, perhaps after the steady state of another."""
    changes: dict[str, dict[str, Term | None]] = {}
    targets = targets_of(conditions, 1)
    for name, row in by_identifier(conditions, "conditionId").items():
        changes[name] = {}
        for target in targets:
            names.check_target(row, target, target)
            if row.text(target, ""):
                changes[name][target] = row.term(target, names.known)
            elif target not in names.network.states:
                changes[name][target] = None

    def experiment_of(row: Row) -> tuple[str, tuple[Period, ...]]:
        name = row.one_of("simulationConditionId", changes)
        if before := row.one_of("preequilibrationConditionId", changes, ""):
            periods = Period(-inf, changes[before]), Period(0.0, changes[name])
            return f"{name} after {before}", periods
        return name, (Period(0.0, changes[name]),)

    return experiment_of


def second_version(conditions: Sequence[Row], steps: Sequence[Row], names: Names) -> ExperimentOf:
    """`steps` are the rows of the experiment table."""
    by_condition: dict[str, list[Row]] = {}
    for row in conditions:
        rows = by_condition.setdefault(row.text("conditionId"), [])
        rows += [row] * bool(row.text("targetId", ""))
    applied: dict[str, dict[float, list[Row]]] = {"": {0.0: []}}
    for row in steps:
        own = applied.setdefault(row.text("experimentId"), {})
        rows = own.setdefault(row.number("time", -inf), [])
        rows += by_condition.get(row.one_of("conditionId", by_condition, ""), [])
    moving = {TIME, *names.network.states, *names.network.assigned, *targets_of(conditions, 2)}
    periods = {name: _periods(own, names, moving) for name, own in applied.items()}

    def experiment_of(row: Row) -> tuple[str, tuple[Period, ...]]:
        name = row.one_of("experimentId", periods, "")
        return name or "the model as it is", periods[name]

    return experiment_of


def _periods(
    applied: Mapping[float, Sequence[Row]], names: Names, moving: Collection[str]
) -> tuple[Period, ...]:
    periods: list[Period] = []
    for time in sorted(applied):
        changes: dict[str, Term | None] = {}
        for row in applied[time]:
            names.check_target(row, "targetId", target := row.text("targetId"))
            if target in changes:
                raise row.error("targetId", f"{quoted(target)} is set twice at the time {time:g}.")
            changes[target] = term = row.term("targetValue", names.known)
            reads = term.names if isinstance(term, Math) else ()
            if periods and target not in names.network.states and any(n in moving for n in reads):
                cause = "setting a constant from values that change with time is not supported."
                raise row.error("targetValue", cause)
        periods.append(Period(time, changes))
    return (*periods, *[Period(0.0, {})] * (periods[-1].time == -inf))
