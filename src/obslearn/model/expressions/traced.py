"""What a user's function is handed in place of an array: it writes down what is done to it."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from obslearn.model.expressions import array_rules as rules
from obslearn.model.expressions.array_rules import entrywise, holds_expressions
from obslearn.model.expressions.branches import Untraceable, decide, spend
from obslearn.model.expressions.elementary import FUNCTIONS, TESTS, truth, where
from obslearn.model.expressions.graph import Expression

_ON_TRUTHS = {
    **dict.fromkeys(("add", "bitwise_or", "maximum"), "logical_or"),
    **dict.fromkeys(("multiply", "bitwise_and", "minimum"), "logical_and"),
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}
_LIKE: dict[Any, Any] = {
    np.zeros_like: np.zeros_like,
    np.empty_like: np.zeros_like,
    np.ones_like: np.ones_like,
}
_METHODS = "all any clip copy cumprod cumsum diagonal dot max mean min prod ravel repeat round "
_METHODS += "squeeze sum swapaxes take trace"


class Traced(NDArrayOperatorsMixin):
    """A single value. Its `cells` are an array of objects: floats and expressions."""

    __hash__ = object.__hash__

    def __init__(self, cells: Any, is_truth: bool = False) -> None:
        self.cells, self.is_truth = cells, is_truth

    @property
    def dtype(self) -> np.dtype[Any]:
        """Of the array that it stands for."""
        return np.dtype(bool if self.is_truth else float)

    def __getattr__(self, name: str) -> Any:
        if name in ("shape", "ndim", "size"):
            return getattr(self.cells, name)
        if name in ("T", "mT", "real"):
            return traced(getattr(self.cells, name), self.is_truth)
        if name in ("reshape", "transpose", "flatten"):
            return lambda *a, **k: traced(getattr(self.cells, name)(*a, **k), self.is_truth)
        # NumPy looks for a method sin when it takes the sine of an array of objects.
        if name in _METHODS.split() or (name in FUNCTIONS and hasattr(np, name)):
            return partial(getattr(np, name), self)
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        raise Untraceable(f".{name} is not compiled")

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        """Integers are kept as floats."""
        kind = np.dtype(dtype)
        if not holds_expressions(self.cells):
            return fillable(self.cells.astype(float).astype(kind))
        if kind.kind == "b":
            return traced(entrywise(truth, self.cells), True)
        if kind.kind == "i" or kind == np.float64:
            return traced(
                entrywise(FUNCTIONS["trunc" if kind.kind == "i" else "positive"], self.cells)
            )
        raise Untraceable(f"numbers of type {kind} are not compiled")

    def item(self) -> Any:
        """Its only entry."""
        return traced(self.cells.item(), self.is_truth)

    def __bool__(self) -> bool:
        return decide(self.cells.item())

    def __float__(self) -> float:
        if self.is_truth:
            return float(bool(self))
        if holds_expressions(self.cells):
            raise Untraceable("it needs a plain number")
        return float(self.cells.item())

    def __int__(self) -> int:
        return int(float(self))

    def __index__(self) -> int:
        if not self.is_truth:
            raise Untraceable("it needs a plain whole number")
        return int(self)

    def __round__(self, decimals: int = 0) -> Any:
        return np.round(self, decimals)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if not holds_expressions(self.cells):
            return self.cells.astype(dtype or self.dtype)
        if dtype not in (None, object):
            raise Untraceable("it needs an array of plain numbers")
        entries = np.empty(self.cells.shape, object)
        for place, cell in np.ndenumerate(self.cells):
            entries[place] = traced(cell, self.is_truth)
        return entries

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        (target,) = options.pop("out", (None,))
        chosen = options.pop("where", True) if method == "__call__" else True
        result = _by_ufunc(ufunc, method, operands, options)
        if chosen is not True:
            result = np.where(chosen, result, np.nan if target is None else target)
        if not isinstance(target, TracedArray):  # As for a float, `a += b` makes a new one.
            return result
        target[...] = result
        return target

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if (target := options.get("out")) is not None:
            target[...] = function(*arguments, **{k: v for k, v in options.items() if k != "out"})
            return target
        if function is np.full_like:
            return np.zeros(np.shape(arguments[0])) + (*arguments, options.get("fill_value"))[1]
        if function in _LIKE:
            model = np.zeros(np.shape(arguments[0]), getattr(arguments[0], "dtype", float))
            return fillable(_LIKE[function](model, *arguments[1:], **options))
        if not _is_open([arguments, [*options.values()]]) and function not in rules.MOVING:
            return fillable(function(*_opened(arguments, _plain), **_opened(options, _plain)))
        cells, named = _opened(arguments, cells_of), _opened(options, cells_of)
        if function in rules.MOVING:
            return _closed(function(*cells, **named), _are_truths(arguments[0]))
        if function in (np.any, np.all):
            cells = [entrywise(truth, cells[0]), *cells[1:]]
            return traced(rules.RULES[function](*cells, **named), True)
        if function in rules.RULES:
            return traced(rules.RULES[function](*cells, **named))
        if function in rules.ADDING or function in rules.MULTIPLYING:
            return _summed(function, cells, named)
        raise Untraceable(f"{function.__module__}.{function.__name__} is not compiled")


class TracedArray(Traced):
    """One with axes."""

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Any]:
        return (self[place] for place in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        return traced(self.cells[_decided(index)], self.is_truth)

    def __setitem__(self, index: Any, value: Any) -> None:
        cells = cells_of(value)
        if isinstance(index, Traced) and index.is_truth and np.ndim(cells) == 0:
            chosen = index.cells.reshape(index.shape + (1,) * (self.ndim - index.ndim))
            self.cells[...] = entrywise(where, chosen, cells, self.cells)
        else:
            index = _decided(index)
            is_one = not isinstance(self.cells[index], np.ndarray)
            self.cells[index] = np.asarray(cells, object).item() if is_one else cells

    def fill(self, value: Any) -> None:
        """As an array's."""
        self[...] = value

    def tolist(self) -> list[Any]:
        """As an array's."""
        return [row.tolist() if row.ndim else row for row in self]


def traced(cells: Any, is_truth: bool = False) -> Traced:
    """For a value or an array of them."""
    cells = np.asarray(cells, object)
    return (TracedArray if cells.ndim else Traced)(cells, is_truth)


def fillable(result: Any) -> Any:
    """An array of floats becomes one that expressions can be written into."""
    if type(result) is np.ndarray and result.dtype == np.float64 and result.ndim:
        spend(result.size // 10)
        return traced(result)
    return result


def cells_of(value: Any) -> Any:
    """An array or a single value, without the wrapping, also of nested lists."""
    if isinstance(value, Traced):
        return value.cells if value.cells.ndim else value.cells.item()
    if isinstance(value, np.ndarray) and value.dtype == object:
        return cells_of(value.tolist())
    if isinstance(value, list | tuple):
        return np.array([cells_of(one) for one in value], object)
    return value


def is_traced(value: Any) -> bool:
    """Whether it is, or holds at any depth, a traced value."""
    return any(isinstance(one, Traced) for one in _leaves(value))


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray) and value.dtype == object:
        yield from value.flat
    elif isinstance(value, list | tuple):
        for one in value:
            yield from _leaves(one)
    else:
        yield value


def _is_open(value: Any) -> bool:
    return any(isinstance(one, Traced) and holds_expressions(one.cells) for one in _leaves(value))


def _are_truths(value: Any) -> bool:
    return all(
        isinstance(one, bool) or getattr(one, "dtype", 0) == np.bool_ for one in _leaves(value)
    )


def _plain(value: Any) -> Any:
    return np.asarray(value)[()] if isinstance(value, Traced) else value


def _opened(value: Any, open_one: Callable[[Any], Any]) -> Any:
    """Arguments, with their lists and tuples kept."""
    if isinstance(value, dict):
        return {name: _opened(one, open_one) for name, one in value.items()}
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(_opened(v, open_one) for v in value)
    return open_one(value)


def _closed(result: Any, is_truth: bool) -> Any:
    if isinstance(result, list | tuple):
        return type(result)(_closed(one, is_truth) for one in result)
    is_cells = isinstance(result, Expression) or getattr(result, "dtype", 0) == np.object_
    return traced(result, is_truth) if is_cells else result


def _decided(index: Any) -> Any:
    """A mask picks other entries on each way through the function."""
    if isinstance(index, tuple):
        return tuple(map(_decided, index))
    if isinstance(index, Traced) and not index.is_truth:
        raise Untraceable("it picks entries by their values")
    return np.vectorize(decide, [bool])(index.cells) if isinstance(index, Traced) else index


def _summed(function: Any, cells: Any, options: Any) -> Any:
    sizes = [np.size(array) for array in cells if not isinstance(array, str)]
    spend(max(sizes) * round(min(sizes) ** 0.5 if function in rules.MULTIPLYING else 1))
    arrays = [np.asarray(one, object) if isinstance(one, np.ndarray) else one for one in cells]
    return traced(function(*arrays, **options))


def _by_ufunc(ufunc: Any, method: str, operands: Any, options: Any) -> Any:
    if not _is_open(operands):
        return fillable(getattr(ufunc, method)(*_opened(operands, _plain), **options))
    name, cells = ufunc.__name__, list(map(cells_of, operands))
    if ufunc is np.matmul:
        return _summed(ufunc, cells, options)
    name = _ON_TRUTHS.get(name, name) if _are_truths(operands) else name
    if name in FUNCTIONS and method == "reduce" and name not in TESTS:
        return traced(rules.reduced(name, *cells, **{"axis": 0, **options}))
    if name not in FUNCTIONS or method not in ("__call__", "outer") or options:
        raise Untraceable(
            f"{ufunc.__name__} is not compiled" + " in this form" * (name in FUNCTIONS)
        )
    if method == "outer":
        cells[0] = np.reshape(cells[0], np.shape(cells[0]) + (1,) * np.ndim(cells[1]))
    return traced(entrywise(FUNCTIONS[name], *cells), name in TESTS)
