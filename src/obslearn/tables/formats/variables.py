"""What a file of named arrays holds, and the names that its parts go by."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import prod
from typing import TypeAlias

import numpy as np

from obslearn.support.errors import InputError
from obslearn.support.wording import quoted

DEEPEST = 30
"""Levels of nesting: beyond any real file, and links may lead in a circle."""


@dataclass(frozen=True)
class Stored:
    """An array that has not been read yet."""

    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]
    is_text: bool = False
    item_bytes: int = 8
    has_rows: bool = False
    """Whether the first axis is known to be that of the rows."""

    @property
    def axes(self) -> tuple[int, ...]:
        """The shape without the axes of length 1, which MATLAB gives to every vector."""
        kept = int(self.has_rows)
        return (*self.shape[:kept], *(length for length in self.shape[kept:] if length != 1))

    def load(self) -> np.ndarray:
        """With the shape `axes`."""
        array = self.read().reshape(self.axes)
        return np.strings.decode(array, "utf-8", "replace") if array.dtype.kind == "S" else array


@dataclass(frozen=True)
class Unreadable:
    """Something that cannot be a column."""

    what: str


Node: TypeAlias = Stored | Unreadable | Mapping[str, "Node"] | Sequence["Node"]
"""A structure is a mapping, and a cell or an array of structures a sequence."""


@dataclass(frozen=True)
class Variable:
    """An array or, if a cell or an array of structures holds one for each item, all of these."""

    path: tuple[str, ...]
    pieces: tuple[Stored, ...] = ()
    holder: int = 0
    """With several pieces, how many steps of the path lead to what holds them."""
    fault: str = ""
    """What it is, if it has no pieces."""
    row_axis: int = 0
    labels: tuple[str, ...] = ()
    """The names of its columns, if the file has some."""

    @property
    def name(self) -> str:
        """In full, such as meas.Voltage."""
        return ".".join(self.path)

    @property
    def across(self) -> tuple[int, ...]:
        """The lengths of the axes other than that of the rows."""
        axes = self.pieces[0].axes
        return (*axes[: self.row_axis], *axes[self.row_axis + 1 :])

    @property
    def width(self) -> int:
        """The number of its columns."""
        return prod(self.across)

    def item_name(self, place: int) -> str:
        """As in MATLAB: Y{2} in a cell, and runs(2) among structures."""
        brackets = "{}" if self.holder == len(self.path) else "()"
        return f"{self.path[self.holder - 1]}{brackets[0]}{place + 1}{brackets[1]}"

    def apart(self) -> list["Variable"]:
        """Each piece as a variable of its own."""
        above, below = self.path[: self.holder - 1], self.path[self.holder :]
        return [
            Variable((*above, ".".join((self.item_name(place), *below))), (piece,))
            for place, piece in enumerate(self.pieces)
        ]

    def __str__(self) -> str:
        if not self.pieces:
            return f"{quoted(self.name)} ({self.fault})"
        first = self.pieces[0]
        size = " by ".join(f"{length:,}" for length in first.axes)
        size += " values" * (len(first.axes) == 1)
        if not first.axes:
            size = "text" if first.is_text else _value(first.load().item())
        if self.holder:
            size = f"{len(self.pieces):,} pieces, such as {size}"
        return f"{quoted(self.name)} ({size})"


def in_memory(array: np.ndarray) -> Node:
    """The node of an array that is loaded already."""
    if array.dtype.names:
        return {name: in_memory(array[name]) for name in array.dtype.names}
    return stored(array.shape, array.dtype, lambda: array)


def stored(shape: tuple[int, ...], dtype: np.dtype, read: Callable[[], np.ndarray]) -> Node:
    """The node of an array, if its type can stand in a table."""
    if dtype.kind not in "fiubMmSU":
        return Unreadable("complex numbers" if dtype.kind == "c" else "no numbers")
    if 0 in shape:
        return Unreadable("empty")
    return Stored(tuple(shape), read, dtype.kind in "SU", dtype.itemsize)


def variables_in(node: Node, path: tuple[str, ...] = ()) -> list[Variable]:
    """In the order of the file."""
    if isinstance(node, Stored):
        return [Variable(path, (node,))]
    if isinstance(node, Unreadable):
        return [Variable(path, fault=node.what)]
    if isinstance(node, Mapping):
        return [found for key, part in node.items() for found in variables_in(part, (*path, key))]
    if len(node) == 1:
        return variables_in(node[0], path)
    by_path: dict[tuple[str, ...], list[Variable]] = {}
    for item in node:
        for variable in variables_in(item, path):
            by_path.setdefault(variable.path, []).append(variable)
    return [_gathered(alike, len(node), len(path)) for alike in by_path.values()]


def _gathered(alike: list[Variable], items: int, holder: int) -> Variable:
    """One variable from its namesakes in all items. Items that are short and alike are rows."""
    first, pieces = alike[0], [piece for variable in alike for piece in variable.pieces]
    if len(alike) != items or any(v.holder or v.fault not in ("", "empty") for v in alike):
        return Variable(first.path, fault=first.fault or "its items differ in kind")
    shapes = {piece.axes for piece in pieces}
    if len(shapes) == 1 and items > max(axes := shapes.pop(), default=0):
        is_text = any(piece.is_text for piece in pieces)
        nothing = np.full(axes, "" if is_text else np.nan)

        def read() -> np.ndarray:
            rows = [v.pieces[0].load() if v.pieces else nothing for v in alike]
            return np.stack([row.astype(str) for row in rows] if is_text else rows)

        longest = max(piece.item_bytes for piece in pieces)
        return replace(first, pieces=(Stored((items, *axes), read, is_text, longest),), fault="")
    if not pieces:
        return first
    return Variable(first.path, tuple(pieces), holder if len(pieces) > 1 else 0)


def _value(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@contextmanager
def damage_reported(source: str, kind: str) -> Iterator[None]:
    """Another library's reader fails on a damaged file in any of a dozen ways."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(f"{source} cannot be read as {kind}: {cause}") from error
