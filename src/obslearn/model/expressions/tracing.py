"""From a user's function to a template that is known to agree with it, or to the reason why not."""

import traceback
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from obslearn.model.expressions.branches import Untraceable, on_every_way, spend
from obslearn.model.expressions.graph import Expression, Op, Value, variables
from obslearn.model.expressions.stand_ins import Copier, is_of_library
from obslearn.model.expressions.template import Template, computed
from obslearn.model.expressions.traced import cells_of, traced
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError
from obslearn.support.streams import stream

_TRIALS, _MEMBERS = 6, 23
_JITTER, _JITTERS = 1e-13, 3
_KEPT = 16
_SAME_BITS = {Op.WHERE, Op.MINIMUM, Op.MAXIMUM, Op.ABS}

_eras = count()
_era = next(_eras)


def look_again() -> None:
    """Have every function traced afresh on its next use, since what it reads from outside, such
    as a notebook's variable, may have changed."""
    global _era
    _era = next(_eras)


def era() -> int:
    """Changes with `look_again`."""
    return _era


class _Function(Protocol):
    @property
    def function(self) -> Callable[..., Any]: ...

    @property
    def outputs(self) -> int: ...

    def with_arguments(self, ensemble: Array, arguments: Mapping[str, Any]) -> Array: ...


@dataclass(frozen=True)
class _Call:
    """The leaves of its template are the components, and then the entries of the open arguments."""

    function: _Function
    size: int
    fixed: Mapping[str, Any]
    shapes: Mapping[str, tuple[int, ...]]
    """Of the open arguments."""


class Traces:
    """Those of one function, shared among its copies with other constants."""

    def __init__(self) -> None:
        self.usual: dict[str, Any] = {}
        """Values of its parameters, near which a trace is checked."""
        self._known: dict[Hashable, tuple[int, Template | str, object]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Traces, (), {"usual": self.usual}

    def expressions(
        self,
        function: _Function,
        states: Sequence[Value],
        parameters: Mapping[str, Any],
        given: Mapping[str, Value],
    ) -> list[Value] | str:
        """Its results, or else what stood in the way."""
        cells = {name: np.asarray(value, object) for name, value in given.items()}
        cells |= {k: np.asarray(v) for k, v in parameters.items() if k not in given and is_open(v)}
        fixed = {name: value for name, value in parameters.items() if name not in cells}
        call = _Call(function, len(states), fixed, {k: v.shape for k, v in cells.items()})
        values = tuple((name, _key(value)) for name, value in fixed.items())
        key = id(function.function), function.outputs, call.size, values, *call.shapes.items()
        when, found, _ = self._known.pop(key, (None, "", None))
        if when != _era:
            earlier, found = found, _trace(call)
            if isinstance(found, Template) and found != earlier:
                found = _disagreement(call, found, self.usual) or found
        self._known[key] = _era, found, call  # The call keeps the ids in the key from being reused.
        if len(self._known) > _KEPT:
            self._known.pop(next(iter(self._known)), None)
        if isinstance(found, str):
            return found
        leaves = [*states, *(cell for array in cells.values() for cell in array.flat)]
        return found.run([one if isinstance(one, Expression) else float(one) for one in leaves])


def is_open(value: Any) -> bool:
    """Whether a parameter is an expression, or an array that holds one."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return any(isinstance(one, Expression) for one in value.flat)
    return isinstance(value, Expression)


def _key(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, value.tobytes()
    return repr(value) if isinstance(value, float | int | str) else id(value)


def _trace(call: _Call) -> Template | str:
    sizes = [int(np.prod(shape)) for shape in call.shapes.values()]
    leaves = np.array(variables(0, call.size + sum(sizes)), object)
    states, *parts = np.split(leaves, np.cumsum([call.size, *sizes])[:-1])

    def once() -> list[Value]:
        spend(call.size)
        copied = Copier()
        arguments = {name: copied(value) for name, value in call.fixed.items()}
        for (name, shape), part in zip(call.shapes.items(), parts, strict=True):
            arguments[name] = traced(part.reshape(shape).copy())
        returned = copied(call.function.function)(traced(states[None].copy()), **arguments)
        results: list[Value] = np.asarray(cells_of(returned), object).ravel().tolist()
        if len(results) != call.function.outputs:
            raise Untraceable("for a single state, its result has another shape")
        return results

    try:
        with np.errstate(all="ignore"):
            return Template.of(on_every_way(once), len(leaves))
    except (Exception, SystemExit, Untraceable) as error:
        return _obstacle(error)


def _obstacle(error: BaseException) -> str:
    cause = str(error) if isinstance(error, Untraceable) else f"it raised {type(error).__name__}"
    frames = traceback.extract_tb(error.__traceback__)
    for frame in reversed(frames):
        if not is_of_library(frame.filename):
            line = f" (`{frame.line}`)" if frame.line else ""
            return f"in line {frame.lineno} of {Path(frame.filename).name}{line}, {cause}"
    return cause


def _disagreement(call: _Call, template: Template, usual: Mapping[str, Any]) -> str:
    """Compares the two at random points of all sizes, as far as rounding lets them be compared."""
    rng, compared = stream(0, "probe"), np.zeros(call.function.outputs, bool)
    columns, wanted = [], []
    for trial in range(_TRIALS):
        states, arguments = _point(call, usual, trial, rng)
        try:
            wanted.append(call.function.with_arguments(states, arguments))
        except FunctionError:
            continue  # These points are made up, so it may refuse them.
        entries = np.concatenate([[], *map(np.ravel, arguments.values())])
        columns.append(np.vstack([states, np.repeat(entries[:, None], _MEMBERS, axis=1)]))

    def jittered(op: Op, *arguments: Any) -> Array:
        result = computed(op, *arguments)
        is_whole = (result == np.rint(result)) & (np.abs(result) < 1e6)
        return result if op in _SAME_BITS else np.where(is_whole, result, result * next(factors))

    if columns:
        leaves, expected = np.tile(np.hstack(columns), 1 + _JITTERS), np.hstack(wanted)
        is_jittered = np.arange(leaves.shape[1]) >= expected.shape[1]
        factors = (1 + _JITTER * is_jittered * rng.normal(size=len(is_jittered)) for _ in count())
        results = template.evaluate(list(leaves), leaves.shape[1], jittered)
        found, *others = np.split(results, 1 + _JITTERS, axis=1)
        with np.errstate(all="ignore"):
            rounding = np.abs(np.array(others) - found).max(axis=0)
            agrees = np.abs(found - expected) <= 1e-11 * np.abs(expected) + 10 * rounding + 1e-300
        counts = np.abs(expected) < 1e100
        if (counts & ~agrees & ~(np.isfinite(found) & np.isnan(rounding))).any():
            return "its trace gives other numbers than it does, as when it draws or keeps a state"
        compared = (counts & agrees).any(axis=1)
    return "" if compared.all() else "it is finite at none of the points where its trace is checked"


def _point(
    call: _Call, usual: Mapping[str, Any], trial: int, rng: np.random.Generator
) -> tuple[Array, dict[str, Any]]:
    """Half of the members are positive, and the first trials keep near the usual parameters."""
    states = rng.normal(size=(call.size, _MEMBERS)) * 10 ** rng.uniform(-2, 3, _MEMBERS)
    states[:, ::2] = np.abs(states[:, ::2])
    states[:, ::4] = rng.uniform(size=states[:, ::4].shape)
    arguments = {}
    for name, shape in call.shapes.items():
        value = rng.lognormal(0, 0.1 + trial / 2, shape)
        if name in usual and np.shape(usual[name]) == shape and trial < _TRIALS - 2:
            value = value * np.asarray(usual[name], float)
        elif trial % 2:
            value = value * rng.choice([-1, 1], shape)
        arguments[name] = value if shape else float(value)
    return states, arguments
