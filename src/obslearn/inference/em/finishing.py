"""The last steps for the winning start: lasting noise, the choice of terms, and the error bars."""

from dataclasses import replace
from functools import partial

import numpy as np

from obslearn.inference.em import doubts, uncertainty
from obslearn.inference.em.candidates import FINE, Candidate, Trainer, merit_of
from obslearn.inference.em.climb import Quadratic, Summit, climb, retuned
from obslearn.inference.em.directions import Directions, affordable, essential, work
from obslearn.inference.em.equivalents import equivalents
from obslearn.inference.em.expectation import Expectation
from obslearn.inference.em.lasting import with_lasting_noise
from obslearn.inference.em.likelihood import Likelihood, Slope
from obslearn.inference.em.maximisation import features_of, respanned
from obslearn.inference.em.selection import price_of, selected, with_every_term
from obslearn.inference.records import Doubts, Learned
from obslearn.inference.responses.surrogate import Surrogate
from obslearn.inference.starts.anchoring import anchored
from obslearn.inference.starts.guess import Guess
from obslearn.support.arrays import Array, EnsembleFunction, Mask, apply_to_rows

_GLANCE, _MOST = 2.5e8, 4e9
"""The work of one pass: to see whether a climb matters, and to climb."""

_GLANCED_ROWS = 600  # Enough for a curvature to within a tenth or so.
_NEGLIGIBLE = 0.02  # Of the states' variance, so one percent of their error.
_TOLERANCE = 0.1  # In log-likelihood: a constant is then within half a standard error of the top.
_TOLERANCE_EACH = 0.02  # For each direction: a twenty-fifth of what chance gains along it.
# The work of all passes of one climb. The last steps of a dear one gain little.
_MOST_IN_ALL = 2e10
_MOST_SELECTIONS = 3  # A term can free another, or make it needless, but seldom twice over.


def finish(
    trainer: Trainer,
    candidate: Candidate,
    first_guess: EnsembleFunction | None,
    guess: Guess | None,
) -> Learned:
    """`first_guess` is as the user gave it, and `guess` the same standardised."""
    trainer.progress("estimating the errors")
    quadratic, timing, settings = None, False, trainer.sampler.settings
    if settings.climbs:
        quadratic = _glance(trainer, candidate)
        if quadratic is None:
            candidate, quadratic, timing = _polished(trainer, candidate)
        # Only now, since lasting noise can stand in for a curve that is missing.
        if (lasting := _with_lasting_noise(trainer, candidate)) is not candidate:
            candidate, quadratic, timing = _polished(trainer, lasting)
    expectation = candidate.expectation
    if first_guess is not None:
        settled = anchored(candidate.surrogate, first_guess, expectation.estimates.mean)
        if settled is not candidate.surrogate:
            candidate = trainer.redrawn(candidate, settled)
            summit = quadratic and _climb(trainer, candidate, settled, most_rounds=0)
            expectation, quadratic = candidate.expectation, summit.quadratic if summit else None
    surrogate = candidate.surrogate
    constants, entangled = uncertainty.learned_constants(surrogate, quadratic)
    bars = uncertainty.state_uncertainty(expectation, quadratic)
    return Learned(
        replace(
            surrogate.model(in_units=True), uncertainty=bars if settings.learned_errors else None
        ),
        candidate.start,
        candidate.history,
        np.array([bool(response.ridges) for response in surrogate.responses]),
        _reads(expectation),
        numbers_fitted=surrogate.numbers,
        constants=constants,
        doubts=Doubts(
            timing,
            entangled,
            doubts.reversed_sensors(expectation, guess) if guess else (),
            doubts.unread_variables(expectation),
            equivalents(expectation, guess),
        ),
        variants=uncertainty.operator_variants(expectation, quadratic),
    )


def _reads(expectation: Expectation) -> Mask:
    """(sensors, variables), by trial, since a guess and a stated response are functions."""
    frame, operator = expectation.surrogate.frame, expectation.surrogate.operator()
    variables = frame.variables(expectation.paths[:1], expectation.recording)
    variables = variables[:: 1 + len(variables) // 16]
    usual, nudged = (
        apply_to_rows(operator, variables),
        variables + np.diag(frame.std / 100)[:, None],
    )
    changed = [(np.abs(apply_to_rows(operator, one) - usual) > 1e-12).any(axis=0) for one in nudged]
    return np.transpose(changed)


def _with_lasting_noise(trainer: Trainer, candidate: Candidate) -> Candidate:
    proposal = with_lasting_noise(candidate.expectation)
    if proposal is None or not trainer.sampler.settings.lasting_noise:
        return candidate
    trainer.progress("trying noise that lasts")
    trial = trainer.redrawn(candidate, proposal)
    summit = _climb(trainer, trial, proposal, tolerance=FINE * candidate.rows)
    trial = (summit and trainer.checked(trial, summit)) or trial
    if not (summit and summit.quadratic.slope.directions.are_all):
        trial = trainer.developed(trainer.by_em(trial, FINE, 10), FINE)
    return max(candidate, trial, key=merit_of)


def _glance(trainer: Trainer, candidate: Candidate) -> Quadratic | None:
    """The errors, from a few rows, if they show that EM has left nothing that matters."""
    surrogate = candidate.surrogate
    whole = affordable(surrogate, candidate.rows, _GLANCE)
    rows = min(_GLANCED_ROWS, candidate.rows)
    directions = affordable(surrogate, rows, _GLANCE)
    if (
        (whole and whole.are_all)
        or not (
            directions and directions.move_responses(surrogate) and surrogate.frame.climate.returns
        )
        or len(surrogate.constants) + len(surrogate.disturbances.sensors)
    ):
        return None
    slope = trainer.likelihood(candidate, rows).slope(surrogate, directions)
    if slope is None:
        return None
    more = candidate.rows / rows
    quadratic = Quadratic.of(
        replace(slope, information=more * slope.information, gradients=more**0.5 * slope.gradients)
    )
    return quadratic if uncertainty.learned_share(quadratic) < _NEGLIGIBLE else None


def _directions(surrogate: Surrogate, rows: int) -> Directions | None:
    directions = affordable(surrogate, rows, _MOST)
    if not (directions and directions.are_all):  # Of shared ones, the first few gain the most.
        directions = affordable(surrogate, rows, _MOST / 2)
    if len(surrogate.constants) + len(surrogate.disturbances.sensors):
        needed = essential(surrogate)
        return directions if directions and directions.count >= needed.count else needed
    known = surrogate.frame.climate.noise_known
    return (
        directions if directions and (directions.move_responses(surrogate) or not known) else None
    )


def _climb(
    trainer: Trainer,
    candidate: Candidate,
    surrogate: Surrogate,
    tolerance: float = _TOLERANCE,
    most_rounds: int = 25,
    likelihood: Likelihood | None = None,
) -> Summit | None:
    if not (directions := _directions(surrogate, candidate.rows)):
        return None
    # What only a climb can learn is learned from fewer rows, if all would take too long.
    rows = int(3 * _MOST / work(surrogate, 1, 1 + directions.count))
    rows = min(max(rows, _GLANCED_ROWS), candidate.rows)
    return climb(
        likelihood
        or Likelihood.of(surrogate, trainer.recording[:rows], candidate.expectation.estimates),
        surrogate,
        partial(_directions, rows=candidate.rows),
        max(tolerance, _TOLERANCE_EACH * directions.count),
        min(most_rounds, max(int(_MOST_IN_ALL / work(surrogate, rows, 1 + directions.count)), 3)),
        lambda _: trainer.progress(f"climbing the likelihood, on {rows:,} rows"),
    )


def _polished(trainer: Trainer, candidate: Candidate) -> tuple[Candidate, Quadratic | None, bool]:
    """At the top of the likelihood, its curvature there, and whether the timing is open."""
    if candidate.surrogate.is_regression:
        summit = _climb(trainer, candidate, candidate.surrogate, most_rounds=0)
        return candidate, summit.quadratic if summit else None, False
    summit = _climb(trainer, candidate, respanned(candidate.expectation))
    if summit is None:
        return candidate, None, False
    rows, timing = candidate.rows, False
    features = features_of(candidate.expectation)
    for _ in range(_MOST_SELECTIONS):
        current, likelihood = summit.surrogate, summit.quadratic.slope.likelihood
        slope = _with_trial_terms(current, features, likelihood)
        if slope is None:
            break
        full, doubt = retuned(slope, at_once=True), slope.doubt
        timing = trainer.recording.inputs is None and doubts.timing_is_open(full, current)
        proposal = selected(current, slope.surrogate, full, rows, doubt)
        if proposal.structure == current.structure:
            break
        trial = _climb(trainer, candidate, proposal, likelihood=likelihood)
        if not trial or _worth(trial, rows, doubt) <= _worth(summit, rows, doubt):
            break
        summit = trial
    if checked := trainer.checked(candidate, summit):
        return checked, summit.quadratic, timing
    if summit.gain or summit.surrogate.structure != candidate.surrogate.structure:
        summit = _climb(trainer, candidate, candidate.surrogate, most_rounds=0)
    return candidate, summit.quadratic if summit else None, timing


def _with_trial_terms(
    surrogate: Surrogate, features: Array, likelihood: Likelihood
) -> Slope | None:
    """The slope with every term that may join or, if that costs too much, with every curve."""
    for variables in (True, False):
        every = with_every_term(surrogate, features, variables)
        directions = affordable(every, len(likelihood.recording), _MOST)
        if directions and directions.are_all:
            return likelihood.slope(every, directions)
    return None


def _worth(summit: Summit, rows: int, doubt: float) -> float:
    """The log-likelihood, less what the curves' freedom costs and the price of the terms."""
    quadratic = summit.quadratic
    curved = np.flatnonzero(quadratic.penalty.any(axis=0))
    own = np.ix_(curved, curved)
    occam = np.linalg.slogdet(np.linalg.inv(quadratic.precision)[own])[1]
    occam += np.linalg.slogdet(quadratic.penalty[own] + np.eye(len(curved)))[1]
    height = quadratic.slope.value - quadratic.cost(quadratic.slope.surrogate)
    return float(height + occam / 2 - price_of(summit.surrogate, rows, doubt))
