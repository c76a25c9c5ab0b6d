"""HDF5 files: those of MATLAB 7.3, and plain ones. NetCDF 4 is checked here, and read by xarray."""

import posixpath
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from obslearn.support.errors import InputError
from obslearn.support.extras import from_extra
from obslearn.support.limits import MOST_ROWS
from obslearn.support.paths import check_bytes
from obslearn.tables.columns.names import name_key
from obslearn.tables.formats.assembly import Request
from obslearn.tables.formats.matlab import OBJECT, cell_of, of_single_values
from obslearn.tables.formats.packing import unpacked
from obslearn.tables.formats.variables import DEEPEST, Node, Stored, Unreadable, in_memory, stored

_MOST_PARTS = 100_000  # Links can make a small file stand for any number.
_TEXT_BYTES = 100  # Assumed for text whose length is not known before it is read.
_LONG_CELL = 1000  # With more items, it is taken to be all like its first: listing them is slow.


@contextmanager
def opened(path: Path, extra: str, kind: str) -> Iterator[Any]:
    """The file, for which the user installs this extra."""
    h5py = from_extra("h5py", extra, f"{path} is {kind}, and reading it")
    with path.open("rb") as file, h5py.File(file, "r") as root:
        yield root


def is_netcdf(root: Any) -> bool:
    """Whether its arrays have named dimensions."""
    return "_NCProperties" in root.attrs or any(
        "_Netcdf4Dimid" in item.attrs for item in _members(root, "").values()
    )


def check_netcdf(root: Any, source: str) -> None:
    """xarray loads the coordinates and all text as soon as it opens a file."""
    groups, parts, eager = [root], 0, 0
    while groups:
        for item in _members(groups.pop(), source).values():
            if (parts := parts + 1) > _MOST_PARTS:
                raise ValueError("it has too many parts")
            if not hasattr(item, "dtype"):
                groups.append(item)
            elif item.is_scale or item.dtype.hasobject:
                eager += item.size * (
                    _TEXT_BYTES if item.dtype.hasobject else 4 * item.dtype.itemsize
                )
    check_bytes(source, eager)


def _members(
    group: Any, source: str, follows: Callable[[str, str], bool] = lambda *_: False
) -> dict[str, Any]:
    """Only those that lie in the file itself. With a `source`, any other is an error.

    `follows` is asked about each soft link, with its own path and its target's.
    """
    members = {}
    for name in group:
        is_here = type(group.get(name, getlink=True)).__name__ == "HardLink"
        if not is_here and (target := _target(group, path := posixpath.join(group.name, name))):
            is_here = follows(path, target)
        item = group[name] if is_here else None
        if hasattr(item, "chunks"):
            is_here = _lies_in_the_file(item, source)
        if not is_here and source and type(group.get(name, getlink=True)).__name__ != "SoftLink":
            raise InputError(f"{source}: {name!r} lies in another file. Save the data in one.")
        if is_here and (hasattr(item, "chunks") or hasattr(item, "keys")):
            members[name] = item
    return members


def _target(group: Any, path: str) -> str | None:
    """Where soft links lead. None if that is nowhere, or another file, which is not opened."""
    done, parts = "/", path.split("/")
    for _ in range(10 * DEEPEST):
        if not parts:
            return done
        step = posixpath.normpath(posixpath.join(done, parts.pop(0)))
        link = group.get(step, getlink=True) if step != "/" else None
        if type(link).__name__ == "SoftLink":
            done, parts = "/", posixpath.join(done, getattr(link, "path", "")).split("/") + parts
        elif step == "/" or type(link).__name__ == "HardLink":
            done = step
        else:
            break
    return None


def _lies_in_the_file(dataset: Any, source: str) -> bool:
    # A chunk is unpacked whole, however little of it is used.
    check_bytes(source, prod(dataset.chunks or ()) * dataset.dtype.itemsize)
    return not (dataset.is_virtual or dataset.external)


class Hdf5Tree:
    """Lists a file's groups and arrays. MATLAB writes the axes in reverse, and cells as links."""

    def __init__(self, root: Any, request: Request, is_matlab: bool) -> None:
        self._root, self._is_matlab, self._parts = root, is_matlab, 0
        self._request, self._source = request, request.source

    def node(self, item: Any, depth: int = 0) -> Node:
        """Of a group or a dataset."""
        self._parts += 1
        if depth > DEEPEST or self._parts > _MOST_PARTS:
            raise ValueError("it has too many parts, or they are nested too deeply")
        if "pandas_type" in item.attrs:
            return Unreadable("a frame in pandas' own layout; save it with to_parquet")
        if "MATLAB_object_decode" in item.attrs:
            return OBJECT
        if "MATLAB_sparse" in item.attrs:
            return Unreadable("a sparse matrix; save it as full")
        if not hasattr(item, "dtype"):
            return self._group(item, depth)
        if not _lies_in_the_file(item, self._source):
            return Unreadable("in another file")
        if not item.size or item.attrs.get("MATLAB_empty"):
            return Unreadable("empty")
        return self._matlab_array(item, depth) if self._is_matlab else _plain_array(item)

    def _follows(self, path: str, target: str) -> bool:
        """A soft link is a second name, and counts if it is asked for or the first is not read."""
        if f"{path}/".startswith(target.rstrip("/") + "/"):
            return False
        sheet = f"/{self._request.section.sheet}/".replace(".", "/")
        is_inside = f"{path}/".startswith(sheet) or sheet.startswith(f"{path}/")
        is_asked = name_key(posixpath.basename(path)) in self._request.keys
        return is_asked or (is_inside and not target.startswith(sheet))

    def _group(self, group: Any, depth: int) -> Node:
        found = _members(group, self._source, self._follows)
        # HDF5 lists them by the alphabet, and MATLAB keeps the order of the fields beside them.
        order = [field.tobytes().decode() for field in group.attrs.get("MATLAB_fields", ())]
        members = {k: found[k] for k in (*order, *found) if k in found and not k.startswith("#")}
        # In an array of structures, each field is a cell that has no class of its own.
        are_many = members and all(
            _holds_links(item) and "MATLAB_class" not in item.attrs for item in members.values()
        )
        if self._is_matlab and are_many and max(v.size for v in members.values()) <= _LONG_CELL:
            fields = ([self.node(i, depth + 1) for i in self._items(v)] for v in members.values())
            return [dict(zip(members, item, strict=True)) for item in zip(*fields, strict=True)]
        return {name: self.node(item, depth + 1) for name, item in members.items()}

    def _matlab_array(self, dataset: Any, depth: int) -> Node:
        shape = dataset.shape[::-1]
        if _is_text(dataset):
            size = 4 * dataset.shape[0]
            return Stored((prod(dataset.shape[1:]),), lambda: _text(dataset), True, size)
        if not _holds_links(dataset):
            if dataset.dtype.names:
                return Unreadable("complex numbers")
            return stored(shape, dataset.dtype, lambda: dataset[()].T)
        if dataset.size > MOST_ROWS:
            return Unreadable(f"a cell of more than {MOST_ROWS:,} items")
        first = self.node(next(self._items(dataset)), depth + 1)
        if dataset.size > _LONG_CELL and isinstance(first, Stored) and not first.axes:
            return Stored(shape, partial(self._values, dataset), first.is_text, _TEXT_BYTES)
        items = [self.node(item, depth + 1) for item in self._items(dataset)]
        if all(_is_single(item) for item in items):
            values = [item.load().item() if isinstance(item, Stored) else None for item in items]
            return in_memory(of_single_values(values).reshape(shape, order="F"))
        return cell_of(items)

    def _items(self, cell: Any) -> Iterator[Any]:
        return (self._root[link] for link in cell[()].flat)

    def _values(self, cell: Any) -> np.ndarray:
        """Of a long cell that holds a number or a word in each place."""
        values: list[Any] = []
        for item in self._items(cell):
            if item.size > _TEXT_BYTES or item.external or item.is_virtual:
                raise ValueError(f"the items of {cell.name} differ in kind")
            is_empty = "MATLAB_empty" in item.attrs
            values.append(
                None if is_empty else (_text(item) if _is_text(item) else item[()]).item()
            )
        return of_single_values(values).reshape(cell.shape).T


def _is_single(node: Node) -> bool:
    if isinstance(node, Stored):
        return not node.axes and node.item_bytes <= 100 * _TEXT_BYTES
    return node == Unreadable("empty")


def _plain_array(dataset: Any) -> Node:
    if dataset.dtype.names:
        fields = {name: dataset.dtype[name] for name in dataset.dtype.names}
        return {
            name: stored(
                (*dataset.shape, *kind.shape), kind.base, partial(dataset.__getitem__, name)
            )
            for name, kind in fields.items()
        }
    if dataset.dtype.hasobject and (dataset.dtype.metadata or {}).get("vlen") in (str, bytes):
        text = dataset.asstr(errors="replace")
        return Stored(dataset.shape, lambda: np.asarray(text[()], object), True, _TEXT_BYTES)
    return stored(
        dataset.shape,
        dataset.dtype,
        lambda: unpacked(np.asarray(dataset[()]), dataset.attrs, is_netcdf=False),
    )


def _holds_links(item: Any) -> bool:
    return hasattr(item, "dtype") and "ref" in (item.dtype.metadata or {})


def _is_text(dataset: Any) -> bool:
    return bool(dataset.attrs.get("MATLAB_class") in (b"char", "char"))


def _text(dataset: Any) -> np.ndarray:
    """One string for each row of a matrix of UTF-16 codes."""
    rows = dataset[()].astype("<u2").reshape(dataset.shape[0], -1).T
    return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
