"""Other models of the noise, and keys that the user might set, each one more block of parameters.

A block is tried from a few values, scored for a few rounds, and kept if it earns its price.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from obslearn.inference.correction import likeliest_correction
from obslearn.inference.em.lasting import with_lasting_noise_for
from obslearn.inference.objective import rms_of
from obslearn.inference.records import Improvement
from obslearn.inference.responses.elimination import clear_gain
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.terms import Term, late, time_unit, varying
from obslearn.inference.scoring import Laplace, Scorer
from obslearn.model.parameters import Block
from obslearn.model.sensors.lags import Lags
from obslearn.model.unevenness import SCATTER_BY_CHANCE, Unevenness
from obslearn.support.arrays import Array

_CHEAP = 0.06  # The work of a round. Dearer fits try a block only where their errors hint at it.
_MOST_BLOCKS, _MOST_TRIED = 4, 4  # That are kept; and of one kind, that are tried at a time.
_GLIMPSE = 2  # Rounds, after which a block that gains nothing is given up.
_TIMES = np.array([0.1, 0.4, 1.5, 6, 25])  # Of lags and delays, in units of dt.
_LIFETIMES, _PUSH_SIZES = (5, 30, 200), (0.01, 0.05, 0.2, 1)
_JUMP, _MOST_JUMPS, _JUMP_ROUNDS = 8.0, 0.06, 5  # Times the usual noise; and a share of the steps.
_CLEARLY = 4.0  # In log-posterior, beyond its price: what a key must gain to be advised.
_QUIETER = np.log(5)


def with_best_noise(scorer: Scorer, mode: Laplace, may_last: bool) -> Laplace:
    """With noise that lasts, is shared, jumps or pushes, as far as each is worth its price."""
    for _ in range(_MOST_BLOCKS):
        best = mode  # A block that cannot catch up with the leader waits for the next turn.
        for start in (*_lasting(mode, may_last), *_shared(scorer, mode), *_pushes(scorer, mode)):
            best = _better(best, _tried(scorer, best, start))
        best = _better(best, _with_jumps(scorer, mode, best))
        if best is mode:
            break
        mode = best
    return mode


def improvements(
    scorer: Scorer, plain: Laplace, best: Laplace
) -> list[tuple[Improvement, Laplace]]:
    """The keys with which the `plain` model would clearly beat the `best`; the likeliest first."""
    if scorer.cost(plain.hypothesis) > 4 * _CHEAP or not plain.slope.directions.are_all:
        return []
    trials = [
        _tried(scorer, plain, start) for start in (*_lags(scorer, plain), *_varying(scorer, plain))
    ]
    found: list[tuple[Improvement, Laplace]] = []
    first = likeliest_correction(scorer, best)
    bases = [plain] * len(trials) + [best]
    trials.append(scorer(first) if first and _gain(best, first) > 0 else None)
    for trial, base in zip(trials, bases, strict=True):
        if trial and (gain := _gain(best, trial) / trial.slope.doubt) > _CLEARLY:
            old = {(term.kind, term.place) for term in base.hypothesis.terms}
            for term in trial.hypothesis.terms:
                if term.kind in ("lag", "varies", "correct") and (term.kind, term.place) not in old:
                    found.append((Improvement(term.kind, (term.place,), float(gain)), trial))
    return sorted(found, key=lambda pair: -pair[0].gain)


def stays_uneven(scorer: Scorer, mode: Laplace) -> bool:
    """Whether its innovations come in bursts. If they are white, rare jumps may explain that."""
    if _is_uneven(mode) and mode.slope.doubt == 1:
        mode = _better(mode, _with_jumps(scorer, mode, mode))
    return _is_uneven(mode)


def is_sound(mode: Laplace) -> bool:
    """Whether its innovations are even and white, or as nearly so as chance ever leaves them."""
    return mode.slope.doubt < SCATTER_BY_CHANCE**2 and not _is_uneven(mode)


def _is_uneven(mode: Laplace) -> bool:
    return Unevenness.of(_with_gaps(mode)) is not None


def _with_gaps(mode: Laplace) -> Array:
    return np.where(mode.slope.innovations != 0, mode.slope.innovations, np.nan)


def with_times(scorer: Scorer, hypothesis: Hypothesis) -> Hypothesis:
    """With each lag and delay that is learned at the best of a few times, and cells to suit it."""
    for place, term in enumerate(hypothesis.terms):
        if term.kind in ("lag", "delay") and term.block.low < term.block.high:
            versions = []
            for time in np.append(_TIMES, np.exp(term.block.values)):
                cells = int(Lags.cells_for(np.array(time))) * (term.kind == "delay")
                timed = replace(term.with_values(np.log([time])), cells=cells)
                terms = (*hypothesis.terms[:place], timed, *hypothesis.terms[place + 1 :])
                versions.append(replace(hypothesis, terms=terms))
            hypothesis = max(
                versions, key=lambda v: scorer.objective.values(v, v.vector()[None])[0]
            )
    return hypothesis


def _gain(old: Laplace, new: Laplace) -> float:
    return new.score(new.slope.doubt) - old.score(new.slope.doubt)


def _better(old: Laplace, new: Laplace | None) -> Laplace:
    return new if new and _gain(old, new) > 0 else old


def _tried(scorer: Scorer, mode: Laplace, start: Hypothesis) -> Laplace | None:
    trial = scorer(start, _GLIMPSE)
    for rounds in (2 * _GLIMPSE, 60):
        if not trial or _gain(mode, trial) + _GLIMPSE * trial.step() @ trial.gradient < 0:
            return None
        trial = scorer(trial, rounds)
    return trial


def _best_start(scorer: Scorer, hypothesis: Hypothesis, term: Term, choices: Array) -> Hypothesis:
    """With the term at one of the choices, and perhaps with less system noise."""
    start = hypothesis.plus(replace(term, is_optional=True))
    new = next(
        at
        for one, at in zip(start.terms, start.layout.terms, strict=True)
        if one.block is term.block
    )
    vectors = np.tile(start.vector(), (2, len(choices), 1))
    vectors[:, :, new] = choices
    vectors[1, :, start.layout.system_noise] -= _QUIETER
    return scorer.best_of(start, np.concatenate(vectors))


def _is_worth_a_try(scorer: Scorer, mode: Laplace) -> bool:
    """Whether that is cheap, or the innovations are not white."""
    innovations = mode.slope.innovations
    memory = np.sum(innovations[1:] * innovations[:-1], axis=0) / np.sqrt(len(innovations))
    is_white = mode.slope.doubt == 1 and np.abs(memory).max() < 4
    return mode.slope.directions.are_all and (scorer.cost(mode.hypothesis) < _CHEAP or not is_white)


def _lasting(mode: Laplace, may_last: bool) -> Iterator[Hypothesis]:
    if may_last and (start := with_lasting_noise_for(mode.hypothesis, _with_gaps(mode))):
        yield start


def _shared(scorer: Scorer, mode: Laplace) -> Iterator[Hypothesis]:
    """It sets out from the main direction of the forecasts' errors."""
    hypothesis, innovations = mode.hypothesis, mode.slope.innovations
    live = innovations.any(axis=0) & (hypothesis.frame.kinds.powers == 0)
    live &= np.isnan(hypothesis.frame.given_noise_std)
    pairs, present = live.sum() * (live.sum() - 1) / 2, 1.0 * (innovations[:, live] != 0)
    squares = (innovations[:, live].T @ innovations[:, live]) ** 2 / (present.T @ present + 1)
    is_hinted = np.triu(squares, 1).sum() > 2 * pairs + 2 * live.sum() * clear_gain(len(present))
    if not pairs or not (is_hinted or scorer.cost(hypothesis) < _CHEAP):
        return
    errors = mode.slope.misses * live
    variances, axes = np.linalg.eigh(errors.T @ errors / np.count_nonzero(errors.any(axis=1)))
    loadings, reach = 0.8 * np.sqrt(variances[-1]) * axes[:, -1] * live, np.where(live, np.inf, 0)
    spreads = rms_of(errors)
    block = Block.of(loadings, -reach, reach, units=np.where(live, spreads / 2, 1))
    white = np.where(
        live, np.minimum(hypothesis.sensor_noise_std, spreads / 2), hypothesis.sensor_noise_std
    )
    quieter = replace(hypothesis, sensor_noise_std=white)
    term = Term("shared", len(hypothesis.places_of("shared")), block)
    yield _best_start(scorer, quieter, term, np.outer([0.5, 1], loadings))


def _pushes(scorer: Scorer, mode: Laplace) -> Iterator[Hypothesis]:
    """A stated system noise is taken at its word, and what goes beyond it is a fault to name."""
    hypothesis, climate = mode.hypothesis, mode.hypothesis.frame.climate
    if climate.noise_known or not _is_worth_a_try(scorer, mode):
        return
    starts, pushed = [], [term.place for term in hypothesis.terms if term.kind == "push"]
    for component in np.setdiff1d(np.arange(len(climate.std)), pushed)[: 2 * _MOST_TRIED].tolist():
        unit = hypothesis.system_noise_std[component] / time_unit(climate.system)
        usual = np.log([climate.system.noise_std[component] / time_unit(climate.system) / 10, 30])
        block = Block.of(usual, [usual[0] - 15, 0], [usual[0] + 8, np.log(1e4)], usual)
        choices = np.log([(unit * size, time) for size, time in product(_PUSH_SIZES, _LIFETIMES)])
        starts.append(_best_start(scorer, hypothesis, Term("push", component, block), choices))
    starts.sort(key=lambda start: -scorer.objective.values(start, start.vector()[None])[0])
    yield from starts[: _MOST_TRIED // 2]


def _with_jumps(scorer: Scorer, mode: Laplace, leader: Laplace) -> Laplace | None:
    """Their places and the other numbers are improved by turns."""
    hypothesis, climate = mode.hypothesis, mode.hypothesis.frame.climate
    noise_std, steps = hypothesis.system_noise_std, len(scorer.objective.recording)
    if hypothesis.places_of("jumps") or not noise_std.any() or not mode.slope.directions.are_all:
        return None
    sizes = np.log(_JUMP * noise_std + 1e-6 * climate.std)
    block = Block.of(sizes, np.log(1e-7 * climate.std), np.log(5 * climate.std), sizes)
    term, trial = Term("jumps", 0, block, True, jumps=np.zeros(steps)), None
    for _ in range(_JUMP_ROUNDS):
        jumps = scorer.objective.jumps(hypothesis.plus(term))
        if (jumps == term.jumps).all():
            break
        # A stated noise that fails more often is a fault to name, and not to make up for.
        if not 0 < jumps.mean() < _MOST_JUMPS / (3 if climate.noise_known else 1):
            return None
        earlier, trial = trial, scorer(hypothesis.plus(replace(term, jumps=jumps)), 2 * _GLIMPSE)
        if not trial or _JUMP_ROUNDS * (trial.height - mode.height) < leader.height - mode.height:
            return None
        if earlier and trial.score() < earlier.score() < leader.score():  # It only falls behind.
            return None
        term = next(one for one in trial.hypothesis.terms if one.kind == "jumps")
        hypothesis = trial.hypothesis.minus("jumps")
    return trial and scorer(trial) if term.jumps.sum() > 1 else None


def _lags(scorer: Scorer, mode: Laplace) -> Iterator[Hypothesis]:
    hypothesis, innovations = mode.hypothesis, mode.slope.innovations
    if not _is_worth_a_try(scorer, mode):
        return
    lagging = [term.place for term in hypothesis.terms if term.kind in ("lag", "delay")]
    sensors = np.setdiff1d(np.flatnonzero(innovations.any(axis=0)), lagging)
    memory = np.sum(innovations[1:] * innovations[:-1], axis=0)[sensors]
    for sensor in sensors[np.argsort(-memory)][:_MOST_TRIED].tolist():
        term = late("lag", sensor, len(innovations))
        yield _best_start(scorer, hypothesis, term, np.log(_TIMES[1:, None]))


def _varying(scorer: Scorer, mode: Laplace) -> Iterator[Hypothesis]:
    hypothesis, recordings = mode.hypothesis, len(scorer.objective.recording.starts)
    shared = [place for place, one in enumerate(hypothesis.learned) if not one.varies]
    for place in shared[: 2 * _MOST_TRIED] if recordings > 1 else ():
        yield hypothesis.plus(
            replace(varying(hypothesis.frame.constants, place, recordings), is_optional=True)
        )
