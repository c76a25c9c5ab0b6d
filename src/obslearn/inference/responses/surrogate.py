"""Everything that is learned, and the model that it stands for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from obslearn.inference.responses.disturbances import Disturbances
from obslearn.inference.responses.frame import Frame, Freedom
from obslearn.inference.responses.response import KNOTS, Response
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.operators.affine import Affine
from obslearn.model.operators.combinations import OfState, Rescaled, Sum
from obslearn.model.operators.responses import Responses
from obslearn.model.operators.stated import Stated
from obslearn.model.state_space import COUNTS, Model, ReadingKinds
from obslearn.model.unevenness import Unevenness
from obslearn.support.arrays import Array, EnsembleFunction

LEAST_NOISE = 1e-6
"""As a share of the spread. Below it, rounding in the filters would show."""

_MOST_NOISE = 30.0  # Likewise. Only noise that grows with small readings comes near it.


@dataclass(frozen=True)
class Layout:
    """Where the parts of a surrogate lie in its vector."""

    sensor_noise: slice
    system_noise: slice
    constants: slice
    disturbances: slice
    responses: tuple[slice, ...]


@dataclass(frozen=True)
class Surrogate:
    """For standardised readings."""

    frame: Frame
    curved_guess: EnsembleFunction | None
    """A first guess that is not affine, standardised. It is each response's last feature."""
    freedoms: tuple[Freedom, ...]
    responses: tuple[Response, ...]
    sensor_noise_std: Array
    system_noise_std: Array
    constants: Array
    disturbances: Disturbances
    wary: bool = True
    """While the filter may be lost, the system noise must not rise: it would explain everything."""
    unevenness: Unevenness | None = None

    @property
    def structure(self) -> tuple[object, ...]:
        """Equal for surrogates that differ only in their numbers."""
        terms = ((r.uses.tobytes(), len(r.ridges), r.exponential) for r in self.responses)
        return (*terms, len(self.disturbances.sensors))

    @property
    def is_diluted(self) -> bool:
        """Whether the states are held to the equations (see `em.lasting.unevenness_of`)."""
        return bool(self.unevenness and self.unevenness.dilutes)

    @property
    def is_regression(self) -> bool:
        """Whether none of its numbers moves the states much, so that a climb would add nothing."""
        return self.is_diluted and not len(self.constants) + len(self.disturbances.sensors)

    @property
    def dilution(self) -> Array:
        """(sensors,): so many readings have the weight of one."""
        return self.unevenness.dilution if self.unevenness else np.ones(len(self.responses))

    @property
    def weights(self) -> int:
        """The number of features in use, over all sensors."""
        return sum(int(response.uses.sum()) for response in self.responses)

    @property
    def has_joined(self) -> bool:
        """Whether a response uses a variable that neither the guess nor the user names."""
        pairs = zip(self.responses, self.freedoms, strict=True)
        return any((response.uses & freedom.optional).any() for response, freedom in pairs)

    @property
    def uses_all(self) -> bool:
        """Whether no variable is left that could join a response."""
        return self.weights == sum(np.count_nonzero(freedom.allowed) for freedom in self.freedoms)

    @property
    def numbers(self) -> float:
        """Roughly how many are fitted. A smooth curve takes about ten."""
        terms = self.weights + 10 * sum(len(response.ridges) for response in self.responses)
        return float(terms + len(self.constants) + 2 * len(self.disturbances.sensors))

    @property
    def constant_units(self) -> Array:
        """(constants,): how far each might be off before any reading is seen."""
        units = []
        for constant, value in zip(self.frame.constants, self.constants, strict=True):
            span = constant.high - constant.low
            size = max(abs(constant.value), abs(value)) if constant.value else max(abs(value), 1)
            units.append(span / 2 if not constant.value and span < np.inf else min(size, span / 2))
        return np.array(units)

    def constants_of(self, sensor: int | None) -> dict[str, float]:
        """Those of a sensor's stated response or, for None, of the equations."""
        pairs = zip(self.frame.constants, self.constants.tolist(), strict=True)
        return {constant.name: value for constant, value in pairs if constant.sensor == sensor}

    def stated(self) -> list[Stated]:
        """The stated responses, in the sensors' own units."""
        return [form.with_constants(self.constants_of(form.sensor)) for form in self.frame.stated]

    def model(self, in_units: bool = False) -> Model:
        """For standardised readings, or for those in the sensors' own units."""
        return self.around(self.operator(in_units), in_units)

    def around(self, operator: EnsembleFunction, in_units: bool = False) -> Model:
        """Its model, with an operator that is already built."""
        frame, kinds, noise_std = self.frame, self.frame.kinds, self.sensor_noise_std
        centre, spread = self._scales(in_units)
        if in_units:
            noise_std = np.where(spread > 0, noise_std * frame.noise_units, np.inf)
            floors, lowest = kinds.floors * spread**kinds.powers, centre + spread * kinds.lowest
            kinds = ReadingKinds(kinds.powers, floors, spread * kinds.periods, lowest)
        else:
            kinds = replace(kinds, periods=self.periods_in_force)
        return Model(
            replace(
                with_constants(frame.climate.system, self.constants_of(None)),
                noise_std=self.system_noise_std,
            ),
            operator,
            noise_std,
            frame.reads_inputs,
            kinds if kinds.table[:, :3].any() else None,
            self.disturbances.wander(frame.steps, centre, spread),
            unevenness=self.unevenness,
        )

    @property
    def periods_in_force(self) -> Array:
        """(sensors,). Until a learned response can tell the turn, the unwrapped readings do."""
        periods = self.frame.kinds.periods
        stated = np.array([not response.uses.any() for response in self.responses])
        return np.where(stated | (8 * self.sensor_noise_std < periods), periods, 0)

    def operator(self, in_units: bool = False) -> EnsembleFunction:
        """From the variables to the readings, without any drift."""
        frame, (centre, spread) = self.frame, self._scales(in_units)
        learned = responses_of([self], centre, spread)
        terms: list[EnsembleFunction] = [learned]
        if not len(learned.targets) and not len(learned.exponential):
            terms = [Affine(learned.linear[0, :, 1:].copy(), learned.linear[0, :, 0].copy())]
        zeros = np.zeros(len(spread))
        if self.curved_guess is not None:
            guess = (
                OfState(self.curved_guess, frame.size) if frame.reads_inputs else self.curved_guess
            )
            terms.append(Rescaled(guess, spread * self.guess_gains, zeros))
        for form in self.stated():
            gain = 1 / np.where(frame.spread > 0, frame.spread, 1)
            terms.append(form if in_units else Rescaled(form, gain, zeros))
        return terms[0] if len(terms) == 1 else Sum(tuple(terms))

    @property
    def guess_gains(self) -> Array:
        """(sensors,): the weight of the curved guess."""
        return np.array([response.linear[-1] for response in self.responses])

    def _scales(self, in_units: bool) -> tuple[Array, Array]:
        ones = np.ones(len(self.responses))
        return (self.frame.centre, self.frame.spread) if in_units else (0 * ones, ones)

    @cached_property
    def layout(self) -> Layout:
        """Of its vector."""
        ends = np.cumsum([len(part) for part in self._parts()]).tolist()
        slices = list(map(slice, [0, *ends], ends))
        return Layout(slices[0], slices[1], slices[2], slices[3], tuple(slices[4:]))

    def _parts(self) -> list[Array]:
        noises = (
            np.log(noise + 1e-300) for noise in (self.sensor_noise_std, self.system_noise_std)
        )
        responses = (response.vector() for response in self.responses)
        return [*noises, self.constants, self.disturbances.vector(), *responses]

    def vector(self) -> Array:
        """Its numbers, with the noise levels as logarithms."""
        return np.concatenate(self._parts())

    def with_vector(self, vector: Array) -> "Surrogate":
        """The inverse of `vector`. Noise levels that were given stay exactly as they are."""
        layout, changed = self.layout, vector != self.vector()
        responses = tuple(
            response.with_vector(vector[part]) if changed[part].any() else response
            for response, part in zip(self.responses, layout.responses, strict=True)
        )
        known = self.frame.climate.noise_known
        return replace(
            self,
            responses=responses,
            sensor_noise_std=np.exp(vector[layout.sensor_noise]),
            system_noise_std=self.system_noise_std
            if known
            else np.exp(vector[layout.system_noise]),
            constants=vector[layout.constants],
            disturbances=self.disturbances.with_vector(vector[layout.disturbances]),
        )

    def limits(self) -> Array:
        """(2, numbers): the lowest and the highest vector. They are equal for what is given.

        No sensor is more precise than its rounding, nor a counter than Poisson's law allows;
        otherwise a rare count could pass for wild.
        """
        frame, climate, layout = self.frame, self.frame.climate, self.layout
        limits = np.array([[-np.inf], [np.inf]]) * np.ones(len(self.vector()))
        given = frame.given_noise_std
        rounding = np.maximum(frame.resolution / np.sqrt(12), LEAST_NOISE)
        least = np.where(frame.kinds.powers == COUNTS, 1 / frame.noise_units, rounding)
        learned = [least, np.maximum(least, _MOST_NOISE)]
        limits[:, layout.sensor_noise] = np.log(np.where(np.isnan(given), learned, given))
        most = climate.system.noise_std if self.wary else 2 * climate.std
        ends = [most, most] if climate.noise_known else [LEAST_NOISE * climate.std, most]
        limits[:, layout.system_noise] = np.log(np.array(ends) + 1e-300)
        limits[:, layout.constants] = [
            [c.low for c in frame.constants],
            [c.high for c in frame.constants],
        ]
        limits[:, layout.disturbances] = self.disturbances.limits()
        return np.asarray(limits)

    def moved_to(self, vector: Array) -> "Surrogate":
        """`with_vector`, within the limits."""
        return self.with_vector(np.clip(vector, *self.limits()))


def responses_of(surrogates: Sequence[Surrogate], centre: Array, spread: Array) -> Responses:
    """The learned part of the operators of surrogates with one structure, in one lane each.

    The readings are scaled by `spread` and shifted by `centre`, both (sensors,).
    """
    frame, responses = surrogates[0].frame, surrogates[0].responses
    width = 1 + len(frame.mean)
    to_features = np.diag(np.append(1, 1 / frame.std))
    to_features[1:, 0] = -frame.mean / frame.std
    exponential = np.array([response.exponential for response in responses])
    gain = np.where(exponential, 1, spread)
    linear = np.array([[r.linear[:width] for r in one.responses] for one in surrogates])
    linear = gain[:, None] * linear @ to_features
    linear[:, :, 0] += np.where(exponential, np.log(spread + 1e-300), centre)
    ridges = [[ridge for r in one.responses for ridge in r.ridges] for one in surrogates]
    targets = np.repeat(np.arange(len(responses)), [len(r.ridges) for r in responses])
    shape = len(surrogates), len(targets)
    return Responses(
        linear,
        np.reshape([[r.projection for r in lane] for lane in ridges], (*shape, width))
        @ to_features,
        np.reshape([[r.curve for r in lane] for lane in ridges], (*shape, KNOTS))
        * gain[targets, None],
        to_features[[ridge.factor for ridge in ridges[0]]],
        targets,
        np.flatnonzero(exponential),
    )
