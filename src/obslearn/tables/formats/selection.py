"""Which of a file's variables form the table: those with as many rows as each other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from obslearn.support.errors import InputError
from obslearn.support.wording import joined, listed, quoted, suggestion
from obslearn.tables.columns.names import is_time_name
from obslearn.tables.formats.assembly import Request, assemble
from obslearn.tables.formats.variables import Node, Variable, variables_in
from obslearn.tables.table import Table

_Rows = tuple[int, ...]
"""The number of rows in each piece."""

_SHORTEST_CLOCK = 10  # A shorter `t_span` or `date` is a setting.
_MINOR_SHARE = 0.1  # With fewer values than this share of the largest table's, settings too.


def tables_of(tree: Node, request: Request) -> list[Table]:
    """One table, or one for each recording in the file."""
    everything = _in_sheet(variables_in(tree), request)
    for variable in everything:
        if variable.fault and request.names(variable):
            raise InputError(f"{request.source}: {variable} cannot be read as a column.")
    notes: list[str] = []
    variables = _channels_apart(everything, request, notes)
    clocks = {
        rows
        for variable in variables
        if is_time_name(variable.path[-1]) or request.is_time(variable)
        for rows in _ways(variable).values()
        if not variable.across and sum(rows) >= _SHORTEST_CLOCK
    }
    groups: dict[_Rows, list[Variable]] = {}
    for variable in variables:
        if ways := _ways(variable):
            axis = max(ways, key=lambda axis: (ways[axis] in clocks, sum(ways[axis])))
            groups.setdefault(ways[axis], []).append(replace(variable, row_axis=axis))
    for rows in [rows for rows in groups if len(rows) > 1 and len(set(rows)) == 1]:
        if any(map(request.is_recording, groups[rows])):  # They share a clock, say.
            groups[rows] += groups.pop(rows[:1], [])
    for pieces in {len(rows) for rows in groups} - {1}:  # One value for each is no series.
        groups.pop((pieces,), None)
    if not groups:
        held = joined(map(str, variables)) or "nothing"
        raise InputError(f"{request.source} has no series of readings. It holds {held}.")

    chosen = _chosen(groups, request)
    taken = {variable.path for variable in chosen}
    others = [variable for variable in variables if variable.path not in taken]
    constants = [v for v in others if request.names(v) and _is_constant(v, chosen)]
    chosen, others = _with_header(chosen, [v for v in others if v not in constants])
    if others:
        notes.append(f"Left out, as they have no value for each row: {joined(map(str, others))}.")
    if turned := [variable.name for variable in chosen if variable.row_axis]:
        notes.append(f"Transposed {listed(turned)}, to have one row for each time.")
    return assemble([*chosen, *constants], request, notes)


def _in_sheet(variables: list[Variable], request: Request) -> list[Variable]:
    """If observations.sheet names a structure, only its fields count."""
    if not (sheet := request.section.sheet):
        return variables
    inside = [variable for variable in variables if variable.name.startswith(f"{sheet}.")]
    if not inside and all(variable.name != sheet for variable in variables):
        known = (".".join(v.path[: end + 1]) for v in variables for end in range(len(v.path)))
        hint = suggestion(sheet, known)
        raise InputError(f"{request.source} has no variable {quoted(sheet)}. {hint}")
    return inside or variables


def _ways(variable: Variable) -> dict[int, _Rows]:
    """The axes along which its rows could run."""
    shapes = [piece.axes for piece in variable.pieces]
    if len({len(shape) for shape in shapes}) != 1:
        return {}
    return {
        axis: tuple(shape[axis] for shape in shapes)
        for axis in range(len(shapes[0]))
        if len({(*shape[:axis], *shape[axis + 1 :]) for shape in shapes}) == 1
    }


def _channels_apart(
    variables: list[Variable], request: Request, notes: list[str]
) -> list[Variable]:
    """Pieces are recordings, unless they are named one by one or share a series beside them."""
    beside = {max(v.pieces[0].axes, default=0) for v in variables if len(v.pieces) == 1}
    are_recordings = any(map(request.is_recording, variables))
    result = []
    for variable in variables:
        apart = variable.apart() if variable.holder and not are_recordings else []
        lengths = {max(piece.axes, default=1) for piece in variable.pieces}
        is_named = any(map(request.names, apart))
        is_shared = len(lengths) == 1 and lengths <= beside and min(lengths) >= _SHORTEST_CLOCK
        if apart and is_shared and not is_named:
            holder = variable.path[variable.holder - 1]
            notes.append(
                f"Took the items of {quoted(holder)} as columns side by side. If they are "
                f"recordings, set observations.recording to {quoted(holder)}."
            )
        result += apart if apart and (is_named or is_shared) else [variable]
    return result


def _chosen(groups: dict[_Rows, list[Variable]], request: Request) -> list[Variable]:
    def having(test: Sequence[Variable]) -> list[_Rows]:
        return [rows for rows, group in groups.items() if any(v in test for v in group)]

    variables = [variable for group in groups.values() for variable in group]
    named = having([v for v in variables if v.name == request.section.sheet])
    named = named or having([v for v in variables if request.names(v)])
    sizes = {
        rows: sum(rows) * sum(v.width for v in groups[rows] if not v.pieces[0].is_text)
        for rows in named or groups
    }
    candidates = named or [r for r in sizes if sizes[r] >= _MINOR_SHARE * max(sizes.values())]
    if len(candidates) > 1:
        tables = joined(
            f"{sum(rows):,} rows in {listed(v.name for v in groups[rows])};" for rows in candidates
        )
        raise InputError(
            f"{request.source} holds series of different lengths: {tables.replace(';,', ';')[:-1]}"
            ". A table's columns need one length. Choose by a variable's or a structure's name in "
            "observations.sheet, or list the sensors in observations.columns."
        )
    return groups[candidates[0]]


def _is_constant(variable: Variable, table: list[Variable]) -> bool:
    """One value for the whole table, or one for each of its pieces."""
    pieces = max(len(other.pieces) for other in table)
    return len(variable.pieces) == 1 and variable.pieces[0].axes in ((), (pieces,))


def _with_header(
    table: list[Variable], others: list[Variable]
) -> tuple[list[Variable], list[Variable]]:
    """The only matrix may have its columns' names in a list beside it, as from importdata."""
    matrices = [variable for variable in table if variable.width > 1]
    lists = [
        variable
        for variable in others
        if len(matrices) == len(variable.pieces) == 1
        and variable.pieces[0].is_text
        and variable.pieces[0].axes == (matrices[0].width,)
        and "unit" not in variable.name.casefold()
    ]
    headers = {tuple(np.strings.strip(v.pieces[0].load().astype(str)).tolist()) for v in lists}
    if len(headers) != 1 or len(set(labels := headers.pop()) - {""}) < len(labels):
        return table, others
    labelled = [replace(v, labels=labels) if v is matrices[0] else v for v in table]
    return labelled, [variable for variable in others if variable not in lists]
