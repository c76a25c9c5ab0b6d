"""A step of a plain ensemble by the kernel of `stepping`."""

from dataclasses import replace
from threading import local
from typing import Any

import numpy as np

from obslearn.model.dynamics import stepping
from obslearn.model.expressions.graph import number, variables
from obslearn.model.expressions.program import Loaded, Program
from obslearn.model.expressions.tracing import era
from obslearn.model.recording import Drive
from obslearn.model.user_function import UserFunction
from obslearn.support.arrays import Array
from obslearn.support.compiled import is_compiling

LARGEST_TRACED = 128
"""Components. On more, NumPy's loops are long enough to be as fast."""

_BLOCK = 512  # Members at once, so that the registers stay in the processor's cache.
_ONE_ROW = Drive(1.0, (), ())


class CompiledStep:
    """Belongs to one `advance`, and keeps its program from one call to the next."""

    def __init__(self) -> None:
        self._made: tuple[object, _Stepper | None] = None, None

    def __reduce__(self) -> tuple[Any, ...]:
        return CompiledStep, ()

    def __call__(self, advance: Any, ensemble: Array, drive: Drive | None) -> Array | None:
        """The ensemble a step later, or None where NumPy serves better."""
        drive = drive or _ONE_ROW
        key, stepper = self._made
        if key != (wanted := (era(), len(ensemble), len(drive.before))):
            stepper = _stepper(advance, *wanted[1:])
            self._made = wanted, stepper
        return stepper(ensemble, drive) if stepper else None


def _stepper(advance: Any, size: int, inputs: int) -> "_Stepper | None":
    function, is_needed = advance.function, bool(getattr(advance, "control", None))
    is_faster = isinstance(function, UserFunction) and size <= LARGEST_TRACED and is_compiling()
    if not (is_faster or is_needed):
        return None
    # With its constants left open, one trace serves all their values.
    floats = {name: one for name, one in function.parameters.items() if isinstance(one, float)}
    for constants in (floats, {}):
        opened = function.with_constants({name: number(n) for n, name in enumerate(constants)})
        stepper = _Stepper(replace(advance, function=opened), size, inputs, [*constants.values()])
        if not stepper.program.calls:
            return stepper
    return stepper if is_needed else None


class _Stepper:
    def __init__(self, advance: Any, size: int, inputs: int, numbers: list[float]) -> None:
        bounds = getattr(advance, "bounds", None)
        if bounds is None:
            bounds = np.outer([-np.inf, np.inf], np.ones(size))
        self.scheme = stepping.scheme_of(advance, np.array(bounds, float, order="C"), inputs, size)
        *known, interval = variables(0, size + inputs + 1)
        right = stepping.right_side(advance, known[:size], known[size:], interval)
        sections = stepping.sections_of(self.scheme, right)
        self.program = Program(sections, size + inputs + 1, len(numbers))
        self.numbers, self.of_thread = np.array(numbers, float).reshape(-1, 1), local()

    def __call__(self, ensemble: Array, drive: Drive) -> Array:
        members = ensemble.shape[1]
        if members > _BLOCK:
            blocks = range(0, members, _BLOCK)
            return np.hstack([self(ensemble[:, one : one + _BLOCK], drive) for one in blocks])
        moved = np.array(ensemble, np.float64, order="C")
        if members:
            loaded, work = self._memory(members)
            loaded.registers[self.program.variables - 1] = interval = float(drive.interval)
            before, after = np.array(drive.before, float), np.array(drive.after, float)
            with loaded.running() as machine:
                stepping.advance(machine, self.scheme, moved, before, after, interval, work)
        return moved

    def _memory(self, members: int) -> tuple[Loaded, Array]:
        own = self.of_thread
        if getattr(own, "members", 0) != members:
            loaded = self.program.load(self.numbers, members)
            own.members, own.memory = members, (loaded, stepping.workspace(self.scheme, members))
        memory: tuple[Loaded, Array] = own.memory
        return memory
