"""The causes that are tried, each as the effects that it would have."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from obslearn.diagnostics.causes.finding import PACE, Finding
from obslearn.diagnostics.causes.linearised import Linearised
from obslearn.diagnostics.causes.mending import Standing, recalibration
from obslearn.diagnostics.causes.trial import Effects, Trial
from obslearn.diagnostics.noise import drift_rates
from obslearn.support.arrays import Array, Indices
from obslearn.support.errors import FunctionError

PRICE = 2.0
"""In log-likelihood, of each amount that is fitted: four times what it gains by chance."""

_PRICE_OF_A_ROW = 4.0  # The best of some hundred rows gains about so much by chance.
_PRICE_OF_THE_CLOCK = 4.0  # For a dt that the table's times bear out. It settles ties.
_PRICE_OF_NO_NAME = 4.0  # A push from nowhere mimics any fault of the equations, and yields to it.
_MOST_CONSTANTS, _MOST_COLUMNS = 12, 12
_WAVES = 1, 3, 7  # Half waves over the record, which a drift is made of.
_MEMORIES = 0.7, 0.93  # Of a push from one step to the next: it lasts for 3 or 14 of them.
_PLACES, _BLOCKS = 12, 12  # Tried for a change at each zoom, and compared for restlessness.
_OF_THE_STATE = 0.8  # A column of whose variance the state explains so much is another sensor.


@dataclass(frozen=True)
class Suspect:
    """What is said if it is found guilty, and what it is tried by."""

    finding: Finding
    effects: Effects
    price: float
    """In log-likelihood: what its freedom costs."""


def restlessness(innovations: Array, responses: Array) -> Array:
    """(series,): by how many standard errors the offsets and the gains that blocks of rows ask for
    exceed chance. Both have shape (steps, series), and a missing innovation is 0."""
    centred = (responses - responses.mean(axis=0)) * (innovations != 0)
    firsts = np.linspace(0, len(innovations), _BLOCKS, endpoint=False).astype(int)
    total = np.zeros(innovations.shape[1])
    for pattern in (1.0 * (innovations != 0), centred):
        sums = np.add.reduceat(pattern * innovations, firsts) ** 2
        total += np.sum(sums / (np.add.reduceat(pattern**2, firsts) + 1e-300), axis=0)
    variances = np.sum(innovations**2, axis=0) / np.count_nonzero(innovations, axis=0).clip(1)
    return np.asarray((total / (variances + 1e-300) - 2 * _BLOCKS) / (4 * _BLOCKS) ** 0.5)


def of_equations(standing: Standing) -> Iterator[Suspect]:
    """A wrong dt, and each constant that is not learned."""
    names = [name for name in standing.values if name not in (*standing.free, PACE)]
    is_borne_out = abs((standing.premises.clock_pace or 0) - 1) < 0.01
    for name in (PACE, *names[:_MOST_CONSTANTS]):
        price = PRICE + _PRICE_OF_THE_CLOCK * (name == PACE and is_borne_out)
        finding = Finding("dt" if name == PACE else "constant", values={name: np.nan})
        with suppress(FunctionError):  # It may be a whole number, or at the end of its range.
            yield Suspect(finding, standing.effects_of(name), price)


def of_drift(linear: Linearised, sensor: int) -> list[Suspect]:
    """An offset, or a gain as well, that wanders slowly: in ever more detail."""
    if np.any(drift_rates(linear.model.wander, linear.residuals.shape[1]), axis=0)[sensor]:
        return []
    steps, patterns, found = linear.excerpt.steps, recalibration(linear, sensor), []
    age = (steps - steps[0]) / (steps[-1] - steps[0])
    for count in _WAVES:
        waves = np.column_stack([2 * age - 1, np.cos(np.pi * np.outer(age, range(2, count + 1)))])
        for gain_waves in (0, min(count, _WAVES[1])):
            both = np.hstack([waves * patterns[:, :1], waves[:, :gain_waves] * patterns[:, 1:]])
            effects = Effects.on_sensor(linear, sensor, both)
            found.append(Suspect(Finding("drift", (sensor,)), effects, PRICE * len(effects)))
    return found


def of_calibration(linear: Linearised, sensor: int) -> Suspect:
    """An offset and a gain that are wrong throughout."""
    effects = Effects.on_sensor(linear, sensor, recalibration(linear, sensor))
    return Suspect(Finding("miscalibrated", (sensor,)), effects, 2 * PRICE)


def of_change(trial: Trial, sensor: int, least_gain: float) -> Suspect:
    """An offset and a gain that jump, at the likeliest row. The search for it zooms in for as long
    as the best row gains `least_gain`."""
    linear, steps = trial.linear, trial.linear.excerpt.steps
    patterns, order = recalibration(linear, sensor), np.arange(len(steps))

    def effects(place: int) -> Effects:
        return Effects.on_sensor(linear, sensor, patterns * (order >= place)[:, None])

    margin = max(len(steps) // (3 * _PLACES), 2)  # A few rows at either end may be anything.
    low, high = margin, len(steps) - margin
    # A filter that follows a sensor closely errs only at the jump itself.
    best = low + int(np.abs(trial.innovations[low:high, sensor]).argmax())
    while True:
        places: Indices = np.union1d(np.linspace(low, high, _PLACES).astype(int), [best])
        gains = trial.gains([effects(place) for place in places])
        best, gap = int(places[gains.argmax()]), -(-(high - low) // (_PLACES - 1))
        if gap <= 1 or gains.max() < least_gain:
            break
        low, high = max(best - gap, margin), min(best + gap, len(steps) - margin)
    likely = places[gains > gains.max() - PRICE]
    rows = int(steps[likely[0] - 1]) + 1, int(steps[likely[-1]])
    finding = Finding("changed", (sensor,), steps=rows)
    return Suspect(finding, effects(best), 2 * PRICE + _PRICE_OF_A_ROW)


def of_push(linear: Linearised, component: int) -> Suspect:
    """Something unknown that lasts: the filter then corrects a component as it did just before."""
    corrections = linear.corrections[:, component]
    fading = (np.append(0, (1 - kept) * kept ** np.arange(4 / (1 - kept))) for kept in _MEMORIES)
    recent = np.transpose([np.convolve(corrections, one)[: len(corrections)] for one in fading])
    stretches = np.array_split(np.arange(len(recent)), _BLOCKS)
    worst = linear.excerpt.steps[max(stretches, key=lambda own: np.sum(recent[own] ** 2))]
    finding = Finding("pushed", component=component, steps=(int(worst[0]), int(worst[-1])))
    effects = Effects.on_component(linear, component, recent)
    return Suspect(finding, effects, PRICE * len(effects) + _PRICE_OF_NO_NAME)


def of_columns(
    linear: Linearised, columns: Mapping[str, Array], components: Indices, sensors: Indices
) -> Iterator[Suspect]:
    """Columns (all steps,) that may drive these components, or that these sensors may read."""
    for name, column in list(columns.items())[:_MOST_COLUMNS]:
        if (series := as_input(linear, column)) is None:
            continue
        for suspect in of_driver(linear, series, components):
            yield replace(suspect, finding=replace(suspect.finding, column=name))
        for sensor in sensors.tolist():
            effects = Effects.on_sensor(
                linear, sensor, linear.sensor_spread[sensor] * series[:, 1:]
            )
            yield Suspect(Finding("sensor_input", (sensor,), column=name), effects, 2 * PRICE)


def of_driver(linear: Linearised, series: Array, components: Indices) -> Iterator[Suspect]:
    """An input's `series` (steps, 2) as a push on each of these components."""
    patterns = np.column_stack([series[:, 0], np.ones(len(series))])
    for component in components.tolist():
        effects = Effects.on_component(linear, component, linear.state_spread[component] * patterns)
        yield Suspect(Finding("input", component=component), effects, 2 * PRICE)


def as_input(linear: Linearised, column: Array) -> Array | None:
    """(steps, 2): a column's standardised values at the row before, and at the row itself. None if
    it is constant, or merely follows the state."""
    known = np.flatnonzero(np.isfinite(column))
    if len(known) < 2:
        return None
    steps = linear.excerpt.steps
    series = np.transpose([np.interp(at, known, column[known]) for at in (steps - 1, steps)])
    if not 0 < series.std() < np.inf:
        return None
    series = (series - series.mean()) / series.std()
    states = (linear.forecasts + linear.corrections)[:, : linear.model.system.size]
    states = (states - states.mean(axis=0)) / linear.state_spread[: states.shape[1]]
    left = series[:, 1] - states @ np.linalg.lstsq(states, series[:, 1])[0]
    return series if left.var() > 1 - _OF_THE_STATE else None
