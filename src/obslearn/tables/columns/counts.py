"""Refusing readings that cannot be counts."""

from collections.abc import Sequence

import numpy as np

from obslearn.support.arrays import Array, Mask
from obslearn.support.errors import InputError
from obslearn.support.wording import quoted
from obslearn.tables.placed import PlacedTable


def check_counts(table: PlacedTable, counts: Mask) -> None:
    """`counts` (sensors,) marks the sensors whose readings cannot be negative."""
    readings = table.recording.readings
    if counts.any() and (negative := (readings < 0) & counts).any():
        steps = np.flatnonzero(negative.any(axis=1))[:1]
        source = table.labels[table.recording_of(steps)[0]].source if table.labels else table.source
        place = f"{source}, row {table.row_numbers_of(steps)[0]}"
        check_row_of_counts(readings[steps[0]], counts, table.sensor_names, place)


def check_row_of_counts(readings: Array, counts: Mask, names: Sequence[str], place: str) -> None:
    """The same for one row's readings (sensors,). `place` says where they are."""
    for sensor in np.flatnonzero((readings < 0) & counts).tolist():
        raise InputError(
            f"{place}: {quoted(names[sensor])} reads {readings[sensor]:g}, but with `noise: "
            "counts` no reading can be negative. If it stands for a missing one, list it in "
            "observations.missing; if a background was subtracted, give the raw counts."
        )
