"""From the curvature of the likelihood to error bars: of the states, responses and constants."""

from dataclasses import replace

import numpy as np

from obslearn.filters.batch import DIFFERENCE_STEP
from obslearn.inference.em.expectation import Expectation
from obslearn.inference.em.maximisation import sensor_pairs
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.responses.regression import damping, normal_equations, roughness
from obslearn.inference.scoring import NEAR_TIE, Laplace, Scorer
from obslearn.model.parameters import VAGUE
from obslearn.model.posterior import numbers_of
from obslearn.model.uncertainty import Uncertainty
from obslearn.model.unevenness import SCATTER_BY_CHANCE
from obslearn.support.arrays import Array, EnsembleFunction

_FEWEST_FOR_SCATTER = 100  # Readings. In fewer, one large residual would decide.
_OWN_VARIANTS = 12  # Of each sensor's own errors, for its band.


def error_directions(laplace: Laplace) -> Array:
    """(directions, directions): each row is one standard error along an independent axis.

    Residuals that last count for fewer rows. Where the gradients of blocks of rows scatter still
    more than the curvature allows for, their scatter counts (White 1982).
    """
    if laplace.errors is not None:
        return laplace.errors
    slope, least = laplace.slope, 1 / VAGUE**2
    precisions, axes = np.linalg.eigh(laplace.precision)
    precisions = np.maximum(precisions, least)
    readings = np.count_nonzero(slope.innovations)
    scatter = len(slope.gradients) * np.var(slope.gradients @ axes, axis=0, ddof=1) / precisions
    scatter *= readings > _FEWEST_FOR_SCATTER
    own = np.minimum(
        precisions, np.einsum("ij,ik,kj->j", axes, laplace.prior_precision, axes, optimize=True)
    )
    variances = np.maximum(
        np.where(scatter > SCATTER_BY_CHANCE, scatter, 1) / precisions,
        1 / (own + (precisions - own) / (slope.doubt * flattery(laplace) ** 2)),
    )
    return np.asarray((axes * np.sqrt(variances)).T)


def with_slowest_pushes(scorer: Scorer, mode: Laplace) -> Laplace:
    """With the errors that hold if each push lasts as long as the readings allow.

    Learned offsets and constants take up a push's mean, so it seems to last less long than it does,
    and they would seem better known than they are.
    """
    hypothesis = mode.hypothesis
    slower = np.zeros(len(hypothesis.vector()))
    for places in hypothesis.places_of("push"):
        slower[places] = 0.5, 1  # Its size and its lifetime, with the same change in a step.
    if not slower.any():
        return mode
    vectors = hypothesis.allowed(hypothesis.vector() + np.outer(np.arange(0, 4, 0.25), slower))
    is_allowed = scorer.objective.values(hypothesis, vectors) > mode.height - NEAR_TIE
    slowest = hypothesis.with_vector(vectors[is_allowed][-1])
    slope = scorer.objective.slope(slowest, mode.slope.directions)
    return replace(mode, errors=error_directions(Laplace(slope))) if slope else mode


def flattery(laplace: Laplace) -> float:
    """By this factor the fitted noise falls short, since other numbers have taken some of it up."""
    slope, layout = laplace.slope, laplace.hypothesis.layout
    shares = np.einsum("ij,ji->i", laplace.covariance, slope.information)
    noises = slope.directions.within(slice(0, layout.system_noise.stop))
    readings, fitted = np.count_nonzero(slope.innovations), shares.sum() - shares[noises].sum()
    return (
        float(np.sqrt(readings / max(readings - fitted, 1, readings / 4)))
        if noises and readings
        else 1.0
    )


def model_errors(hypothesis: Hypothesis, changes: Array) -> Array:
    """`Model.errors`, for errors (axes, numbers) of the hypothesis's vector."""
    vector, mode = hypothesis.vector(), numbers_of(hypothesis.model(in_units=True))
    if varying := hypothesis.places_of("varies"):  # Without the deviations, fewer axes do.
        changes = changes.copy()
        changes[:, np.r_[tuple(varying)]] = 0
        turn, sizes, _ = np.linalg.svd(
            changes / hypothesis.parameters.all.units, full_matrices=False
        )
        changes = turn.T[sizes > 1e-9 * sizes.max()] @ changes
    changes = changes[changes.any(axis=1)]
    perturbed = (hypothesis.with_vector(vector + DIFFERENCE_STEP * change) for change in changes)
    others = np.reshape(
        [numbers_of(one.model(in_units=True)) for one in perturbed], (-1, len(mode))
    )
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nan_to_num(others - mode) / DIFFERENCE_STEP)


def _state_errors(laplace: Laplace) -> Array:
    """(axes, count, size)"""
    slopes = laplace.slope.state_slopes
    return np.tensordot(error_directions(laplace)[:, : len(slopes)], slopes, 1)


def learned_share(laplace: Laplace) -> float:
    """The variance that the errors of the hypothesis add to the states, over the filter's own."""
    slope = laplace.slope
    shifts = _state_errors(laplace)
    return float(np.mean(np.sum(shifts**2, axis=(0, 1)) / (np.sum(slope.stds**2, axis=0) + 1e-300)))


def state_uncertainty(expectation: Expectation, laplace: Laplace | None) -> Uncertainty:
    """Numbers that the directions leave out are well fixed, and count as in a regression.

    The spread of a filter whose readings are tempered already allows for errors that last.
    """
    hypothesis, size = expectation.hypothesis, expectation.hypothesis.frame.size
    readings = int(np.count_nonzero(~np.isnan(expectation.recording.readings)))
    left_out = 0 if laplace and laplace.slope.directions.are_all else hypothesis.numbers
    inflation = np.full(size, np.sqrt(1 + left_out / max(readings, 1)))
    if laplace is None:
        return Uncertainty(inflation, np.zeros(size), np.zeros(size), np.zeros((size, 0, 1 + size)))
    slope = laplace.slope
    centre, spread = (
        slope.states.mean(axis=0),
        np.hypot(slope.states.std(axis=0), slope.stds.mean(axis=0)),
    )
    scales = np.append(1, np.where(spread > 0, spread, 1))
    features = np.column_stack([np.ones(len(slope.states)), slope.states - centre]) / scales
    # (size, rows, directions), and the same with features in the place of the rows.
    shifts = _state_errors(laplace).transpose(2, 1, 0)
    gram = features.T @ features + 1e-3 * len(features) * np.diag(np.arange(1 + size) > 0)
    weights = np.linalg.solve(gram, features.T) @ shifts
    floor = np.mean(np.sum((shifts - features @ weights) ** 2, axis=2), axis=1)
    slopes = np.linalg.qr(weights.transpose(0, 2, 1), mode="r") / scales
    inflation *= 1 if hypothesis.is_tempered else np.sqrt(slope.doubt)
    return Uncertainty(inflation, floor, centre, np.ascontiguousarray(slopes))


def operator_variants(
    expectation: Expectation, laplace: Laplace | None
) -> tuple[EnsembleFunction, ...]:
    """In the sensors' units. Their squared differences from the operator sum to its variance."""
    hypothesis = expectation.hypothesis
    changes = np.zeros((0, len(hypothesis.vector())))
    if laplace:
        changes = error_directions(laplace) @ laplace.slope.directions.matrix
    if not (laplace and laplace.slope.directions.are_all):
        own = np.zeros((_OWN_VARIANTS, changes.shape[1]))
        for sensor, pairs, _ in sensor_pairs(expectation):
            response = hypothesis.responses[sensor]
            if (free := response.free()).any():
                gram, _, misfit = normal_equations(response, pairs)
                prior = roughness(response) + damping(response, pairs.rows, misfit)
                whiten = np.linalg.inv(np.linalg.cholesky(gram + prior[np.ix_(free, free)]))
                axes = np.linalg.eigh(whiten @ gram @ whiten.T)[1][:, ::-1][:, :_OWN_VARIANTS]
                errors = axes.T @ whiten * np.sqrt(misfit / pairs.rows)
                own[
                    : len(errors), hypothesis.layout.responses[sensor].start + np.flatnonzero(free)
                ] = errors
        changes = np.vstack([changes, own])
    vector = hypothesis.vector()
    return tuple(hypothesis.moved_to(vector + change).operator(in_units=True) for change in changes)
