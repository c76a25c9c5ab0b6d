"""From expressions to the lists of instructions that `interpreter` runs.

What depends on the numbers alone is worked out once, in *slots* with one column for each set of
parameters. The rest runs in *registers* with one column for each member. Member m has the set of
parameters m % sets.
"""

import ctypes
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from obslearn.model.expressions.graph import Expression, Merger, Op, Value, in_order
from obslearn.model.expressions.interpreter import Machine, execute
from obslearn.support.arrays import Array, Indices

_Call: TypeAlias = tuple[Callable[[Array], Array], list[int], list[int]]
"""A Python function, with the registers of its arguments and of its results."""
_Section: TypeAlias = tuple[list[list[int]], list[int]]
"""Its instructions, and the registers of its values."""


class Prologue(list[Value]):
    """A section that the caller runs ahead of those that stand before it. They reuse its values."""


class Program:
    """Each *section* is a list of values that are wanted together.

    The first registers are the variables, which the caller fills in.
    """

    def __init__(self, sections: Sequence[Sequence[Any]], variables: int, numbers: int = 0) -> None:
        self.variables, self.numbers = variables, numbers
        self.calls: list[_Call] = []
        self._slots: dict[object, int] = {}
        self._constants: dict[int, float] = {}
        self._shown: dict[int, int] = {}
        """The register in which each slot that members need is repeated."""
        self._setup: list[list[int]] = []
        self._knots: list[int] = []
        self._registers, self._free = variables, list[int]()
        compiled = self._sections(sections)
        self._code = _table([line for code, _ in compiled for line in code], 5)
        self._starts = np.array([0, *accumulate(len(code) for code, _ in compiled)])
        self.outputs = [np.array(outputs, np.int64) for _, outputs in compiled]
        self._output_table = _table(self.outputs, max(map(len, self.outputs)))
        self._setup_code, self._knot_slots = _table(self._setup, 5), np.array(self._knots, np.int64)

    def __len__(self) -> int:
        return len(self._code)

    def instructions(self, section: int) -> int:
        """Their number."""
        return int(self._starts[section + 1] - self._starts[section])

    def load(self, numbers: Array, members: int) -> "Loaded":
        """For numbers (numbers, sets), and members that are a multiple of the sets."""
        sets = numbers.shape[1]
        slots = np.empty((self.numbers + len(self._slots), sets))
        slots[: self.numbers] = numbers
        slots[list(self._constants)] = np.array(list(self._constants.values()))[:, None]
        whole = np.array([0, len(self._setup)])
        execute(
            Machine(self._setup_code, whole, self._output_table, self._knot_slots, slots, slots, 0),
            0,
        )
        registers = np.zeros((self._registers, members // sets, sets))
        registers[list(self._shown.values())] = slots[list(self._shown), None]
        tables = self._code, self._starts, self._output_table, self._knot_slots
        return Loaded(Machine(*tables, registers.reshape(-1, members), slots, 0), self)

    def __call__(self, variables: Array, numbers: Array | None = None, section: int = 0) -> Array:
        """A section's values (values, members), for variables (variables, members)."""
        own = np.empty((0, 1)) if numbers is None else numbers
        return self.load(own, variables.shape[1])(variables, section)

    def _sections(self, sections: Sequence[Sequence[Any]]) -> list[_Section]:
        merged = list(map(Merger(), sections))
        places = [place for place, one in enumerate(sections) if isinstance(one, Prologue)]
        if not places:
            return [self._section(values, {}) for values in merged]
        (place,) = places
        prologue = self._section(merged[place], {})
        kept = dict(zip(merged[place], prologue[1], strict=True))
        self._free = sorted({*self._free} - {*kept.values()})
        return [
            prologue if own == place else self._section(values, kept if own < place else {})
            for own, values in enumerate(merged)
        ]

    def _section(self, values: Sequence[Value], kept: Mapping[Value, int]) -> _Section:
        nodes = in_order(values, kept)
        for node in nodes:
            if not node.varies and node.op != Op.NUMBER and id(node) not in self._slots:
                self._setup.append(self._line(node, self._slot, self._new_slot(id(node))))
        nodes = [node for node in nodes if node.varies]
        last_use = {id(one): place for place, node in enumerate(nodes) for one in node.arguments}
        last_use |= {id(value): len(nodes) for value in values}
        places = {id(value): register for value, register in kept.items()}
        results: dict[int, list[int]] = {}
        code, held = [], set[int]()

        def register(value: Value) -> int:
            if id(value) in places:
                return places[id(value)]
            if (slot := self._slot(value)) not in self._shown:
                self._shown[slot], self._registers = self._registers, self._registers + 1
            return self._shown[slot]

        def vacant() -> int:
            if not self._free:
                self._free, self._registers = [self._registers], self._registers + 1
            held.add(self._free[-1])
            return self._free.pop()

        for place, node in enumerate(nodes):
            if node.op == Op.VARIABLE:
                places[id(node)] = node.data
            elif node.op == Op.RESULT:
                places[id(node)] = results[id(node.arguments[0])][node.data]
            elif node.op == Op.CALL:
                function, count = node.data
                results[id(node)] = [vacant() for _ in range(count)]
                code.append([Op.CALL, 0, len(self.calls), 0, 0])
                self.calls.append(
                    (function, list(map(register, node.arguments)), results[id(node)])
                )
            else:
                # Never an argument's register: loops over arrays that overlap do not vectorise.
                places[id(node)] = vacant()
                code.append(self._line(node, register, places[id(node)]))
            for one in node.arguments:
                if last_use[id(one)] == place and (done := places.get(id(one), -1)) in held:
                    held.remove(done)
                    self._free.append(done)
        outputs = list(map(register, values))
        self._free += sorted(held)
        return code, outputs

    def _line(self, node: Expression, where: Callable[[Value], int], target: int) -> list[int]:
        if node.op in (Op.CURVE, Op.LOCATE):
            position, *knots = node.arguments
            self._knots += map(self._slot, knots)
            return [node.op, target, where(position), len(self._knots) - len(knots), len(knots)]
        return [node.op, target, *map(where, node.arguments)]

    def _slot(self, value: Value) -> int:
        if isinstance(value, Expression):
            return int(value.data) if value.op == Op.NUMBER else self._slots[id(value)]
        if (key := value.hex()) not in self._slots:
            self._constants[self._new_slot(key)] = value
        return self._slots[key]

    def _new_slot(self, key: object) -> int:
        self._slots[key] = self.numbers + len(self._slots)
        return self._slots[key]


class Loaded:
    """A program with its numbers, and the memory to run it in. It serves one thread."""

    def __init__(self, machine: Machine, program: Program) -> None:
        self._machine, self._program = machine, program
        self.registers = machine.registers

    @contextmanager
    def running(self) -> Iterator[Machine]:
        """The machine for kernels. What a Python function raises in them is raised on leaving."""
        if not self._program.calls:
            yield self._machine
            return
        registers, failures = self.registers, list[BaseException]()

        def serve(place: int) -> None:
            function, arguments, results = self._program.calls[place]
            try:
                registers[results] = np.nan if failures else function(registers[arguments])
            except BaseException as failure:  # It cannot pass through compiled code.
                registers[results] = np.nan
                failures.append(failure)

        callback = ctypes.CFUNCTYPE(None, ctypes.c_int64)(serve)
        yield self._machine._replace(callback=ctypes.cast(callback, ctypes.c_void_p).value or 0)
        if failures:
            raise failures[0]

    def __call__(self, variables: Array, section: int = 0) -> Array:
        """A section's values (values, members), after the first variables are set to these."""
        self.registers[: len(variables)] = variables
        with self.running() as machine:
            execute(machine, section)
        return self.registers[self._program.outputs[section]]


def _table(rows: Iterable[Any], width: int) -> Indices:
    padded = [[*row, *[0] * (width - len(row))] for row in rows]
    return np.array(padded, np.int64).reshape(len(padded), width)
