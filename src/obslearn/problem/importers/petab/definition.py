"""A PEtab problem as a `Definition`: equations without noise, and sensors stated in full."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from obslearn.inference.records import Sensor
from obslearn.model.dynamics.integrators import Clock, RungeKutta4
from obslearn.model.dynamics.scheme import Control
from obslearn.model.expressions.template import Formula
from obslearn.model.operators.combinations import Sum
from obslearn.model.operators.stated import Stated
from obslearn.model.parameters import Constant
from obslearn.model.sensors.noise import LAPLACE, NORMAL
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.model.user_function import UserFunction
from obslearn.problem.definition import Definition
from obslearn.problem.importers.petab.frames import WHEN, frames_of, sensor_names
from obslearn.problem.importers.petab.reading import read_study
from obslearn.problem.importers.petab.schedule import Stop, stops_of
from obslearn.problem.importers.petab.study import Parameter, Study
from obslearn.problem.importers.petab.translation import Translation, translated
from obslearn.problem.sensors import SensorEntries
from obslearn.problem.validation import Origin, validate
from obslearn.support.arrays import Array, Indices
from obslearn.support.errors import InputError
from obslearn.support.wording import listed

_MOST_COMPONENTS = 600  # Implicit steps hold a matrix of this size for each parameter.
_TOLERANCE = 1e-7  # Of one implicit step.
_SMALL = 1e-2  # Of a usual initial value. A species may matter long before it reaches that.


@dataclass(frozen=True, kw_only=True)
class PetabDefinition(Definition):
    """Its constants are the estimated parameters."""

    is_petab: ClassVar[bool] = True
    study: Study
    model: Model
    """At the nominal values, with no constants to learn."""
    frames: tuple[pd.DataFrame, ...]
    measured: Indices
    """The place among the study's measurements of each reading in the frames, sensor by sensor."""

    @property
    def sensor_names(self) -> tuple[str, ...]:
        """In the order of the model's."""
        return tuple(sensor_names(self.study).values())

    def by_measurement(self, forecasts: Array) -> Array:
        """The value for each measurement, from the sensors' (rows, sensors) in all frames."""
        is_logarithm = [bool(one.log_unit) for one in self.study.observables.values()]
        is_read = pd.concat(self.frames)[list(self.sensor_names)].notna().to_numpy()
        found = np.exp(forecasts, out=forecasts.copy(), where=is_logarithm)
        return np.asarray(found.T[is_read.T][np.argsort(self.measured)])

    def stated(self, sensors: tuple[str, ...]) -> tuple[Sensor, ...]:
        """For its own sensors alone."""
        if sensors != self.sensor_names:
            cause = f"its sensors are {listed(self.sensor_names)}, not {listed(sensors)}"
            raise InputError(f"{self.study.source}: {cause}.")
        operator: Any = self.model.operator
        return tuple(Sensor(response=form.function) for form in operator.terms)


def define_petab(path: Path) -> PetabDefinition:
    """Read it, and check it."""
    study, origin = read_study(path), Origin(path)
    names, stops = study.network.components, stops_of(study)
    if len(names) > _MOST_COMPONENTS:
        cause = f"its state has {len(names):,} components; the limit is {_MOST_COMPONENTS}"
        raise InputError(f"{study.network.source}: {cause}.")
    translation = translated(study, stops)
    estimated = {name: one for name, one in study.parameters.items() if one.is_estimated}
    nominal = {name: one.nominal for name, one in estimated.items()}
    dt = max(stop.clock for stop in stops) - min(stop.clock for stop in stops) or 1.0
    dynamics = {"parameters": nominal, "inputs": list(translation.inputs), "dt": dt, "noise_std": 0}
    keys = validate({"dynamics": dynamics, "observations": {"time": WHEN}}, origin)
    model = _model(study, translation, nominal, dt)
    return PetabDefinition(
        keys,
        origin,
        names,
        model.system,
        None,
        tuple(map(_constant, estimated, estimated.values())),
        SensorEntries.checked(keys, names, origin, {}, nominal),
        study=study,
        model=model,
        frames=tuple(frames_of(study, stops, translation)),
        measured=_measured(study, stops),
    )


def _constant(name: str, parameter: Parameter) -> Constant:
    """A nominal value may lie beyond its bounds, or be 0 on a logarithmic scale."""
    low, high, is_logarithmic = parameter.low, parameter.high, parameter.is_logarithmic
    value = min(max(parameter.nominal, low), high)
    value = value or min(high, 1.0) if is_logarithmic else value
    return Constant(name, value, low, high, is_logarithmic=is_logarithmic)


def _measured(study: Study, stops: Sequence[Stop]) -> Indices:
    return np.array(
        [one.measured[name] for name in study.observables for one in stops if name in one.measured]
    )


def _model(study: Study, translation: Translation, nominal: dict[str, float], dt: float) -> Model:
    size, sensors = len(study.network.states), len(study.observables)
    inputs = {name: place for place, name in enumerate(translation.inputs)}

    def function(formula: Formula, name: str) -> UserFunction:
        own = {name: nominal[name] for name in formula.names if name not in inputs}
        read = {name: inputs[name] for name in formula.names if name in inputs}
        return UserFunction(formula, name, len(formula.template.outputs), own, read, (*own,), size)

    def by_sensor(formulas: dict[str, Formula]) -> Sum:
        forms = enumerate(map(function, formulas.values(), formulas))
        return Sum(tuple(Stated(form, size, place, sensors) for place, form in forms))

    zeros, source = np.zeros(size), Path(study.network.source).name
    start = function(translation.start, "the initial state")
    first = np.abs(start(zeros[:, None], [column[0] for column in translation.inputs.values()]))
    usual = first[np.isfinite(first) & (first > 0)]
    scale = _SMALL * (float(np.median(usual)) if len(usual) else 1.0)
    advance = RungeKutta4(
        replace(function(translation.tendency, source), parameters=nominal),
        dt,
        clock=Clock(len(inputs) - 1, dt),
        control=Control((scale,) * size, _TOLERANCE, 0.0),
    )
    change = function(translation.change, "the conditions")
    return Model(
        System(advance, zeros, zeros, zeros, source, start=start, change=change),
        by_sensor(translation.responses),
        np.ones(sensors),
        reads_inputs=True,
        noise_scales=by_sensor(translation.scales),
        tails=np.array(
            [LAPLACE if one.is_laplace else NORMAL for one in study.observables.values()]
        ),
    )
