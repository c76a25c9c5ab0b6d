"""The experiments as data frames, and the way from those to a recording."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from obslearn.model.expressions.graph import Op
from obslearn.model.expressions.template import Formula, computed
from obslearn.problem.importers.petab.schedule import Stop
from obslearn.problem.importers.petab.study import Study
from obslearn.problem.importers.petab.translation import Translation
from obslearn.problem.importers.sbml.formulas import TIME
from obslearn.support.arrays import Array

EXPERIMENT, WHEN = "(experiment)", "time"


def sensor_names(study: Study) -> dict[str, str]:
    """By observable."""
    observables = study.observables.items()
    return {name: f"log({name})" if one.log_unit else name for name, one in observables}


def frames_of(study: Study, stops: Sequence[Stop], translation: Translation) -> list[pd.DataFrame]:
    """One for each experiment, with its name, the time, the sensors and the inputs."""
    readings = {name: np.full(len(stops), np.nan) for name in study.observables}
    for row, stop in enumerate(stops):
        for name, place in stop.measured.items():
            value = study.measurements[place].value
            readings[name][row] = np.log(value) if study.observables[name].log_unit else value
    columns: dict[str, Any] = {EXPERIMENT: [stop.experiment for stop in stops]}
    columns[WHEN] = [stop.time for stop in stops]
    columns |= {sensor: readings[name] for name, sensor in sensor_names(study).items()}
    whole = pd.DataFrame(columns | dict(translation.inputs))

    nominal = {name: parameter.nominal for name, parameter in study.parameters.items()}
    known = nominal | dict(translation.inputs)
    is_followed = (whole[EXPERIMENT].shift(-1) == whole[EXPERIMENT]) & np.isfinite(whole[WHEN])
    ends = whole[WHEN].shift(-1).where(is_followed).to_numpy()
    parts = [whole]
    for times in _switches(translation.tendency, len(study.network.states), known):
        is_within = (translation.inputs[TIME] < times) & (times < ends)
        blank: dict[str, Any] = dict.fromkeys(sensor_names(study).values(), np.nan)
        parts.append(whole.assign(**blank, **{WHEN: times, TIME: times})[is_within])
    joined = pd.concat(parts).rename_axis("(row)").reset_index().drop_duplicates(["(row)", WHEN])
    ordered = joined.sort_values(["(row)", WHEN]).drop(columns="(row)")
    return [own.reset_index(drop=True) for _, own in ordered.groupby(EXPERIMENT, sort=False)]


def _switches(tendency: Formula, size: int, known: Mapping[str, Any]) -> Iterator[Array]:
    """For each comparison that is linear in the time, when it turns under each row's conditions.

    These times get rows, since a solver could step over a short pulse between two measurements.
    """
    if TIME not in tendency.names:
        return
    gaps: list[Array] = []
    span = np.abs(known[TIME]).max() or 1.0
    times = np.outer([0, span, 2 * span], np.ones(len(known[TIME])))

    def noted(op: Op, *arguments: Any) -> Array:
        if op in (Op.LESS, Op.LESS_EQUAL):
            gaps.append(arguments[0] - arguments[1] + 0 * times)
        return computed(op, *arguments)

    leaves = [times if name == TIME else known[name] for name in tendency.names]
    with np.errstate(all="ignore"):
        tendency.template.run([*[np.nan] * size, *leaves], noted)
        found = [
            np.where(np.isclose(last - middle, middle - first), first / (first - middle), np.nan)
            for first, middle, last in gaps
        ]
    for shares in found:
        yield np.array([float(f"{time:.13g}") for time in span * shares])  # As rows have them.
