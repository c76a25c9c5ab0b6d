"""Surrogates of one structure side by side, so that one call of a user's function serves all."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from obslearn.filters.sigma_points import Lanes
from obslearn.inference.responses.surrogate import Surrogate, responses_of
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.operators.stated import Stated
from obslearn.model.recording import Drive
from obslearn.model.wander import Wandering
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError

_Function = Callable[..., Array]

_BATCH = 2**16  # Values in one call. Larger arrays leave the processor's cache, at twice the cost.


def side_by_side(surrogates: Sequence[Surrogate], width: int) -> Lanes:
    """Each lane will have `width` members."""
    first, frame, size = surrogates[0], surrogates[0].frame, surrogates[0].frame.size
    ones = np.ones(len(frame.sensors))
    learned = responses_of(surrogates, 0 * ones, ones)
    models = [surrogate.around(learned) for surrogate in surrogates]
    states = frame.climate.sample[:: len(frame.climate.sample) // len(surrogates)]
    states = np.ascontiguousarray(states[: len(surrogates)].T)
    variables = np.vstack([states, np.tile(frame.mean[size:, None], len(surrogates))])

    def by_lane(
        sensor: int | None, make: Callable[[Mapping[str, Any]], _Function], *trial: Any
    ) -> _Function:
        return _by_lane([one.constants_of(sensor) for one in surrogates], width, make, trial)

    system = frame.climate.system
    step = by_lane(
        None, lambda values: with_constants(system, values).step, states, frame.climate.drive
    )
    forms = {
        form.sensor: by_lane(form.sensor, partial(_own_readings, form), variables)
        for form in frame.stated
        if frame.spread[form.sensor]
    }
    guess = first.curved_guess
    gains = (
        np.repeat(np.transpose([one.guess_gains for one in surrogates]), width, axis=1)
        if guess
        else ones
    )

    def operator(variables: Array) -> Array:
        readings = learned(variables)
        if guess:
            readings += gains * guess(variables[:size])
        for sensor, form in forms.items():
            readings[sensor] += form(variables) / frame.spread[sensor]
        return readings

    wander, extended = models[0].wander, [model.extended() for model in models]
    if wander is None:
        return Lanes(extended, step, operator)
    memory = np.repeat(np.transpose([m.wander.memory for m in models if m.wander]), width, axis=1)

    def advance(points: Array, drive: Drive | None) -> Array:
        kept = memory if drive is None else memory**drive.interval
        return np.concatenate([step(points[:size], drive), kept * points[size:]])

    return Lanes(extended, advance, Wandering(operator, wander, size))


def _own_readings(form: Stated, constants: Mapping[str, Any]) -> _Function:
    return form.with_constants(constants).own


def _in_batches(function: _Function, members: Array, *others: Any) -> Array:
    if members.size < 2 * _BATCH:
        return function(np.ascontiguousarray(members), *others)
    batches = np.array_split(members, members.size // _BATCH, axis=1)
    return np.concatenate([function(np.ascontiguousarray(one), *others) for one in batches], -1)


def _by_lane(
    constants: list[dict[str, float]],
    width: int,
    make: Callable[[Mapping[str, Any]], _Function],
    trial: tuple[Any, ...],
) -> _Function:
    """A function of members that gives each lane its own constants.

    It takes one call for each run of equal constants, or one in all if the user's function gives
    the same results for constants that come as arrays. `trial` has one member for each lane.
    """
    runs = [(make(values), len(list(lanes))) for values, lanes in groupby(constants)]
    if len(runs) == 1:
        return partial(_in_batches, runs[0][0])

    def by_runs(members: Array, *others: Any) -> Array:
        share, first, parts = members.shape[1] // len(constants), 0, []
        for function, lanes in runs:
            parts.append(_in_batches(function, members[:, first : first + lanes * share], *others))
            first += lanes * share
        return np.concatenate(parts, axis=-1)

    def as_arrays(repeats: int) -> _Function:
        return make(
            {key: np.repeat([one[key] for one in constants], repeats) for key in constants[0]}
        )

    # Twice over, so that the number of members cannot happen to be that of the components.
    with suppress(FunctionError, TypeError):
        tried = [(np.repeat(trial[0], repeats, axis=1), repeats) for repeats in (1, 2)]
        if all(
            np.allclose(as_arrays(n)(x, *trial[1:]), by_runs(x, *trial[1:]), 1e-12, 0, True)
            for x, n in tried
        ):
            return as_arrays(width)
    return by_runs
