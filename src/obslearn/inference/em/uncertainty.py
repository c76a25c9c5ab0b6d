"""From the curvature of the likelihood to error bars: of the states, responses and constants."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from obslearn.inference.em.climb import Quadratic
from obslearn.inference.em.expectation import Expectation
from obslearn.inference.em.maximisation import sensor_pairs
from obslearn.inference.records import Constant
from obslearn.inference.responses.regression import damping, normal_equations, roughness
from obslearn.inference.responses.surrogate import Surrogate
from obslearn.model.uncertainty import Uncertainty
from obslearn.model.unevenness import SCATTER_BY_CHANCE
from obslearn.support.arrays import Array, EnsembleFunction

_OPEN = 0.25  # A constant whose error is this share of its prior one has hardly been learned.
_TANGLED = 0.5  # The correlation that puts two such constants in one group.
_OWN_VARIANTS = 12  # Of each sensor's own errors, for its band.


def error_directions(quadratic: Quadratic) -> Array:
    """(directions, directions): each row is one standard error along an independent axis.

    Residuals that last count for fewer rows. Where the gradients of blocks of rows scatter still
    more than the curvature allows for, their scatter counts (White 1982).
    """
    precisions, axes = np.linalg.eigh(quadratic.precision)
    precisions = np.maximum(precisions, 1)
    gradients = quadratic.slope.gradients
    scatter = len(gradients) * np.var(gradients @ axes, axis=0, ddof=1) / precisions
    variances = np.maximum(
        np.where(scatter > SCATTER_BY_CHANCE, scatter, 1) / precisions,
        1 / (1 + (precisions - 1) / quadratic.slope.doubt),
    )
    return np.asarray((axes * np.sqrt(variances)).T)


def learned_share(quadratic: Quadratic) -> float:
    """The variance that the errors of the surrogate add to the states, over the filter's own."""
    slope = quadratic.slope
    shifts = np.tensordot(error_directions(quadratic), slope.state_slopes, 1)
    return float(np.mean(np.sum(shifts**2, axis=(0, 1)) / (np.sum(slope.stds**2, axis=0) + 1e-300)))


def state_uncertainty(expectation: Expectation, quadratic: Quadratic | None) -> Uncertainty:
    """Numbers that the quadratic leaves out are well fixed, and count as in a regression.

    The spread of a filter whose readings are diluted already allows for errors that last.
    """
    surrogate, size = expectation.surrogate, expectation.surrogate.frame.size
    readings = int(np.count_nonzero(~np.isnan(expectation.recording.readings)))
    left_out = 0 if quadratic and quadratic.slope.directions.are_all else surrogate.numbers
    inflation = np.full(size, np.sqrt(1 + left_out / max(readings, 1)))
    if quadratic is None:
        return Uncertainty(inflation, np.zeros(size), np.zeros(size), np.zeros((size, 0, 1 + size)))
    slope = quadratic.slope
    centre, spread = (
        slope.states.mean(axis=0),
        np.hypot(slope.states.std(axis=0), slope.stds.mean(axis=0)),
    )
    scales = np.append(1, np.where(spread > 0, spread, 1))
    features = np.column_stack([np.ones(len(slope.states)), slope.states - centre]) / scales
    # (size, rows, directions), and the same with features in the place of the rows.
    shifts = np.tensordot(error_directions(quadratic), slope.state_slopes, 1).transpose(2, 1, 0)
    gram = features.T @ features + 1e-3 * len(features) * np.diag(np.arange(1 + size) > 0)
    weights = np.linalg.solve(gram, features.T) @ shifts
    floor = np.mean(np.sum((shifts - features @ weights) ** 2, axis=2), axis=1)
    slopes = np.linalg.qr(weights.transpose(0, 2, 1), mode="r") / scales
    inflation *= 1 if surrogate.is_diluted else np.sqrt(slope.doubt)
    return Uncertainty(inflation, floor, centre, np.ascontiguousarray(slopes))


def learned_constants(
    surrogate: Surrogate, quadratic: Quadratic | None
) -> tuple[tuple[Constant, ...], tuple[tuple[int, ...], ...]]:
    """With their standard errors, and the groups of those that the readings leave open."""
    units = surrogate.constant_units
    errors = np.diag(units)
    if quadratic:
        places = quadratic.slope.surrogate.layout.constants
        errors = error_directions(quadratic) @ quadratic.slope.directions.matrix[:, places]
    stds = np.linalg.norm(errors, axis=0)
    constants = zip(
        surrogate.frame.constants, surrogate.constants.tolist(), stds.tolist(), strict=True
    )
    loose = np.flatnonzero(stds > _OPEN * units)
    unit_errors = errors[:, loose] / stds[loose]
    count, labels = connected_components(np.abs(unit_errors.T @ unit_errors) > _TANGLED)
    return (
        tuple(replace(constant, value=value, std=std) for constant, value, std in constants),
        tuple(tuple(loose[labels == label].tolist()) for label in range(count)),
    )


def operator_variants(
    expectation: Expectation, quadratic: Quadratic | None
) -> tuple[EnsembleFunction, ...]:
    """In the sensors' units. Their squared differences from the operator sum to its variance."""
    surrogate = expectation.surrogate
    changes = np.zeros((0, len(surrogate.vector())))
    if quadratic:
        changes = error_directions(quadratic) @ quadratic.slope.directions.matrix
    if not (quadratic and quadratic.slope.directions.are_all):
        own = np.zeros((_OWN_VARIANTS, changes.shape[1]))
        for sensor, pairs, _ in sensor_pairs(expectation):
            response = surrogate.responses[sensor]
            if (free := response.free()).any():
                gram, _, misfit = normal_equations(response, pairs)
                prior = roughness(response) + damping(response, pairs.rows, misfit)
                whiten = np.linalg.inv(np.linalg.cholesky(gram + prior[np.ix_(free, free)]))
                axes = np.linalg.eigh(whiten @ gram @ whiten.T)[1][:, ::-1][:, :_OWN_VARIANTS]
                errors = axes.T @ whiten * np.sqrt(misfit / pairs.rows)
                own[
                    : len(errors), surrogate.layout.responses[sensor].start + np.flatnonzero(free)
                ] = errors
        changes = np.vstack([changes, own])
    vector = surrogate.vector()
    return tuple(surrogate.moved_to(vector + change).operator(in_units=True) for change in changes)
