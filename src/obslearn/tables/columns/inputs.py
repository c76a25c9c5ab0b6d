"""The values of a table's inputs. The dynamics need one at every row."""

from itertools import pairwise

import numpy as np

from obslearn.support.arrays import Array
from obslearn.support.errors import InputError
from obslearn.support.wording import counted, quoted
from obslearn.tables.columns.lookup import checked_numbers
from obslearn.tables.columns.missing import markers_for
from obslearn.tables.columns.roles import Roles
from obslearn.tables.options import Driving, ObservationsSection


def read_inputs(
    roles: Roles, times: Array, driving: Driving, section: ObservationsSection, notes: list[str]
) -> Array:
    """(rows, inputs), all finite, for the table's rows at `times` (rows,)."""
    inputs, interpolate = np.empty((len(times), len(roles.inputs))), driving.interpolate
    for place, column in enumerate(roles.inputs):
        if column is None:
            inputs[:, place] = times
            continue
        values = checked_numbers(roles.table, column)[roles.rows]
        absent = markers_for(section, column.position, column.label).find(values, column.precision)
        if driving.is_impulse[place]:
            inputs[:, place] = np.where(absent, 0, values)
            continue
        for first, end in pairwise([*roles.firsts, len(times)]) if absent.any() else ():
            gaps = first + np.flatnonzero(absent[first:end])
            known = first + np.flatnonzero(~absent[first:end])
            if interpolate and len(known):
                values[gaps] = np.interp(times[gaps], times[known], values[known])
                gaps = gaps[(gaps < known[0]) | (gaps > known[-1])]
            if len(gaps):
                advice = (
                    "It can be interpolated only between two values of its recording; fill it in."
                    if interpolate
                    else "Fill it in, or set dynamics.interpolate to join the values around it."
                )
                where = roles.table.place(roles.rows[gaps[0]], column)
                raise InputError(f"{where}: the input is missing. {advice}")
        if absent.any():
            notes.append(
                f"Interpolated {counted(int(absent.sum()), 'missing value')} of the input "
                f"{quoted(column.label)} in {roles.table.source}."
            )
        inputs[:, place] = values
    return inputs
