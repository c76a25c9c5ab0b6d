"""How much of the information on the sensors is left when the states are not known.

At the true model each sensor may gain an offset, a term in each component, a cubic of its own
response, and another noise level. A cubature filter gives Fisher's information on these from the
readings alone. It is compared with the information that the true states would give.
"""

import numpy as np
from scipy.linalg import block_diag

from obslearn.model.state_space import Model
from obslearn.support.arrays import Array

SETTLING = 100
"""Rows that are left out, since the filter starts at the true state."""

_DIFFERENCE = 1e-6
_COLLINEAR = 1e-9  # A linear response is itself a sum of the components.


def retained(model: Model, states: Array, readings: Array) -> Array:
    """The eigenvalues of the one information over the other, in rising order. One that is zero
    belongs to a change of the sensors that the readings cannot show."""
    responses = model.operator(np.ascontiguousarray(states.T))
    terms = _terms(np.ascontiguousarray(states.T), responses)[..., SETTLING:]
    present = ~np.isnan(readings[SETTLING:].T)
    bases = []  # Combinations of each sensor's terms with unit information, given the states.
    for own, seen, std in zip(terms, present, model.sensor_noise_std, strict=True):
        scaled = own[:, seen] / (norms := np.linalg.norm(own[:, seen], axis=1, keepdims=True))
        values, vectors = np.linalg.eigh(scaled @ scaled.T)
        kept = values > _COLLINEAR
        bases.append(std * (vectors[:, kept] / norms / np.sqrt(values[kept])).T)
    changes = block_diag(*bases, np.diag((2 * present.sum(axis=1)) ** -0.5))
    changes = np.vstack([np.zeros(changes.shape[1]), _DIFFERENCE * changes])
    weights, levels = np.split(changes, [-len(bases)], axis=1)
    variances = (model.sensor_noise_std * np.exp(levels)) ** 2
    weights = weights.reshape(len(changes), *terms.shape[:2])
    information = _information(model, states[0], readings, weights, variances)
    return np.asarray(np.linalg.eigvalsh(information), np.float64)


def _terms(states: Array, responses: Array) -> Array:
    """(sensors, terms, count), for states (size, count) and responses (sensors, count)."""
    shared = np.broadcast_to(states, (len(responses), *states.shape))
    return np.concatenate([shared, responses[:, None] ** np.arange(4)[:, None]], axis=1)


def _information(
    model: Model, start: Array, readings: Array, weights: Array, variances: Array
) -> Array:
    """Filters a batch of models. All but the first differ from it by one small step."""
    system, batch, size = model.system, len(weights), len(start)
    mean, covariance = (
        np.tile(start, (batch, 1)),
        np.tile(np.diag(system.noise_std**2), (batch, 1, 1)),
    )
    information = np.zeros((batch - 1, batch - 1))
    for row, reading in enumerate(readings):
        if row:
            mean, anomalies = _centred(system.advance(_points(mean, covariance)), batch)
            covariance = anomalies @ anomalies.mT + np.diag(system.noise_std**2)
        seen, points = ~np.isnan(reading), _points(mean, covariance)
        responses = model.operator(points)
        terms = _terms(points, responses).reshape(*weights.shape[1:], batch, 2 * size)
        responses = responses + np.einsum("bst,stbp->sbp", weights, terms).reshape(responses.shape)
        forecast, spread = _centred(responses[seen], batch)
        total = spread @ spread.mT + variances[:, seen, None] * np.eye(seen.sum())
        cross = _centred(points, batch)[1] @ spread.mT
        gain = cross @ np.linalg.inv(total)
        mean = mean + (gain @ (reading[seen] - forecast)[..., None])[..., 0]
        covariance = covariance - gain @ cross.mT
        if row >= SETTLING and seen.any():
            white = np.linalg.inv(np.linalg.cholesky(total[0]))
            of_total = (white @ (total[1:] - total[0]) @ white.T).reshape(batch - 1, -1) / 2**0.5
            slopes = np.hstack([(forecast[1:] - forecast[0]) @ white.T, of_total]) / _DIFFERENCE
            information += slopes @ slopes.T
    return information


def _points(mean: Array, covariance: Array) -> Array:
    """(size, batch * 2 size)."""
    steps = np.linalg.cholesky(mean.shape[1] * covariance)
    points = mean[..., None] + np.concatenate([steps, -steps], axis=2)
    return np.ascontiguousarray(points.transpose(1, 0, 2)).reshape(mean.shape[1], -1)


def _centred(values: Array, batch: int) -> tuple[Array, Array]:
    """The means (batch, count) of such points, and the factors of their covariances."""
    values = values.reshape(len(values), batch, values.shape[1] // batch).transpose(1, 0, 2)
    mean = values.mean(axis=2)
    return mean, (values - mean[..., None]) / values.shape[2] ** 0.5
