"""Cutting a problem on a grid into patches, and where each sets out from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from obslearn.inference.local.decomposition import Decomposition, Patch
from obslearn.inference.local.places import first_locality, neighbourhoods
from obslearn.inference.records import Climate, Sensor
from obslearn.inference.responses.frame import Frame
from obslearn.inference.responses.growth import grown
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.regression import Pairs
from obslearn.inference.starts.guess import Guess, blank
from obslearn.inference.starts.proposals import from_guess
from obslearn.model.grid import Grid
from obslearn.model.operators.affine import linear
from obslearn.model.operators.stated import Stated
from obslearn.model.sensors.noise import ReadingKinds
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.support.arrays import Array, EnsembleFunction, Indices, Mask, apply_to_rows
from obslearn.support.errors import BlowUpError

_SENSORS = (12, 4, 4)  # Of a patch, by the number of dimensions: some tens of variables in all.
_BESIDE = (2, 1.5, 1)  # Likewise: 5, 9 and 7 points, with which a wide start still finds the track.
_STATES = 600  # Of the free run: enough for a slope, or for the quantiles of a curve.
_NUMBERS_AT_ONCE = 2**21  # Handed to a stated response in one call: 16 MB.
_BENT = 0.05  # Of a guess's variance. If a line leaves more, the start follows the guess's curve.


@dataclass(frozen=True)
class Partition:
    """The patches as guessed, with the states of a free run (count, size) for other starts."""

    guessed: Decomposition
    states: Array
    named: csr_array
    """(sensors, size): what each sensor is said to read."""
    units: Array
    """(sensors, 2): the mean and the spread of the guess over the free run; 0 without one."""

    def changed(self, start: Decomposition, change: Callable[[Patch], Hypothesis]) -> Decomposition:
        """Another start. `change` sees the free run, which patches are otherwise too small for."""

        def of_patch(patch: Patch) -> Hypothesis:
            seeing = _with_paths(patch.hypothesis, self.states[None][..., patch.components])
            return _without_paths(change(replace(patch, hypothesis=seeing)))

        return start.with_hypotheses(map(of_patch, start.patches))

    def widened(self, patch: Patch) -> Hypothesis:
        """With the components next to the named ones in use too, at no weight yet."""
        locality, hypothesis = self.guessed.locality, patch.hypothesis
        near = locality.grid.distances(
            locality.places[patch.sensors], _BESIDE[locality.grid.dimensions - 1]
        )
        beside = np.zeros((len(patch.sensors), 1 + len(patch.variables)), bool)
        own = near[:, patch.components % locality.grid.points].toarray() > 0
        beside[:, 1 : 1 + own.shape[1]] = own
        responses = (
            replace(response, uses=response.uses | (freedom.allowed & more))
            for response, freedom, more in zip(
                hypothesis.responses, hypothesis.freedoms, beside, strict=True
            )
        )
        return replace(hypothesis, responses=tuple(responses))

    def in_own_units(self, patch: Patch) -> Hypothesis:
        """The guess as it was given. Scaling it to the readings misleads where a record stays in
        one of the states that a free run may take."""
        frame, responses = patch.hypothesis.frame, list(patch.hypothesis.responses)
        for place, (mean, std) in enumerate(self.units[patch.sensors]):
            one, spread = responses[place], frame.spread[place]
            if std and spread and one.uses.any() and not frame.kinds.powers[place]:
                weights = one.linear * std / spread
                weights[0] += (mean - frame.centre[place]) / spread
                ridges = tuple(replace(r, curve=r.curve * std / spread) for r in one.ridges)
                responses[place] = replace(one, linear=weights, ridges=ridges)
        return replace(patch.hypothesis, responses=tuple(responses))


def cut(frame: Frame, grid: Grid, named: csr_array, guess: EnsembleFunction | None) -> Partition:
    """`named` (sensors, size) marks what each sensor is said to read, and `guess` is the user's."""
    climate, locality = frame.climate, first_locality(grid, named)
    paths = climate.paths[0 if climate.start_matters else len(climate.paths) // 10 :]
    states = paths[:: 1 + paths.shape[0] * paths.shape[1] // _STATES].reshape(-1, frame.size)
    guessed = np.zeros((len(states), named.shape[0]))
    if guess is not None and not np.isfinite(guessed := apply_to_rows(guess, states)).all():
        raise BlowUpError(
            f"{getattr(guess, 'name', 'the first guess')} gave readings that are not finite on a "
            "free run of the dynamics. Make it finite for every state."
        )
    allowed, patches = neighbourhoods(grid, named), []
    for sensors in locality.regions(_SENSORS[grid.dimensions - 1]):
        near = allowed[sensors]
        components = np.union1d(near.indices, locality.centres[sensors[:1]])
        variables = np.append(components, np.arange(frame.size, len(frame.mean)))
        own = _frame_of(frame, sensors, variables, states)
        said, free = (one[:, components].toarray() for one in (named[sensors], near))
        start = _from_guess(own, said, free, guessed[:, sensors])
        patches.append(Patch(sensors, variables, _without_paths(start)))
    noise_std = climate.system.noise_std
    if not climate.noise_known:  # One level for each field.
        noise_std = np.median(noise_std.reshape(grid.fields, -1), axis=1).repeat(grid.points)
    # Of the free run, only its range is needed from here on.
    ends = np.array([climate.paths.min(axis=(0, 1)), climate.paths.max(axis=(0, 1))])[:, None]
    frame = replace(frame, climate=replace(climate, paths=ends))
    equations = tuple(constant for constant in frame.constants if constant.sensor is None)
    units = np.column_stack([guessed.mean(axis=0), guessed.std(axis=0)])
    return Partition(
        Decomposition(frame, tuple(patches), locality, noise_std, equations), states, named, units
    )


def _without_paths(hypothesis: Hypothesis) -> Hypothesis:
    climate = hypothesis.frame.climate
    return _with_paths(hypothesis, climate.mean + np.array([[[-1], [1]]]) * climate.std)


def _with_paths(hypothesis: Hypothesis, paths: Array) -> Hypothesis:
    climate = replace(hypothesis.frame.climate, paths=paths)
    return replace(hypothesis, frame=replace(hypothesis.frame, climate=climate))


def _from_guess(frame: Frame, named: Mask, near: Mask, guessed: Array) -> Hypothesis:
    """Without a guess, a sensor starts as the sum of the components that it reads."""
    states = frame.climate.standardise(frame.climate.sample)
    features = np.pad(states, ((0, 0), (1, len(frame.mean) - frame.size)))
    features[:, 0], slopes, targets = 1, np.zeros(named.shape), []
    for sensor, own in enumerate(named):
        is_guessed = np.ptp(guessed[:, sensor]) > 0
        values = guessed[:, sensor] if is_guessed else states[:, own].sum(axis=1)
        targets.append((values - values.mean()) / (values.std() + 1e-300))
        centred = states[:, own] - states[:, own].mean(axis=0)
        slopes[sensor, own] = np.linalg.lstsq(centred, targets[-1], rcond=1e-8)[0]
    guess = Guess(linear(slopes), slopes, named, True)
    start = from_guess(blank(frame, guess), guess)
    freedoms, responses = list(start.freedoms), list(start.responses)
    for sensor, (freedom, response) in enumerate(zip(freedoms, responses, strict=True)):
        allowed = freedom.allowed.copy()
        allowed[1 : 1 + frame.size] &= near[sensor]
        freedoms[sensor] = replace(freedom, allowed=allowed)
        pairs = Pairs(features, targets[sensor] + frame.level[sensor], features[:, 0], 1)
        if freedom.curves and not response.exponential and pairs.residuals(response).var() > _BENT:
            held = replace(freedom, allowed=freedom.required)
            responses[sensor] = grown(response, held, pairs, pairs, pairs, False)
    return replace(start, freedoms=tuple(freedoms), responses=tuple(responses))


def _frame_of(frame: Frame, sensors: Indices, variables: Indices, states: Array) -> Frame:
    """A patch has no dynamics of its own: its states are drawn with the whole."""
    components, climate = variables[variables < frame.size], frame.climate
    mean, std = climate.mean[components], climate.std[components]
    system = System(np.copy, 0 * std, mean, std)
    stated = tuple(_narrowed(frame.sensors[s], variables, states[-1]) for s in sensors.tolist())
    places = {sensor: place for place, sensor in enumerate(sensors.tolist())}
    return replace(
        frame,
        climate=Climate(system, True, states[None][..., components], mean, std, None, True, True),
        mean=frame.mean[variables],
        std=frame.std[variables],
        centre=frame.centre[sensors],
        spread=frame.spread[sensors],
        level=frame.level[sensors],
        resolution=frame.resolution[sensors],
        sensors=stated,
        kinds=ReadingKinds(*(column[sensors] for column in vars(frame.kinds).values())),
        stated=tuple(
            Stated(sensor.response, len(components), place, len(sensors))
            for place, sensor in enumerate(stated)
            if isinstance(sensor.response, UserFunction)
        ),
        constants=tuple(
            replace(one, sensor=places[one.sensor])
            for one in frame.constants
            if one.sensor in places
        ),
    )


def _narrowed(sensor: Sensor, variables: Indices, state: Array) -> Sensor:
    """What was stated, in terms of a patch's variables."""
    reads, response = sensor.reads, sensor.response
    if reads is not None:
        reads = tuple(np.flatnonzero(np.isin(variables, reads)).tolist())
    if isinstance(response, UserFunction):
        within = _Within(response.function, variables[variables < len(state)], state)
        response = replace(response, function=within)
    elif response is not None:
        response = response[variables]
    return replace(sensor, reads=reads, response=response)


@dataclass(frozen=True)
class _Within:
    """A stated response, handed the components that it reads within one state of the whole."""

    function: Callable[..., Any]
    components: Indices
    state: Array

    def __call__(self, rows: Array, **arguments: Any) -> Array:
        readings = []
        for block in np.array_split(rows, 1 + len(rows) * len(self.state) // _NUMBERS_AT_ONCE):
            states = np.tile(self.state, (len(block), 1))
            states[:, self.components] = block
            readings.append(self.function(states, **arguments))
        return np.concatenate(readings)
