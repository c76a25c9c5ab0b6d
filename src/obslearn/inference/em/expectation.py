"""The E-step: draw states that may have caused the readings, given the present hypothesis."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from obslearn.filters.loop import Estimates, Filter
from obslearn.filters.smoother import smoothed_paths
from obslearn.filters.standard import members_for
from obslearn.inference.confinement import confined_if_needed
from obslearn.inference.em.settings import EmSettings
from obslearn.inference.objective import Objective
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import GATE
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.streams import recycled_draws, stream

RAGGEDNESS = 0.01
"""Per reading: what an ensemble's log-likelihood can gain or lose by chance."""

# Of the climate's spread. A wider state has two modes too often, on Lorenz's systems.
_NARROW = 0.45
# Of the readings. With more, the filter may be lost, and only an ensemble recovers.
_MOST_WILD = 0.03
_LARGEST_SIZE = 12  # Of the augmented state. Beyond it an ensemble is quicker.
_STATES_WANTED = 10_000  # With so many, drawing them adds little to the error of a fit.


@dataclass(frozen=True)
class Expectation:
    """Paths that may have caused a recording, given a hypothesis."""

    hypothesis: Hypothesis
    estimates: Estimates
    """The filter's."""
    paths: Array
    """(copies, steps, size), with the sensors' hidden components after the state's."""
    recording: Recording
    """Without the wild readings, and those from before the filter had settled."""

    near: Array | None = None
    """What the last ensemble made of the states (see `Objective`)."""
    is_gaussian: bool = False
    """Whether the Gaussian filter stood in for the ensemble."""

    @property
    def score(self) -> float:
        """The log-likelihood per row."""
        counted = self.hypothesis.frame.counted(self.recording)
        return float(self.estimates.log_likelihoods[counted].mean())

    @property
    def innovations(self) -> Array:
        """(steps, sensors), over their predicted spread; NaN where no reading is learned from."""
        misses: Array = self.recording.readings - self.estimates.forecast_mean
        return misses / self.estimates.forecast_std

    @property
    def is_narrow(self) -> bool:
        """Whether the filter has the state so firmly that a Gaussian describes it."""
        wild, readings = self.estimates.wild, ~np.isnan(self.recording.readings)
        counted = self.hypothesis.frame.counted(self.recording)
        few_wild = wild[counted].sum() < _MOST_WILD * readings.sum()
        return bool(
            few_wild and _is_narrow(self.estimates.std[self.recording.is_read], self.hypothesis)
        )


def _is_narrow(stds: Array, hypothesis: Hypothesis) -> bool:
    spreads = np.sqrt(np.mean((stds / hypothesis.frame.climate.std) ** 2, axis=1))
    return bool(np.quantile(spreads, 0.9) < _NARROW)


@dataclass(frozen=True)
class Sampler:
    """Uses the same random numbers every time, so that a round is a smooth function.

    An ensemble copes with any start. Where the state is known well enough, the Gaussian filter does
    as well in a fraction of the time.
    """

    members: int
    seed: int
    settings: EmSettings

    def __call__(
        self, hypothesis: Hypothesis, recording: Recording, near: Array | None = None
    ) -> Expectation:
        """`near` is that of an earlier expectation of the same rows, or of fewer."""
        kept = int(np.clip(_STATES_WANTED // (2 * len(recording)), 1, min(4, self.members)))
        model, size = hypothesis.model(), hypothesis.frame.size + len(hypothesis.biases.sensors)
        must = not model.suits_ensembles
        may = self.settings.by_points and size <= _LARGEST_SIZE and not hypothesis.is_tempered
        may = may and (
            near is None
            or _is_narrow(near[1, : len(recording)][recording.is_read[: len(near[1])]], hypothesis)
        )
        if must or (may and not hypothesis.compiled(recording).program.calls):
            objective = Objective.of(hypothesis, recording, near)
            if drawn := objective.smoothed(hypothesis, kept, stream(self.seed, "em")):
                found = self._expectation(hypothesis, recording, *drawn)
                if must or found.is_narrow:
                    return replace(found, near=near, is_gaussian=True)
            elif must:
                raise model.system.blow_up()
        draw = partial(self._by_ensemble, hypothesis, recording, kept)
        found = confined_if_needed(draw, model, lambda: hypothesis.frame.climate)
        return replace(found, near=np.array([found.estimates.mean, found.estimates.std]))

    def _by_ensemble(
        self, hypothesis: Hypothesis, recording: Recording, kept: int, model: Model
    ) -> Expectation:
        rng = stream(self.seed, "em")
        parts = [self._paths(model, part, kept, rng) for part in recording.parts()]
        estimates = Estimates.join([estimates for estimates, _ in parts])
        paths = np.concatenate([paths for _, paths in parts], axis=1)
        return self._expectation(hypothesis, recording, estimates, paths)

    def _expectation(
        self, hypothesis: Hypothesis, recording: Recording, estimates: Estimates, drawn: Array
    ) -> Expectation:
        mean, members = drawn[:1], drawn[1:]
        # With its mirror image, a member's draw adds no noise to the mean.
        paths = np.vstack([members, 2 * mean - members])
        if hypothesis.is_tempered or not self.settings.member_states:
            paths = mean  # Draws from tempered readings scatter more than the readings do.
        unused = estimates.wild | ~hypothesis.frame.counted(recording)[:, None]
        used = recording.with_readings(np.where(unused, np.nan, recording.exact_readings))
        return Expectation(hypothesis, estimates, paths, used)

    def _paths(
        self, model: Model, recording: Recording, kept: int, rng: np.random.Generator
    ) -> tuple[Estimates, Array]:
        members = members_for(model, self.members)
        running = Filter(model, self.settings.analysis, members, rng, GATE, recycled_draws)
        if self.settings.smoother:
            return smoothed_paths(running, recording, kept)
        history: list[Array] = []
        estimates = running.run(recording, history)
        forecasts = np.array(history[::2]).transpose(2, 0, 1)
        return estimates, np.vstack([forecasts.mean(axis=0)[None], forecasts[:kept]])
