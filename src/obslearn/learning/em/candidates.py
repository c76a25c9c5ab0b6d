"""A surrogate on its way up the likelihood, and the steps that take it there."""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.arrays import Mask
from obslearn.diagnostics.verdict import judge
from obslearn.learning.em.ascent import Ascent
from obslearn.learning.em.expectation import Expectation, Sampler
from obslearn.learning.em.maximisation import grow, with_ridges
from obslearn.learning.records import Progress, Start
from obslearn.learning.responses.surrogate import Surrogate
from obslearn.model.recording import Recording

ROUGH, FINE = 2e-3, 3e-4
"""Gains in log-likelihood per reading, below which an ascent stops."""

_GUESS_BONUS = 0.005  # Per reading. Where it hardly matters, stay with the user's guess.
_NUMBERS_PER_RIDGE = 10


@dataclass(frozen=True)
class Candidate:
    expectation: Expectation
    start: Start
    history: tuple[float, ...]
    """The log-likelihood per row after each round."""

    @property
    def rows(self) -> int:
        return len(self.expectation.recording)

    @property
    def curved(self) -> Mask:
        return np.array(self.expectation.surrogate.ridge_counts) > 0

    @property
    def merit(self) -> float:
        """The score, less what the ridges would gain by fitting noise."""
        surrogate = self.expectation.surrogate
        penalty = _NUMBERS_PER_RIDGE * sum(surrogate.ridge_counts) / self.rows
        bonus = _GUESS_BONUS * len(surrogate.responses) if self.start == "first guess" else 0
        return self.expectation.score - penalty + bonus


@dataclass(frozen=True)
class Trainer:
    """Each method works on the leading rows that its candidate has, unless it is given `rows`."""

    recording: Recording
    sampler: Sampler
    progress: Progress

    def set_out(
        self, surrogate: Surrogate, start: Start, rows: int, curved: Mask | None = None
    ) -> Candidate:
        """The sensors marked as `curved` have a ridge from the first round."""
        expectation = self.sampler(surrogate, self.recording[:rows])
        if not self.sampler.settings.affine_first:
            curved = np.ones(len(surrogate.responses), bool)
        if curved is not None:
            expectation = replace(expectation, surrogate=with_ridges(expectation, curved))
        return self.ascended(Candidate(expectation, start, (expectation.score,)), ROUGH, 20)

    def developed(self, candidate: Candidate, tolerance: float = ROUGH) -> Candidate:
        """Add ridges for as long as they help."""
        while True:
            self.progress("trying curved responses")
            grown = grow(candidate.expectation)
            if grown.ridge_counts == candidate.expectation.surrogate.ridge_counts:
                return candidate
            expectation = self.sampler(grown, self.recording[: candidate.rows])
            trial = self.ascended(replace(candidate, expectation=expectation), tolerance, 30)
            if trial.merit <= candidate.merit:
                return candidate
            candidate = trial

    def moved(self, candidate: Candidate, rows: int) -> Candidate:
        """Past the trials of starts, and so free to raise the system noise."""
        surrogate = replace(candidate.expectation.surrogate, wary=False)
        return replace(candidate, expectation=self.sampler(surrogate, self.recording[:rows]))

    def ascended(self, candidate: Candidate, tolerance: float, most_rounds: int) -> Candidate:
        recording, history = self.recording[: candidate.rows], [*candidate.history]

        def on_round(expectation: Expectation) -> None:
            history.append(expectation.score)
            self.progress(f"round {len(history)}, on {len(recording):,} rows")

        per_row = tolerance * np.count_nonzero(~np.isnan(recording.readings)) / len(recording)
        ascent = Ascent(self.sampler, recording, on_round)
        best = ascent.run(candidate.expectation, per_row, most_rounds)
        return Candidate(best, candidate.start, tuple(history))

    def convincing(self, candidate: Candidate) -> bool:
        """So good that no other start need be tried."""
        verdict = judge(self.recording[: candidate.rows], candidate.expectation.estimates)
        return verdict.tracking and verdict.skill_over_autoregression > 0
