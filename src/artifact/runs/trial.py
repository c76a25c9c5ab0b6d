"""One seed of one benchmark case, and how a model is scored on its held-out steps."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, nan

import numpy as np

from artifact import cases
from artifact.job import Row
from artifact.scores import coverage, rms
from obslearn.diagnostics.verdict import judge
from obslearn.filters.loop import Estimates
from obslearn.filters.standard import default_members, estimate
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError

_WARM_UP = 1000  # Steps that the filter runs before it is scored.


@dataclass(frozen=True)
class Trial:
    case: str
    seed: int
    learning_steps: int
    scored_steps: int

    @cached_property
    def twin(self) -> cases.Twin:
        return cases.ALL[self.case].twin(self.seed, self.learning_steps + self.scored_steps)

    @property
    def members(self) -> int:
        return default_members(self.twin.knowledge.system.size)

    @property
    def readings(self) -> Array:
        """All that a learner may see."""
        return self.twin.observations[: self.learning_steps]

    @property
    def truth(self) -> Array:
        return self.twin.states[self.learning_steps :]

    @property
    def guessed(self) -> Model:
        """The true noise with the first guess, or with the identity if there is none."""
        oracle = self.twin.true_model
        identity = linear(np.eye(len(oracle.sensor_noise_std), oracle.system.size))
        return replace(oracle, operator=self.twin.knowledge.first_guess or identity)

    def last_rows(self, readings: Array) -> Recording:
        """Of all the steps' readings, those that are filtered for the score."""
        return Recording(readings[-_WARM_UP - self.scored_steps :])

    def filtered(self, model: Model, recording: Recording) -> Estimates:
        return estimate(model, recording, self.members, self.seed)

    @cached_property
    def oracle(self) -> Estimates:
        return self.filtered(self.twin.true_model, self.last_rows(self.twin.clear_observations))

    def score(self, method: str, model: Model | None, variant: str = "default") -> Row:
        """With the verdict. There is no model if learning blew up."""
        recording, estimates, tracking = self.last_rows(self.twin.observations), None, False
        with suppress(BlowUpError):
            if model:
                estimates = found = self.filtered(model, recording)
                first = len(recording) - self.scored_steps
                tracking = judge(recording, found, first, 0, model, lambda: found.mean).tracking
        return {**self.errors(method, estimates, variant), "tracking": tracking, "warned": False}

    def errors(self, method: str, estimates: Estimates | None, variant: str = "default") -> Row:
        """A run that blew up has no estimates, and an infinite error."""
        row = {"case": self.case, "method": method, "variant": variant, "seed": self.seed}
        row |= {"rmse_oracle": self.twin.rmse(self.oracle.mean, self.learning_steps)}
        row |= {"rmse": inf, "rmse_unshifted": inf, "shift": 0, "rmse_best_shift": inf}
        row |= {"spread": nan, "coverage": nan}
        return row | self._scores(estimates) if estimates else row

    def _scores(self, estimates: Estimates) -> dict[str, object]:
        first = len(estimates.mean) - self.scored_steps
        std = estimates.std[first:]
        errors = self.twin.errors_by_shift(estimates.mean, self.learning_steps)
        best = int(np.argmin([rms(error) for error in errors]))
        shift = best if self.twin.up_to_symmetry else 0
        return {
            "rmse": rms(errors[shift]),
            "rmse_unshifted": rms(errors[0]),
            "shift": shift,
            "rmse_best_shift": rms(errors[best]),
            "spread": rms(std),
            "coverage": coverage(errors[shift], std),
        }
