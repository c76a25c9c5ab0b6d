"""report.html: one page that needs no other file, no network and no script."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from obslearn.arrays import Array, apply_to_rows
from obslearn.filters.loop import Estimates
from obslearn.learning.records import Learned
from obslearn.report.plots import Plotter, report_style
from obslearn.report.responses import formula, main_directions
from obslearn.report.words import findings, headline
from obslearn.tables.readings import Readings

_MOST_PLOTS = 64  # Of each kind.
_STEPS_SHOWN = 200
_RESPONSE_POINTS = 300
_STRETCHES = 100


def render(
    names: Sequence[str],
    readings: Readings,
    learned: Learned,
    estimates: Estimates,
    summary: Mapping[str, Any],
) -> str:
    values = readings.values
    times, axis = _times(readings)
    end = np.flatnonzero(~np.isnan(values).all(axis=1))[-1] + 1
    shown = slice(max(end - _STEPS_SHOWN, 0), end)
    live = np.flatnonzero(np.isfinite(learned.model.sensor_noise_std))[:_MOST_PLOTS]
    sample = np.unique(np.linspace(end // 20, end - 1, _RESPONSE_POINTS).astype(int))
    states = estimates.mean[sample]
    directions = main_directions(learned.model.operator, states)
    responses = apply_to_rows(learned.model.operator, states)
    forecast_mean, forecast_std = estimates.forecast_mean[shown], estimates.forecast_std[shown]
    stretches = np.array_split(np.arange(len(values)), min(_STRETCHES, len(values) // 10))

    with report_style():
        wide, square = Plotter(5.2, 1.7), Plotter(3.0, 2.2)
        plots = {
            "states": [
                (name, wide.band(times[shown], estimates.mean[shown, c], estimates.std[shown, c]))
                for c, name in enumerate(names[:_MOST_PLOTS])
            ],
            "forecasts": [
                (
                    readings.names[s],
                    wide.band(
                        times[shown], forecast_mean[:, s], forecast_std[:, s], values[shown, s]
                    ),
                )
                for s in live
            ],
            "responses": [
                (
                    readings.names[s],
                    formula(directions[s], names),
                    square.response(states @ directions[s], values[sample, s], responses[:, s]),
                )
                for s in live
            ],
            "rounds": wide.line(
                np.arange(1.0, len(learned.history) + 1), np.array(learned.history)
            ),
            "stretches": wide.line(
                np.array([times[steps].mean() for steps in stretches]),
                np.array([estimates.log_likelihoods[steps].mean() for steps in stretches]),
            ),
        }
    template = files("obslearn.report").joinpath("page.html.jinja").read_text("utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(template).render(
        plots,
        summary=summary,
        headline=headline(summary),
        findings=findings(summary),
        axis=axis,
        steps_shown=len(times[shown]),
        cut_short=max(len(names), len(readings.names)) > _MOST_PLOTS and _MOST_PLOTS,
    )


def _times(readings: Readings) -> tuple[Array, str]:
    """Of every step, and what they are called."""
    steps, time = np.arange(len(readings.values), dtype=np.float64), readings.time
    if time is None:
        return steps + 1, "the row number"
    if time.is_dated or abs(time.cells[0]) > 1e6:
        return steps, f"the number of steps since {str(time.cells[0]).removesuffix('.0')}"
    return np.interp(steps, readings.steps, time.cells), time.name
