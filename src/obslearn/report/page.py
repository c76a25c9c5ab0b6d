"""report.html: one page that needs no other file, no network and no script."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from obslearn.diagnostics.validation import Validation
from obslearn.filters.loop import Estimates
from obslearn.inference.records import Learned
from obslearn.report import plots
from obslearn.report.correction import Section, sections
from obslearn.report.maps import local_pictures, maps, worst
from obslearn.report.residuals import residuals_of
from obslearn.report.responses import pictures
from obslearn.report.templates import template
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
from obslearn.support.arrays import Array, Indices
from obslearn.support.wording import joined
from obslearn.tables.placed import PlacedTable

_MOST_PLOTS = 64  # Of each kind, and of recordings listed. Nobody scrolls further.
_MOST_RESIDUALS = 16  # Sensors. Each takes a whole line of the page.
# Each is about as many as a plot of this size can show apart.
_ROWS_SHOWN, _STRETCHES = 200, 100
_MOST_STEPS_SHOWN = 2000  # Where gaps lie among the rows. More would swell the page.


def render(
    variables: Sequence[str],
    table: PlacedTable,
    learned: Learned,
    estimates: Estimates,
    summary: Mapping[str, Any],
    validation: Validation | None = None,
) -> str:
    """The page of a fit. `variables` are the names of the components, then of the inputs."""
    model, sensors, settings = learned.model, table.sensor_names, summary["settings"]
    names, recording = variables[: model.system.size], table.recording
    exact = recording.with_readings(recording.exact_readings)
    counts = [summary["sensors"][name]["noise"] == "counts" for name in sensors]
    filled = np.flatnonzero(~np.isnan(recording.readings).all(axis=1))
    end, every = int(filled[-1]) + 1, slice(0, len(recording))
    shown = slice(max(int(filled[-_ROWS_SHOWN:][0]), end - _MOST_STEPS_SHOWN), end)
    shown = every if len(filled) <= _ROWS_SHOWN and end <= _MOST_STEPS_SHOWN else shown
    when, whole = timeline(table, shown), timeline(table, every)
    live = np.flatnonzero(np.isfinite(model.sensor_noise_std))[:_MOST_PLOTS]
    components, details = np.arange(len(names))[:_MOST_PLOTS], pictures
    if on_grid := model.locality is not None:
        (live, components), details = worst(learned, recording, estimates), local_pictures
    inputs = np.empty((len(recording), 0)) if recording.inputs is None else recording.inputs
    stretches = np.array_split(filled, np.clip(len(filled) // 10, 1, _STRETCHES))
    read = live[~np.isnan(exact.readings[:, live]).all(axis=0)]
    residuals = [(s, residuals_of(exact, estimates, s)) for s in _most_telling(read, summary)]

    def states(steps: slice) -> list[tuple[str, str]]:
        along, mean, std = timeline(table, steps), estimates.mean[steps], estimates.std[steps]
        return [
            (names[c], plots.band(along, mean[:, c], std[:, c], model.system.bounds_of(c)))
            for c in components
        ]

    def forecasts(steps: slice, mean: Array, std: Array) -> list[tuple[str, str]]:
        along, part = timeline(table, steps), replace(recording, starts=(0,))[steps]
        return [
            (
                sensors[s],
                plots.band(
                    along,
                    mean[steps, s],
                    std[steps, s],
                    (0 if counts[s] else -np.inf, np.inf),
                    np.where(np.isnan(mean[steps, s]), np.nan, part.readings[:, s]),
                    None if part.censored is None else part.censored[:, s] != 0,
                ),
            )
            for s in live
        ]

    def course(place: int) -> str:
        if any(place == own for _, own in model.system.impulses):
            return plots.spikes(whole, inputs[:, place])
        return plots.course(whole, inputs[:, place], held=not settings["interpolate"])

    simulation, held_axis = [], ""
    if validation and validation.far:
        first, last = np.flatnonzero(validation.held)[[0, -1]].tolist()
        simulation = forecasts(slice(first, last + 1), validation.far.mean, validation.far.std)
        held_axis = timeline(table, slice(first, last + 1)).axis
    pictured = {
        "maps": maps(model, recording, estimates, names, shown) if on_grid else [],
        "states": states(every),
        "latest_states": states(shown) if shown != every else [],
        "inputs": [
            (variables[len(names) + place], course(place))
            for place in range(min(inputs.shape[1], _MOST_PLOTS))
        ],
        "forecasts": forecasts(shown, estimates.forecast_mean, estimates.forecast_std),
        "simulation": simulation,
        "corrections": [
            (
                names[one.component],
                _axis_of(one, variables),
                plots.curve(one.along, one.term, one.std),
            )
            for one in (
                sections(model, np.hstack([estimates.mean, inputs])) if model.correction else ()
            )
        ],
        "residuals": [
            (sensors[s], plots.scatter(whole, one), plots.autocorrelation(one))
            for s, one in residuals
        ],
        "responses": [
            (sensors[one.sensor], one.axis, plots.response(one, counts[one.sensor]))
            for one in details(learned, exact, estimates.mean, read, variables)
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
    return template("page.html.jinja").render(
        pictured,
        summary=summary,
        headline=headline(summary),
        extent=extent(summary),
        pinning=pinning(summary),
        faults=faults(summary),
        remarks=remarks(summary),
        constants=learned_constants(summary),
        sensor_rows=_sensor_rows(summary, [sensors[s] for s in live] if on_grid else sensors),
        noise_rows=_noise_rows(summary, [names[c] for c in components]),
        axis=when.axis,
        whole_axis=whole.axis,
        held_axis=held_axis,
        steps_shown=len(when.times),
        most=_MOST_PLOTS,
        cut_short=not on_grid and max(len(names), len(sensors), inputs.shape[1]) > _MOST_PLOTS,
    )


def _axis_of(section: Section, variables: Sequence[str]) -> str:
    held = ", ".join(f"{variables[other]} = {value:.3g}" for other, value in section.held.items())
    return variables[section.variable] + f", at {held}" * bool(held)


def _noise_rows(summary: Mapping[str, Any], names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """For each component its name, its noise, and what else disturbs it."""
    jumps = summary["jumps"] or {"std": {}}
    for name in names:
        others = []
        if push := summary["pushes"].get(name):
            others.append(f"a push of {push['std']:.2g} that lasts {push['lifetime']:.3g} dt")
        if size := jumps["std"].get(name):
            others.append(f"a jump of {size:.2g}, about once in {1 / jumps['rate']:,.0f} dt")
        yield name, f"{summary['system_noise_std'][name]:.3g}", "; ".join(others)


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
