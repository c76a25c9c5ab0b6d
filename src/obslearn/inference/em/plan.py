"""EM's proposal, which goes from cheap to dear.

Starts compete on a short stretch of rows, each from its simplest responses. The winner is refined
on ever longer stretches.
"""

from dataclasses import replace
from itertools import chain, islice

import numpy as np

from obslearn.inference.em.candidates import FINE, Candidate, Trainer, rank_of
from obslearn.inference.em.starts import candidates_of
from obslearn.inference.responses.frame import Frame
from obslearn.inference.starts.guess import Guess, blank
from obslearn.inference.starts.symmetry import nearest_to_guess
from obslearn.model.recording import Recording
from obslearn.support.arrays import EnsembleFunction

# Readings, within these numbers of rows: enough to tell a right start from a wrong one.
_SHORT_STRETCH, _SHORT_ROWS = 15_000, (600, 1200)
_MOST_REFINED = 3  # If so many end unconvincing, the fault is in the problem and not the start.
_HOPELESS = 0.02  # Per reading. A start that is this far behind the best does not catch up.


def best_of_starts(
    trainer: Trainer, frames: list[Frame], first_guess: EnsembleFunction | None
) -> Candidate:
    """The frames differ in their constants. A later one is tried if the earlier ones fail."""

    def guess_in(frame: Frame) -> Guess | None:
        guess = None if first_guess is None else Guess.standardised(first_guess, frame.climate)
        if guess and not trainer.sampler.settings.parsimony:
            guess = replace(guess, names=np.ones_like(guess.names))
        return guess

    stretches = stretches_of(trainer.recording, frames[0])
    fields = [candidates_of(trainer, frame, guess_in(frame), stretches[0]) for frame in frames]
    candidates = chain(*(islice(field, 1) for field in fields), fields[0])
    waiting: list[Candidate] = []
    refined: list[Candidate] = []
    needed = -np.inf
    for _ in range(_MOST_REFINED):
        for candidate in candidates:
            waiting.append(candidate)
            if trainer.convincing(candidate):
                break
        waiting.sort(key=rank_of)
        if not waiting or waiting[-1].rank < needed:
            break
        needed = max(needed, waiting[-1].rank - _HOPELESS * len(frames[0].sensors))
        refined.append(_refined(trainer, waiting.pop(), stretches))
        if trainer.convincing(refined[-1]):
            break
    best = max(refined, key=rank_of)
    guess = guess_in(best.hypothesis.frame)
    return best if guess is None else _as_guessed(trainer, best, guess)


def stretches_of(recording: Recording, frame: Frame) -> list[int]:
    """Numbers of leading steps to learn from, in turn. Empty ones do not count."""
    filled = np.flatnonzero(recording.is_read)
    counts = [len(filled)]
    shortest = int(np.clip(_SHORT_STRETCH // len(frame.sensors), *_SHORT_ROWS))
    if not frame.climate.returns:
        shortest = max(len(frame.climate.paths), shortest)
    while counts[0] > 1.5 * shortest:
        counts.insert(0, counts[0] // 5 if counts[0] > 15 * shortest else shortest)
    return [int(filled[count - 1]) + 1 for count in counts]


def _as_guessed(trainer: Trainer, candidate: Candidate, guess: Guess) -> Candidate:
    """Of the symmetric solutions the one nearest to the guess, with the guess's preferences."""
    nearest = nearest_to_guess(
        candidate.hypothesis, guess.function, candidate.expectation.estimates.mean
    )
    if nearest is not candidate.hypothesis:
        candidate = trainer.redrawn(candidate, nearest)
    freedoms = blank(nearest.frame, guess, build_on=nearest.curved_guess is not None).freedoms
    responses = (
        replace(response, uses=response.uses | freedom.required)
        for response, freedom in zip(nearest.responses, freedoms, strict=True)
    )
    hypothesis = replace(nearest, freedoms=freedoms, responses=tuple(responses))
    return replace(candidate, expectation=replace(candidate.expectation, hypothesis=hypothesis))


def _refined(trainer: Trainer, candidate: Candidate, stretches: list[int]) -> Candidate:
    if len(stretches) > 1 and not trainer.convincing(candidate):
        candidate = trainer.developed(trainer.moved(candidate, candidate.rows), FINE)
    for rows in stretches[1:] or stretches:
        candidate = trainer.ascended(trainer.moved(candidate, rows), FINE, most_rounds=40)
        candidate = trainer.developed(candidate, FINE)
    return candidate
