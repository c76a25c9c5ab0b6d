"""One seed of one benchmark case, and how a model is scored on its held-out steps."""

from dataclasses import dataclass
from functools import cached_property
from math import inf, nan

import numpy as np

from artifact import cases
from artifact.job import Row
from artifact.scores import rms
from obslearn.arrays import Array
from obslearn.diagnostics.verdict import judge
from obslearn.errors import BlowUpError
from obslearn.filters.loop import Estimates
from obslearn.filters.standard import default_members, estimate
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model

_NORMAL_95 = 1.96
_WARM_UP = 1000  # Steps that the filter runs before it is scored.


@dataclass(frozen=True)
class Trial:
    case: str
    seed: int
    learning_steps: int
    scored_steps: int

    @cached_property
    def twin(self) -> cases.Twin:
        case = (cases.CASES | cases.UNSEEN | cases.HARD)[self.case]
        return case.twin(self.seed, self.learning_steps + self.scored_steps)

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
    def _filtered_rows(self) -> Recording:
        return Recording(self.twin.observations[-_WARM_UP - self.scored_steps :])

    @cached_property
    def rmse_oracle(self) -> float:
        return self.twin.rmse(self._filter(self.twin.true_model).mean, self.learning_steps)

    def score(self, method: str, model: Model | None, variant: str = "default") -> Row:
        """A run that blew up, in learning (no model) or in filtering, has an infinite error."""
        row = {"case": self.case, "method": method, "variant": variant, "seed": self.seed}
        row |= {"rmse_oracle": self.rmse_oracle, "rmse": inf, "rmse_unshifted": inf, "shift": 0}
        row |= {"rmse_best_shift": inf, "spread": nan, "coverage": nan, "tracking": False}
        try:
            return row if model is None else row | self._scores(self._filter(model))
        except BlowUpError:
            return row

    def _filter(self, model: Model) -> Estimates:
        return estimate(model, self._filtered_rows, self.members, self.seed)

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
            "coverage": 100 * np.mean(np.abs(errors[shift]) < _NORMAL_95 * std),
            "tracking": judge(self._filtered_rows, estimates, first).tracking,
        }
