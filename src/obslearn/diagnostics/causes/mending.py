"""A model with other constants, another pace or other gains, and the way to the best such.

A fit bends its responses and its noise to make up for wrong equations. So whatever a fit was free
to choose is chosen anew in every trial, or no cause would get its due.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obslearn.diagnostics.causes.excerpt import Excerpt
from obslearn.diagnostics.causes.finding import PACE, Premises
from obslearn.diagnostics.causes.linearised import Linearised, linearise, stepped
from obslearn.diagnostics.causes.trial import Effects, Trial
from obslearn.diagnostics.health import centre_and_spread
from obslearn.diagnostics.noise import usual_noise_std
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.recording import Drive
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.arrays import Array, EnsembleFunction, Mask, apply_to_rows
from obslearn.support.errors import FunctionError
from obslearn.support.streams import stream

_NUDGE = 1e-3  # Of a constant, for its derivative.
_MOST_ROUNDS, _LEAST_GAIN = 6, 1.0  # Of Gauss and Newton's method, and in log-likelihood.
_LONGEST_STRIDE = 0.6  # Of a constant in one round, so that it keeps its sign.
_MOST_CROSS_TERMS = 24  # With more sensors times components, only gains and offsets are free.
_CROSS_TERM = 0.3  # A plausible one, in spreads of the sensor per spread of the component.
_LOOSE = 0.15  # Noise, in spreads, with which a filter follows the readings under any equations.


@dataclass(frozen=True)
class Standing:
    """A trial in which all that the fit chose is free, and the constants that it has reached."""

    premises: Premises
    trial: Trial
    values: Mapping[str, float]
    """Of every constant, with the pace."""
    free: tuple[str, ...]
    """Their effects are the trial's last."""
    from_run: bool = True

    @staticmethod
    def of(premises: Premises, linear: Linearised, from_run: bool = True) -> "Standing":
        """With the noise as the model has it."""
        values, free = {**premises.constants, PACE: 1.0}, premises.learned
        trial = Trial(linear, _freedoms(premises, linear, values, free), linear.variances)
        return Standing(premises, trial, values, free, from_run)

    @property
    def floors(self) -> Array:
        """The least variances: a given system noise may prove too small, but is not cut."""
        linear = self.trial.linear
        floors, system = np.zeros(len(self.trial.variances)), linear.excerpt.run.model.system
        floors[: system.size] = system.noise_std**2 * self.premises.system_noise_known
        return floors

    def tuned(self, *more: Effects) -> "Standing":
        """With the best noise, and more effects."""
        effects = Effects.joined([self.trial.effects, *more])
        return replace(self, trial=self.trial.retuned(effects, self.floors))

    def effects_of(self, name: str) -> Effects:
        """Of doubling a constant, to first order."""
        return _effects_of(self.trial.linear, self.values, name)

    def mended(self, names: Sequence[str] = ()) -> "Standing":
        """With these constants free too, and linearised anew for as long as that gains."""
        best = replace(self.tuned(*map(self.effects_of, names)), free=(*self.free, *names))
        for _ in range(_MOST_ROUNDS):
            try:
                moved = best._moved()
            except FunctionError:
                break
            gain = moved.trial.log_likelihood - best.trial.log_likelihood
            # The first trial's likelihood is a promise of the linearised model. This one is kept.
            best = moved
            if abs(gain) < _LEAST_GAIN:
                break
        return best

    @property
    def has_settled(self) -> bool:
        """Whether the last constant is near its best value, and not on its way to 0 or beyond."""
        return bool(abs(self.trial.amounts[-1]) < _LONGEST_STRIDE / 2)

    def best_values(self) -> dict[str, float]:
        """Of the free constants."""
        amounts = self.trial.amounts[len(self.trial.amounts) - len(self.free) :]
        changes = zip(self.free, amounts.clip(-_LONGEST_STRIDE, _LONGEST_STRIDE), strict=True)
        return {n: self.values[n] + _unit(self.values[n]) * float(change) for n, change in changes}

    def _moved(self) -> "Standing":
        linear, values = self.trial.linear, {**self.values, **self.best_values()}
        model, stds = linear.model, np.sqrt(self.trial.variances)
        size, sensors = model.system.size, len(model.sensor_noise_std)
        system = _system_with(linear.excerpt.run.model.system, values)
        model = replace(
            model,
            system=replace(system, noise_std=stds[:size]),
            operator=_corrected(linear, self.premises, self.trial.amounts),
            sensor_noise_std=np.where(np.isinf(model.sensor_noise_std), np.inf, stds[-sensors:]),
            wander=model.wander and replace(model.wander, noise_std=stds[size:-sensors]),
        )
        linear = linearise(model, linear.excerpt, self.from_run, np.isnan(linear.residuals))
        effects = _freedoms(self.premises, linear, values, self.free)
        return replace(self, trial=Trial(linear, effects, linear.variances), values=values).tuned()


def loosened(model: Model, excerpt: Excerpt, guess: EnsembleFunction | None, fitted: Mask) -> Model:
    """A start for a fit that was lost: with much noise, and the guess for the `fitted` responses,
    scaled so that a free run gives the readings' mean and spread."""
    recording, system = excerpt.run.recording, model.system
    plan, rng = next(recording[: len(excerpt.kept)].parts()), stream(excerpt.run.seed, "climate")
    path = system.free_run(system.initial_ensemble(8, rng), plan, rng)
    states = path.transpose(0, 2, 1).reshape(-1, system.size)
    centre, spread = centre_and_spread(recording.readings[excerpt.steps])
    units = usual_noise_std(np.ones(len(spread)), model.kinds, recording.readings[excerpt.steps])
    noise_std = np.where(np.isinf(model.sensor_noise_std), np.inf, _LOOSE * spread / units + 1e-150)
    system = replace(system, noise_std=np.hypot(system.noise_std, _LOOSE * states.std(axis=0)))
    model = replace(model, system=system, sensor_noise_std=noise_std)
    if guess is None:
        return model
    guessed, learned = apply_to_rows(guess, states), model.operator
    gains = spread / np.where(guessed.std(axis=0) > 0, guessed.std(axis=0), np.inf)
    offsets = centre - gains * guessed.mean(axis=0)

    def operator(variables: Array) -> Array:
        scaled = gains[:, None] * guess(variables[: system.size]) + offsets[:, None]
        return np.where(fitted[:, None], scaled, learned(variables))

    return replace(model, operator=operator)


def recalibration(linear: Linearised, sensor: int) -> Array:
    """(steps, 2): what a change of a sensor's offset, and of its gain, does to its readings."""
    response = linear.responses[:, sensor]
    offset = np.full(len(response), linear.sensor_spread[sensor])
    return np.column_stack([offset, response - response.mean()])


def _cross_terms(linear: Linearised) -> tuple[Array, Array]:
    """The centre (size,) and the scales (terms, size) of the components that may join a sensor."""
    size, sensors = linear.model.system.size, linear.residuals.shape[1]
    scales = np.diag(_CROSS_TERM / linear.state_spread[:size])
    return linear.forecasts[:, :size].mean(axis=0), scales[
        : size * (size * sensors <= _MOST_CROSS_TERMS)
    ]


def _freedoms(
    premises: Premises, linear: Linearised, values: Mapping[str, float], free: Sequence[str]
) -> Effects:
    centre, scales = _cross_terms(linear)
    crossed = (linear.forecasts[:, : len(centre)] - centre) @ scales.T
    sensors, width = np.flatnonzero(premises.fitted), 2 + len(scales)
    shifts = np.zeros((*linear.residuals.shape, len(sensors), width))
    for place, sensor in enumerate(sensors.tolist()):
        own = recalibration(linear, sensor), linear.sensor_spread[sensor] * crossed
        shifts[:, sensor, place] = np.hstack(own)
    shifts = shifts.reshape(*linear.residuals.shape, len(sensors) * width)
    responses = Effects(np.zeros((*linear.origins.shape, shifts.shape[2])), shifts)
    return Effects.joined([responses, *(_effects_of(linear, values, name) for name in free)])


def _corrected(linear: Linearised, premises: Premises, amounts: Array) -> EnsembleFunction:
    """The operator with the amounts of the responses' effects in `_freedoms`."""
    (centre, scales), operator = _cross_terms(linear), linear.model.operator
    own = np.zeros((len(premises.fitted), 2 + len(scales)))
    own[premises.fitted] = amounts[: own[premises.fitted].size].reshape(-1, own.shape[1])
    matrix = linear.sensor_spread[:, None] * own[:, 2:] @ scales
    offsets = own[:, 0] * linear.sensor_spread - own[:, 1] * linear.responses.mean(axis=0)
    gains, offsets = 1 + own[:, 1, None], (offsets - matrix @ centre)[:, None]
    return lambda variables: (
        gains * operator(variables) + matrix @ variables[: len(centre)] + offsets
    )


def _effects_of(linear: Linearised, values: Mapping[str, float], name: str) -> Effects:
    system, drives = linear.excerpt.run.model.system, linear.excerpt.drives()
    nudged = {**values, name: values[name] + _NUDGE * _unit(values[name])}
    origins = linear.origins[:, : system.size, None]
    here, there = (stepped(_system_with(system, one), drives, origins) for one in (values, nudged))
    pushes = np.zeros((*linear.origins.shape, 1))
    pushes[:, : system.size] = np.nan_to_num((there - here) / _NUDGE, posinf=0, neginf=0)
    return Effects.on_state(linear, pushes)


def _unit(value: float) -> float:
    return value or 1.0


def _system_with(system: System, values: Mapping[str, float]) -> System:
    system = with_constants(system, {name: one for name, one in values.items() if name != PACE})
    advance: Any = system.advance
    if values[PACE] == 1:
        return system
    if getattr(advance, "dt", None):
        return replace(system, advance=replace(advance, dt=advance.dt * values[PACE]))
    return replace(system, advance=_paced(system, values[PACE]))


def _paced(system: System, pace: float) -> Callable[..., Array]:
    """A step function has no dt to change, so a parabola is laid through two of its steps."""

    def advance(ensemble: Array, drive: Drive | None = None) -> Array:
        first = system.bounded(system.step(ensemble, drive))
        bend = system.step(first, drive) - 2 * first + ensemble
        return ensemble + pace * (first - ensemble) + pace * (pace - 1) / 2 * bend

    return advance
