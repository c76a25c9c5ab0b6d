"""report.html of a PEtab problem: each observable against its data, and the ends of the starts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from obslearn.problem.importers.petab.study import Study
from obslearn.report.drawing import Drawing
from obslearn.report.petab_words import findings, headline, is_confirmed
from obslearn.report.templates import template
from obslearn.report.words import learned_constants
from obslearn.support.arrays import Array

# Those of Okabe and Ito, which most readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_SIZE, _DOT, _LINE = (374, 170), 3.5, 1.1
_MOST_PLOTS = 128
_MOST_IN_A_ROW = 20  # Experiments with one time each.


class _Plot(NamedTuple):
    title: str
    address: str
    axis: str
    legend: list[tuple[str, str]]
    """Colours, and what each stands for."""


def render(study: Study, simulations: Sequence[float], summary: Mapping[str, Any]) -> str:
    """`simulations` has one value for each of the study's measurements."""
    points = np.array([(one.time, one.value, 0) for one in study.measurements], float)
    points[:, 2] = simulations
    plots = [plot for name in study.observables for plot in _plots(study, name, points)]
    return template("petab.html.jinja").render(
        summary=summary,
        headline=headline(summary),
        findings=findings(summary),
        is_confirmed=is_confirmed(summary),
        plots=plots[:_MOST_PLOTS],
        left_out=len(plots[_MOST_PLOTS:]),
        waterfall=_waterfall(summary),
        constants=learned_constants({**summary, "sensors": {}}),
    )


def _plots(study: Study, name: str, points: Array) -> Iterator[_Plot]:
    """Measurements with other overrides of the formula, such as another gel's scale, get a line of
    their own."""
    observable = study.observables[name]
    is_read = [one in observable.formula.names for one in observable.placeholders]
    groups: dict[str, dict[object, list[int]]] = {}
    for place, one in enumerate(study.measurements):
        if one.observable == name:
            key = tuple(term for term, read in zip(one.overrides, is_read, strict=True) if read)
            groups.setdefault(one.experiment, {}).setdefault(key, []).append(place)
    series = {key: [points[places] for places in own.values()] for key, own in groups.items()}
    for part in (part for own in series.values() for part in own) if observable.log_unit else ():
        part[:, 1:] = np.log10(part[:, 1:])
    title = f"log10({name})" if observable.log_unit else name
    is_course = any(len(np.unique(np.vstack(own)[:, 0])) > 1 for own in series.values())
    count, items = len(_COLOURS) if is_course else _MOST_IN_A_ROW, list(series.items())
    for first in range(0, len(items), count):
        yield (_courses if is_course else _in_a_row)(title, dict(items[first : first + count]))


def _courses(title: str, series: Mapping[str, list[Array]]) -> _Plot:
    drawing, times = Drawing(*_SIZE), np.vstack([p for own in series.values() for p in own])[:, 0]
    end = 1.1 * times[np.isfinite(times)].max(initial=0) or 1.0
    for colour, parts in zip(_COLOURS, series.values(), strict=False):
        for part in parts:
            when, measured, simulated = part[np.argsort(part[:, 0])].T
            when = np.minimum(when, end)
            drawing.line(when, simulated, colour, _LINE)
            drawing.dots(when, measured, colour, _DOT)
            if when[0] == when[-1]:
                drawing.line(
                    when[0] + end * np.array([-0.02, 0.02]), simulated[[0, 0]], colour, _LINE
                )
    axis = "time" + " (the last is the steady state)" * bool(np.isinf(times).any())
    return _Plot(title, drawing.address(), axis, list(zip(_COLOURS, series, strict=False)))


def _in_a_row(title: str, series: Mapping[str, list[Array]]) -> _Plot:
    drawing, legend = Drawing(*_SIZE), []
    drawing.line(np.array([0.0, max(len(series) + 1, 5)]), np.full(2, np.nan), "none", 0)
    for place, (name, parts) in enumerate(series.items(), start=1):
        for when, measured, simulated in (part.T for part in parts):
            drawing.line(place + np.array([-0.3, 0.3]), simulated[[0, 0]], _COLOURS[0], _LINE)
            drawing.dots(np.full(len(when), float(place)), measured, _COLOURS[0], _DOT)
        moment = f"at {when[0]:g}" if when[0] < np.inf else "steady"
        legend.append(("", f"{place}: {name}, {moment}"))
    return _Plot(title, drawing.address(), "experiment", legend)


def _waterfall(summary: Mapping[str, Any]) -> str:
    heights = np.array(summary["starts"]["log_posteriors"], float)
    gaps, drawing = np.maximum(summary["log_posterior"] - heights, 0), Drawing(*_SIZE)
    ranks, shown = np.arange(1.0, len(gaps) + 1), np.log10(1 + gaps)
    drawing.line(np.array([0.0, max(len(gaps), 5)]), np.zeros(2), "#b0b0b0", 0.6)
    drawing.dots(ranks, shown, "#555555", _DOT)
    reached = slice(summary["starts"]["reached_best"])
    drawing.dots(ranks[reached], shown[reached], _COLOURS[1], _DOT)
    return drawing.address()
