"""A grid's part of the report: maps of the whole, and the few sensors that are shown in detail."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from obslearn.filters.loop import Estimates
from obslearn.inference.records import Learned
from obslearn.model.grid import marked
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.report.responses import Picture, pictures
from obslearn.support.arrays import Array, Indices

_WORST, _MOST_FIELDS = 6, 4  # As many as fit on a screen.
_ROWS = 400  # Evenly spread: enough for a colour.
_DIFFERENCE_STEP = 0.01  # Of the least spread of a field.


def unexplained(recording: Recording, estimates: Estimates) -> Array:
    """(sensors,): the forecasts' error over the readings' spread. NaN for one that is unheeded."""
    rows = np.flatnonzero(~np.isnan(recording.readings).all(axis=1))
    rows = rows[len(rows) // 10 :: 1 + len(rows) // _ROWS]
    readings = np.ma.masked_invalid(recording.readings[rows])
    readings[np.isinf(estimates.forecast_std[rows]) | estimates.wild[rows]] = np.ma.masked
    errors = np.ma.sqrt(((readings - estimates.forecast_mean[rows]) ** 2).mean(axis=0))
    return np.asarray((errors / readings.std(axis=0)).filled(np.nan))


def worst(learned: Learned, recording: Recording, estimates: Estimates) -> tuple[Indices, Indices]:
    """The sensors that are forecast worst, and a component that each of them reads."""
    shares, size = unexplained(recording, estimates), estimates.mean.shape[1]
    sensors = np.argsort(-shares, stable=True)[: min(_WORST, np.isfinite(shares).sum())]
    read = (marked(learned.reads, sensor) for sensor in sensors)
    middles = [own[own < size][np.sum(own < size) // 2] for own in read if (own < size).any()]
    return sensors, np.array(list(dict.fromkeys(middles)), np.int64)


def local_pictures(
    learned: Learned, recording: Recording, states: Array, sensors: Indices, names: Sequence[str]
) -> Iterator[Picture]:
    """`pictures`, each from the few variables that its sensor reads."""
    model, size = learned.model, states.shape[1]
    for sensor in sensors.tolist():
        read = marked(learned.reads, sensor)
        if not len(own := read[read < size]):
            continue
        inputs = np.arange(size, learned.reads.shape[1])

        def operator(variables: Array, sensor: int = sensor, own: Indices = own) -> Array:
            whole = np.repeat(states[-1, :, None], variables.shape[1], axis=1)
            whole[own] = variables[: len(own)]
            return model.operator(np.vstack([whole, variables[len(own) :]]))[[sensor]]

        kinds = model.kinds and replace(model.kinds, periods=model.kinds.periods[[sensor]])
        variables = np.append(own, inputs)
        alone = replace(
            learned,
            model=replace(model, operator=operator, kinds=kinds),
            reads=np.isin(variables, read)[None],
        )
        column = recording.of_sensors([sensor])
        labels = [names[variable] for variable in variables]
        for picture in pictures(alone, column, states[:, own], np.zeros(1, np.int64), labels):
            yield replace(picture, sensor=sensor)


def maps(
    model: Model, recording: Recording, estimates: Estimates, names: Sequence[str], shown: slice
) -> list[tuple[str, str]]:
    """Captions and images. A line is shown over the `shown` steps, and other grids at the last."""
    from obslearn.report.images import image  # Matplotlib is slow to import.

    assert model.locality
    grid, centres, found = model.locality.grid, model.locality.centres, []
    steps = shown if grid.dimensions == 1 else slice(shown.stop - 1, shown.stop)
    for first in range(0, grid.size, grid.points)[:_MOST_FIELDS]:
        own = slice(first, first + grid.points)
        field = f"{names[first]} to {names[own.stop - 1]}"
        found.append((f"The mean of {field}", image(grid, estimates.mean[steps, own], "viridis")))
        found.append((f"The spread of {field}", image(grid, estimates.std[steps, own], "magma")))
    for caption, values in (
        ("The sensors' gain", _gains(model, recording, estimates.mean)),
        ("The sensors' noise", model.sensor_noise_std),
        ("The forecasts' error, over the readings' spread", unexplained(recording, estimates)),
    ):
        live = np.isfinite(values + model.sensor_noise_std)
        totals = np.bincount(centres[live], values[live], grid.points)
        counts = np.bincount(centres[live], minlength=grid.points)
        found.append(
            (caption, image(grid, totals[None] / np.where(counts, counts, np.nan), "cividis"))
        )
    return found


def _gains(model: Model, recording: Recording, states: Array) -> Array:
    """(sensors,): the mean change of each reading when every component rises by 1."""
    assert model.locality
    steps = np.linspace(0, len(states) - 1, 50).astype(int)
    sample, inputs = states[steps], None if recording.inputs is None else recording.inputs[steps]
    spreads = sample.reshape(len(steps), model.locality.grid.fields, -1).std(axis=(0, 2))
    increment = _DIFFERENCE_STEP * spreads[spreads > 0].min(initial=1 / _DIFFERENCE_STEP)
    raised = model.system.bounded((sample + increment).T).T
    changes = model.respond(raised, inputs) - model.respond(sample, inputs)
    return np.asarray(changes.mean(axis=0) / increment)
