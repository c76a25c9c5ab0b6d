"""Forecasts of the readings from some rows before, by the equations alone."""

from copy import deepcopy

import numpy as np

from obslearn.diagnostics.noise import drift_rates
from obslearn.diagnostics.run import at_mode, belief_before
from obslearn.filters.batch import Batch, part_of, rows_of
from obslearn.filters.gaussian import BatchedModel
from obslearn.filters.loop import Estimates
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.model.system import LARGEST_VALUE
from obslearn.support.arrays import Array, Indices, with_inputs

_MOST_AT_ONCE = 16  # Forecasts under way. Those that start closer together err alike.
_ORIGINS = 40, 800  # Of forecasts. Between these numbers, the cost decides.
_WORK = 0.2  # Roughly seconds.
_LONGEST_GAP = 256  # In usual distances between rows.


def by_gaussian_filter(
    model: Model, recording: Recording, estimates: Estimates, rows: Indices, leads: tuple[int, ...]
) -> Array:
    """(leads, rows, sensors): the readings at some of the steps `rows`, from the state so many of
    them before. The others are NaN. The leads are powers of two, the longest last."""
    batched, longest = BatchedModel(at_mode(model), recording.input_count), leads[-1]
    batch, read = Batch(batched.space, batched.numbers, batched.inflates), rows_of(recording)
    blind = read._replace(readings=np.full(read.readings.shape, np.nan))
    read.jumps[:] = -1.0 if model.jumps else 0.0
    affordable = np.clip(_WORK / batched.space.work(longest, 1), *_ORIGINS)
    stride = max(longest // _MOST_AT_ONCE, int(len(rows) / affordable), 1)
    forecasts = np.full((len(leads), len(rows), model.sensors), np.nan)
    for places in _unbroken(recording, rows):
        done = int(rows[places[0]])
        done -= age if (age := int(recording.ages[done])) <= _LONGEST_GAP else 0
        belief = belief_before(done, batch, model, recording, estimates)
        for origin in places[: -leads[0] : stride].tolist():
            for _ in batch.traces(belief, part_of(read, slice(done, rows[origin] + 1))):
                pass
            done, due = int(rows[origin]) + 1, origin + np.array(leads)
            due = due[due <= places[-1]]
            ahead = batch.run(deepcopy(belief), part_of(blind, slice(done, rows[due[-1]] + 1)))
            found = ahead.forecasts[rows[due] - done, :, 0]
            forecasts[range(len(due)), due] = np.where(np.isfinite(found), found, LARGEST_VALUE)
    return forecasts


def from_means(
    model: Model,
    recording: Recording,
    estimates: Estimates,
    filtered: Array,
    rows: Indices,
    leads: tuple[int, ...],
) -> Array:
    """The same for a model of an ensemble filter, from its means `filtered` (steps, size), which
    must rest on no later reading. The one-step forecasts tell where a sensor has drifted to."""
    near = estimates.forecast_mean
    system, stride = model.system, max(leads[-1] // _MOST_AT_ONCE, 1)
    ages, count = np.array(leads) // stride, leads[-1] // stride
    drifts = np.any(drift_rates(model.biases, near.shape[1]), axis=0)
    forecasts = np.full((len(leads), len(rows), near.shape[1]), np.nan)
    for places in _unbroken(recording, rows):
        first, last = rows[places[[0, -1]]].tolist()
        turns = {step: turn for turn, step in enumerate(rows[places[::stride]].tolist())}
        states, offsets = np.tile(filtered[first, :, None], count), np.zeros((len(drifts), count))
        for step, drive in enumerate(recording[first : last + 1].drives(), first):
            if step > first:
                states = system.step(states, drive)
                states = np.where(np.isfinite(states), states, system.initial_mean[:, None])
                system.bounded(states)
            if (turn := turns.get(step)) is None:
                continue
            due = (turn - ages) % count
            read = np.column_stack([states[:, due], filtered[step]])
            read = model.operator(
                with_inputs(read, drive.after) if model.reads_inputs and drive else read
            )
            known = turn >= ages
            forecasts[known, places[turn * stride]] = (read[:, :-1] + offsets[:, due]).T[known]
            states[:, turn % count] = filtered[step]
            offsets[:, turn % count] = drifts * (near[step] - read[:, -1])
    return forecasts


def _unbroken(recording: Recording, rows: Indices) -> list[Indices]:
    """Places among the steps `rows`, cut at a recording's border and where many are skipped."""
    owners, gaps = np.searchsorted(recording.starts, rows, "right"), np.diff(rows)
    cuts = (np.diff(owners) > 0) | (gaps > _LONGEST_GAP * np.median(gaps))
    return np.split(np.arange(len(rows)), np.flatnonzero(cuts) + 1)
