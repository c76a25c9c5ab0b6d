"""Learning the operator by expectation-maximisation, from standardised readings.

The plan goes from cheap to dear. Starts compete on a short stretch of rows, first as affine maps
and then with ridges. The winner is refined on ever longer stretches. The last sixth of the rows is
kept back until the very end, so that there are unseen rows to judge it on.
"""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.arrays import Array, EnsembleFunction
from obslearn.errors import BlowUpError
from obslearn.learning import starts
from obslearn.learning.ascent import Ascent
from obslearn.learning.climate import Climate
from obslearn.learning.expectation import Expectation, Sampler
from obslearn.learning.maximisation import grow, with_a_ridge_each
from obslearn.learning.records import Outcome, Progress, Start
from obslearn.learning.settings import EmSettings as EmSettings
from obslearn.learning.surrogate import Surrogate
from obslearn.learning.symmetry import nearest_to_guess
from obslearn.learning.verdict import FEWEST_ROWS, judge

# Gains in log-likelihood per reading, below which an ascent stops.
_ROUGH, _FINE = 2e-3, 3e-4
_SHORT_STRETCH = 1200
_FINALISTS = 3
_GUESS_BONUS = 0.005  # Per reading. Where it hardly matters, stay with the user's guess.
_NUMBERS_PER_RIDGE = 10


@dataclass(frozen=True)
class Candidate:
    expectation: Expectation
    start: Start
    history: tuple[float, ...] = ()
    """The log-likelihood per row after each round."""

    @property
    def merit(self) -> float:
        """The score, less what the ridges would gain by fitting noise."""
        rows, sensors = self.expectation.readings.shape
        penalty = _NUMBERS_PER_RIDGE * sum(self.expectation.surrogate.ridge_counts) / rows
        bonus = _GUESS_BONUS * sensors if self.start == "first guess" else 0
        return self.expectation.score - penalty + bonus


@dataclass(frozen=True)
class Em:
    climate: Climate
    readings: Array
    sampler: Sampler
    progress: Progress

    def learn(self, first_guess: EnsembleFunction | None) -> Outcome:
        guess = first_guess and starts.standardised_guess(first_guess, self.climate)
        stretches = self._stretches()
        best = None
        if guess is not None:
            best = self._set_out(
                starts.from_guess(guess, self.climate), "first guess", stretches[0]
            )
            best = self._developed(best)
            if self._convincing(best):
                best = self._refined(best, stretches)
        if best is None or not self._convincing(best):
            best = self._searched(best, guess, stretches)

        last = self._moved(best, len(self.readings))
        held_out = judge(self.readings, last.expectation.estimates, stretches[-1])
        last = self._ascended(last, _FINE, most_rounds=3)
        surrogate = last.expectation.surrogate
        if guess is not None:
            surrogate = nearest_to_guess(surrogate, guess)
        nonlinear = np.array(surrogate.ridge_counts) > 0
        return Outcome(surrogate.model(), last.start, last.history, held_out, nonlinear)

    def _stretches(self) -> list[int]:
        """Numbers of leading rows to learn from, in turn. Empty rows do not count."""
        filled = np.flatnonzero(~np.isnan(self.readings).all(axis=1))
        counts = [len(filled) - max(len(filled) // 6, min(FEWEST_ROWS, len(filled) // 3))]
        while counts[0] > 2 * _SHORT_STRETCH:
            counts.insert(0, max(counts[0] // 5, _SHORT_STRETCH))
        return [int(filled[count]) for count in counts]

    def _searched(
        self, guessed: Candidate | None, guess: EnsembleFunction | None, stretches: list[int]
    ) -> Candidate:
        self.progress("searching for a start")
        others = list(
            starts.searched(self.climate, self.readings[: stretches[-1]], self.sampler.seed)
        )
        if guess is not None:
            others.append(starts.from_guess(guess, self.climate, sign=-1))
        entrants: list[Candidate] = []
        for surrogate in others:
            try:
                entrants.append(self._set_out(surrogate, "search", stretches[0]))
            except BlowUpError:  # A bad start can push the state to where the dynamics fail.
                if surrogate is others[-1] and not entrants and guessed is None:
                    raise
        finalists = [] if guessed is None else [guessed]
        for candidate in sorted(entrants, key=_by_merit)[:_FINALISTS]:
            finalists.append(self._developed(candidate))
            if self._convincing(finalists[-1]):
                break
        refined = []
        for candidate in sorted(finalists, key=_by_merit)[:2]:
            refined.append(self._refined(candidate, stretches))
            if self._convincing(refined[-1]):
                break
        return min(refined, key=_by_merit)

    def _set_out(self, surrogate: Surrogate, start: Start, rows: int) -> Candidate:
        expectation = self.sampler(surrogate, self.readings[:rows])
        if not self.sampler.settings.affine_first:
            expectation = self.sampler(with_a_ridge_each(expectation), self.readings[:rows])
        return self._ascended(Candidate(expectation, start, (expectation.score,)), _ROUGH, 20)

    def _developed(self, candidate: Candidate, tolerance: float = _ROUGH) -> Candidate:
        """Add ridges for as long as they help."""
        while True:
            self.progress("trying curved responses")
            grown = grow(candidate.expectation)
            if grown.ridge_counts == candidate.expectation.surrogate.ridge_counts:
                return candidate
            expectation = self.sampler(grown, self.readings[: len(candidate.expectation.readings)])
            trial = self._ascended(replace(candidate, expectation=expectation), tolerance, 30)
            if trial.merit <= candidate.merit:
                return candidate
            candidate = trial

    def _refined(self, candidate: Candidate, stretches: list[int]) -> Candidate:
        for rows in stretches:
            if rows > len(candidate.expectation.readings) or len(stretches) == 1:
                candidate = self._ascended(self._moved(candidate, rows), _FINE, 40)
                candidate = self._developed(candidate, _FINE)
        return candidate

    def _moved(self, candidate: Candidate, rows: int) -> Candidate:
        expectation = self.sampler(candidate.expectation.surrogate, self.readings[:rows])
        return replace(candidate, expectation=expectation)

    def _ascended(self, candidate: Candidate, tolerance: float, most_rounds: int) -> Candidate:
        readings, history = (
            self.readings[: len(candidate.expectation.readings)],
            [*candidate.history],
        )

        def on_round(expectation: Expectation) -> None:
            history.append(expectation.score)
            self.progress(f"round {len(history)}, on {len(readings):,} rows")

        per_row = tolerance * np.count_nonzero(~np.isnan(readings)) / len(readings)
        best = Ascent(self.sampler, readings, on_round).run(
            candidate.expectation, per_row, most_rounds
        )
        return Candidate(best, candidate.start, tuple(history))

    def _convincing(self, candidate: Candidate) -> bool:
        estimates = candidate.expectation.estimates
        verdict = judge(self.readings[: len(estimates.mean)], estimates)
        return verdict.tracking and verdict.skill_over_autoregression > 0


def _by_merit(candidate: Candidate) -> float:
    return -candidate.merit
