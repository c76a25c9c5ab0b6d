"""The starts that compete on a grid. Each patch keeps the one that suits it best.

A term that joins late finds the states already bent to do without it. So what many sensors are
seen to gain is also tried from the very start, in all of them, and then has to earn its place.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from obslearn.diagnostics.regions import judge_regions
from obslearn.diagnostics.verdict import Verdict
from obslearn.inference.em.candidates import ROUGH
from obslearn.inference.local.decomposition import Decomposition, Patch
from obslearn.inference.local.partition import Partition
from obslearn.inference.local.rounds import Rounds
from obslearn.inference.local.segments import Draw
from obslearn.inference.responses.elimination import clear_gain
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.response import Response
from obslearn.inference.starts import proposals
from obslearn.model.sensors.noise import GATE
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError

_MANY = 0.1  # Of the sensors. Fewer are held in place by their neighbours while they grow.
_LEAD, _FOLLOW = 2, 3  # Plain rounds that find the track, and extrapolated ones after them.


def best_start(rounds: Rounds, partition: Partition, rows: int) -> Draw:
    """After the first rounds, on so many rows."""
    readings, guessed = rounds.recording.readings, partition.guessed
    narrow = [guessed, partition.changed(guessed, partition.widened)]

    def rival(best: Draw, start: Decomposition) -> Draw:
        try:
            current = rounds.drawn(start, rows)
            for _ in range(_LEAD):
                current = rounds.ascended(current, ROUGH, 1)
            return _better(rounds, best, rounds.grown(rounds.ascended(current, ROUGH, _FOLLOW))[0])
        except FunctionError:  # It pushed the states to where the dynamics fail.
            return best

    def shaped(
        start: Decomposition, shape: Callable[[Hypothesis, Array], Hypothesis]
    ) -> Decomposition:
        return partition.changed(
            start, lambda patch: shape(patch.hypothesis, readings[:, patch.sensors])
        )

    def start_with(width: int, bent: bool) -> Decomposition:
        start = narrow[width] if width < len(narrow) else partition.changed(guessed, _widest)
        return shaped(start, proposals.quantile_matched) if bent else start

    best = rounds.grown(rounds.ascended(rounds.drawn(guessed, rows), ROUGH, 1))[0]
    if not any(_gained(best.decomposition, narrow[:1])):
        best = rounds.grown(rounds.ascended(best, ROUGH, 1))[0]
    tried = {(0, False)}
    gained = _gained(
        best.decomposition, narrow[:1]
    )  # What so poor a fit takes from afar means little.
    while gained not in tried:
        tried.add(gained)
        best = rival(best, start_with(*gained))
        gained = _gained(best.decomposition, narrow)

    others: list[Callable[[], Decomposition]] = [
        lambda: partition.changed(guessed, partition.in_own_units),
        *[lambda: start_with(1, True)] * ((1, True) not in tried),
        lambda: partition.changed(guessed, _reversed),
        lambda: shaped(guessed, proposals.folded),
    ]
    if not verdict_on(best).is_beyond_doubt:
        best = rounds.ascended(rounds.tuned(rounds.ascended(best, ROUGH, _FOLLOW)), ROUGH, _FOLLOW)
    for other in others:
        if verdict_on(best).is_beyond_doubt:
            break
        # With the same radius, noise and constants, so that only the responses compete.
        best = rival(best, replace(best.decomposition, patches=other().patches))
    return best


def verdict_on(drawn: Draw) -> Verdict:
    """From its one-step forecasts."""
    return judge_regions(drawn.recording, drawn.estimates, drawn.decomposition.locality)


def _gained(decomposition: Decomposition, starts: list[Decomposition]) -> tuple[int, bool]:
    """How many of the starts lack variables that many sensors have gained, and whether many have
    gained a curve."""
    width = 0
    for start in starts:
        pairs = zip(_responses(decomposition), _responses(start), strict=True)
        width += bool(np.mean([(new.uses & ~old.uses).any() for new, old in pairs]) > _MANY)
    return width, bool(np.mean([bool(one.ridges) for one in _responses(decomposition)]) > _MANY)


def _responses(decomposition: Decomposition) -> list[Response]:
    return [
        response for hypothesis in decomposition.hypotheses for response in hypothesis.responses
    ]


def _widest(patch: Patch) -> Hypothesis:
    pairs = zip(patch.hypothesis.responses, patch.hypothesis.freedoms, strict=True)
    responses = tuple(replace(response, uses=freedom.allowed) for response, freedom in pairs)
    return replace(patch.hypothesis, responses=responses)


def _reversed(patch: Patch) -> Hypothesis:
    hypothesis = patch.hypothesis
    responses = (
        replace(
            one,
            linear=one.linear * np.where(one.uses & (np.arange(len(one.uses)) > 0), -1, 1),
            ridges=tuple(replace(ridge, curve=-ridge.curve) for ridge in one.ridges),
        )
        for one in hypothesis.responses
    )
    return replace(hypothesis, responses=tuple(responses))


def _better(rounds: Rounds, first: Draw, second: Draw) -> Draw:
    wins = _merits(second) > _merits(first)
    if wins.all() or not wins.any():
        return second if wins.any() else first
    pairs = zip(first.decomposition.hypotheses, second.decomposition.hypotheses, wins, strict=True)
    mixed = first.decomposition.with_hypotheses(new if won else old for old, new, won in pairs)
    # Patches from different starts need not suit each other.
    rivals = first, second, rounds.ascended(rounds.redrawn(first, mixed), ROUGH, 1)
    return max(rivals, key=lambda one: one.score * len(one.recording) - _prices(one).sum())


def _merits(drawn: Draw) -> Array:
    """(patches,): the log-likelihood of each reading by its own forecast, less the terms' price."""
    merits = []
    for patch in drawn.decomposition.patches:
        own, readings = drawn.estimates(patch.sensors), drawn.recording.readings[:, patch.sensors]
        squares = np.minimum(((readings - own.forecast_mean) / own.forecast_std) ** 2, GATE**2)
        merits.append(-np.nansum((squares / 2 + np.log(own.forecast_std))[drawn.scored]))
    return np.asarray(merits - _prices(drawn))


def _prices(drawn: Draw) -> Array:
    """(patches,): Schwarz's for each variable, and Akaike's for the numbers of a curve."""
    price = clear_gain(len(drawn.recording)) / 2
    return np.array(
        [price * s.weights + s.numbers - s.weights for s in drawn.decomposition.hypotheses]
    )
