"""From the winning hypothesis to what is handed out: the model with its errors, and the doubts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from obslearn.inference import doubts, intervals, uncertainty
from obslearn.inference.directions import work
from obslearn.inference.em.candidates import Candidate, Trainer
from obslearn.inference.em.expectation import Expectation
from obslearn.inference.equivalents import equivalents
from obslearn.inference.records import Doubts, Improvement, Learned
from obslearn.inference.responses.frame import SHORT
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.scoring import Laplace
from obslearn.inference.starts.guess import Guess
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Mask, apply_to_rows
from obslearn.support.streams import stream

_MOST_PER_STEP = 1e-4  # The work of the Gaussian filter for the whole batch; an ensemble's is half.


@dataclass(frozen=True)
class Outcome:
    """Of all the search."""

    candidate: Candidate
    laplace: Laplace | None
    """At the candidate's hypothesis, or a negligible step from it."""
    timing: bool = False
    rival: Laplace | None = None
    improvements: Sequence[tuple[Improvement, Laplace]] = ()
    others: Sequence[Hypothesis] = ()
    """Fits that allow for an error of the model in another way. The intervals cover them."""


def finish(trainer: Trainer, outcome: Outcome, guess: Guess | None) -> Learned:
    """The guess is standardised."""
    candidate, laplace, rival = outcome.candidate, outcome.laplace, outcome.rival
    expectation, hypothesis = candidate.expectation, candidate.hypothesis
    errors = uncertainty.error_directions(laplace) if laplace else np.zeros((0, 0))
    draws = intervals.drawn(hypothesis, laplace, errors, stream(trainer.sampler.seed, "draws"))
    others = [*outcome.others, *(mode.hypothesis for _, mode in outcome.improvements[:1])]
    constants, entangled = intervals.learned_constants(
        hypothesis, draws, others + ([rival.hypothesis] if rival else [])
    )
    model = replace(
        fitted_model(trainer, expectation, _covering(laplace, rival)), constants=constants
    )
    return Learned(
        model,
        candidate.start,
        candidate.history,
        np.array([bool(response.ridges) for response in hypothesis.responses]),
        _reads(expectation),
        numbers_fitted=hypothesis.numbers,
        constants=constants,
        doubts=Doubts(
            outcome.timing,
            entangled,
            doubts.reversed_sensors(expectation, guess) if guess else (),
            doubts.unread_variables(expectation),
            equivalents(expectation, guess),
            absorbed=doubts.absorbed_constants(laplace) if laplace else (),
            rival=(
                max(laplace.score() - rival.score(), 0),
                tuple(rival.hypothesis.constants.tolist()),
            )
            if laplace and rival
            else None,
        ),
        variants=uncertainty.operator_variants(expectation, laplace),
        log_posterior=laplace.score() if laplace else None,
        draws=draws,
        improvements=tuple(improvement for improvement, _ in outcome.improvements),
    )


def _covering(laplace: Laplace | None, rival: Laplace | None) -> Laplace | None:
    """With a further axis of errors, two of which reach the rival."""
    if not (laplace and rival and rival.hypothesis.structure == laplace.hypothesis.structure):
        return laplace
    matrix, change = (
        laplace.slope.directions.matrix,
        rival.hypothesis.vector() - laplace.hypothesis.vector(),
    )
    axis = np.linalg.lstsq(matrix.T, change / 2)[0]
    return replace(laplace, errors=np.vstack([uncertainty.error_directions(laplace), axis]))


def fitted_model(trainer: Trainer, expectation: Expectation, laplace: Laplace | None) -> Model:
    """In the sensors' units, for the filter that suits it."""
    hypothesis, settings = expectation.hypothesis, trainer.sampler.settings
    errors: Array | None = None
    if laplace:
        changes = uncertainty.error_directions(laplace) @ laplace.slope.directions.matrix
        errors = uncertainty.model_errors(hypothesis, changes * settings.learned_errors)
        vector = hypothesis.vector()
        vector[: hypothesis.layout.system_noise.stop] += np.log(uncertainty.flattery(laplace))
        hypothesis = hypothesis.moved_to(vector)
    spreads = {
        one.place: one.block.prior_std[0] for one in hypothesis.terms if one.kind == "varies"
    }
    constants = (replace(c, spread=spreads.get(at, 0.0)) for at, c in enumerate(hypothesis.learned))
    model = replace(hypothesis.model(in_units=True), errors=errors, constants=tuple(constants))
    if not model.suits_ensembles or (laplace and _suits_gaussian(expectation, laplace)):
        return model
    bars = uncertainty.state_uncertainty(expectation, laplace if settings.learned_errors else None)
    return replace(model, uncertainty=bars)


def _suits_gaussian(expectation: Expectation, laplace: Laplace) -> bool:
    """A system that runs by itself and forgets its start is left to the ensemble, which finds its
    state from any start, and whose forecasts stay within its range."""
    hypothesis, recording = expectation.hypothesis, expectation.recording
    climate, directions = hypothesis.frame.climate, laplace.slope.directions
    is_free = recording.inputs is None and climate.returns and not climate.start_matters
    is_cheap = work(hypothesis, recording, directions.shared) < _MOST_PER_STEP * len(recording)
    is_safe = expectation.is_gaussian and expectation.near is None
    return is_cheap and directions.are_all and is_safe and (len(recording) <= SHORT or not is_free)


def _reads(expectation: Expectation) -> Mask:
    """(sensors, variables), by trial, since a guess and a stated response are functions."""
    frame, operator = expectation.hypothesis.frame, expectation.hypothesis.operator()
    variables = frame.variables(expectation.paths[:1], expectation.recording)
    variables = variables[:: 1 + len(variables) // 16]
    usual, perturbed = (
        apply_to_rows(operator, variables),
        variables + np.diag(frame.std / 100)[:, None],
    )
    changed = [
        (np.abs(apply_to_rows(operator, one) - usual) > 1e-12).any(axis=0) for one in perturbed
    ]
    return np.transpose(changed)
