"""A hypothesis on its way up the likelihood, and the steps that take it there."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from obslearn.diagnostics.verdict import judge
from obslearn.inference.directions import Directions, affordable, essential
from obslearn.inference.em.ascent import Ascent
from obslearn.inference.em.expectation import RAGGEDNESS, Expectation, Sampler
from obslearn.inference.em.maximisation import grow, maximise, respanned
from obslearn.inference.objective import Objective
from obslearn.inference.records import Progress, Start
from obslearn.inference.responses.elimination import clear_gain
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.scoring import Laplace, maximised
from obslearn.model.recording import Recording
from obslearn.support.errors import FunctionError

ROUGH, FINE = 2e-3, 3e-4
"""Gains in log-likelihood per reading, below which an ascent stops."""

CHEAP = 0.1
"""The work of a pass that costs no more than a round of EM on a short stretch."""

_GUESS_BONUS = 0.005  # Per reading. Where it hardly matters, stay with the user's guess.
_PRICE = 1.5  # In log-likelihood, of one number: three times what fitting noise would gain.
# Rounds of EM that find the track. Responses that lack a variable must not have many more: their
# noise would shrink until the states follow the readings, and hide what is missing.
_LEAD = 4
_BLIND_GROWTH = 3  # Rounds of it, after which a start that is still lost waits for the others.
_MOST_GROWTH = 10  # Rounds of it. Six ridges and a few changes of the variables take no more.


@dataclass(frozen=True)
class Candidate:
    """One start, as far as it has come."""

    expectation: Expectation
    start: Start
    history: tuple[float, ...]
    """The log-likelihood per row after each round."""

    @property
    def hypothesis(self) -> Hypothesis:
        """The one that its expectation was drawn with."""
        return self.expectation.hypothesis

    @property
    def rows(self) -> int:
        """The number of leading steps that it has learned from."""
        return len(self.expectation.recording)

    @property
    def rank(self) -> float:
        """The score, less a price for the numbers that were fitted."""
        bonus = _GUESS_BONUS * len(self.hypothesis.responses) if self.start == "first guess" else 0
        return self.expectation.score - _PRICE * self.hypothesis.numbers / self.rows + bonus


def rank_of(candidate: Candidate) -> float:
    """To rank candidates by."""
    return candidate.rank


@dataclass(frozen=True)
class Trainer:
    """Each method works on the leading rows that its candidate has, unless it is given `rows`."""

    recording: Recording
    sampler: Sampler
    progress: Progress

    def set_out(self, hypothesis: Hypothesis, start: Start, rows: int) -> Candidate:
        """A candidate after its first rounds."""
        return self.continued(self.entered(hypothesis, start, rows))

    def entered(self, hypothesis: Hypothesis, start: Start, rows: int) -> Candidate:
        """After just enough rounds to tell a hopeless start."""
        expectation = self.sampler(hypothesis, self.recording[:rows])
        if not np.isnan(hypothesis.frame.given_noise_std).all():  # A start may exceed it.
            hypothesis = hypothesis.moved_to(maximise(expectation).vector())
            expectation = self.sampler(hypothesis, self.recording[:rows])
        return self.by_em(Candidate(expectation, start, (expectation.score,)), ROUGH, _LEAD)

    def continued(self, candidate: Candidate) -> Candidate:
        """An entrant, as far as it gets with the terms that it has."""
        if not candidate.hypothesis.uses_all:
            return self.ascended(candidate, ROUGH, 0)
        return self.ascended(self.ascended(candidate, ROUGH, _LEAD), ROUGH, 12)

    def developed(self, candidate: Candidate, tolerance: float = ROUGH) -> Candidate:
        """Add ridges and variables for as long as they help."""
        settled = tolerance < ROUGH or candidate.hypothesis.uses_all
        for done in range(_MOST_GROWTH):
            lost = not self.convincing(candidate)
            if lost and done == _BLIND_GROWTH and tolerance == ROUGH:
                break
            self.progress("trying other responses")
            grown = grow(candidate.expectation, lost)
            if grown.structure != candidate.hypothesis.structure:
                trial = self.ascended(
                    self.redrawn(candidate, grown), tolerance, 30 if settled else 2 * _LEAD, 1
                )
                joined = max(trial.hypothesis.weights - candidate.hypothesis.weights, 0)
                if trial.rank > candidate.rank + joined * clear_gain(trial.rows) / (2 * trial.rows):
                    candidate = trial
                    continue
            if settled or self.scores_all(candidate):
                break
            candidate, settled = self.ascended(candidate, tolerance, 20), True
        return candidate

    def redrawn(
        self, candidate: Candidate, hypothesis: Hypothesis, rows: int | None = None
    ) -> Candidate:
        """The candidate with another hypothesis."""
        recording = self.recording[: rows or candidate.rows]
        drawn = self.sampler(hypothesis, recording, candidate.expectation.near)
        return replace(candidate, expectation=drawn)

    def moved(self, candidate: Candidate, rows: int) -> Candidate:
        """Past the trials of starts, and so free to raise the system noise."""
        hypothesis = replace(candidate.hypothesis, wary=False)
        if rows == candidate.rows:
            return replace(
                candidate, expectation=replace(candidate.expectation, hypothesis=hypothesis)
            )
        return self.redrawn(candidate, hypothesis, rows)

    def ascended(
        self, candidate: Candidate, tolerance: float, most_rounds: int, lead: int = 0
    ) -> Candidate:
        """Rounds of EM, then cheap scoring. If that can move every number, `lead` rounds do."""
        if self.scores_all(candidate):
            led = self.by_em(candidate, tolerance, lead)
            if scored := self._scored(led, tolerance):
                return scored
            return self.by_em(led, tolerance, most_rounds)
        candidate = self.by_em(candidate, tolerance, most_rounds)
        return self._scored(candidate, tolerance) or candidate

    def by_em(self, candidate: Candidate, tolerance: float, most_rounds: int) -> Candidate:
        """Rounds of EM alone."""
        recording, history = self.recording[: candidate.rows], [*candidate.history]
        ascent = Ascent(self.sampler, recording, partial(self._record, history, len(recording)))
        best = ascent.run(candidate.expectation, tolerance * self._per_row(candidate), most_rounds)
        return Candidate(best, candidate.start, tuple(history))

    def convincing(self, candidate: Candidate) -> bool:
        """So good that no other start need be tried."""
        recording, model = self.recording[: candidate.rows], candidate.hypothesis.model()
        return judge(recording, candidate.expectation.estimates, model=model).is_beyond_doubt

    def checked(self, candidate: Candidate, mode: Laplace) -> Candidate | None:
        """The candidate at a mode of the objective, unless an ensemble does clearly worse there:
        the Gaussian filter misjudges a state that is spread too widely."""
        with suppress(FunctionError):
            trial = self.redrawn(candidate, mode.hypothesis)
            old, new = candidate.expectation, trial.expectation
            allowed = RAGGEDNESS * self._per_row(candidate) + _PRICE / candidate.rows
            if new.score > old.score - allowed or (old.is_gaussian and new.is_gaussian):
                return replace(trial, history=(*trial.history, new.score))
        return None

    def objective(self, candidate: Candidate, rows: int | None = None) -> Objective:
        """Near the candidate's states."""
        recording = self.recording[: rows or candidate.rows]
        return Objective.of(candidate.hypothesis, recording, candidate.expectation.near)

    def scores_all(self, candidate: Candidate) -> bool:
        """Whether it is so small that scoring all its numbers is cheap."""
        directions = self._cheap_directions(candidate.hypothesis, candidate.rows)
        return bool(directions and directions.are_all)

    def _cheap_directions(self, hypothesis: Hypothesis, rows: int) -> Directions | None:
        if not self.sampler.settings.scores or hypothesis.is_regression:
            return None
        directions = affordable(hypothesis, self.recording[:rows], CHEAP)
        if any(constant.sensor is None for constant in hypothesis.frame.constants):
            return directions or essential(hypothesis)
        return directions if directions and directions.move_responses(hypothesis) else None

    def _scored(self, candidate: Candidate, tolerance: float) -> Candidate | None:
        rows, history = candidate.rows, [*candidate.history]
        if not self._cheap_directions(candidate.hypothesis, rows):
            return None
        mode = maximised(
            self.objective(candidate),
            respanned(candidate.expectation),
            partial(self._cheap_directions, rows=rows),
            max(tolerance * self._per_row(candidate) * rows / 4, 0.3),
            most_rounds=20,
            on_round=lambda gain: self._record(history, rows, history[-1] + gain / rows),
        )
        if mode and len(history) == len(candidate.history) and not mode.slope.directions.are_all:
            return candidate
        return self.checked(replace(candidate, history=tuple(history)), mode) if mode else None

    def _per_row(self, candidate: Candidate) -> float:
        readings = self.recording.readings[: candidate.rows]
        return float(np.count_nonzero(~np.isnan(readings)) / len(readings))

    def _record(self, history: list[float], rows: int, score: float) -> None:
        history.append(score)
        self.progress(f"round {len(history)}, on {rows:,} rows")
