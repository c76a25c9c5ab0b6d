"""What the user's first guess and statements make of each sensor before any learning."""

from dataclasses import dataclass

import numpy as np

from obslearn.inference.records import Climate, Sensor, SparseGains
from obslearn.inference.responses.biases import BiasStates
from obslearn.inference.responses.frame import Frame, Freedom
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.response import Response
from obslearn.model.operators.combinations import Rescaled
from obslearn.model.sensors.noise import COUNTS, PROPORTIONAL
from obslearn.support.arrays import Array, EnsembleFunction, Mask, apply_to_rows
from obslearn.support.errors import BlowUpError


@dataclass(frozen=True)
class Guess:
    """The first guess, with each sensor standardised over the climate."""

    function: EnsembleFunction
    slopes: Array
    """(sensors, size): its best linear fit to the standardised state."""
    names: Mask
    """(sensors, size): the components that it depends on."""
    is_affine: bool

    @staticmethod
    def standardised(guess: EnsembleFunction, climate: Climate) -> "Guess":
        """From a function of ensembles in any units."""
        states = climate.sample
        readings = apply_to_rows(guess, states)
        if not np.isfinite(readings).all():
            raise BlowUpError(
                f"{getattr(guess, 'name', 'the first guess')} gave readings that are not finite on "
                "a free run of the dynamics. Make it finite for every state."
            )
        mean, std = readings.mean(axis=0), readings.std(axis=0)
        gain = 1 / np.where(std > 1e-12 * np.abs(mean), std, np.inf)
        function, scaled = Rescaled(guess, gain, -gain * mean), gain * (readings - mean)
        features = np.column_stack([np.ones(len(states)), climate.standardise(states)])
        linear = np.linalg.lstsq(features, scaled, rcond=1e-8)[0]
        few = states[:: 1 + len(states) // 64]
        usual, names = apply_to_rows(function, few), []
        for axis in np.eye(len(climate.mean), dtype=bool):
            changed = apply_to_rows(function, np.where(axis, few[::-1], few))
            names.append((np.abs(changed - usual) > 1e-9).any(axis=0))
        named = np.transpose(names)
        is_affine = bool(np.abs(features @ linear - scaled).max() < 1e-6)
        return Guess(function, linear[1:].T * named, named, is_affine)


def blank(frame: Frame, guess: Guess | None = None, build_on: bool = True) -> Hypothesis:
    """A hypothesis in which only the stated responses depend on the state.

    All of a sensor's variance counts as noise, so that a wrong start is not trusted. With
    `build_on`, a guess that is not affine becomes a feature.
    """
    curved = guess.function if guess and build_on and not guess.is_affine else None
    freedoms = tuple(
        _freedom(frame, sensor, None if guess is None else guess.names[place], curved is not None)
        for place, sensor in enumerate(frame.sensors)
    )
    powers, given = frame.kinds.powers, frame.given_noise_std
    noise_std = (np.maximum(np.abs(frame.level), 1e-3) ** powers + (powers == PROPORTIONAL)) ** -0.5
    return Hypothesis(
        frame,
        curved,
        freedoms,
        tuple(_flat(frame, place, freedom) for place, freedom in enumerate(freedoms)),
        np.where(np.isnan(given), noise_std, np.maximum(given, noise_std)),
        frame.climate.system.noise_std,
        np.array([frame.found.get(at, one.value) for at, one in enumerate(frame.constants)]),
        BiasStates.of_drifting(np.array([s.drift for s in frame.sensors]) & (frame.spread > 0)),
    )


def _freedom(frame: Frame, sensor: Sensor, named: Mask | None, has_curved_guess: bool) -> Freedom:
    width = 1 + len(frame.mean)
    required, allowed = np.zeros((2, width + has_curved_guess), bool)
    components, inputs = slice(1, 1 + frame.size), slice(1 + frame.size, width)
    if sensor.response is not None:
        return Freedom(required, allowed, False, width, inputs)
    required[0] = allowed[0] = True
    allowed[components if sensor.reads is None else np.add(sensor.reads, 1)] = True
    if has_curved_guess and named is not None:
        keeps_to_reads = not (named & ~allowed[components]).any()
        usable = named.any() and keeps_to_reads and sensor.power != COUNTS
        usable = usable and not (sensor.affine or sensor.monotone)
        required[-1] = allowed[-1] = usable
    if sensor.reads is not None or named is None:
        required = allowed
    elif not required[width:].any():
        required[components] = named
    # A curve could only follow the first few turns of a sensor that goes round.
    curves = not sensor.affine and not sensor.period
    return Freedom(required, allowed, curves, width, inputs, monotone=sensor.monotone)


def _flat(frame: Frame, place: int, freedom: Freedom) -> Response:
    sensor, linear = frame.sensors[place], np.zeros(len(freedom.required))
    if sensor.response is None:
        exponential = sensor.power == COUNTS and frame.level[place] > 0
        linear[0] = np.log(frame.level[place]) if exponential else frame.level[place]
        return Response(linear, freedom.required, (), bool(exponential))
    linear[0] = -frame.centre[place]
    if isinstance(sensor.response, np.ndarray | SparseGains):
        gains = sensor.response[: len(frame.mean)]
        linear[: freedom.width] += np.append(gains @ frame.mean, gains * frame.std)
    return Response(linear / (frame.spread[place] or 1), freedom.required)
