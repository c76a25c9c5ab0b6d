"""A first look at a run: its scales, where its errors are restless, and what might drive it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from obslearn.diagnostics.causes.alternatives import Scales
from obslearn.diagnostics.causes.excerpt import Excerpt
from obslearn.diagnostics.causes.finding import Premises
from obslearn.diagnostics.causes.score_tests import restlessness
from obslearn.diagnostics.health import centre_and_spread
from obslearn.diagnostics.noise import usual_noise_std
from obslearn.diagnostics.run import belief_before
from obslearn.filters.batch import Batch, rows_of
from obslearn.filters.gaussian import BatchedModel
from obslearn.model.dynamics.constants import with_constants
from obslearn.model.operators.combinations import OfState, Rescaled, Sum
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Indices, apply_to_rows
from obslearn.support.errors import FunctionError
from obslearn.support.streams import stream

_EXAMINED = 3  # Sensors, and components: those whose errors are the most restless.
_MEMORIES = 0.7, 0.93  # Of a push from one step to the next: it lasts for 3 or 14 of them.
_OF_THE_STATE = 0.8  # A column of whose variance the state explains so much is another sensor.
_LOOSE = 0.15  # Noise, in spreads, with which a filter follows the readings under any equations.
_MOST_CONSTANTS = 12
_MOST_SCANNED = 20_000  # Steps, for swings.


@dataclass(frozen=True)
class Survey:
    """Its series have one row for each tested step."""

    excerpt: Excerpt
    states: Array
    corrections: Array
    """What the readings added to the states' forecasts."""
    innovations: Array
    """Standardised, and 0 where a reading is missing."""
    scales: Scales
    log_likelihood: float

    @staticmethod
    def of(batched: BatchedModel, excerpt: Excerpt, from_run: bool = True) -> "Survey":
        """By one pass of the Gaussian filter. Raises a FunctionError if that blows up."""
        run, model, steps = excerpt.run, batched.model, excerpt.steps
        batch, parts = Batch(batched.space, batched.numbers, batched.inflates), []
        for span, kept in zip(excerpt.spans, excerpt.kept, strict=True):
            belief = belief_before(span.start, batch, model, run.recording, run.estimates)
            rows = rows_of(run.recording[span], -1.0 if model.jumps else 0.0)
            trace = batch.run(belief if from_run else batch.start(), rows)
            scaled = trace.innovations[..., 0] * np.sqrt(trace.weights / trace.variances[..., 0])
            own = trace.means[:, :, : model.system.size, 0], scaled, trace.forecast_variances
            parts.append([part[kept] for part in (*own, trace.log_densities)])
        means, innovations, variances, densities = map(np.concatenate, zip(*parts, strict=True))
        if not np.isfinite(means).all():
            raise model.system.blow_up()
        states, corrections = means[:, 1], means[:, 1] - means[:, 0]
        errors = np.sqrt(np.mean(corrections**2, axis=0))
        spread = np.hypot(states.std(axis=0), run.estimates.std[steps].mean(axis=0)) + 1e-150
        centre, swing = centre_and_spread(run.recording.readings[steps])
        misses = np.sqrt(np.nan_to_num(np.median(variances, axis=0), posinf=1))
        readings = np.array([centre, np.where(swing > 0, swing, misses), misses])
        scales = Scales(np.array([states.mean(axis=0), spread, errors]), readings)
        return Survey(excerpt, states, corrections, innovations, scales, float(densities.sum()))

    @property
    def sensors(self) -> list[int]:
        """Those to examine."""
        forecasts = self.excerpt.run.estimates.forecast_mean[self.excerpt.steps]
        order = np.argsort(-restlessness(self.innovations, forecasts)).tolist()
        return [sensor for sensor in order if self.innovations[:, sensor].any()][:_EXAMINED]

    @property
    def components(self) -> list[int]:
        """Those to examine. Any that the fit has found pushed come first."""
        unrest, pushes = restlessness(self.corrections, self.states), self.excerpt.run.model.pushes
        unrest[pushes.components if pushes else []] = np.inf
        return list(map(int, np.argsort(-unrest, stable=True)[:_EXAMINED]))

    def recent_corrections(self, component: int) -> list[Array]:
        """Columns (all steps,) that rest on no later reading: a short and a long average."""
        columns = np.zeros((len(_MEMORIES), len(self.excerpt.run.recording)))
        own = self.corrections[:, component] / self.scales.states[1, component]
        for column, kept in zip(columns, _MEMORIES, strict=True):
            fading = (1 - kept) * kept ** np.arange(4 / (1 - kept))
            # An input may go straight to its next value, which must not yet be known.
            late = int(getattr(self.excerpt.run.model.system.advance, "interpolate", False))
            column[self.excerpt.steps] = np.convolve(own, np.pad(fading, (late, 0)))[: len(own)]
        return list(columns)

    def drivers(self, premises: Premises) -> list[tuple[int, Array | None]]:
        """The sensor that is most like an input, if there are others, with its column. The states
        cannot foretell an input, so its errors last, or are wild."""
        errors, run = self.innovations, self.excerpt.run
        signs = np.sum(errors[1:] * errors[:-1], axis=0) + np.sum(errors**4, axis=0) ** 0.5
        sensor, is_lone = int(signs.argmax()), run.model.sensors < 2
        column = run.recording.readings[:, sensor]
        return [] if is_lone else [(sensor, self.as_input(column, premises.fitted[sensor]))]

    def as_input(self, column: Array, is_followed: bool = False) -> Array | None:
        """A column (all steps,), standardised and without gaps. None if it is constant, or merely
        follows the state, unless a fit may have made the state follow it."""
        known, steps = np.flatnonzero(np.isfinite(column)), self.excerpt.steps
        if len(known) < 2:
            return None
        series = np.interp(np.arange(len(column)), known, column[known])
        if not 0 < series[steps].std() < np.inf:
            return None
        series = (series - series[steps].mean()) / series[steps].std()
        states = (self.states - self.scales.states[0]) / self.scales.states[1]
        left = series[steps] - states @ np.linalg.lstsq(states, series[steps])[0]
        return series if is_followed or left.var() > 1 - _OF_THE_STATE else None


def swings_of(excerpt: Excerpt) -> Indices:
    """(sensors,): how often each response goes from well below its mean to well above, or back."""
    run = excerpt.run
    steps = slice(None, None, 1 + len(run.recording) // _MOST_SCANNED)
    inputs = None if run.recording.inputs is None else run.recording.inputs[steps]
    responses = run.model.respond(run.estimates.mean[steps], inputs)
    sides = np.trunc(2 * (responses - responses.mean(axis=0)) / (responses.std(axis=0) + 1e-300))
    return np.array([np.count_nonzero(np.diff(np.sign(one[one != 0]))) for one in sides.T])


def changeable(excerpt: Excerpt, constants: Mapping[str, float]) -> dict[str, float]:
    """Those that the equations take a slightly different value of, as they may not of a count."""
    run, step, found = excerpt.run, int(excerpt.steps[0]), dict[str, float]()
    drive, state = next(run.recording[step : step + 1].drives()), run.estimates.mean[step, :, None]
    for name, value in list(constants.items())[:_MOST_CONSTANTS]:
        with suppress(FunctionError):
            with_constants(run.model.system, {name: 1.001 * value}).step(state.copy(), drive)
            found[name] = value
    return found


def loosened(model: Model, excerpt: Excerpt, premises: Premises) -> Model:
    """A start for a run that was lost: with much noise, and the guess for the fitted responses,
    scaled so that a free run gives the readings' mean and spread."""
    recording, system = excerpt.run.recording, model.system
    plan, rng = next(recording[: len(excerpt.steps)].parts()), stream(excerpt.run.seed, "climate")
    path = system.free_run(system.initial_ensemble(8, rng), plan, rng)
    states = path.transpose(0, 2, 1).reshape(-1, system.size)
    centre, spread = centre_and_spread(recording.readings[excerpt.steps])
    units = usual_noise_std(np.ones(len(spread)), model.kinds, recording.readings[excerpt.steps])
    noise_std = np.where(np.isinf(model.sensor_noise_std), np.inf, _LOOSE * spread / units + 1e-150)
    system = replace(system, noise_std=np.hypot(system.noise_std, _LOOSE * states.std(axis=0)))
    model = replace(model, system=system, sensor_noise_std=noise_std, pushes=None)
    if premises.first_guess is None or not premises.fitted.any():
        return model
    guessed, own = apply_to_rows(premises.first_guess, states), 1.0 * premises.fitted
    gains = own * spread / np.where(guessed.std(axis=0) > 0, guessed.std(axis=0), np.inf)
    offsets = own * centre - gains * guessed.mean(axis=0)
    guess = Rescaled(OfState(premises.first_guess, system.size), gains, offsets)
    operator = Sum((guess, Rescaled(model.operator, 1 - own, 0 * own)))
    return replace(model, operator=operator, biases=None, shared_noise=None)
