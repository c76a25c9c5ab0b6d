"""report.html: one page that needs no other file, no network and no script."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from obslearn.arrays import Array, EnsembleFunction, Indices, apply_to_rows
from obslearn.filters.loop import Estimates
from obslearn.learning.records import Learned
from obslearn.report.plots import Plotter, report_style
from obslearn.report.responses import formula, main_directions
from obslearn.report.timeline import timeline
from obslearn.report.words import extent, findings, headline
from obslearn.tables.placed import PlacedTable

_MOST_PLOTS = 64  # Of each kind, and of recordings listed. Nobody scrolls further.
# Each is about as many as a plot of this size can show apart.
_ROWS_SHOWN, _RESPONSE_POINTS, _STRETCHES = 200, 300, 100
_MOST_STEPS_SHOWN = 2000  # Where gaps lie among the rows. More would swell the page.


def render(
    names: Sequence[str],
    table: PlacedTable,
    learned: Learned,
    estimates: Estimates,
    summary: Mapping[str, Any],
) -> str:
    """The page of a fit. `names` are those of the state's components."""
    recording, sensors, settings = table.recording, table.sensor_names, summary["settings"]
    readings, operator = recording.readings, learned.model.operator
    filled = np.flatnonzero(~np.isnan(readings).all(axis=1))
    end = int(filled[-1]) + 1
    shown = slice(max(int(filled[-_ROWS_SHOWN:][0]), end - _MOST_STEPS_SHOWN), end)
    when, whole = timeline(table, shown), timeline(table, slice(0, len(recording)))
    live = np.flatnonzero(np.isfinite(learned.model.sensor_noise_std))[:_MOST_PLOTS]
    directions = main_directions(operator, estimates.mean[_sample(filled)])
    mean, std = estimates.mean[shown], estimates.std[shown]
    forecast_mean, forecast_std = estimates.forecast_mean[shown], estimates.forecast_std[shown]
    inputs = () if recording.inputs is None else recording.inputs[shown].T[:_MOST_PLOTS]
    stretches = np.array_split(filled, min(_STRETCHES, len(filled) // 10))

    with report_style():
        wide, square = Plotter(5.2, 1.7), Plotter(3.0, 2.2)
        plots = {
            "states": [
                (name, wide.band(when, mean[:, c], std[:, c]))
                for c, name in enumerate(names[:_MOST_PLOTS])
            ],
            "inputs": [
                (name, wide.course(when, values, held=not settings["interpolate"]))
                for name, values in zip(settings["inputs"], inputs, strict=False)
            ],
            "forecasts": [
                (
                    sensors[s],
                    wide.band(when, forecast_mean[:, s], forecast_std[:, s], readings[shown, s]),
                )
                for s in live
            ],
            "responses": [
                (
                    sensors[s],
                    formula(directions[s], names),
                    square.response(*_response(operator, estimates, readings, s, directions[s])),
                )
                for s in live
            ],
            "rounds": wide.line(
                np.arange(1.0, len(learned.history) + 1), np.array(learned.history)
            ),
            "stretches": wide.line(
                np.array([whole.times[steps].mean() for steps in stretches]),
                np.array([estimates.log_likelihoods[steps].mean() for steps in stretches]),
                whole,
            ),
        }
    template = files("obslearn.report").joinpath("page.html.jinja").read_text("utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(template).render(
        plots,
        summary=summary,
        headline=headline(summary),
        extent=extent(summary),
        findings=findings(summary),
        axis=when.axis,
        whole_axis=whole.axis,
        steps_shown=len(when.times),
        most=_MOST_PLOTS,
        cut_short=max(len(names), len(sensors), len(settings["inputs"])) > _MOST_PLOTS,
    )


def _sample(steps: Indices) -> Indices:
    """Evenly spread, and past the first few, where the state is least sure."""
    places: Indices = np.linspace(len(steps) // 20, len(steps) - 1, _RESPONSE_POINTS).astype(int)
    return steps[np.unique(places)]


def _response(
    operator: EnsembleFunction, estimates: Estimates, readings: Array, sensor: int, direction: Array
) -> tuple[Array, Array, Array]:
    """At steps where this sensor was read, so that a slow one has as many dots as a fast one."""
    steps = _sample(np.flatnonzero(~np.isnan(readings[:, sensor])))
    states = estimates.mean[steps]
    return states @ direction, readings[steps, sensor], apply_to_rows(operator, states)[:, sensor]
