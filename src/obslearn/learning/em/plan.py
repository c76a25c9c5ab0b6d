"""Learning the operator by maximum likelihood, from standardised readings.

The plan goes from cheap to dear. Starts compete on a short stretch of rows, each from its simplest
responses. The winner is refined on ever longer stretches, and then finished (see `finishing`).
"""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from obslearn.arrays import EnsembleFunction
from obslearn.learning.em.candidates import FINE, ROUGH, Candidate, Trainer
from obslearn.learning.em.finishing import finish
from obslearn.learning.records import Learned, Start
from obslearn.learning.responses.frame import Frame
from obslearn.learning.responses.surrogate import Surrogate
from obslearn.learning.starts import proposals
from obslearn.learning.starts.guess import Guess, blank
from obslearn.learning.starts.ordering import ordered
from obslearn.learning.starts.symmetry import nearest_to_guess
from obslearn.model.operators.affine import linear

# Readings, within these numbers of rows: enough to tell a right start from a wrong one.
_SHORT_STRETCH, _SHORT_ROWS = 15_000, (600, 1200)
_SHORTEST_STRETCH = 40  # In so few, a wrong gain cannot yet put an angle on another turn.
_FEW_READINGS = 1000  # So few can hide a curve from the test that adds ridges.
_SEARCHED_FINALISTS = 2
_MOST_REFINED = 3
_HOPELESS = 0.02  # Per reading. A start that is this far behind the best does not catch up.

_merit = attrgetter("merit")


def fit_em(trainer: Trainer, frame: Frame, first_guess: EnsembleFunction | None) -> Learned:
    """The trainer's recording is standardised by the frame."""
    guess = None if first_guess is None else Guess.standardised(first_guess, frame.climate)
    stretches = _stretches(trainer, frame)
    finalists = _finalists(trainer, frame, guess, stretches[0])
    waiting: list[Candidate] = []
    refined: list[Candidate] = []
    needed = -np.inf
    for _ in range(_MOST_REFINED):
        for finalist in finalists:
            waiting.append(finalist)
            if trainer.convincing(finalist):
                break
        waiting.sort(key=_merit)
        if not waiting or waiting[-1].merit < needed:
            break
        needed = max(needed, waiting[-1].merit - _HOPELESS * len(frame.sensors))
        refined.append(_refined(trainer, waiting.pop(), stretches))
        if trainer.convincing(refined[-1]):
            break
    best = max(refined, key=_merit)
    return finish(
        trainer, best if guess is None else _as_guessed(trainer, best, guess), first_guess, guess
    )


def _stretches(trainer: Trainer, frame: Frame) -> list[int]:
    """Numbers of leading steps to learn from, in turn. Empty ones do not count."""
    filled = np.flatnonzero(~np.isnan(trainer.recording.readings).all(axis=1))
    counts = [len(filled)]
    shortest = int(np.clip(_SHORT_STRETCH // len(frame.sensors), *_SHORT_ROWS))
    if not frame.climate.returns:
        shortest = max(len(frame.climate.paths), shortest)
    while counts[0] > 1.5 * shortest:
        counts.insert(0, counts[0] // 5 if counts[0] > 15 * shortest else shortest)
    return [int(filled[count - 1]) + 1 for count in counts]


def _finalists(
    trainer: Trainer, frame: Frame, guess: Guess | None, rows: int
) -> Iterator[Candidate]:
    """Trained on the first stretch, the likeliest to succeed first, and only when asked for."""
    readings, climate, held = trainer.recording.readings, frame.climate, blank(frame, guess)
    stated = np.array([sensor.response is not None for sensor in frame.sensors])
    turning = any(sensor.period and sensor.response is None for sensor in frame.sensors)

    def grown(start: Surrogate, kind: Start) -> Candidate:
        return trainer.developed(trainer.set_out(start, kind, rows))

    if stated.all():
        yield trainer.set_out(held, "first guess", rows)
        return
    if turning and (climate.start_matters or not climate.returns):
        yield trainer.developed(_lengthened(trainer, held, guess, rows))
    bent: list[Surrogate] = []
    if guess is not None:
        start = proposals.from_guess(held, guess)
        dense = [] if start.uses_all else [proposals.from_guess(held, guess, dense=True)]
        if (matched := proposals.quantile_matched(start, readings)).structure != start.structure:
            bent = [matched]
        rivals = [grown(start if trainer.sampler.settings.affine_first else matched, "first guess")]
        is_cheap = trainer.climbs_all(rivals[0])
        sure = climate.returns and rows * readings.shape[1] > _FEW_READINGS
        if bent and not (sure and (not is_cheap or trainer.convincing(rivals[0]))):
            rivals.append(grown(bent.pop(), "first guess"))
        # A guess that lacks a variable distorts the states first, and other terms may cement that.
        if dense and is_cheap and rivals[0].surrogate.weights > start.weights:
            rivals.append(grown(dense.pop(), "first guess"))
        yield max(rivals, key=_merit)
        yield from (grown(start, "first guess") for start in dense)
    if stated.any() or climate.start_matters or trainer.recording.inputs is not None:
        yield grown(held, "free run")

    trainer.progress("searching for a start")
    free = _without_preference(blank(frame, guess, build_on=False)) if guess else held
    yield from _best_of(trainer, list(ordered(free, readings)), rows, 1)
    others = list(proposals.searched(free, readings, trainer.sampler.seed))
    if guess is not None:
        others.append(proposals.from_guess(held, guess, sign=-1))
    yield from _best_of(trainer, others, rows, _SEARCHED_FINALISTS)

    if not turning and climate.start_matters:
        yield trainer.developed(_lengthened(trainer, held, guess, rows))
    # The search is linear, so it misses sensors that bend sharply or fold.
    yield from (grown(start, "first guess") for start in bent)
    if guess is None and readings.shape[1] == frame.size:
        guess = Guess.standardised(linear(np.eye(frame.size)), climate)
        held = blank(frame, guess)
        yield grown(proposals.from_guess(held, guess), "search")
    if guess is not None:
        start = proposals.with_slopes(blank(frame, guess, build_on=False), guess.slopes)
        yield grown(proposals.folded(start, readings), "search")


def _best_of(
    trainer: Trainer, starts: list[Surrogate], rows: int, count: int
) -> Iterator[Candidate]:
    entrants = sorted((trainer.entered(start, "search", rows) for start in starts), key=_merit)
    finalists = map(trainer.continued, entrants[-count:])
    return map(trainer.developed, sorted(finalists, key=_merit, reverse=True))


def _lengthened(trainer: Trainer, held: Surrogate, guess: Guess | None, rows: int) -> Candidate:
    """From the first few rows, where the free run is still near the truth, to ever more."""
    filled = np.flatnonzero(~np.isnan(trainer.recording.readings[:rows]).all(axis=1))
    first = int(filled[:_SHORTEST_STRETCH][-1]) + 1
    if guess is not None:
        held = proposals.from_guess(held, guess)
        held = proposals.early_matched(held, trainer.recording.readings[:first])
    candidate = trainer.set_out(held, "free run" if guess is None else "first guess", first)
    while candidate.rows < rows:
        longer = trainer.redrawn(candidate, candidate.surrogate, min(3 * candidate.rows, rows))
        candidate = trainer.ascended(longer, ROUGH, 10)
    return candidate


def _without_preference(surrogate: Surrogate) -> Surrogate:
    """A search does not know which of the symmetric solutions it will find."""
    freedoms = (
        freedom
        if sensor.reads
        else replace(freedom, required=freedom.required & (np.arange(len(freedom.required)) == 0))
        for freedom, sensor in zip(surrogate.freedoms, surrogate.frame.sensors, strict=True)
    )
    return replace(surrogate, freedoms=tuple(freedoms))


def _as_guessed(trainer: Trainer, candidate: Candidate, guess: Guess) -> Candidate:
    """Of the symmetric solutions the one nearest to the guess, with the guess's preferences."""
    nearest = nearest_to_guess(
        candidate.surrogate, guess.function, candidate.expectation.estimates.mean
    )
    if nearest is not candidate.surrogate:
        candidate = trainer.redrawn(candidate, nearest)
    freedoms = blank(nearest.frame, guess, build_on=nearest.curved_guess is not None).freedoms
    responses = (
        replace(response, uses=response.uses | freedom.required)
        for response, freedom in zip(nearest.responses, freedoms, strict=True)
    )
    surrogate = replace(nearest, freedoms=freedoms, responses=tuple(responses))
    return replace(candidate, expectation=replace(candidate.expectation, surrogate=surrogate))


def _refined(trainer: Trainer, candidate: Candidate, stretches: list[int]) -> Candidate:
    if len(stretches) > 1 and not trainer.convincing(candidate):
        candidate = trainer.developed(trainer.moved(candidate, candidate.rows), FINE)
    for rows in stretches[1:] or stretches:
        candidate = trainer.ascended(trainer.moved(candidate, rows), FINE, most_rounds=40)
        candidate = trainer.developed(candidate, FINE)
    return candidate
