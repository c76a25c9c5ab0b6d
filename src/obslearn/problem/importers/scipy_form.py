"""Equations as `scipy.integrate.solve_ivp` takes them: `f(t, y, ...)`, for one state."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from obslearn.support.arrays import Array
from obslearn.support.errors import InputError

NEEDS_TIME = "it reads the time t, so name the table's time column in observations.time"


class _TimeIsRead(Exception):
    pass


class _NoTime(NDArrayOperatorsMixin):
    """Handed over where there is no time, so that any use of it shows."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise _TimeIsRead(NEEDS_TIME)

    __array_ufunc__ = __array__ = __float__ = __int__ = __bool__ = __round__ = _refuse


@dataclass(frozen=True)
class RowByRow:
    """Makes a function of rows of it."""

    __wrapped__: Callable[..., Any]
    time_scale: float | None = None
    """If set, it takes the input `t`, and hands it on times this."""

    calling = "It is called as f(t, y, ...), with one state y, and returns one rate for each entry"

    @property
    def __signature__(self) -> inspect.Signature:
        time, state, *others = _arguments(self.__wrapped__)
        named = [one for one in others if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
        named += [inspect.Parameter("t", time.KEYWORD_ONLY)] * (self.time_scale is not None)
        keywords = [one.replace(kind=one.KEYWORD_ONLY) for one in named]
        rest = [one for one in others if one.kind == one.VAR_KEYWORD]
        return inspect.Signature([state.replace(kind=state.POSITIONAL_ONLY), *keywords, *rest])

    def __call__(self, rows: Array, /, **arguments: Any) -> list[Any]:
        time = _NoTime() if self.time_scale is None else self.time_scale * arguments.pop("t")
        # Each result is copied, since the function may fill the same array again.
        results = (self.__wrapped__(time, row, **arguments) for row in rows)
        return [list(rates) if hasattr(rates, "__len__") else [rates] for rates in results]


def reads_time(function: Callable[..., Any], offered: Mapping[str, Any], states: Array) -> bool:
    """Whether it does so at any of these states (members, size)."""
    given = {one.name: offered[one.name] for one in _arguments(function)[2:] if one.name in offered}
    for state in states:
        try:
            with np.errstate(all="ignore"):
                function(_NoTime(), state.copy(), **given)
        except _TimeIsRead:
            return True
        except (Exception, SystemExit):
            continue  # The run reports it, with its step.
    return False


def _arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return [inspect.Parameter(name, inspect.Parameter.POSITIONAL_ONLY) for name in "ty"]
    if len(arguments) < 2 or any(one.kind > one.POSITIONAL_OR_KEYWORD for one in arguments[:2]):
        raise InputError("it must take the time and one state first, as in f(t, y, ...).")
    if arguments[1].name in ("t", "time") or "t" in (one.name for one in arguments[2:]):
        raise InputError("the time must come first, as in f(t, y, ...) for solve_ivp.")
    return arguments
