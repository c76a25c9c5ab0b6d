"""The starts that compete, in the order in which they are worth trying."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from obslearn.inference.em.candidates import ROUGH, Candidate, Trainer, rank_of
from obslearn.inference.records import Start
from obslearn.inference.responses.elimination import clear_gain
from obslearn.inference.responses.frame import Frame
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.starts import proposals
from obslearn.inference.starts.guess import Guess, blank
from obslearn.inference.starts.ordering import ordered
from obslearn.model.operators.affine import linear

_SHORTEST_STRETCH = 40  # In so few, a wrong gain cannot yet put an angle on another turn.
_FEW_READINGS = 1000  # So few can hide a curve from the test that adds ridges.
_SEARCHED_CANDIDATES = 2  # After a few rounds, the best of the searched starts is one of these.


def candidates_of(
    trainer: Trainer, frame: Frame, guess: Guess | None, rows: int
) -> Iterator[Candidate]:
    """Trained on the first stretch, the likeliest to succeed first, and only when asked for."""
    readings, climate, held = trainer.recording.readings, frame.climate, blank(frame, guess)
    stated = np.array([sensor.response is not None for sensor in frame.sensors])
    turning = any(sensor.period and sensor.response is None for sensor in frame.sensors)

    def grown(start: Hypothesis, kind: Start) -> Candidate:
        return _grown(trainer, start, kind, rows)

    if stated.all():
        yield trainer.set_out(held, "first guess", rows)
        return
    if not trainer.sampler.settings.rival_starts:
        plain = proposals.from_guess(held, guess) if guess else held
        yield grown(plain, "first guess" if guess else "free run")
        return
    if turning and (climate.start_matters or not climate.returns):
        yield trainer.developed(_lengthened(trainer, held, guess, rows))
    bent = [] if guess is None else (yield from _guessed(trainer, held, guess, rows))
    if stated.any() or climate.start_matters or trainer.recording.inputs is not None:
        yield grown(held, "free run")
    yield from _searched(trainer, held, guess, rows)
    if not turning and climate.start_matters:
        yield trainer.developed(_lengthened(trainer, held, guess, rows))
    # The search is linear, so it misses sensors that bend sharply or fold.
    yield from (grown(start, "first guess") for start in bent)
    if guess is None and readings.shape[1] == frame.size:
        guess = Guess.standardised(linear(np.eye(frame.size)), climate)
        yield grown(proposals.from_guess(blank(frame, guess), guess), "search")
    if guess is not None:
        start = proposals.with_slopes(blank(frame, guess, build_on=False), guess.slopes)
        yield grown(proposals.folded(start, readings), "search")


def _grown(trainer: Trainer, start: Hypothesis, kind: Start, rows: int) -> Candidate:
    return trainer.developed(trainer.set_out(start, kind, rows))


def _guessed(
    trainer: Trainer, held: Hypothesis, guess: Guess, rows: int
) -> Generator[Candidate, None, list[Hypothesis]]:
    """The starts that the guess gives. Returns the bent one, if that has not been tried."""
    readings = trainer.recording.readings

    def grown(start: Hypothesis) -> Candidate:
        return _grown(trainer, start, "first guess", rows)

    start = proposals.from_guess(held, guess)
    dense = [] if start.uses_all else [proposals.from_guess(held, guess, dense=True)]
    matched = proposals.quantile_matched(start, readings)
    bends = matched.structure != start.structure
    bent = [matched] if bends else []
    rivals = [grown(start if trainer.sampler.settings.affine_first else matched)]
    is_cheap = trainer.scores_all(rivals[0])
    sure = held.frame.climate.returns and rows * readings.shape[1] > _FEW_READINGS
    if bent and not (sure and (not is_cheap or trainer.convincing(rivals[0]))):
        rivals.append(grown(bent.pop()))
    # What joins first distorts the states, and later terms may cement that: a component can
    # stand in for a curve, and a curve for a component. So try each kind first.
    if is_cheap and rivals[0].hypothesis.weights > start.weights:
        rivals.append(grown(dense.pop()))
        rivals.append(trainer.set_out(matched, "first guess", rows))
    # A start that swings too little shrinks further, until the system noise can keep it in step.
    if is_cheap and bends and (widest := held.frame.climate.widest_run(rows)) is not None:
        rivals.append(grown(proposals.quantile_matched(start, readings, widest)))
    yield max(rivals, key=lambda one: one.rank - one.hypothesis.weights * clear_gain(rows) / rows)
    yield from map(grown, dense)
    return bent


def _searched(
    trainer: Trainer, held: Hypothesis, guess: Guess | None, rows: int
) -> Iterator[Candidate]:
    trainer.progress("searching for a start")
    readings = trainer.recording.readings
    free = _without_preference(blank(held.frame, guess, build_on=False)) if guess else held
    yield from _best_of(trainer, list(ordered(free, readings)), rows, 1)
    others = list(proposals.searched(free, readings, trainer.sampler.seed))
    if guess is not None:
        others.append(proposals.from_guess(held, guess, sign=-1))
    yield from _best_of(trainer, others, rows, _SEARCHED_CANDIDATES)


def _best_of(
    trainer: Trainer, starts: list[Hypothesis], rows: int, count: int
) -> Iterator[Candidate]:
    entrants = sorted((trainer.entered(start, "search", rows) for start in starts), key=rank_of)
    candidates = map(trainer.continued, entrants[-count:])
    return map(trainer.developed, sorted(candidates, key=rank_of, reverse=True))


def _lengthened(trainer: Trainer, held: Hypothesis, guess: Guess | None, rows: int) -> Candidate:
    """From the first few rows, where the free run is still near the truth, to ever more."""
    filled = np.flatnonzero(~np.isnan(trainer.recording.readings[:rows]).all(axis=1))
    first = int(filled[:_SHORTEST_STRETCH][-1]) + 1
    if guess is not None:
        held = proposals.from_guess(held, guess)
        held = proposals.early_matched(held, trainer.recording.readings[:first])
    candidate = trainer.set_out(held, "free run" if guess is None else "first guess", first)
    while candidate.rows < rows:
        longer = trainer.redrawn(candidate, candidate.hypothesis, min(3 * candidate.rows, rows))
        candidate = trainer.ascended(longer, ROUGH, 10)
    return candidate


def _without_preference(hypothesis: Hypothesis) -> Hypothesis:
    """A search does not know which of the symmetric solutions it will find."""
    freedoms = (
        freedom
        if sensor.reads
        else replace(freedom, required=freedom.required & (np.arange(len(freedom.required)) == 0))
        for freedom, sensor in zip(hypothesis.freedoms, hypothesis.frame.sensors, strict=True)
    )
    return replace(hypothesis, freedoms=tuple(freedoms))
