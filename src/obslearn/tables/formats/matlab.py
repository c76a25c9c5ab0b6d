"""MATLAB files before version 7.3, which SciPy reads."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from obslearn.support.paths import check_bytes
from obslearn.tables.formats.matlab_check import check_matlab
from obslearn.tables.formats.variables import Node, Stored, Unreadable, in_memory

OBJECT = Unreadable(
    "an object that only MATLAB can read; save a table T as table2struct(T, 'ToScalar', true), "
    "dates as posixtime, and strings as cellstr"
)


def matlab_tree(path: Path, is_version_4: bool) -> Node:
    """Its variables."""
    from scipy.io import loadmat

    if is_version_4:
        check_bytes(str(path), path.stat().st_size)
    else:
        check_matlab(path)
    # Version 4 from memory, since reading a file first makes room for whatever size it states.
    file: Any = BytesIO(path.read_bytes()) if is_version_4 else str(path)
    variables = loadmat(file, appendmat=False)
    # SciPy does not learn an object's name, and calls it None.
    return {
        "?" if name == "None" else name: _node(value)
        for name, value in variables.items()
        if not name.startswith("__")
    }


def _node(value: Any) -> Node:
    if not isinstance(value, np.ndarray):
        return Unreadable("a sparse matrix; save it as full")
    if type(value) is not np.ndarray:
        return OBJECT
    if value.dtype.names:
        return [{name: _node(item[name]) for name in value.dtype.names} for item in value.T.flat]
    if value.dtype.kind != "O":
        return in_memory(value)
    items = list(value.T.flat)
    if all(
        type(item) is np.ndarray and item.size < 2 and not item.dtype.hasobject for item in items
    ):
        cells = of_single_values([item.item() if item.size else None for item in items])
        return in_memory(cells.reshape(value.shape, order="F"))
    return cell_of([_node(item) if item is not None else Unreadable("empty") for item in items])


def of_single_values(values: Sequence[Any]) -> np.ndarray:
    """A cell with one number or word in each place, or None. One word makes it all text."""
    if any(isinstance(value, str) for value in values):
        cells = ["" if value is None else str(value) for value in values]
        if len(cells) * max(map(len, cells)) > 100 * (len(cells) + sum(map(len, cells))):
            raise ValueError("a cell holds one text that is far longer than its others")
        return np.array(cells)
    return np.array([np.nan if value is None else value for value in values])


def cell_of(items: list[Node]) -> Node:
    """A cell that mixes series with labels or settings is a structure, with numbered fields."""
    kinds = {bool(item.axes) and not item.is_text for item in items if isinstance(item, Stored)}
    return {f"item{n}": item for n, item in enumerate(items, 1)} if len(kinds) > 1 else items
