"""A run's model with a block of further numbers for each cause, all compiled into one program.

A fit bends its responses and its noise to make up for a fault. So what a fit was free to choose has
its numbers too, or no cause would get its due. At `Alternatives.start` it is the model itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obslearn.diagnostics.causes.finding import PACE, Premises
from obslearn.model.augmented import StateSpaceModel
from obslearn.model.dynamics import stepping
from obslearn.model.expressions.graph import Op, apply, curve, dot, each, number
from obslearn.model.parameters import VAGUE, Block, Constant, Parameters, block_of
from obslearn.model.posterior import with_values
from obslearn.model.sensors.noise import POWER
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Indices

WAVES = 7
"""Half waves over the record, which a drift is made of."""

_KNOTS = 4 * WAVES + 1
_MOST_SEPARATE = 20  # Components and sensors. More share the numbers of their noise.
_MOST_CROSS_TERMS = 24  # With more sensors times components, only gains and offsets are free.
_CROSS_TERM = 0.3  # A plausible one, in spreads of the sensor per spread of the component.
_LEAST_VARIANCE = 1e-4  # Of what the model has.


@dataclass(frozen=True)
class Scales:
    """The mean, the spread and the error of a step's forecast: (3, size) and (3, sensors)."""

    states: Array
    readings: Array


@dataclass(frozen=True)
class Examined:
    """Where causes are looked for."""

    sensors: Sequence[int]
    components: Sequence[int]
    columns: Array
    """(steps, count): standardised series that may push a component, or that a sensor may read."""


class Alternatives:
    """Its further inputs are the step's number, and then the columns.

    An amount of 1 is large for any effect, but plausible.
    """

    def __init__(
        self, model: Model, inputs: int, premises: Premises, scales: Scales, examined: Examined
    ) -> None:
        self.model, self.premises, self.scales, self.examined = model, premises, scales, examined
        self.inputs = 1 + examined.columns.shape[1]
        self._blocks: dict[str, Block] = {}
        self._numbers: dict[str, Any] = {}
        self._refitted: list[str] = []
        self._is_small = model.system.size + model.sensors <= _MOST_SEPARATE
        amended = self._with_noise(self._with_constants(model))
        self._add_effects()
        self.parameters = Parameters(self._blocks)
        self.start, self.refitted = self.parameters.all.values, self.places(*self._refitted)
        self.space = StateSpaceModel.of(amended, inputs, len(self.start), amendment=self)

    def places(self, *names: str) -> Indices:
        """Of these blocks' numbers."""
        places = self.parameters.places
        return np.array([one for name in names for one in np.r_[places[name]]], np.int64)

    def value_of(self, name: str, vector: Array) -> float:
        """Of a constant, or of the pace."""
        return float(self.constants[name].unscaled(vector[self.places(f"constant {name}")[0]]))

    def right_side(self, right: list[Any], state: list[Any], inputs: list[Any]) -> list[Any]:
        """The tendency, or the next state, with the pace and the pushes."""
        advance, pace = self.model.system.advance, self._pace
        if hasattr(advance, "substeps"):
            right, length = [pace * one for one in right], float(getattr(advance, "dt", 1))
        else:  # A step function has no dt to change, so a parabola is laid through two steps.
            again = stepping.right_side(self._advance, right, inputs[: -self.inputs], 1.0)
            right, length = (
                [
                    first + (pace - 1) * (first - x + pace / 2 * (second - 2 * first + x))
                    for x, first, second in zip(state, right, again, strict=True)
                ],
                1.0,
            )
        columns = [1.0, *inputs[len(inputs) - self.inputs + 1 :]]
        for component in self.examined.components:
            amounts = self._numbers[f"push {component}"] * self.scales.states[1, component] / length
            right[component] = dot(amounts, columns, right[component])
        return right

    def responses(self, responses: list[Any], state: list[Any], inputs: list[Any]) -> list[Any]:
        """With other offsets and gains, which may drift or jump."""
        (step, *columns), amended = inputs[-self.inputs :], list(responses)
        ages = np.linspace(0, 1, _KNOTS)
        waves = np.column_stack([2 * ages - 1, np.cos(np.pi * np.outer(ages, range(2, WAVES + 1)))])
        position = step * ((_KNOTS - 1) / len(self.examined.columns))
        pairs = zip(state, *self.scales.states[:2], strict=True)
        crossed = [(x - mean) * (_CROSS_TERM / spread) for x, mean, spread in pairs]
        for sensor, response in enumerate(responses):
            if (own := self._numbers.get(f"response {sensor}")) is None:
                continue
            offset, gain = dot(own[2:], crossed[: len(own) - 2], own[0]), own[1]
            if sensor in self.examined.sensors:
                jump, scaling, first = self._numbers[f"change {sensor}"]
                drifts = self._numbers[f"drift {sensor}"].reshape(2, WAVES) @ waves.T
                is_later = apply(Op.LESS_EQUAL, first, step)
                offset = dot(self._numbers[f"reads {sensor}"], columns, offset)
                offset += curve(position, drifts[0]) + jump * is_later
                gain += curve(position, drifts[1]) + scaling * is_later
            mean, spread = self.scales.readings[:2, sensor]
            amended[sensor] = response + offset * spread + gain * (response - mean)
        return amended

    def _add(self, name: str, block: Block, is_refitted: bool = False) -> Any:
        first = sum(len(one.values) for one in self._blocks.values())
        numbers = np.array([number(first + place) for place in range(len(block.values))], object)
        self._blocks[name], self._numbers[name] = block, numbers
        self._refitted += [name] * is_refitted
        return numbers

    def _with_constants(self, model: Model) -> Model:
        def opened(constant: Constant, name: str, is_refitted: bool) -> Constant:
            scaled = self._add(name, block_of([constant], [constant.value]), is_refitted)[0]
            value = constant.unscaled(scaled)
            return replace(constant, value=value, is_logarithmic=constant.by_logarithm)

        self.constants = {
            name: Constant(name, value, is_logarithmic=value != 0)
            for name, value in {**self.premises.constants, PACE: 1.0}.items()
        }
        kept = [
            opened(one, f"learned {place}", True) if self.premises.is_fit else one
            for place, one in enumerate(model.constants)
            if one.sensor is not None or one.name not in self.constants
        ]
        *doubted, pace = (opened(one, f"constant {n}", False) for n, one in self.constants.items())
        model = with_values(model, (*kept, *doubted))
        self._pace, self._advance = pace.value, model.system.advance
        return model

    def _with_noise(self, model: Model) -> Model:
        """Its numbers are variances, since from a logarithm none climbs back that has vanished."""

        def opened(name: str, stds: Array, errors: Array | float, floors: Any = 0.0) -> Any:
            live = np.flatnonzero(np.isfinite(stds) & (stds > 0))
            units, found = np.hypot(stds, errors / 10)[live] ** 2, stds.astype(object)
            variances, least = stds[live] ** 2, (floors + 0 * np.nan_to_num(stds))[live] ** 2
            values, low = variances / units, np.maximum(least, _LEAST_VARIANCE * variances) / units
            if not self._is_small and len(live):
                values, low, units = np.ones(1), np.array([np.max(low / values)]), variances
            block = Block.of(values, np.minimum(low, values), prior_std=np.inf, units=np.inf)
            found[live] = each(Op.SQRT, self._add(name, block, True) * units)
            return found

        system, biases, pushes = model.system, model.biases, model.pushes
        floors = 0.0 if self.premises.floors is None else self.premises.floors
        noise = opened("system noise", system.noise_std, self.scales.states[2], floors)
        sizes = np.abs(self.scales.readings[0]) ** model.kinds_table[:, POWER] + 1e-300
        white = opened("sensor noise", model.sensor_noise_std, self.scales.readings[2] / sizes**0.5)
        if biases:
            biases = replace(biases, noise_std=opened("biases", biases.noise_std, 0.0))
        if pushes:
            pushes = replace(pushes, sizes=opened("pushes", pushes.sizes, 0.0))
        system = replace(system, noise_std=noise)
        return replace(model, system=system, sensor_noise_std=white, biases=biases, pushes=pushes)

    def _add_effects(self) -> None:
        def amounts(count: int) -> Block:
            return Block.of(np.zeros(count), prior_std=1.0)

        size, examined = self.model.system.size, self.examined
        cross_terms = size * (size * self.model.sensors <= _MOST_CROSS_TERMS)
        for sensor, is_fitted in enumerate(self.premises.fitted.tolist()):
            if sensor in examined.sensors or (is_fitted and self._is_small):
                self._add(f"response {sensor}", amounts(2 + cross_terms * is_fitted), is_fitted)
        for sensor in examined.sensors:
            self._add(f"drift {sensor}", amounts(2 * WAVES))
            self._add(f"change {sensor}", Block.of(np.zeros(3), prior_std=[1, 1, np.inf]))
            self._add(f"reads {sensor}", amounts(self.inputs - 1))
        for component in examined.components:
            self._add(f"push {component}", Block.of(np.zeros(self.inputs), prior_std=VAGUE))
