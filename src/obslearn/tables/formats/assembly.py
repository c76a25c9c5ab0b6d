"""From variables of equal length to tables. Their size is checked before any is loaded."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_COLUMNS, most_rows
from obslearn.support.paths import check_bytes
from obslearn.support.wording import listed, quoted
from obslearn.tables.columns.names import name_key
from obslearn.tables.formats.in_memory import from_array
from obslearn.tables.formats.variables import Variable
from obslearn.tables.options import ObservationsSection
from obslearn.tables.table import Table, check_size

_SEAM = 0.05  # Of a step: pieces whose clock runs on this closely were cut from one recording.


@dataclass(frozen=True)
class Request:
    """A file or an object, and what the problem asks of it."""

    source: str
    section: ObservationsSection
    wanted: Sequence[str]

    @cached_property
    def keys(self) -> set[str]:
        """The wanted names, as they are compared."""
        return set(map(name_key, self.wanted))

    @cached_property
    def _stems(self) -> set[str]:
        """Also acc for acc_2, and u for u_3_1."""
        stems = self.keys
        for _ in range(4):
            stems = stems | {re.sub(r"_[0-9]+$", "", key) for key in stems}
        return stems

    def names(self, variable: Variable) -> bool:
        """Whether it, or one of its columns, is asked for."""
        labelled = (f"{variable.path[-1]}_{label}" for label in variable.labels)
        names = (*_aliases(variable), *variable.labels, *labelled)
        return any(name_key(name) in self._stems for name in names)

    def is_time(self, variable: Variable) -> bool:
        """Whether observations.time names it."""
        return name_key(str(self.section.time)) in map(name_key, _aliases(variable))

    def is_recording(self, variable: Variable) -> bool:
        """Whether observations.recording names what holds its pieces."""
        return (
            bool(variable.holder) and self.section.recording == variable.path[variable.holder - 1]
        )


def assemble(variables: list[Variable], request: Request, notes: list[str]) -> list[Table]:
    """A table for each piece. A variable with one value, or one for each piece, is repeated."""
    first = max(variables, key=lambda v: (len(v.pieces), request.is_recording(v)))
    lengths = [piece.axes[first.row_axis] if piece.axes else 1 for piece in first.pieces]
    variables = _within_limits(variables, sum(lengths), request, notes)
    names = _column_names(variables, request, notes)
    loaded = [_columns(variable, lengths) for variable in variables]
    pieces = [[column for own in piece for column in own] for piece in zip(*loaded, strict=True)]
    sources = [request.source]
    if first.holder:
        holder = first.path[first.holder - 1]
        if request.is_recording(first) and names:
            names = [*(f"{name}_1" if name == holder else name for name in names), holder]
            for place, piece in enumerate(pieces):
                piece.append(np.full(lengths[place], place + 1))
        if not request.section.recording and _runs_on(pieces):
            notes.append(f"Joined the pieces of {quoted(holder)}, since their clock runs on.")
            pieces = [[np.concatenate(parts) for parts in zip(*pieces, strict=True)]]
        else:
            sources = [f"{request.source}, {first.item_name(n)}" for n in range(len(pieces))]
    tables = [
        from_array(np.rec.fromarrays(piece, _dtype(names, piece)), source)
        if names
        else from_array(np.stack(piece, axis=1), source)
        for piece, source in zip(pieces, sources, strict=True)
    ]
    return [replace(table, notes=(*notes, *table.notes)) for table in tables]


def _dtype(names: list[str], columns: list[np.ndarray]) -> np.dtype:
    return np.dtype([(name, column.dtype) for name, column in zip(names, columns, strict=True)])


def _within_limits(
    variables: list[Variable], rows: int, request: Request, notes: list[str]
) -> list[Variable]:
    """If the whole is too large, the matrices that nobody asked for are left out."""
    width = sum(variable.width for variable in variables)
    if (width > MOST_COLUMNS or rows > most_rows(width)) and any(map(request.names, variables)):
        spare = [v for v in variables if v.width > 1 and not request.names(v)]
        variables = [variable for variable in variables if variable not in spare]
        width = sum(variable.width for variable in variables)
        notes += [f"Left out for their size: {listed(v.name for v in spare)}."] * bool(spare)
    if width > MOST_COLUMNS:
        raise InputError(
            f"{request.source} has {width:,} columns, most of them in "
            f"{max(variables, key=lambda variable: variable.width)}; the limit is {MOST_COLUMNS:,}."
        )
    check_size(request.source, rows, width)
    row_bytes = sum(v.width * max(piece.item_bytes for piece in v.pieces) for v in variables)
    check_bytes(request.source, rows * row_bytes)
    return variables


def _aliases(variable: Variable) -> list[str]:
    """From the shortest, such as Voltage, to meas.Voltage."""
    return [".".join(variable.path[-count:]) for count in range(1, len(variable.path) + 1)]


def _column_names(variables: list[Variable], request: Request, notes: list[str]) -> list[str]:
    """Empty for a lone matrix, which is then like any array without names."""
    matrices = [variable for variable in variables if variable.width > 1 or not variable.name]
    given = request.section.columns or ()
    if len(matrices) == 1 and not matrices[0].labels and not request.names(matrices[0]):
        if len(variables) == 1:
            return []
        are_new = all(isinstance(key, str) for key in given) and not any(
            name_key(alias) in map(name_key, map(str, given))
            for variable in variables
            for alias in _aliases(variable)
        )
        if are_new and len(given) == matrices[0].width:
            notes.append(f"Took the columns of {matrices[0]} as {listed(given)}, in this order.")
            labelled = replace(matrices[0], labels=tuple(map(str, given)))
            variables = [labelled if v is matrices[0] else v for v in variables]
    _check_one_table(variables, request)
    options = [names for variable in variables for names in _options(variable, request)]
    uses = Counter(name for names in options for name in set(names))
    chosen = []
    for names in options:
        free = [name for name in names if uses[name] == 1] or names[-1:]
        chosen.append(next((name for name in free if name_key(name) in request.keys), free[0]))
    if repeated := [name for name, count in Counter(chosen).items() if count > 1]:
        raise InputError(f"{request.source} has several columns named {listed(repeated)}.")
    return chosen


def _options(variable: Variable, request: Request) -> list[list[str]]:
    """The names that each of its columns may go by."""
    aliases = [alias or "column" for alias in _aliases(variable)]
    if variable.labels:
        return [[label, *(f"{a}_{label}" for a in aliases)] for label in variable.labels]
    places = ["".join(f"_{i + 1}" for i in index) for index in np.ndindex(variable.across)]
    if len(places) > 1 and (whole := [a for a in aliases if name_key(a) in request.keys]):
        raise InputError(
            f"{request.source}: {variable} has {len(places):,} columns. Name them one by one, "
            f"from {whole[0]}{places[0]} to {whole[0]}{places[-1]}."
        )
    return [[alias + place for alias in aliases] for place in places]


def _check_one_table(variables: list[Variable], request: Request) -> None:
    """Structures with the same fields may be runs or sensors, and only the user knows which."""
    fields = Counter(variable.path[-1] for variable in variables)
    twins = [variable for variable in variables if fields[variable.path[-1]] > 1]
    if twins and not any(name_key(a) in request.keys for v in twins for a in _aliases(v)[1:]):
        raise InputError(
            f"{request.source} has several structures with the same fields: "
            f"{listed(v.name for v in twins)}. Name one structure in observations.sheet, or the "
            "sensors in full in observations.columns."
        )


def _columns(variable: Variable, lengths: list[int]) -> list[list[np.ndarray]]:
    """For each piece, the variable's columns."""
    arrays = [piece.load() for piece in variable.pieces]
    if len(arrays) == 1 and arrays[0].shape in {(), (len(lengths),)} - {(lengths[0],)}:
        values = np.broadcast_to(arrays[0], len(lengths))
        return [[np.full(rows, value)] for rows, value in zip(lengths, values, strict=True)]
    turned = [np.moveaxis(array, variable.row_axis, 0) for array in arrays]
    return [list(array.reshape(len(array), -1).T) for array in turned] * (
        len(lengths) // len(arrays)
    )


def _runs_on(pieces: list[list[np.ndarray]]) -> bool:
    """Whether some column rises throughout, by its usual step from each piece to the next."""
    for parts in zip(*pieces, strict=True):
        if all(part.dtype.kind in "fiu" for part in parts):
            steps = np.diff(np.concatenate(parts).astype(np.float64))
            seams = np.array([float(b[0]) - float(a[-1]) for a, b in pairwise(parts)])
            if (steps > 0).all() and (np.abs(seams / np.median(steps) - 1) < _SEAM).all():
                return True
    return False
