"""A model with its state augmented once, and compiled: what the Gaussian filter runs.

The augmented state holds the components, then the hidden states of drift and AR(1) noise, of shared
noise, of pushes, of lags, and last each recording's own constants. The numbers of a `Model` may be
expressions in a vector of parameters; one program then serves every value of that vector.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from operator import mul
from typing import Any, Protocol

import numpy as np

from obslearn.model.dynamics import stepping
from obslearn.model.expressions.graph import Op, apply, dot, variables
from obslearn.model.expressions.program import Program
from obslearn.model.operators.expressions import expressions_of
from obslearn.model.posterior import with_values
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array

TRANSITION, READINGS, START = range(stepping.SECTIONS, stepping.SECTIONS + 3)
"""The program's sections after those of the equations. Each gives two lists of values:

- from the state before a step: what is added to each component after it, or the next value of a
  hidden state; and the spread of the noise;
- each sensor's mean, and the scale of its noise;
- the mean at the start, and its spread.
"""

CLOCK = 4
"""Variables after the state and the inputs of two rows: the interval, the one before it, whether
this is a recording's first step, and whether the noise jumps in it."""


class Amendment(Protocol):
    """Further terms of the equations and the responses, with inputs of their own after the others.
    Each method is handed what it amends, the components, and all inputs."""

    inputs: int

    def right_side(self, right: list[Any], state: list[Any], inputs: list[Any]) -> list[Any]: ...

    def responses(self, responses: list[Any], state: list[Any], inputs: list[Any]) -> list[Any]: ...


@dataclass(frozen=True)
class StateSpaceModel:
    """The dynamics, the sensors and the start as one program."""

    program: Program
    scheme: stepping.Scheme
    kinds: Array
    """(sensors, 8): see `sensors.noise`."""
    bounds: Array
    """(2, states)"""
    is_exact: bool
    """Whether the state has no spread at all, so that one point follows it."""
    jump_rate: float = 0.0

    @property
    def size(self) -> int:
        """The number of components."""
        return int(self.scheme.bounds.shape[1])

    @property
    def states(self) -> int:
        """The size of the augmented state."""
        return int(self.bounds.shape[1])

    @property
    def points(self) -> int:
        """Of a sigma-point filter."""
        return 1 if self.is_exact else 2 * self.states + 1

    @staticmethod
    def of(
        model: Model,
        inputs: int,
        numbers: int = 0,
        even: bool = False,
        amendment: Amendment | None = None,
    ) -> "StateSpaceModel":
        """For recordings with so many inputs and, if `even`, no interval but dt."""
        inputs += amendment.inputs if amendment else 0
        parts = _Parts(model, inputs, even, amendment)
        system, states = parts.model.system, len(parts.state)
        bounds = np.array([[-np.inf], [np.inf]]) * np.ones(states)
        if system.bounds is not None:
            bounds[:, : system.size] = system.bounds
        scheme = stepping.scheme_of(system.advance, bounds[:, : system.size].copy(), inputs, states)
        transition, start = parts.transition(), parts.start()
        sections = [*stepping.sections_of(scheme, parts.right_side()), transition, parts.readings()]
        return StateSpaceModel(
            Program([*sections, start], states + 2 * inputs + CLOCK, numbers),
            scheme,
            model.kinds_table,
            bounds,
            all(spread == 0 for spread in (*transition[states:], *start[states:])),
            float(model.jumps.rate[0]) if model.jumps else 0.0,
        )

    def work(self, steps: int, batch_size: int, versions: int = 1) -> float:
        """Roughly the seconds that a filter takes, on the machine that set the budgets.

        A function that stays in Python is called for each of the `versions` of its constants.
        """
        states, sensors = self.states * (not self.is_exact), len(self.kinds)
        equations = stepping.work_of(self.scheme) * (self.program.instructions(0) + 3 * self.size)
        rest = self.program.instructions(TRANSITION) + 2 * self.program.instructions(READINGS)
        algebra = 2.2 * states**3 + (8 + 3 * sensors) * states**2
        each = 0.5 * (self.points * (equations + rest) + algebra) + 40 * sensors
        calls = 3e4 * versions * len(self.program.calls) * stepping.work_of(self.scheme) ** 0.5
        return float(1e-9 * steps * ((batch_size + 5) * each + 400 + calls))


def hidden_counts(model: Model) -> list[int]:
    """Of each kind of hidden state, in their order."""
    sensors, lags = len(model.sensor_noise_std), model.lags
    return [
        len(model.biases.sensors) if model.biases else 0,
        0 if model.shared_noise is None else len(model.shared_noise),
        len(model.pushes.components) if model.pushes else 0,
        sum(map(lags.count, range(sensors))) if lags else 0,
        model.varying,
    ]


class _Parts:
    """Writes the sections."""

    def __init__(self, model: Model, inputs: int, even: bool, amendment: Amendment | None) -> None:
        self.amendment, self.stated = amendment, inputs - (amendment.inputs if amendment else 0)
        ends = list(accumulate([model.system.size, *hidden_counts(model)]))
        self.state: list[Any] = variables(0, ends[-1])
        self.components, self.biases, self.factors, self.pushes, late, self.deviations = (
            self.state[first:end] for first, end in zip([0, *ends], ends, strict=False)
        )
        self.before, self.after = variables(ends[-1], inputs), variables(ends[-1] + inputs, inputs)
        clock: list[Any] = variables(ends[-1] + 2 * inputs, CLOCK)
        self.interval: Any = 1.0 if even else clock[0]
        self.earlier_interval: Any = 1.0 if even else clock[1]
        self.is_first, self.jumps = clock[2:]
        self.model, self.sensors = _with_own_constants(model, self.deviations), model.sensors
        own = iter(late)
        self.late = {
            sensor: [next(own) for _ in range(model.lags.count(sensor))]
            for sensor in range(self.sensors)
            if model.lags and model.lags.count(sensor)
        }

    def right_side(self) -> list[Any]:
        model = self.model
        right: list[Any] = stepping.right_side(
            model.system.advance, self.components, self.before[: self.stated], self.interval
        )
        if self.amendment:
            right = self.amendment.right_side(right, self.components, self.before)
        terms: list[tuple[int, Any]] = []
        if model.correction:
            function, places = model.correction.function, model.correction.components
            found = expressions_of(function, self.components + self.before, len(places))
            terms += zip(places, found, strict=True)
        if model.pushes:
            terms += zip(model.pushes.components, self.pushes, strict=True)
        length = 1.0 if hasattr(model.system.advance, "substeps") else self.interval
        for component, term in terms:
            right[component] = right[component] + length * term
        return right

    def transition(self) -> list[Any]:
        model, interval = self.model, self.interval
        values: list[Any] = [0.0] * model.system.size
        if model.system.change:
            values = model.system.change.expressions(self.components, self.after)
        for component, place in model.system.impulses:
            values[component] = values[component] + self.after[place]
        spreads = [std * apply(Op.SQRT, interval) for std in model.system.noise_std]
        if model.jumps:
            pairs = zip(spreads, model.jumps.sizes, strict=True)
            spreads = [apply(Op.SQRT, usual**2 + self.jumps * size**2) for usual, size in pairs]

        def fade(hidden: Sequence[Any], memories: Any, stds: Any) -> None:
            for value, memory, std in zip(hidden, memories, stds, strict=True):
                kept = apply(Op.POWER, memory, interval)
                growth = interval if memory == 1 else (1 - kept * kept) / (1 - memory * memory)
                values.append(kept * value)
                spreads.append(std * apply(Op.SQRT, growth))

        if model.biases:
            fade(self.biases, model.biases.memory, model.biases.noise_std)
        values += [0.0] * len(self.factors)
        spreads += [1.0] * len(self.factors)
        if model.pushes:
            memories: list[Any] = [apply(Op.EXP, -1 / time) for time in model.pushes.lifetimes]
            pushes = zip(model.pushes.sizes, memories, strict=True)
            fade(self.pushes, memories, [size * apply(Op.SQRT, 1 - m * m) for size, m in pushes])
        responses = self._responses(self.before) if self.late else []
        for sensor, hidden in self.late.items():
            assert model.lags
            stages = model.lags.stages(sensor, responses[sensor], hidden, self.earlier_interval)
            settled = [apply(Op.WHERE, self.is_first, stages[0], stage) for stage in stages]
            values += model.lags.carried(sensor, settled, interval)
        values += self.deviations
        return values + spreads + [0.0] * (len(values) - len(spreads))

    def readings(self) -> list[Any]:
        model, responses = self.model, self._responses(self.after)
        for sensor, hidden in self.late.items():
            assert model.lags
            *_, responses[sensor] = model.lags.stages(
                sensor, responses[sensor], hidden, self.interval
            )
        means = list(responses)
        if biases := model.biases:
            parts = self.biases, biases.sensors, biases.offsets, biases.gains
            for bias, sensor, offset, gain in zip(*parts, strict=True):
                means[sensor] += bias * apply(Op.MULTIPLY_ADD, gain, responses[sensor], offset)
        if model.shared_noise is not None:
            means = list(map(partial(dot, self.factors), model.shared_noise.T, means))
        scales = [1.0] * self.sensors
        if model.noise_scales:
            scales = expressions_of(model.noise_scales, self.components + self.after, self.sensors)
        return [*means, *map(mul, scales, model.sensor_noise_std)]

    def start(self) -> list[Any]:
        model, system = self.model, self.model.system
        means: list[Any] = [*system.initial_mean, *[0.0] * (len(self.state) - system.size)]
        for component, place in system.start_inputs:
            means[component] = self.after[place]
        if system.start:
            means[: system.size] = system.start.expressions([0.0] * system.size, self.after)
        spreads = [
            *system.initial_std,
            *(model.biases.initial_std if model.biases else ()),
            *[0.0] * len(self.factors),
            *(model.pushes.sizes if model.pushes else ()),
            *[0.0] * sum(map(len, self.late.values())),
            *(constant.spread for constant in model.constants if constant.varies),
        ]
        return means + spreads

    def _responses(self, inputs: Sequence[Any]) -> list[Any]:
        read = [*self.components, *inputs[: self.stated * self.model.reads_inputs]]
        found = expressions_of(self.model.operator, read, self.sensors)
        if self.amendment:
            return self.amendment.responses(found, self.components, list(inputs))
        return found


def _with_own_constants(model: Model, deviations: Sequence[Any]) -> Model:
    if not deviations:
        return model
    own = iter(deviations)
    constants = [
        replace(one, value=one.varied(one.value, next(own))) if one.varies else one
        for one in model.constants
    ]
    return with_values(model, tuple(constants))
