"""The order of the work on a state that is learned as a whole.

Two routes propose a fit: a direct search from the plainest responses, which finds the constants and
the noise, and EM from several starts, which finds responses that are far from their guess. The
objective picks one, chooses its terms, and lets other constants and noise levels compete again.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from obslearn.inference import alternatives, doubts, uncertainty
from obslearn.inference.correction import corrected
from obslearn.inference.directions import affordable, essential, work
from obslearn.inference.em.candidates import CHEAP, FINE, Candidate, Trainer, rank_of
from obslearn.inference.em.lasting import with_lasting_noise
from obslearn.inference.em.maximisation import respanned
from obslearn.inference.em.plan import best_of_starts, stretches_of
from obslearn.inference.finishing import Outcome, finish, fitted_model
from obslearn.inference.objective import Objective
from obslearn.inference.output_error import refitted_simulator, simulator_of
from obslearn.inference.records import Knowledge, Learned
from obslearn.inference.responses.frame import FEW, Frame
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.terms import stated_terms
from obslearn.inference.scoring import NEAR_TIE, Laplace, Scorer
from obslearn.inference.search import rival_of, searched
from obslearn.inference.selection import with_best_terms, with_kinks
from obslearn.inference.starts.gauge import gauge_fixed
from obslearn.inference.starts.guess import Guess, blank
from obslearn.inference.starts.proposals import from_guess
from obslearn.inference.starts.scaling import reframed, scaled_by
from obslearn.model.dynamics.choice import scheme_code, with_scheme, with_scheme_code
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.errors import FunctionError
from obslearn.support.streams import stream

_MOST = 1.0  # The work of one pass over all the rows.
_GLANCED_ROWS = 600  # Enough for a curvature to within a tenth or so.
_NEGLIGIBLE = 0.02  # Of the states' variance, so one percent of their error.
_MOST_SEARCHES = 3  # From a winner, for as long as each finds a better one.
_QUIET = 0.01  # Of the first noise: equations that are right to half a percent of each change.
_MOVED = 0.2  # In a constant's units. The free run is then made again.


def fit_as_a_whole(trainer: Trainer, frame: Frame, knowledge: Knowledge) -> Learned:
    """The trainer's recording is standardised by the frame."""
    settings, first_guess = trainer.sampler.settings, knowledge.first_guess
    direct = _direct(trainer, frame, knowledge) if settings.scores else None
    candidates = _proposed(trainer, frame, knowledge, direct)
    trainer.progress("estimating the errors")
    outcome = Outcome(candidates[0], None)
    if settings.scores:
        glance = _glance(trainer, candidates[0]) if len(candidates) == 1 else None
        outcome = (
            Outcome(candidates[0], glance) if glance else _best(trainer, candidates, knowledge)
        )
        if not (outcome.laplace and outcome.laplace.slope.directions.are_all) or glance:
            outcome = _with_lasting_noise(trainer, outcome, knowledge)
    candidate = outcome.candidate
    if outcome.others and (quiet := _quiet(trainer, candidate.hypothesis, frame, knowledge)):
        return fit_as_a_whole(trainer, *quiet)
    if first_guess is not None and not outcome.others:
        settled = gauge_fixed(
            candidate.hypothesis, first_guess, candidate.expectation.estimates.mean
        )
        if settled is not candidate.hypothesis:
            candidate = trainer.redrawn(candidate, settled)
            laplace = outcome.laplace and _scorer(trainer, candidate)(settled, 0)
            outcome = replace(outcome, candidate=candidate, laplace=laplace)
    guess = first_guess and Guess.standardised(first_guess, candidate.hypothesis.frame.climate)
    return replace(finish(trainer, outcome, guess), refit=partial(_refit, trainer, outcome))


def _quiet(
    trainer: Trainer, simulator: Hypothesis, frame: Frame, knowledge: Knowledge
) -> tuple[Frame, Knowledge] | None:
    """What to start again from, where the fault lies with learned responses: their terms were
    chosen while the states followed the readings."""
    may_bend = any(one.curves for one in simulator.freedoms)
    if simulator.system_noise_std.any() or not may_bend or knowledge.corrected:
        return None
    system = replace(simulator.system, noise_std=_QUIET * frame.climate.system.noise_std)
    quiet = replace(knowledge, system=system, system_noise_known=True)
    frame = reframed(frame, quiet, trainer.recording, simulator.learned, trainer.sampler.seed)
    return (frame, quiet) if frame.climate.is_predictable else None


def _direct(trainer: Trainer, frame: Frame, knowledge: Knowledge) -> Laplace | None:
    """The search from the plainest responses, where there is something for it to find."""
    rows, recording = stretches_of(trainer.recording, frame)[0], trainer.recording
    guess = knowledge.first_guess and Guess.standardised(knowledge.first_guess, frame.climate)
    start = from_guess(blank(frame, guess), guess) if guess else blank(frame)
    start = start.plus(*stated_terms(frame, len(recording.starts)))
    is_told = guess or recording.inputs is not None or frame.climate.start_matters
    is_told = is_told or any(sensor.response is not None for sensor in frame.sensors)
    if not (_is_short(recording) or start.terms):
        directions = (
            None if frame.climate.noise_known else affordable(start, recording[:rows], CHEAP / 2)
        )
        if not (is_told and (frame.constants or (directions and directions.are_all))):
            return None
    trainer.progress("searching for the constants and the noise")
    scorer = Scorer(Objective.of(start, recording[:rows]), 2 * CHEAP, trainer.progress)
    start = alternatives.with_times(scorer, start)
    return next(iter(searched(scorer, start, stream(trainer.sampler.seed, "search"), False)), None)


def _is_short(recording: Recording) -> bool:
    return bool(np.count_nonzero(recording.is_read) < FEW)


def _proposed(
    trainer: Trainer, frame: Frame, knowledge: Knowledge, direct: Laplace | None
) -> list[Candidate]:
    """On all the rows, and with the terms that the user has asked for."""
    recording, frames, found = trainer.recording, [frame], []
    terms = stated_terms(frame, len(recording.starts))
    is_stated = all(sensor.response is not None for sensor in frame.sensors)
    needs_em = not (is_stated or _is_short(recording)) and frame.climate.system.has_spread
    if direct:
        hypothesis, terms = direct.hypothesis, list(direct.hypothesis.terms)
        is_small = (
            direct.slope.directions.are_all
            and work(hypothesis, recording, direct.slope.directions.shared) < 2 * CHEAP
        )
        with suppress(FunctionError):
            if is_small or terms or not needs_em:
                drawn = trainer.sampler(hypothesis, recording)
                found.append(Candidate(drawn, "first guess", (drawn.score,)))
            if needs_em and _has_moved(hypothesis):
                frames.insert(
                    0,
                    reframed(frame, knowledge, recording, hypothesis.learned, trainer.sampler.seed),
                )
    if needs_em or not found:
        best = best_of_starts(trainer, frames, knowledge.first_guess)
        found.insert(0, trainer.redrawn(best, best.hypothesis.plus(*terms)) if terms else best)
    return found


def _scorer(trainer: Trainer, candidate: Candidate) -> Scorer:
    """What only scoring can learn is learned from fewer rows, if all would take too long."""
    hypothesis, rows = candidate.hypothesis, candidate.rows
    if (batch_size := essential(hypothesis).shared) and not hypothesis.places_of("varies"):
        each = work(hypothesis, trainer.recording, 1 + batch_size) / len(trainer.recording)
        rows = min(max(int(3 * _MOST / each), _GLANCED_ROWS), rows)
    return Scorer(trainer.objective(candidate, rows), _MOST, trainer.progress)


def _best(trainer: Trainer, candidates: list[Candidate], knowledge: Knowledge) -> Outcome:
    """At the top of the objective, with the terms that earn their price."""
    scorer = _scorer(trainer, candidates[0])
    if candidates[0].hypothesis.is_regression:
        return Outcome(candidates[0], scorer(candidates[0].hypothesis, 0))
    starts = [(one, mode) for one in candidates if (mode := scorer(respanned(one.expectation)))]
    reached = [(one, *with_best_terms(scorer, mode)) for one, mode in starts]
    if not reached:
        return Outcome(candidates[0], None)
    doubt = min(mode.slope.doubt for _, mode, _ in reached)
    candidate, mode, full = max(reached, key=lambda one: one[1].score(doubt))
    is_driven = trainer.recording.inputs is not None
    timing = bool(full and not is_driven and doubts.timing_is_open(full, mode.hypothesis))
    if mode.slope.directions.are_all and scorer.cost(mode.hypothesis) < 2 * CHEAP:
        mode = with_kinks(scorer, mode)
    mode, others = _searched_again(trainer, scorer, mode)
    outcome = Outcome(candidate, _with_scheme_for(scorer, mode), timing, rival_of(mode, others))
    if mode.slope.directions.are_all or knowledge.corrected:
        trainer.progress("trying other models of the noise")
        plainest = min((one for _, one in starts), key=lambda one: one.hypothesis.optional_terms)
        may_last = trainer.sampler.settings.lasting_noise
        outcome = _with_best_blocks(scorer, outcome, plainest, knowledge, may_last)
    assert outcome.laplace
    if outcome.laplace.hypothesis.terms or outcome.others:
        return replace(outcome, candidate=trainer.redrawn(candidate, outcome.laplace.hypothesis))
    if checked := trainer.checked(candidate, outcome.laplace):
        return replace(outcome, candidate=checked)
    return Outcome(candidate, scorer(candidate.hypothesis, 0), timing)


def _with_scheme_for(scorer: Scorer, mode: Laplace) -> Laplace:
    """With the steps of integration chosen again, for the constants that were found."""
    hypothesis, climate = mode.hypothesis, mode.hypothesis.frame.climate
    if not (_has_moved(hypothesis) and len(old := scheme_code(climate.system))):
        return mode
    system = replace(hypothesis.system, noise_std=climate.system.noise_std)
    new = scheme_code(with_scheme(system, scorer.objective.recording, climate.noise_known))
    if np.array_equal(new[:3], old[:3]):
        return mode
    climate = replace(climate, system=with_scheme_code(climate.system, new))
    return scorer(replace(hypothesis, frame=replace(hypothesis.frame, climate=climate))) or mode


def _has_moved(hypothesis: Hypothesis) -> bool:
    first = np.array([constant.value for constant in hypothesis.frame.constants])
    return bool((np.abs(hypothesis.constants - first) > _MOVED * hypothesis.constant_units).any())


def _with_best_blocks(
    scorer: Scorer, outcome: Outcome, plainest: Laplace, knowledge: Knowledge, may_last: bool
) -> Outcome:
    """With the terms of the equations, the model of the noise, and the keys to advise."""
    plain = outcome.laplace
    assert plain
    timed = alternatives.with_times(scorer, plain.hypothesis)
    if timed.structure != plain.hypothesis.structure:
        plain = max(plain, scorer(timed) or plain, key=Laplace.score)
    if knowledge.corrected:
        plain = with_best_terms(scorer, corrected(scorer, plain, knowledge.corrected))[0]
    may_simulate = (
        scorer.objective.recording.inputs is not None and not knowledge.system_noise_known
    )
    is_uneven = may_simulate and alternatives.stays_uneven(scorer, plain)
    best = plain if is_uneven else alternatives.with_best_noise(scorer, plain, may_last)
    if best is not plain:
        best = with_best_terms(scorer, best)[0]
        # A curve can make up for noise that is not Gaussian, and the states then cement that.
        if (
            best.hypothesis.places_of("jumps")
            and best.hypothesis.curves
            and not knowledge.corrected
        ):
            other = alternatives.with_best_noise(scorer, plainest, may_last)
            best = max(best, with_best_terms(scorer, other)[0], key=Laplace.score)
    found = alternatives.improvements(scorer, plain, best)
    outcome = replace(outcome, improvements=found)
    # One cause from outside may be real. Equations that need several repairs are at fault.
    repairs = (
        len(best.hypothesis.structure) - len(plain.hypothesis.structure) + bool(knowledge.corrected)
    )
    if may_simulate and (found or repairs > 1 or not alternatives.is_sound(best)):
        scorer.progress("fitting the free simulation")
        if simulator := simulator_of(scorer, plain, best):
            return replace(outcome, laplace=simulator, rival=None, others=[best.hypothesis])
    return replace(outcome, laplace=uncertainty.with_slowest_pushes(scorer, best))


def _searched_again(
    trainer: Trainer, scorer: Scorer, mode: Laplace
) -> tuple[Laplace, list[Laplace]]:
    """The best mode from round the winner, and the others."""
    hypothesis, others = mode.hypothesis, list[Laplace]()
    is_open = len(hypothesis.constants) or not hypothesis.frame.climate.noise_known
    is_cheap = mode.slope.directions.are_all and scorer.cost(hypothesis) < CHEAP / 2
    rng = stream(trainer.sampler.seed, "search again")
    for _ in range(
        _MOST_SEARCHES if is_open and is_cheap and trainer.sampler.settings.rival_starts else 0
    ):
        found = searched(scorer, mode.hypothesis, rng, True)
        if not found or found[0].score() < mode.score() + NEAR_TIE / 6:
            return mode, others + found
        others += [mode, *found[1:]]
        mode = with_best_terms(scorer, found[0])[0]
    return mode, others


def _with_lasting_noise(trainer: Trainer, outcome: Outcome, knowledge: Knowledge) -> Outcome:
    """For a model that is too large for scoring alone. It comes last, since lasting noise can
    stand in for a curve that is missing."""
    candidate = outcome.candidate
    proposal = with_lasting_noise(candidate.expectation)
    if proposal is None or not trainer.sampler.settings.lasting_noise:
        return outcome
    trainer.progress("trying noise that lasts")
    trial = trainer.redrawn(candidate, proposal)
    mode = _scorer(trainer, trial)(proposal, tolerance=FINE * candidate.rows)
    trial = (mode and trainer.checked(trial, mode)) or trial
    if not (mode and mode.slope.directions.are_all):
        trial = trainer.developed(trainer.by_em(trial, FINE, 10), FINE)
    return _best(trainer, [trial], knowledge) if rank_of(trial) > rank_of(candidate) else outcome


def _glance(trainer: Trainer, candidate: Candidate) -> Laplace | None:
    """The errors, from a few rows, if they show that EM has left nothing that matters."""
    hypothesis, rows = candidate.hypothesis, min(_GLANCED_ROWS, candidate.rows)
    only_scored = len(hypothesis.constants) + len(hypothesis.biases.sensors) + len(hypothesis.terms)
    if only_scored or not hypothesis.frame.climate.returns or trainer.scores_all(candidate):
        return None
    directions = affordable(hypothesis, trainer.recording[:rows], CHEAP)
    if not (directions and directions.move_responses(hypothesis)):
        return None
    if not (slope := trainer.objective(candidate, rows).slope(hypothesis, directions)):
        return None
    more = candidate.rows / rows
    scaled = replace(
        slope, information=more * slope.information, gradients=more**0.5 * slope.gradients
    )
    laplace = Laplace(
        replace(
            scaled,
            value=candidate.expectation.score * hypothesis.frame.counted(trainer.recording).sum(),
        )
    )
    return laplace if uncertainty.learned_share(laplace) < _NEGLIGIBLE else None


def _refit(trainer: Trainer, outcome: Outcome, recording: Recording) -> Model:
    """The same terms, learned from other rows in the sensors' own units."""
    hypothesis = outcome.candidate.hypothesis
    recording = scaled_by(hypothesis.frame, recording)
    trainer = replace(trainer, recording=recording)
    start = hypothesis.for_rows(len(recording), len(recording.starts))
    drawn = trainer.sampler(start, recording)
    candidate = Candidate(drawn, outcome.candidate.start, (drawn.score,))
    scorer, mode = _scorer(trainer, candidate), None
    if start.places_of("jumps"):
        start = start.with_jumps(scorer.objective.jumps(start))
    if start.terms or len(start.constants) or trainer.scores_all(candidate):
        simulates = bool(outcome.others)
        mode = (
            refitted_simulator(scorer, start)
            if simulates
            else replace(scorer, budget=_MOST / 4)(start, 8, 0.3)
        )
    checked = mode and trainer.checked(candidate, mode)
    candidate = checked or trainer.by_em(candidate, FINE, 1)
    return fitted_model(trainer, candidate.expectation, mode if checked else None)
