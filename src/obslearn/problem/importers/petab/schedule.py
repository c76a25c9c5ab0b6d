"""The rows of each experiment: where a period starts, and where something is measured.

A row's conditions hold until the next row. A time has several rows if an observable has replicates
there, or if the state is set anew: that takes a step of no length, still under the old conditions.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf, isfinite

from obslearn.problem.importers.petab.study import Period, Study


@dataclass(frozen=True)
class Stop:
    """One row."""

    experiment: str
    time: float
    """-inf and inf stand for the steady states before and after the experiment."""
    clock: float
    """The model time. On the way to a steady state it runs on from here."""
    periods: tuple[Period, ...]
    """Those that have begun."""
    entering: Period | None = None
    """The period whose changes to the state are made in this row."""
    measured: dict[str, int] = field(default_factory=dict)
    """By observable, the place of its measurement."""


def stops_of(study: Study) -> list[Stop]:
    """One experiment after the other."""
    places: dict[str, list[int]] = {name: [] for name in study.experiments}
    for place, measurement in enumerate(study.measurements):
        places[measurement.experiment].append(place)
    return [stop for name, own in places.items() for stop in _stops(study, name, own)]


def _stops(study: Study, name: str, places: Sequence[int]) -> Iterator[Stop]:
    rows: dict[float, list[dict[str, int]]] = {}
    seen = Counter[tuple[float, str]]()
    for place in places:
        one = study.measurements[place]
        own, replicate = rows.setdefault(one.time, []), seen[one.time, one.observable]
        if replicate == len(own):
            own.append({})
        own[replicate][one.observable] = place
        seen[one.time, one.observable] += 1
    periods, clock = study.experiments[name], 0.0
    starts = {period.time: period for period in periods if period.time <= max(rows)}
    for time in sorted({*rows, *starts}):
        clock, begun = time if isfinite(time) else clock, sum(p.time <= time for p in periods)
        period = starts.get(time)
        if period and begun > 1 and period.changes.keys() & study.network.states:
            if periods[begun - 2].time > -inf:
                yield Stop(name, time, clock, periods[: begun - 1])
            yield Stop(name, time, clock, periods[: begun - 1], period)
        for measured in rows.get(time, [{}]):
            yield Stop(name, time, clock, periods[:begun], measured=measured)
