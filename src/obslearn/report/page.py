"""report.html: one page that needs no other file, no network and no script."""

from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from obslearn.filters.loop import Estimates
from obslearn.inference.records import Learned
from obslearn.report import plots
from obslearn.report.maps import local_pictures, maps, worst
from obslearn.report.residuals import residuals_of
from obslearn.report.responses import pictures
from obslearn.report.timeline import timeline
from obslearn.report.words import (
    extent,
    faults,
    headline,
    learned_constants,
    noise_level,
    pinning,
    remarks,
    response_in_words,
)
from obslearn.support.arrays import Indices
from obslearn.support.wording import joined
from obslearn.tables.placed import PlacedTable

_MOST_PLOTS = 64  # Of each kind, and of recordings listed. Nobody scrolls further.
_MOST_RESIDUALS = 16  # Sensors. Each takes a whole line of the page.
# Each is about as many as a plot of this size can show apart.
_ROWS_SHOWN, _STRETCHES = 200, 100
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
    readings, variables = recording.readings, (*names, *settings["inputs"])
    counts = [summary["sensors"][name]["noise"] == "counts" for name in sensors]
    filled = np.flatnonzero(~np.isnan(readings).all(axis=1))
    end = int(filled[-1]) + 1
    shown = slice(max(int(filled[-_ROWS_SHOWN:][0]), end - _MOST_STEPS_SHOWN), end)
    when, whole = timeline(table, shown), timeline(table, slice(0, len(recording)))
    live = np.flatnonzero(np.isfinite(learned.model.sensor_noise_std))[:_MOST_PLOTS]
    components, details = np.arange(len(names))[:_MOST_PLOTS], pictures
    if on_grid := learned.model.locality is not None:
        (live, components), details = worst(learned, recording, estimates), local_pictures
    mean, std = estimates.mean[shown], estimates.std[shown]
    forecast_mean, forecast_std = estimates.forecast_mean[shown], estimates.forecast_std[shown]
    inputs = () if recording.inputs is None else recording.inputs.T[:_MOST_PLOTS]
    stretches = np.array_split(filled, min(_STRETCHES, len(filled) // 10))
    residuals = [(s, residuals_of(recording, estimates, s)) for s in _most_telling(live, summary)]

    pictured = {
        "maps": maps(learned.model, recording, estimates, names, shown) if on_grid else [],
        "states": [(names[c], plots.band(when, mean[:, c], std[:, c])) for c in components],
        "inputs": [
            (name, plots.course(whole, values, held=not settings["interpolate"]))
            for name, values in zip(settings["inputs"], inputs, strict=False)
        ],
        "forecasts": [
            (
                sensors[s],
                plots.band(
                    when, forecast_mean[:, s], forecast_std[:, s], readings[shown, s], counts[s]
                ),
            )
            for s in live
        ],
        "residuals": [
            (sensors[s], plots.scatter(whole, one), plots.autocorrelation(one))
            for s, one in residuals
        ],
        "responses": [
            (sensors[one.sensor], one.axis, plots.response(one, counts[one.sensor]))
            for one in details(learned, recording, estimates.mean, live, variables)
        ],
        "rounds": plots.joined_dots(
            np.arange(1.0, len(learned.history) + 1), np.array(learned.history)
        ),
        "stretches": plots.joined_dots(
            np.array([whole.times[steps].mean() for steps in stretches]),
            np.array([estimates.log_likelihoods[steps].mean() for steps in stretches]),
            whole,
        ),
    }
    template = files("obslearn.report").joinpath("page.html.jinja").read_text("utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(template).render(
        pictured,
        summary=summary,
        headline=headline(summary),
        extent=extent(summary),
        pinning=pinning(summary),
        faults=faults(summary),
        remarks=remarks(summary),
        constants=learned_constants(summary),
        sensor_rows=_sensor_rows(summary, [sensors[s] for s in live] if on_grid else sensors),
        axis=when.axis,
        whole_axis=whole.axis,
        steps_shown=len(when.times),
        most=_MOST_PLOTS,
        cut_short=not on_grid
        and max(len(names), len(sensors), len(settings["inputs"])) > _MOST_PLOTS,
    )


def _most_telling(live: Indices, summary: Mapping[str, Any]) -> list[int]:
    """The sensors whose residuals are plotted: first those that the advice or a doubt names."""
    named = {name for one in (*summary["advice"], *summary["doubts"]) for name in one["names"]}
    sensors = list(summary["sensors"])
    return sorted(live.tolist(), key=lambda sensor: sensors[sensor] not in named)[:_MOST_RESIDUALS]


def _sensor_rows(summary: Mapping[str, Any], names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """For each sensor its name, what it reads, its response, its noise and its wild readings."""
    for name in names:
        sensor = summary["sensors"][name]
        std, wild = summary["noise_std"][name], summary["wild_readings"].get(name, {"count": 0})
        noise = noise_level(std, sensor["noise"]) if std else ""
        if lasting := sensor.get("lasting_noise"):
            noise += f", of which {lasting['std']:.3g} lasts {lasting['lifetime']:.2g} dt"
        yield name, joined(sensor["reads"]), response_in_words(summary, name), noise, wild["count"]
