"""From the frames of a PEtab problem to a recording. Each row is one step, exactly as it stands."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from obslearn.model.recording import Recording
from obslearn.problem.importers.petab.definition import PetabDefinition
from obslearn.problem.importers.petab.frames import EXPERIMENT, WHEN
from obslearn.support.errors import InputError
from obslearn.support.wording import quoted
from obslearn.tables.placed import Label, PlacedTable, TimeColumn

_OWN_TABLES = "a PEtab problem takes the tables that load_petab returned, or some of them"


def placed(problem: PetabDefinition, tables: Any) -> PlacedTable:
    """The step to a steady state is infinitely long."""
    frames = list(tables) if isinstance(tables, list | tuple) else [tables]
    if not frames or not all(isinstance(frame, pd.DataFrame) and len(frame) for frame in frames):
        raise InputError(f"{_OWN_TABLES}. For a table of your own, use the key dynamics.sbml.")
    sensors, inputs = list(problem.sensor_names), list(problem.keys.dynamics.inputs)
    for frame in frames:
        _check(frame, problem.frames, [*inputs, WHEN], sensors)
    whole, source = pd.concat(frames), problem.study.source
    lengths = [len(frame) for frame in frames]
    starts, times = np.cumsum([0, *lengths[:-1]]), whole[WHEN].to_numpy(float)
    earlier = np.roll(times, 1)
    earlier[starts] = np.nan
    with np.errstate(invalid="ignore"):
        intervals = np.nan_to_num(times - earlier, posinf=0) / (problem.keys.dynamics.dt or 1)
    intervals[np.isinf(times) & (times != earlier)] = np.inf
    readings, known = (np.array(whole[own], float, order="C") for own in (sensors, inputs))
    return PlacedTable(
        source=source,
        recording=Recording(readings, known, intervals, tuple(starts.tolist())),
        steps=np.arange(len(whole)),
        row_numbers=np.concatenate([1 + np.arange(length) for length in lengths]),
        sensor_names=problem.sensor_names,
        has_names=True,
        time=TimeColumn(WHEN, known[:, -1].copy(), problem.keys.dynamics.dt, False, times, times),
        labels=tuple(Label(frame[EXPERIMENT].iloc[0], source) for frame in frames),
        notes=(),
    )


def _check(
    frame: pd.DataFrame, own: Sequence[pd.DataFrame], fixed: list[str], sensors: list[str]
) -> None:
    """Readings may be changed or left out. The rows also set the conditions, so they must stay."""
    for column in (EXPERIMENT, *fixed, *sensors):
        if column not in frame:
            raise InputError(f"{_OWN_TABLES}. One lacks the column {quoted(column)}.")
        if column != EXPERIMENT and frame[column].dtype.kind not in "fiu":
            raise InputError(f"the column {quoted(column)} must hold numbers.")
    name = frame[EXPERIMENT].iloc[0]
    original = next((one for one in own if one[EXPERIMENT].iloc[0] == name), frame[:0])
    if not np.array_equal(frame[fixed], original[fixed]):
        raise InputError(
            f"the times or conditions of {quoted(name)} are not the problem's. To leave a "
            "reading out, set it to NaN; change all else in the PEtab files."
        )
