"""The scheme for equations whose `substeps` are left out.

A short free run from the problem's start compares Runge-Kutta steps with those of half the length.
The fewest that agree are taken, and implicit steps if that needs too many. No reading has a say.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, inf
from typing import Any, cast

import numpy as np

from obslearn.model.dynamics.compiled_step import LARGEST_TRACED
from obslearn.model.dynamics.integrators import RungeKutta4, inputs_at, substeps_over
from obslearn.model.dynamics.scheme import Control
from obslearn.model.expressions.derivatives import may_jump
from obslearn.model.expressions.graph import variables
from obslearn.model.recording import Drive, Recording
from obslearn.model.system import LARGEST_VALUE, System
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError
from obslearn.support.limits import MOST_SUBSTEPS
from obslearn.support.streams import stream

_MEMBERS, _STRETCHES = 8, 8
_STRETCH, _DEAR_STRETCH = 32, 4  # Steps, of compiled equations and of the others.

# The error that one step may have, as a share of a component's swing. Without system noise the
# errors add up. In a large system, which is slow already, only a plain fault is worth mending.
_PRECISION, _EXACT_PRECISION, _LARGE_PRECISION = 2e-4, 1e-6, 1e-2
_SHARE_OF_NOISE = 0.2  # Such an error adds 2% to the spread of a step.
_TOLERANCE, _EXACT_TOLERANCE = 1e-5, 1e-6  # Of the implicit steps, of which a row takes several.

_MOST_EXPLICIT = 32  # Substeps in a usual row: as dear as implicit steps.
_MOST_IF_LARGE = 256  # There is no implicit scheme to turn to.
_LARGEST_GUARDED = 32  # Components. A guard needs the Jacobian, in every program that is built.
# A rate times a substep's length. At the first a substep errs by 0.06%. The second keeps the
# handover below 2.79, where it turns unstable.
_LEAST_REACH, _MOST_REACH = 0.6, 2.0
_GUARD_TOLERANCE = 3e-4  # Implicit steps that take over need be no better than that.


def with_scheme(
    system: System, recording: Recording | None = None, noise_known: bool = True
) -> System:
    """For this recording's times and inputs or, without one, for even rows and inputs of 1.

    It may be called again, with other constants. Stated steps stay as they are.
    """
    advance = system.advance
    if not (isinstance(advance, RungeKutta4) and advance.is_open):
        return system
    plain = replace(advance, substeps=1, control=None)
    try:
        with np.errstate(all="ignore"):
            chosen = _Choice(replace(system, advance=plain), recording, noise_known).best()
    except FunctionError:
        chosen = plain  # The run reports it, with its step.
    return replace(system, advance=chosen)


def described(system: System) -> str | None:
    """A sentence, if the scheme that was chosen is not one Runge-Kutta step per dt."""
    advance = system.advance
    if not (isinstance(advance, RungeKutta4) and advance.is_open):
        return None
    if advance.control and not advance.control.reach:
        return (
            "The equations are stiff, or too fast for a few Runge-Kutta steps between rows, so "
            "they are integrated by implicit steps that choose their own length."
        )
    if advance.substeps == 1:
        return None
    return f"One Runge-Kutta step is too coarse, so each dt is cut into {advance.substeps} steps."


def scheme_code(system: System) -> Array:
    """What was chosen, as finite numbers to store. Empty if there was no choice."""
    advance = system.advance
    if not (isinstance(advance, RungeKutta4) and advance.is_open):
        return np.empty(0)
    own = advance.control
    control = (own.tolerance, own.reach, *own.scales) if own else ()
    return np.array([advance.dt / advance.substeps, *control], float)


def with_scheme_code(system: System, code: Array) -> System:
    """The inverse of `scheme_code`. Stated steps win. Raises a ValueError for a damaged code."""
    check_scheme_code(code, system.size)
    advance = system.advance
    if not (isinstance(advance, RungeKutta4) and advance.is_open and len(code)):
        return system
    length, *rest = code.tolist()
    substeps = max(ceil(min(advance.dt / length, MOST_SUBSTEPS) - 1e-6), 1)
    control = Control(tuple(rest[2:]), *rest[:2]) if rest else None
    return replace(system, advance=replace(advance, substeps=substeps, control=control))


def check_scheme_code(code: Array, size: int) -> None:
    """Raises a ValueError unless `scheme_code` could have given it for so many components."""
    if not (
        code.shape in ((0,), (1,), (3 + size,))
        and np.isfinite(code).all()
        and (np.where(np.arange(len(code)) == 2, code >= 0, code > 0)).all()
    ):
        raise ValueError("its scheme of integration is not one for its components")


@dataclass(frozen=True)
class _Run:
    """The states (steps, size, members) before and after each step, without its noise."""

    drives: list[Drive]
    before: Array
    after: Array

    @property
    def is_sound(self) -> bool:
        return bool((np.abs(self.after) < LARGEST_VALUE).all())

    @property
    def swings(self) -> Array:
        states = np.concatenate([self.before, self.after])
        states = np.where(np.abs(states) < LARGEST_VALUE, states, self.before[:1])
        return _above_zero(states.std(axis=(0, 2)) + 1e-6 * np.abs(states).mean(axis=(0, 2)))

    @property
    def scales(self) -> Array:
        """The swings, but not far above the first values: at the start the equations may be
        unstable, and a scale that is too large would let any error pass."""
        sizes = np.nan_to_num(np.abs([self.before[0], *self.after]), posinf=0).max(axis=2)
        first = sizes[(sizes > 0).argmax(axis=0), np.arange(sizes.shape[1])]
        return _above_zero(np.minimum(self.swings, 1e3 * np.maximum(first, sizes[1])))


class _Choice:
    def __init__(self, system: System, recording: Recording | None, noise_known: bool) -> None:
        self.system, self.is_large = system, system.size > LARGEST_TRACED
        self.plain = cast(Any, system.advance)
        function = self.plain.function
        added = [place for _, place in (*system.impulses, *system.start_inputs)]
        self.inputs = 1 + max([*function.inputs.values(), *added, *(self.plain.clock or (-1,))[:1]])
        is_traced = not self.is_large and function.is_traced
        self.may_jump = is_traced and may_jump(
            function.expressions(variables(0, system.size), variables(system.size, self.inputs)),
            range(system.size),
        )
        self.steps = list(self._steps(recording, _STRETCH if is_traced else _DEAR_STRETCH))
        is_exact = noise_known and not system.noise_std.any()
        self.tolerance = _EXACT_TOLERANCE if is_exact else _TOLERANCE
        self.precision = _EXACT_PRECISION if is_exact else _PRECISION

    def best(self) -> Any:
        interval = np.mean([drive.interval for _, drive in self.steps])
        most = _MOST_IF_LARGE if self.is_large else min(_MOST_EXPLICIT / interval, MOST_SUBSTEPS)
        coarse, error = self.plain, inf
        while coarse.substeps <= max(most, 1):
            fine = replace(coarse, substeps=2 * coarse.substeps)
            run = self._run(fine)
            error = self._error(coarse, run) if run.is_sound else inf
            if error <= 1 and (guarded := self._guarded(coarse, run)):
                return guarded
            coarse, last = fine, coarse
        if self.may_jump and error * self.precision < _LARGE_PRECISION:
            return last  # What is left comes from the jumps, along which implicit steps may crawl.
        return self.plain if self.is_large else self._implicit()

    def _steps(self, recording: Recording | None, stretch: int) -> Iterator[tuple[bool, Drive]]:
        """Stretches from all over the recording. Each step says if the state starts afresh."""
        count = _STRETCHES * stretch
        if recording is None:
            inputs = np.ones((count, self.inputs))
            if clock := self.plain.clock:
                inputs[:, clock.place] = clock.pace * np.arange(count)
            recording = Recording(np.empty((count, 0)), inputs)
        firsts = np.linspace(0, max(len(recording) - stretch, 0), _STRETCHES).astype(int)
        steps = np.unique(np.minimum(firsts[:, None] + np.arange(stretch), len(recording) - 1))
        ages, owner = recording.ages, -1
        for step in steps.tolist():
            *_, drive = recording[step - min(ages[step], 1) : step + 1].drives()
            yield owner != (owner := step - ages[step]), drive or Drive(1.0, (), ())

    def _run(self, advance: Any, is_patient: bool = False) -> _Run:
        """It ends when a member blows up or, if patient, when all have."""
        system, rng = replace(self.system, advance=advance), stream(0, "probe")
        drives, before, after = [], [], []
        for is_first, drive in self.steps:
            if is_first:
                first = Recording(np.empty((1, 0)), np.array([drive.after]))
                ensemble = system.started(system.initial_ensemble(_MEMBERS, rng), first)
            drives.append(drive)
            before.append(ensemble)
            after.append(system.step(ensemble, drive))
            is_sound = (np.abs(after[-1]) < LARGEST_VALUE).all(axis=0)
            if not (is_sound.any() if is_patient else is_sound.all()):
                break
            noise = system.noise_std_over(drive)[:, None] * rng.standard_normal(ensemble.shape)
            ensemble = system.bounded(after[-1] + noise)
        return _Run(drives, np.array(before), np.array(after))

    def _error(self, advance: Any, run: _Run) -> float:
        """Of the worst component, in units of what is allowed."""
        system = replace(self.system, advance=advance)
        moved = np.array(list(map(system.step, run.before, run.drives)))
        errors = system.bounded(moved) - system.bounded(run.after.copy())
        precision = _LARGE_PRECISION if self.is_large else self.precision
        allowed = np.maximum(precision * run.swings, _SHARE_OF_NOISE * system.noise_std)
        squares = np.mean((errors / allowed[:, None]) ** 2, axis=(0, 2))
        return float(np.sqrt(squares.mean() if self.is_large else squares.max()))

    def _guarded(self, advance: Any, run: _Run) -> Any:
        """With a guard that this run would not set off. None if its steps are barely stable."""
        if self.may_jump or self.system.size > _LARGEST_GUARDED:
            return advance  # To a guard, a jump looks like an infinite rate.
        scales, every = run.scales, -(-len(run.drives) // (_STRETCHES * _DEAR_STRETCH))
        pairs = zip(run.before[::every], run.drives[::every], strict=True)
        reaches = np.nan_to_num([self._reaches(advance, *pair, scales) for pair in pairs])
        if np.median(reaches) > _MOST_REACH:
            return None
        if reaches.max() > _MOST_REACH:
            return advance
        reach = float(np.clip(1.5 * reaches.max(), _LEAST_REACH, _MOST_REACH))
        return replace(advance, control=Control(tuple(scales.tolist()), _GUARD_TOLERANCE, reach))

    def _reaches(self, advance: Any, states: Array, drive: Drive, scales: Array) -> Array:
        """(members,): what the guard would measure in the first substep."""
        length, count = substeps_over(drive, advance.dt, advance.substeps)
        rates = [np.zeros_like(states)]
        for share in (0, 0.5, 0.5):
            inputs = inputs_at(share / count, drive, advance.interpolate, advance.clock)
            stage = self.system.bounded(states + share * length * rates[-1])
            rates.append(advance.function(stage, inputs))
        first, second = np.linalg.norm(
            np.diff(rates[1:], axis=0) * length / scales[:, None], axis=1
        )
        return np.asarray(2 * second / (first + 1e-9))

    def _implicit(self) -> Any:
        """A run with rough scales finds better ones."""
        system = self.system
        scales = _above_zero(np.abs(system.initial_mean) + system.initial_std)
        control = Control(tuple(scales.tolist()), _TOLERANCE, 0.0)
        run = self._run(replace(self.plain, control=control), is_patient=True)
        control = Control(tuple(run.scales.tolist()), self.tolerance, 0.0)
        return replace(self.plain, control=control)


def _above_zero(scales: Array) -> Array:
    """A component that never leaves 0 is taken to be small beside the others."""
    return np.where(scales > 0, scales, 1e-6 * (scales.max() or 1.0))
