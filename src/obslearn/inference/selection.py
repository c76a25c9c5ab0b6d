"""Choosing the terms of the responses by the filter's likelihood itself.

A regression on drawn states misses a term that precise sensors hide, and keeps one that joined by
mistake once the states have moved to suit it. One pass with every possible term in its batch sees
both, since it lets the states change too.
"""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.inference.directions import affordable
from obslearn.inference.objective import Slope
from obslearn.inference.responses.elimination import clear_gain, eliminate
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.response import Ridge
from obslearn.inference.scoring import Laplace, Scorer, retuned
from obslearn.support.arrays import Array

_MOST_SELECTIONS = 3  # A term can free another, or make it needless, but seldom twice over.
_MOST_KINKS = 2  # Of one curve: a sensor may be blind at both ends.
_SHARP = 6.0  # Twice what a curve pays for its roughness: about the number of its bends.
_TRIAL_SMOOTHING = 1e5  # In the middle of the range, from where `retuned` reaches both ends.


@dataclass(frozen=True)
class _Term:
    sensor: int
    is_ridge: bool
    place: int


def with_every_term(hypothesis: Hypothesis, features: Array, variables: bool) -> Hypothesis:
    """The same operator, with a flat curve where there is none, and perhaps all `variables`."""
    responses = []
    for response, freedom in zip(hypothesis.responses, hypothesis.freedoms, strict=True):
        slope = response.linear[1 : freedom.width]
        if freedom.curves and not response.ridges and slope.any():
            ridge = Ridge.spanning(slope, features, turns=np.count_nonzero(slope) == 1)
            response = response.with_ridge(replace(ridge, smoothing=_TRIAL_SMOOTHING))
        responses.append(replace(response, uses=response.uses | (freedom.allowed & variables)))
    return replace(hypothesis, responses=tuple(responses))


def selected(
    current: Hypothesis, every: Hypothesis, full: Laplace, rows: int, doubt: float
) -> Hypothesis:
    """With the terms of `full` that earn their price, which is raised by the factor `doubt`.

    `every` is the current hypothesis with every term, before its curves were retuned.
    """
    hypothesis, directions = full.slope.hypothesis, full.slope.directions
    price, terms = doubt * clear_gain(rows), {}
    covariance = full.covariance
    for sensor, (response, part) in enumerate(
        zip(hypothesis.responses, hypothesis.layout.responses, strict=True)
    ):
        in_use = current.responses[sensor]
        for feature in np.flatnonzero(
            hypothesis.freedoms[sensor].optional & response.uses
        ).tolist():
            if not in_use.is_built_on(feature):
                own = directions.within([part.start + p for p in response.places_of(feature)])
                terms[_Term(sensor, False, feature)] = own, price
    for curve in hypothesis.curves:
        if curve.sensor is not None:
            own = directions.within(curve.places)
            terms[_Term(curve.sensor, True, curve.place)] = own, full.occam(own) + price / 2
    here = directions.matrix @ hypothesis.vector() / np.sum(directions.matrix**2, axis=1)
    dropped, best, _ = eliminate(here + full.step(), covariance, terms)
    curves = sum(term.is_ridge and term not in dropped for term in terms)
    # A new curve starts flat and stiff, and is left to scoring.
    moved = (
        every
        if curves > sum(len(one.ridges) for one in current.responses)
        else full.moved(best - here)
    )
    responses = (
        response.without(
            [term.place for term in dropped if term.sensor == sensor and not term.is_ridge],
            [term.place for term in dropped if term.sensor == sensor and term.is_ridge],
        )
        for sensor, response in enumerate(moved.responses)
    )
    return replace(moved, responses=tuple(responses))


def with_best_terms(scorer: Scorer, mode: Laplace) -> tuple[Laplace, Laplace | None]:
    """The mode with the responses' best terms, and the approximation that has every term."""
    full = None
    for _ in range(_MOST_SELECTIONS):
        current, doubt = mode.hypothesis, mode.slope.doubt
        if not (slope := _with_trial_terms(scorer, mode)):
            break
        full = retuned(slope, at_once=True)
        proposal = selected(current, slope.hypothesis, full, len(slope.innovations), doubt)
        if proposal.structure == current.structure:
            break
        trial = scorer(proposal)
        if not trial or trial.score(doubt) <= mode.score(doubt):
            break
        mode = trial
    return mode, full


def _with_trial_terms(scorer: Scorer, mode: Laplace) -> Slope | None:
    """The slope with every term that may join or, if that costs too much, with every curve."""
    hypothesis, recording = mode.hypothesis, scorer.objective.recording
    if not any(freedom.allowed.any() for freedom in hypothesis.freedoms):
        return None
    features = _features(mode)
    for variables in (True, False):
        every = with_every_term(hypothesis, features, variables)
        directions = affordable(every, recording, scorer.budget)
        if directions and directions.are_all:
            return scorer.objective.slope(every, directions)
    return None


def with_kinks(scorer: Scorer, mode: Laplace) -> Laplace:
    """With a kink in each curve that gains by it: a smooth curve would round it off, and the states
    would stretch to suit that."""
    curves = [one for one in mode.hypothesis.curves if one.sensor is not None]
    for curve in curves:
        responses, features = list(mode.hypothesis.responses), _features(mode)
        assert curve.sensor is not None
        ridges = list(responses[curve.sensor].ridges)
        old, new = ridges[curve.place], ridges[curve.place].kinked(features)
        cost = old.curve @ old.roughness @ old.curve * old.smoothing
        if cost < _SHARP * mode.hypothesis.sensor_noise_std[curve.sensor] ** 2 or new is old:
            continue
        ridges[curve.place] = replace(new, smoothing=_TRIAL_SMOOTHING)
        responses[curve.sensor] = replace(
            responses[curve.sensor], ridges=tuple(ridges)
        ).straightened()
        trial, doubt = (
            scorer(replace(mode.hypothesis, responses=tuple(responses)), 8),
            mode.slope.doubt,
        )
        if trial and trial.score(doubt) > mode.score(doubt):
            mode = scorer(trial) or trial
            curves += [curve] * (len(new.kinks) < _MOST_KINKS)
    return mode


def _features(mode: Laplace) -> Array:
    """Of states like the filter's, and of the recording's inputs."""
    hypothesis, recording = mode.hypothesis, mode.slope.objective.recording
    frame, states = hypothesis.frame, mode.slope.states
    states = np.vstack([states + side * mode.slope.stds for side in (-1, 1)])
    inputs = np.zeros((len(states), 0))
    if frame.reads_inputs and recording.inputs is not None:
        inputs = recording.inputs[np.linspace(0, len(recording) - 1, len(states)).astype(int)]
    return frame.features(np.hstack([states, inputs]))
