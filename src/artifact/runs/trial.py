"""One seed of one benchmark case, and how a model is scored on its held-out steps."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import inf, nan
from typing import Protocol

import numpy as np

from artifact import cases
from artifact.job import Row
from artifact.scores import SECOND_ORACLE, coverage, rms
from obslearn.diagnostics.verdict import judge
from obslearn.filters.standard import default_members, estimate, members_for
from obslearn.model.operators.affine import linear
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError

_WARM_UP = 1000  # Steps that the filter runs before it is scored.


class States(Protocol):
    @property
    def mean(self) -> Array: ...
    @property
    def std(self) -> Array: ...


@dataclass(frozen=True)
class Trial:
    case: str
    seed: int
    learning_steps: int
    scored_steps: int
    _oracles: dict[int, float] = field(default_factory=dict)

    @staticmethod
    @lru_cache(1)
    def shared(case: str, seed: int, learning_steps: int, scored_steps: int) -> "Trial":
        """For methods in a row, which then need one simulation and one oracle."""
        return Trial(case, seed, learning_steps, scored_steps)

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

    def oracle_rmse(self, members: int) -> float:
        if members not in self._oracles:
            recording = self.last_rows(self.twin.clear_observations)
            mean = estimate(self.twin.true_model, recording, members, self.seed).mean
            self._oracles[members] = self.twin.rmse(mean, self.learning_steps)
        return self._oracles[members]

    def score(
        self, method: str, model: Model | None, variant: str = "default", second: bool = False
    ) -> Row:
        """With the verdict. There is no model if learning blew up."""
        recording, estimates, tracking = self.last_rows(self.twin.observations), None, False
        seed = self.seed + second * SECOND_ORACLE
        with suppress(BlowUpError):
            if model:
                estimates = found = estimate(model, recording, self.members, seed)
                first = len(recording) - self.scored_steps
                tracking = judge(recording, found, first, 0, model, lambda: found.mean).tracking
        members = members_for(model, self.members) if model else None
        row = self.errors(method, estimates, variant, members)
        return {**row, "tracking": tracking, "warned": False}

    def errors(
        self,
        method: str,
        estimates: States | None,
        variant: str = "default",
        members: int | None = None,
    ) -> Row:
        """The oracle gets as many members as the estimates had. A run that blew up has no
        estimates, and an infinite error."""
        row = {"case": self.case, "method": method, "variant": variant, "seed": self.seed}
        row |= {"rmse_oracle": self.oracle_rmse(members or self.members)}
        row |= {"rmse": inf, "rmse_unshifted": inf, "shift": 0, "rmse_best_shift": inf}
        row |= {"spread": nan, "coverage": nan}
        return row | self._scores(estimates) if estimates else row

    def _scores(self, estimates: States) -> dict[str, object]:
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
