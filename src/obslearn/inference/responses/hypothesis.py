"""Everything that is learned, and the model that it stands for."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obslearn.inference.records import Climate
from obslearn.inference.responses.biases import BiasStates
from obslearn.inference.responses.frame import Frame, Freedom
from obslearn.inference.responses.regression import SMOOTHINGS
from obslearn.inference.responses.response import KNOTS, ROUGHNESS, Response
from obslearn.inference.responses.terms import Kind, Term, with_terms
from obslearn.model.augmented import StateSpaceModel
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.expressions.graph import Op, each, number
from obslearn.model.operators.affine import Affine
from obslearn.model.operators.combinations import OfState, Rescaled, Sum
from obslearn.model.operators.responses import Responses
from obslearn.model.operators.stated import Stated, constants_for
from obslearn.model.parameters import Block, Constant, Parameters, block_of, constants_of
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import COUNTS, ReadingKinds
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.model.unevenness import Unevenness
from obslearn.support.arrays import Array, EnsembleFunction

LEAST_NOISE = 1e-6
"""As a share of the spread. Below it, rounding in the filters would show."""

_MOST_NOISE = 30.0  # Likewise. Only noise that grows with small readings comes near it.
# The medians of the priors: of the readings' spread, and of the first value of the system noise.
USUAL_NOISE, USUAL_SYSTEM_NOISE = 0.1, 0.3
_MOST_PROGRAMS = 16


@dataclass(frozen=True)
class Layout:
    """Where the parts of a hypothesis lie in its vector."""

    sensor_noise: slice
    system_noise: slice
    constants: slice
    terms: tuple[slice, ...]
    biases: slice
    responses: tuple[slice, ...]


class Curve(NamedTuple):
    """A ridge of a sensor or, if that is None, a term of the equations."""

    sensor: int | None
    place: int
    places: slice
    """In the vector."""
    precision: Array
    """Of its prior."""
    tempering: float = 1.0


@dataclass(frozen=True)
class Hypothesis:
    """For standardised readings."""

    frame: Frame
    curved_guess: EnsembleFunction | None
    """A first guess that is not affine, standardised. It is each response's last feature."""
    freedoms: tuple[Freedom, ...]
    responses: tuple[Response, ...]
    sensor_noise_std: Array
    system_noise_std: Array
    constants: Array
    biases: BiasStates
    wary: bool = True
    """While the filter may be lost, the system noise must not rise: it would explain everything."""
    unevenness: Unevenness | None = None
    terms: tuple[Term, ...] = ()

    @property
    def structure(self) -> tuple[object, ...]:
        """Equal for hypotheses that differ only in their numbers."""
        terms = ((r.uses.tobytes(), len(r.ridges), r.exponential) for r in self.responses)
        others = ((term.kind, term.place, term.cells) for term in self.terms)
        return (*terms, *others, self.biases.sensors.tobytes())

    @property
    def is_tempered(self) -> bool:
        """Whether the states are held to the equations (see `em.lasting.unevenness_of`)."""
        return bool(self.unevenness and self.unevenness.tempers)

    @property
    def is_regression(self) -> bool:
        """Whether none of its numbers moves the states much, so that scoring would add nothing."""
        return self.is_tempered and not len(self.constants) + len(self.biases.sensors)

    @property
    def tempering(self) -> Array:
        """(sensors,): so many readings have the weight of one."""
        return self.unevenness.tempering if self.unevenness else np.ones(len(self.responses))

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
        terms += sum(min(len(term.block.values), 10) for term in self.terms)
        return float(terms + len(self.constants) + 2 * len(self.biases.sensors))

    @property
    def optional_terms(self) -> float:
        """The number of those that must earn their price. A curve also pays for its freedom."""
        pairs = zip(self.responses, self.freedoms, strict=True)
        count = sum((r.uses & freedom.optional).sum() + len(r.ridges) / 2 for r, freedom in pairs)
        count += sum(len(ridge.kinks) for one in self.responses for ridge in one.ridges) / 2
        for term in self.terms:
            free = int(np.count_nonzero(term.block.low < term.block.high))
            free = 0 if term.kind == "varies" else free - KNOTS * (term.kind == "correct")
            count += term.is_optional * (1 + free) / 2
        return float(count + self.biases.lasting.sum())

    @property
    def log_prior_of_jumps(self) -> float:
        """Of their being just where they are."""
        own = [(term.jumps, term.rate) for term in self.terms if term.kind == "jumps"]
        return float(sum(np.log(np.where(jumps, rate, 1 - rate)).sum() for jumps, rate in own))

    @property
    def constant_units(self) -> Array:
        """(constants,): how far each might be off before any reading is seen."""
        block, constants = block_of(self.frame.constants, self.constants), self.frame.constants
        moved = map(Constant.unscaled, constants, block.values + 1e-6 * block.units)
        return np.asarray(1e6 * np.abs(np.array(list(moved)) - self.constants))

    @cached_property
    def learned(self) -> tuple[Constant, ...]:
        """The constants, with their present values."""
        varying = {term.place for term in self.terms if term.kind == "varies"}
        return tuple(
            replace(one, value=value, is_logarithmic=one.by_logarithm, varies=place in varying)
            for place, (one, value) in enumerate(
                zip(self.frame.constants, self.constants.tolist(), strict=True)
            )
        )

    @property
    def system(self) -> System:
        """With the present constants and noise."""
        system = with_constants(self.frame.climate.system, constants_of(self.learned, None))
        return replace(system, noise_std=self.system_noise_std)

    @property
    def climate(self) -> Climate:
        """The frame's, with the present constants in its system."""
        return replace(self.frame.climate, system=self.system)

    def stated(self) -> list[Stated]:
        """The stated responses, in the sensors' own units."""
        return [one.with_constants(constants_for(self.learned, one)) for one in self.frame.stated]

    def places_of(self, kind: Kind) -> list[slice]:
        """In the vector, of its terms of one kind."""
        pairs = zip(self.terms, self.layout.terms, strict=True)
        return [places for term, places in pairs if term.kind == kind]

    def plus(self, *terms: Term) -> "Hypothesis":
        """With further terms. Those of varying constants stay in the constants' order."""
        ordered = sorted((*self.terms, *terms), key=lambda term: (term.kind, term.place))
        return replace(self, terms=tuple(ordered))

    def minus(self, kind: Kind) -> "Hypothesis":
        """Without the terms of one kind."""
        return replace(self, terms=tuple(term for term in self.terms if term.kind != kind))

    def with_jumps(self, jumps: Array) -> "Hypothesis":
        """With them at other steps."""
        terms = (replace(one, jumps=jumps) if one.kind == "jumps" else one for one in self.terms)
        return replace(self, terms=tuple(terms))

    def for_rows(self, steps: int, recordings: int) -> "Hypothesis":
        """Without what belongs to the rows that it was learned from."""
        terms = (
            replace(
                one,
                block=Block.of(
                    [0] * recordings, prior_std=one.block.prior_std[0], units=one.block.units[0]
                ),
            )
            if one.kind == "varies"
            else one
            for one in self.terms
        )
        return replace(self, terms=tuple(terms)).with_jumps(np.zeros(steps))

    def compiled(self, recording: Recording) -> StateSpaceModel:
        """Its model as a program, which serves every vector with the same zeros."""
        setting = recording.input_count, recording.intervals is None
        if setting not in self._spaces:
            self._spaces[setting] = self._compiled(*setting)
        return self._spaces[setting]

    @cached_property
    def _spaces(self) -> dict[tuple[int, bool], StateSpaceModel]:
        return {}

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _compiled(self, inputs: int, is_even: bool) -> StateSpaceModel:
        unknown = np.ones(len(self.vector()), bool)
        for response, places in zip(self.responses, self.layout.responses, strict=True):
            unknown[places] = response.may_move()
        factors = tuple(ridge.factor for response in self.responses for ridge in response.ridges)
        setting = inputs, len(unknown), is_even
        units = tuple(term.unit for term in self.terms)
        key = self.structure, unknown.tobytes(), factors, setting, units, self.curved_guess is None
        programs = self.frame.programs
        if key not in programs or programs[key][0] is not self.curved_guess:
            vector = np.array(
                [number(at) if one else 0.0 for at, one in enumerate(unknown)], object
            )
            model = self.with_vector(vector).model()
            programs[key] = self.curved_guess, StateSpaceModel.of(model, *setting)
            if len(programs) > _MOST_PROGRAMS:
                del programs[next(iter(programs))]
        plain = Model(self.frame.climate.system, np.copy, self.sensor_noise_std)
        kinds, events = replace(self.frame.kinds, periods=self.periods_in_force), self._events
        table = replace(plain, kinds=kinds, unevenness=self.unevenness, events=events).kinds_table
        rate = sum(term.rate for term in self.terms if term.kind == "jumps")
        space: StateSpaceModel = programs[key][1]
        return replace(space, kinds=table, jump_rate=float(rate))

    @property
    def _events(self) -> Array:
        return np.asarray(1 / np.where(self.frame.spread > 0, self.frame.spread, 1))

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
        model = Model(
            self.system,
            operator,
            noise_std,
            frame.reads_inputs,
            kinds if kinds.table[:, :3].any() else None,
            self.biases.of_model(frame.steps, centre, spread),
            unevenness=self.unevenness,
            constants=self.learned,
            events=1.0 if in_units else self._events,
        )
        return with_terms(model, self.terms, frame, spread) if self.terms else model

    @property
    def periods_in_force(self) -> Array:
        """(sensors,). Until a learned response can tell the turn, the unwrapped readings do."""
        periods = self.frame.kinds.periods
        if not periods.any() or self.sensor_noise_std.dtype == object:
            return periods
        stated = np.array([not response.uses.any() for response in self.responses])
        return np.where(stated | (8 * self.sensor_noise_std < periods), periods, 0)

    def operator(self, in_units: bool = False) -> EnsembleFunction:
        """From the variables to the readings, without any drift."""
        frame, (centre, spread) = self.frame, self._scales(in_units)
        learned = responses_of(self, centre, spread)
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
        places, terms = list(self._blocks.places.values()), 3 + len(self.terms)
        first, rest = places[:3], places[terms:]
        return Layout(
            first[0], first[1], first[2], tuple(places[3:terms]), rest[0], tuple(rest[1:])
        )

    @property
    def of_responses(self) -> slice:
        """Their entries in its vector."""
        return slice(self.layout.responses[0].start, None)

    @cached_property
    def curves(self) -> list[Curve]:
        """Those of the responses, then those of the equations."""
        curves = []
        for sensor, (response, part) in enumerate(
            zip(self.responses, self.layout.responses, strict=True)
        ):
            for place, (own, _) in enumerate(response.layout()):
                weight = response.ridges[place].smoothing / self.sensor_noise_std[sensor] ** 2
                places = slice(part.start + own.start, part.start + own.stop)
                curves.append(
                    Curve(
                        sensor,
                        place,
                        places,
                        weight * response.ridges[place].roughness,
                        self.tempering[sensor],
                    )
                )
        for place, (term, part) in enumerate(zip(self.terms, self.layout.terms, strict=True)):
            if term.kind == "correct":
                places = slice(part.start, part.start + KNOTS)
                curves.append(Curve(None, place, places, term.smoothing * ROUGHNESS))
        return curves

    def smoothed_by(self, curve: Curve, multiple: float, steps: int) -> "Hypothesis":
        """With one curve so many times as stiff. Shapes that only the prior holds shrink too."""
        responses, terms = list(self.responses), list(self.terms)
        if curve.sensor is None:
            smoothing = np.clip(multiple * terms[curve.place].smoothing, 1e-2, 1e16)
            terms[curve.place] = replace(terms[curve.place], smoothing=float(smoothing))
        else:
            ridges = list(responses[curve.sensor].ridges)
            old = ridges[curve.place]
            smoothing = np.clip(multiple * old.smoothing, 1e-3 * SMOOTHINGS[0], SMOOTHINGS[-1])
            new = replace(old, smoothing=float(smoothing))
            held = old.curve - new.shapes(steps).T @ (new.shapes(steps) @ old.curve)
            shrunk = old.curve - max(1 - old.smoothing / new.smoothing, 0) * held
            ridges[curve.place] = replace(new, curve=shrunk)
            responses[curve.sensor] = replace(responses[curve.sensor], ridges=tuple(ridges))
        return replace(self, responses=tuple(responses), terms=tuple(terms))

    @cached_property
    def parameters(self) -> Parameters:
        """Its numbers with their limits and their priors."""
        penalties = tuple((curve.places, curve.precision) for curve in self.curves)
        lines = tuple(
            (c.places, self.terms[c.place].penalty) for c in self.curves if c.sensor is None
        )
        return Parameters(self._blocks.blocks, penalties + lines)

    @cached_property
    def _blocks(self) -> Parameters:
        """No sensor is more precise than its rounding, nor a counter than Poisson's law allows;
        otherwise a rare count could pass for wild."""
        frame, climate, given = self.frame, self.frame.climate, self.frame.given_noise_std
        counts = frame.kinds.powers == COUNTS
        rounding = np.maximum(frame.resolution / np.sqrt(12), LEAST_NOISE)
        least = np.where(counts, 1 / frame.noise_units, rounding)
        ends = np.where(np.isnan(given), [least, np.maximum(least, _MOST_NOISE)], given)
        sensors = self.sensor_noise_std, *ends, np.where(counts, least, USUAL_NOISE)
        first = climate.system.noise_std
        most = first if self.wary or climate.noise_known else np.maximum(2 * climate.std, first)
        fewest = most if climate.noise_known else np.minimum(LEAST_NOISE * climate.std, most)
        # Where only noise keeps the state moving, the initial spread is all that tells its scale.
        shares = np.maximum(climate.system.initial_std / climate.std, USUAL_SYSTEM_NOISE)
        system = self.system_noise_std, fewest, most, shares * first
        blocks = {
            "sensor noise": Block.of_sizes(*sensors),
            "system noise": Block.of_sizes(*system),
            "constants": block_of(frame.constants, self.constants),
            **{f"term {place}": term.block for place, term in enumerate(self.terms)},
            "biases": self.biases.block(),
            **{f"response {place}": one.block for place, one in enumerate(self.responses)},
        }
        return Parameters(blocks)

    def vector(self) -> Array:
        """Its numbers, on the scales that they are learned on."""
        return self._blocks.all.values.copy()

    def with_vector(self, vector: Array) -> "Hypothesis":
        """The inverse of `vector`, also for expressions. What is unchanged stays exactly so."""
        layout, changed = self.layout, vector != self._blocks.all.values
        responses = tuple(
            response.with_vector(vector[part]) if changed[part].any() else response
            for response, part in zip(self.responses, layout.responses, strict=True)
        )
        constants = list(map(Constant.unscaled, self.frame.constants, vector[layout.constants]))
        known = self.frame.climate.noise_known
        return replace(
            self,
            responses=responses,
            sensor_noise_std=each(Op.EXP, vector[layout.sensor_noise]),
            system_noise_std=self.system_noise_std
            if known
            else each(Op.EXP, vector[layout.system_noise]),
            constants=np.where(changed[layout.constants], constants, self.constants),
            terms=tuple(map(Term.with_values, self.terms, (vector[at] for at in layout.terms))),
            biases=self.biases.with_vector(vector[layout.biases]),
        )

    def limits(self) -> Array:
        """(2, numbers): the lowest and the highest vector. They are equal for what is given."""
        return np.array([self._blocks.all.low, self._blocks.all.high])

    def allowed(self, vectors: Array) -> Array:
        """The nearest vectors (..., numbers) within the limits, and of the stated shapes."""
        vectors = self._blocks.clipped(vectors)
        for sensor in (place for place, one in enumerate(self.freedoms) if one.monotone):
            response, places = self.responses[sensor], self.layout.responses[sensor]
            for vector in np.atleast_2d(vectors):
                vector[places] = response.with_vector(vector[places]).monotone().vector()
        return vectors

    def moved_to(self, vector: Array) -> "Hypothesis":
        """`with_vector`, as far as that is allowed."""
        return self.with_vector(self.allowed(vector))


def responses_of(hypothesis: Hypothesis, centre: Array, spread: Array) -> Responses:
    """The learned part of its operator. The readings are scaled by `spread` and shifted by
    `centre`, both (sensors,)."""
    frame, responses = hypothesis.frame, hypothesis.responses
    width = 1 + len(frame.mean)
    exponential = np.array([response.exponential for response in responses])
    gain = np.where(exponential, 1, spread)
    linear = gain[:, None] * frame.of_variables(np.array([r.linear[:width] for r in responses]))
    linear[:, 0] += np.where(exponential, np.log(spread + 1e-300), centre)
    ridges = [ridge for response in responses for ridge in response.ridges]
    targets = np.repeat(np.arange(len(responses)), [len(r.ridges) for r in responses])
    return Responses(
        linear[None],
        frame.of_variables(np.reshape([ridge.projection for ridge in ridges], (1, -1, width))),
        np.reshape([ridge.curve for ridge in ridges], (1, -1, KNOTS)) * gain[targets, None],
        frame.of_variables(np.eye(width)[[ridge.factor for ridge in ridges]]),
        targets,
        np.flatnonzero(exponential),
    )
