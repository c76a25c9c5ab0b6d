"""Learning the operator by expectation-maximisation, from standardised readings.

The plan goes from cheap to dear. Starts compete on a short stretch of rows, first as affine maps
and then with ridges. The winner is refined on ever longer stretches. The last sixth of the rows is
kept back until the very end, so that there are unseen rows to judge it on.
"""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from obslearn.arrays import Array, EnsembleFunction
from obslearn.diagnostics.verdict import FEWEST_ROWS, judge
from obslearn.learning.em.candidates import FINE, Candidate, Trainer
from obslearn.learning.em.maximisation import maximise
from obslearn.learning.records import Climate, Learned
from obslearn.learning.starts import proposals
from obslearn.learning.starts.anchoring import anchored
from obslearn.learning.starts.symmetry import nearest_to_guess
from obslearn.model.operators.affine import linear

_SHORT_STRETCH = 1200
_FEW_READINGS = 4000  # So few can hide a curve from the test that adds ridges.
_CLEAR_GAIN = 0.04  # Per reading.
_SEARCHED_FINALISTS = 2
_MOST_REFINED = 3

_merit = attrgetter("merit")


def fit_em(
    trainer: Trainer,
    climate: Climate,
    first_guess: EnsembleFunction | None,
    centre: Array,
    spread: Array,
) -> Learned:
    """The trainer's readings were standardised by `centre` and `spread`."""
    guess = None if first_guess is None else proposals.standardised_guess(first_guess, climate)
    stretches = _stretches(trainer.recording.readings)
    finalists = _finalists(trainer, climate, guess, stretches)
    waiting: list[Candidate] = []
    refined: list[Candidate] = []
    for _ in range(_MOST_REFINED):
        for finalist in finalists:
            waiting.append(finalist)
            if trainer.convincing(finalist):
                break
        if not waiting:
            break
        waiting.sort(key=_merit)
        refined.append(_refined(trainer, waiting.pop(), stretches))
        if trainer.convincing(refined[-1]):
            break

    last = trainer.moved(max(refined, key=_merit), len(trainer.recording))
    held_out = judge(trainer.recording, last.expectation.estimates, stretches[-1])
    surrogate = maximise(last.expectation)
    if first_guess is not None and guess is not None:
        states = last.expectation.estimates.mean
        surrogate = anchored(surrogate, first_guess, states, centre, spread)
        surrogate = nearest_to_guess(surrogate, guess)
    return Learned(surrogate.model(), last.start, last.history, held_out, last.curved)


def _stretches(readings: Array) -> list[int]:
    """Numbers of leading rows to learn from, in turn. Empty rows do not count."""
    filled = np.flatnonzero(~np.isnan(readings).all(axis=1))
    counts = [len(filled) - max(len(filled) // 6, min(FEWEST_ROWS, len(filled) // 3))]
    while counts[0] > 2 * _SHORT_STRETCH:
        counts.insert(0, max(counts[0] // 5, _SHORT_STRETCH))
    return [int(filled[count]) for count in counts]


def _finalists(
    trainer: Trainer, climate: Climate, guess: EnsembleFunction | None, stretches: list[int]
) -> Iterator[Candidate]:
    """Trained on the first stretch, the likeliest to succeed first, and only when asked for."""
    rows, readings = stretches[0], trainer.recording.readings[: stretches[-1]]
    if guess is not None:
        start = proposals.from_guess(guess, climate)
        first = trainer.developed(trainer.set_out(start, "first guess", rows))
        curved = first.curved | (rows * readings.shape[1] <= _FEW_READINGS)
        if curved.any() and trainer.sampler.settings.affine_first:
            # An affine map can mimic a curve by shifting the states in time, and the shift stays.
            second = trainer.developed(trainer.set_out(start, "first guess", rows, curved))
            if second.merit > first.merit + _CLEAR_GAIN * readings.shape[1]:
                first = second
        yield first

    trainer.progress("searching for a start")
    others = list(proposals.searched(climate, readings, trainer.sampler.seed))
    if guess is not None:
        others.append(proposals.from_guess(guess, climate, sign=-1))
    entrants = [trainer.set_out(start, "search", rows) for start in others]
    for entrant in sorted(entrants, key=_merit, reverse=True)[:_SEARCHED_FINALISTS]:
        yield trainer.developed(entrant)

    # The search is linear, so it misses sensors that fold.
    if guess is None and readings.shape[1] == climate.system.size:
        guess = proposals.standardised_guess(linear(np.eye(climate.system.size)), climate)
        yield trainer.developed(
            trainer.set_out(proposals.from_guess(guess, climate), "search", rows)
        )
    if guess is not None:
        start = proposals.folded(guess, climate, readings)
        yield trainer.developed(trainer.set_out(start, "search", rows))


def _refined(trainer: Trainer, candidate: Candidate, stretches: list[int]) -> Candidate:
    for rows in stretches[1:] or stretches:
        candidate = trainer.ascended(trainer.moved(candidate, rows), FINE, most_rounds=40)
        candidate = trainer.developed(candidate, FINE)
    return candidate
