"""NumPy's functions of arrays, for arrays of objects that are floats or expressions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from obslearn.model.expressions.branches import Untraceable, spend
from obslearn.model.expressions.elementary import FUNCTIONS, less, where
from obslearn.model.expressions.graph import Expression, Op, Value, apply, curve

_LARGEST_MATRIX = 12  # Elimination with pivots takes about 2 n**3 operations.


def _names(text: str) -> list[Any]:
    return [getattr(np, name) for name in text.split() if hasattr(np, name)]


MOVING = {
    *_names(
        "append array_split atleast_1d atleast_2d atleast_3d block broadcast_arrays broadcast_to "
        "column_stack concatenate copy delete diag diagonal dstack expand_dims flip fliplr flipud "
        "hsplit hstack insert matrix_transpose moveaxis ndim ravel repeat reshape roll rollaxis "
        "shape size split squeeze stack swapaxes take tile transpose tril triu unstack vsplit "
        "vstack"
    )
}
"""These only move entries about, so NumPy's own code serves."""

ADDING = {*_names("cumprod cumsum diff ediff1d prod sum trace trapezoid")}
MULTIPLYING = {*_names("cross dot einsum inner kron matmul outer tensordot vdot")}
"""And these only add and multiply them."""


def holds_expressions(array: Any) -> bool:
    """Whether any entry is not yet known."""
    cells = np.asarray(array)
    return cells.dtype == object and any(isinstance(cell, Expression) for cell in cells.flat)


def entrywise(function: Callable[..., Value], *arrays: Any) -> Any:
    """With broadcasting."""
    cells = [np.asarray(array) for array in arrays]
    if any(array.dtype.kind not in "Ofiub" for array in cells):
        raise Untraceable("only real numbers are compiled")
    spend(np.broadcast(*cells).size)
    return np.frompyfunc(lambda *values: function(*map(_value, values)), len(cells), 1)(*cells)


def _value(cell: Any) -> Value:
    return cell if isinstance(cell, Expression) else float(cell)


def reduced(name: str, array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    """By the function of two values that has this name."""
    cells = np.asarray(array, object)
    spend(cells.size)
    pair = np.frompyfunc(FUNCTIONS[name], 2, 1, identity=None)
    return pair.reduce(cells, axis, keepdims=keepdims)


def _mean(array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    total = np.sum(array, axis, keepdims=keepdims)
    return total / (np.size(array) // np.size(total))


def _norm(array: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    is_of_vectors = isinstance(axis, int) or np.ndim(array) == 1
    if ord is not None and not (is_of_vectors and ord in (1, 2, np.inf)):
        raise Untraceable("this norm is not compiled")
    if ord in (None, 2):
        return entrywise(FUNCTIONS["sqrt"], np.sum(array * array, axis, keepdims=keepdims))
    sizes = entrywise(FUNCTIONS["absolute"], array)
    return reduced("add" if ord == 1 else "maximum", sizes, axis, keepdims=keepdims)


def _clip(array: Any, a_min: Any = None, a_max: Any = None, **named: Any) -> Any:
    for name, end in (("maximum", named.pop("min", a_min)), ("minimum", named.pop("max", a_max))):
        array = array if end is None else entrywise(FUNCTIONS[name], array, end)
    if named:
        raise Untraceable(f"clip is not compiled with {next(iter(named))}")
    return np.copy(array)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = entrywise(where, condition, choice, default)
    return default


def _pad(array: Any, pad_width: Any, mode: str = "constant", **options: Any) -> Any:
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        raise Untraceable(f"padding by {mode} is not compiled")
    return np.pad(array, pad_width, mode, **options)  # type: ignore[call-overload]


def _polyval(p: Any, x: Any) -> Any:
    total = entrywise(lambda _: 0.0, x)
    for coefficient in p:
        total = entrywise(partial(apply, Op.MULTIPLY_ADD), total, x, coefficient)
    return total


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    knots, values = (list(map(_value, np.asarray(array, object))) for array in (xp, fp))
    is_table = len(knots) > 1 and not holds_expressions([knots, values])

    def at(place: Value) -> Value:
        found = values[0]
        if is_table:
            found = curve(apply(Op.LOCATE, place, *knots), values)
        for knot in range(0 if is_table else len(knots) - 1):
            spend(6)
            slope = apply(Op.DIVIDE, values[knot + 1] - values[knot], knots[knot + 1] - knots[knot])
            reach = apply(Op.MINIMUM, place, knots[knot + 1]) - knots[knot]
            found = where(less(place, knots[knot]), found, values[knot] + slope * reach)
        found = found if left is None else where(less(place, knots[0]), left, found)
        return found if right is None else where(less(knots[-1], place), right, found)

    return entrywise(at, x)


def _eliminated(matrix: Any, right: Any) -> tuple[Any, Value]:
    """The solution and the determinant, by Gauss and Jordan's method with partial pivoting."""
    size, rows = len(matrix), np.hstack([matrix, right]).astype(object)
    if size > _LARGEST_MATRIX or matrix.shape != (size, size):
        raise Untraceable(f"only square matrices of up to {_LARGEST_MATRIX} rows are solved")
    determinant: Value = 1.0
    for pivot in range(size):
        for row in range(pivot + 1, size):
            swaps = less(abs(rows[pivot, pivot]), abs(rows[row, pivot]))
            rows[[pivot, row]] = entrywise(where, swaps, rows[[row, pivot]], rows[[pivot, row]])
            determinant = determinant * (1 - 2 * swaps)
        determinant = determinant * rows[pivot, pivot]
        rows[pivot] = entrywise(FUNCTIONS["divide"], rows[pivot], rows[pivot, pivot])
        others = np.arange(size) != pivot
        rows[others] -= np.outer(rows[others, pivot], rows[pivot])
    return rows[:, size:], determinant


def _solve(a: Any, b: Any) -> Any:
    if np.ndim(b) == 1:
        return _solve(a, np.asarray(b)[:, None])[..., 0]
    one = np.vectorize(
        lambda *pair: _eliminated(*pair)[0], [object], signature="(n,n),(n,k)->(n,k)"
    )
    return one(a, b)


def _det(a: Any) -> Any:
    return np.vectorize(lambda m: _eliminated(m, m[:, :0])[1], [object], signature="(n,n)->()")(a)


RULES: dict[Any, Callable[..., Any]] = {
    np.where: partial(entrywise, where),
    np.clip: _clip,
    np.select: _select,
    np.pad: _pad,
    np.polyval: _polyval,
    np.interp: _interp,
    np.mean: _mean,
    np.real: lambda array: array,
    np.round: lambda a, decimals=0: (
        entrywise(FUNCTIONS["rint"], a * 10.0**decimals) / 10.0**decimals
    ),
    **dict.fromkeys((np.max, np.amax), partial(reduced, "maximum")),
    **dict.fromkeys((np.min, np.amin), partial(reduced, "minimum")),
    np.any: partial(reduced, "logical_or"),
    np.all: partial(reduced, "logical_and"),
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda a: _solve(a, np.eye(np.shape(a)[-1])),
    np.linalg.det: _det,
}
"""Those that would ask an entry for its value."""
