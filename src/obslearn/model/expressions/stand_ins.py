"""A copy of a user's function that sees other versions of what cannot be taught to trace.

`np.zeros`, `np.array`, `math.sin` and `float` ask no argument how to go on. The copy finds
stand-ins under their names. Nothing is patched, so the function itself and other threads see no
change, and what the copy writes into its lists and objects stays in copies of them.
"""

import builtins
import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial, reduce
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from obslearn.model.expressions.array_rules import entrywise
from obslearn.model.expressions.elementary import FUNCTIONS, OTHER_NAMES, TESTS
from obslearn.model.expressions.traced import Traced, cells_of, fillable, is_traced, traced

_LONGEST_COPIED = 1_000  # A longer list is data.
_LIBRARIES = (
    "<frozen",
    *(f"{Path(f).parents[up]}{os.sep}" for f, up in ((os.__file__, 0), (__file__, 2))),
)


class _Float(float):
    dtype = np.dtype(float)  # So that it still serves as one.

    def __new__(cls, value: Any = 0.0) -> Any:
        return value.astype(float) if isinstance(value, Traced) else float(value)


def _is_instance(value: Any, kinds: Any) -> bool:
    if isinstance(value, Traced):
        value = np.zeros(value.shape)[()]
    kinds = kinds if isinstance(kinds, tuple) else getattr(kinds, "__args__", (kinds,))
    return any(isinstance(value, float if kind is _Float else kind) for kind in kinds)


def _extreme(plain: Any, pairwise: Any, *values: Any, **options: Any) -> Any:
    values = values if len(values) > 1 else tuple(values[0])
    if options or not is_traced(values):
        return plain(values, **options)
    return reduce(pairwise, values)


def _array(plain: Any, value: Any, dtype: Any = None, **options: Any) -> Any:
    if not is_traced(value):
        made = plain(value, dtype, **options)
        return made if made is value else fillable(made)
    if isinstance(value, Traced) and plain is not np.array and dtype in (None, _Float, float):
        return value.astype(float) if dtype and value.is_truth else value
    is_truth = isinstance(value, Traced) and value.is_truth
    made = traced(np.array(cells_of(value), object, ndmin=options.get("ndmin", 0)), is_truth)
    return made if dtype is None else made.astype(dtype)


def _made(plain: Any, *arguments: Any, **options: Any) -> Any:
    return fillable(plain(*arguments, **options))


def _full(shape: Any, fill_value: Any, *others: Any, **options: Any) -> Any:
    if is_traced(fill_value):
        return np.zeros(shape) + fill_value
    return fillable(np.full(shape, fill_value, *others, **options))


def _of_lists(plain: Any, *arguments: Any, **options: Any) -> Any:
    """NumPy does not look into a list for what would take the call over."""
    if not is_traced(arguments):
        return plain(*arguments, **options)
    if isinstance(plain, np.ufunc):
        return plain(*(traced(cells_of(a)) if _is_list(a) else a for a in arguments), **options)
    return traced(0.0).__array_function__(plain, (), arguments, options)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and is_traced(value)


class _Forwarding:
    """A function of NumPy's, with its attributes, such as `reduce`."""

    def __init__(self, plain: Any) -> None:
        self._plain = plain

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return _of_lists(self._plain, *arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)


class _Joining:
    """`np.c_` or `np.r_`."""

    def __init__(self, plain: Any, join: Any) -> None:
        self._plain, self._join = plain, join

    def __getitem__(self, parts: Any) -> Any:
        if not is_traced(parts):
            return fillable(self._plain[parts])
        return _of_lists(self._join, parts if isinstance(parts, tuple) else (parts,))


def _of_math(plain: Any, name: str, *values: Any) -> Any:
    if not is_traced(values):
        return plain(*values)
    if name == "log" and len(values) == 2:
        return np.log(values[0]) / np.log(values[1])
    return traced(entrywise(FUNCTIONS[name], *map(cells_of, values)), name in TESTS)


def _stand_ins() -> Any:
    yield from ((kind, _Float) for kind in (float, np.float64))
    yield isinstance, _is_instance
    yield max, partial(_extreme, max, np.maximum)
    yield min, partial(_extreme, min, np.minimum)
    yield np.isscalar, lambda value: value.ndim == 0 if is_traced(value) else np.isscalar(value)
    yield np.c_, _Joining(np.c_, np.column_stack)
    yield np.r_, _Joining(np.r_, np.hstack)
    yield np.full, _full
    yield np.empty, partial(_made, np.zeros)
    yield from ((make, partial(_made, make)) for make in (np.zeros, np.ones, np.eye, np.identity))
    for make in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray):
        yield make, partial(_array, make)
    for name, plain in vars(math).items():
        if (own := OTHER_NAMES.get(name, name)) in FUNCTIONS and name != "remainder":
            yield plain, partial(_of_math, plain, own)


_STAND_INS: dict[int, Any] = {id(plain): stand_in for plain, stand_in in _stand_ins()}
_BUILTINS = {name: _STAND_INS.get(id(value), value) for name, value in vars(builtins).items()}


class _Module:
    def __init__(self, module: ModuleType, copied: Callable[[Any], Any]) -> None:
        self.__module, self.__copied = module, copied

    def __getattr__(self, name: str) -> Any:
        return self.__copied(getattr(self.__module, name))


class Copier:
    """Copies a function, and all of the user's own that it can reach."""

    def __init__(self) -> None:
        self._copies: dict[int, tuple[Any, Any]] = {}
        """By id, each with its original, which keeps that id from being used again."""

    def __call__(self, value: Any) -> Any:
        if id(value) in _STAND_INS:
            return _STAND_INS[id(value)]
        if id(value) in self._copies:
            return self._copies[id(value)][1]
        self._keep(value, value)  # For what holds itself.
        return self._keep(value, self._copy(value))

    def _keep(self, value: Any, copy: Any) -> Any:
        self._copies[id(value)] = value, copy
        return copy

    def _copy(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, ModuleType):
            return _Module(value, self)
        if kind in (np.ufunc, type(np.stack)):
            return _Forwarding(value)
        if kind in (list, tuple, dict) and len(value) <= _LONGEST_COPIED:
            if kind is dict:
                return {name: self(one) for name, one in value.items()}
            return kind(map(self, value))
        if kind is partial:
            return partial(self(value.func), *self(value.args), **self(value.keywords))
        if kind is MethodType:
            return MethodType(self(value.__func__), self(value.__self__))
        if kind is FunctionType:
            return value if is_of_library(value.__code__.co_filename) else self._function(value)
        if kind.__module__.startswith("numba.") and hasattr(value, "py_func"):
            return self(value.py_func)
        with suppress(TypeError, AttributeError):  # It is not made of attributes alone.
            return self._object(value)
        return value

    def _function(self, function: FunctionType) -> FunctionType:
        scope: dict[str, Any] = {**function.__globals__, "__builtins__": _BUILTINS}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, scope, function.__name__, None, cells)
        self._keep(function, copy)
        vars(copy).update(vars(function))
        copy.__defaults__ = self(function.__defaults__)
        copy.__kwdefaults__ = self(function.__kwdefaults__)
        for name in _names_in(function.__code__) & scope.keys():
            scope[name] = self(scope[name])
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # It is not yet filled.
                cell.cell_contents = self(original.cell_contents)
        return copy

    def _object(self, value: Any) -> Any:
        kind, attributes = type(value), vars(value)
        if kind.__module__.startswith("obslearn.") and "__wrapped__" in attributes:
            copy = object.__new__(kind)
            vars(copy).update(attributes, __wrapped__=self(value.__wrapped__))
            return copy
        methods = {
            name: method
            for base in reversed(kind.__mro__)
            for name, method in vars(base).items()
            if type(method) is FunctionType and not is_of_library(method.__code__.co_filename)
        }
        if not methods or isinstance(value, type) or hasattr(kind, "__del__"):
            return value
        twin = type(kind.__name__, (kind,), {name: self(one) for name, one in methods.items()})
        copy = self._keep(value, object.__new__(twin))
        vars(copy).update(self(attributes))
        return copy


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)


def is_of_library(file: str) -> bool:
    """Whether code from this file is of Python itself, of an installed package or of this one."""
    return file.startswith(_LIBRARIES) or "site-packages" in file or "dist-packages" in file
