"""The simplest response that explains the readings: a term joins only for a clear gain.

The gains are those of a regression on drawn states. They understate the gain in the filter's
likelihood, and most of all for a term that a change of the states could stand in for, such as one
that shifts them in time. So that kind of term stays out.
"""

from dataclasses import replace

import numpy as np

from obslearn.inference.responses.elimination import clear_gain, eliminate
from obslearn.inference.responses.frame import Freedom
from obslearn.inference.responses.regression import (
    Pairs,
    damping,
    improved,
    normal_equations,
    roughness,
)
from obslearn.inference.responses.response import Response, Ridge
from obslearn.support.arrays import Array, Mask
from obslearn.support.compiled import exact_kernel

MOST_RIDGES = 6
"""A curve of one component, and its products with several other variables."""

_BINS = 24  # Of the step function that screens directions: half as fine as the curve itself.
_REFINEMENTS = 3  # Gauss-Newton steps, by which a new ridge has turned most of the way.
_LEAST_GAIN = 0.01  # Of the residual variance. Less would not show in the states.
_SCHEDULED_SHARE = 0.7  # Of the misfit that one curve leaves: several must do clearly better.
_CURVE_PREFERENCE = 3.0  # Another component can mimic a missing curve by a shift in time.


def grown(
    response: Response, freedom: Freedom, training: Pairs, held_out: Pairs, pairs: Pairs, lost: bool
) -> Response:
    """With a further ridge or other variables, or the same response if nothing clearly helps.

    Only for a filter that is `lost` may a ridge bring in variables that did not join by themselves.
    """
    if not response.uses.any():
        return response
    if (plainer := _plainer(response, pairs)) is not response:
        return plainer
    wider = reselected(response, freedom, pairs)
    joined = (wider.uses & ~response.uses).any()
    most = 1 if freedom.monotone else MOST_RIDGES
    if not freedom.curves or len(response.ridges) >= most or held_out.rows < 20:
        return wider
    curved = _curved(response, response.uses[: freedom.width], training, held_out)
    if lost and curved is None and not joined and (freedom.allowed & ~response.uses).any():
        curved = _curved(response, freedom.allowed[: freedom.width], training, held_out)
    if curved is None or (freedom.monotone and curved.ridges[0].factor):
        return wider
    if not response.ridges and not freedom.monotone and response.uses[freedom.inputs].any():
        scheduled = _scheduled(response, freedom, training)
        if held_out.misfit(scheduled) < _SCHEDULED_SHARE * held_out.misfit(curved):
            curved = scheduled
    gains = [pairs.misfit(response) - pairs.misfit(trial) for trial in (curved, wider)]
    return wider if joined and gains[1] > _CURVE_PREFERENCE * gains[0] else curved


def _plainer(response: Response, pairs: Pairs) -> Response:
    """Without a ridge that other terms have made needless, if there is one."""
    needed = max(_LEAST_GAIN / 2, min(_BINS / pairs.rows, 2 * _LEAST_GAIN)) * pairs.misfit(response)
    for place in reversed(range(len(response.ridges))):
        plainer = improved(response.without([], [place]), pairs)
        if pairs.misfit(plainer) - pairs.misfit(response) < needed:
            return plainer
    return response


def reselected(response: Response, freedom: Freedom, pairs: Pairs) -> Response:
    """With just those optional variables that earn their place."""
    optional = [f for f in np.flatnonzero(freedom.optional).tolist() if not response.is_built_on(f)]
    full = replace(response, uses=response.uses | freedom.allowed)
    vector, free = full.vector(), full.free()
    if not optional or pairs.rows < 2 * np.count_nonzero(full.uses):
        return response
    gram, gradient, misfit = normal_equations(full, pairs)
    penalty = roughness(full)[np.ix_(free, free)]
    inverse = np.linalg.inv(gram + penalty + damping(full, pairs.rows, misfit)[np.ix_(free, free)])
    step = inverse @ (gradient - penalty @ vector[free])
    variance = max(misfit - float(step @ gradient), 1e-6 * misfit) / pairs.rows
    # Drawing the states adds its own noise, the less the more copies there are.
    price, places = clear_gain(pairs.rows) * (1 + 2 / pairs.copies), np.cumsum(free) - 1
    prices = price * np.where(response.uses, freedom.rent, 1)
    terms = {one: (places[full.places_of(one)].tolist(), float(prices[one])) for one in optional}
    covariance = inverse * variance * pairs.persistence(response)
    dropped, vector[free], _ = eliminate(vector[free] + step, covariance, terms)
    chosen = full.with_vector(vector).without(dropped, [])
    if (chosen.uses == response.uses).all():
        return response
    unmoved = replace(response.without(dropped, []), uses=chosen.uses)
    return improved(min(chosen, unmoved, key=pairs.misfit), pairs)


def _curved(response: Response, among: Mask, training: Pairs, held_out: Pairs) -> Response | None:
    """With the most promising ridge on the features `among`, if held-out rows gain by it."""
    residuals, features = training.residuals(response), training.features
    scale = training.weights * (response.at(features) if response.exponential else 1)
    candidates = _candidates(response, among, features, residuals)
    directions = np.reshape([candidate[0] for candidate in candidates], (-1, len(among) - 1))
    shares = [
        explained_share(positions, residuals, scale * features[:, factor] if factor else scale)
        for positions, (*_, factor) in zip(
            directions @ features[:, 1 : len(among)].T, candidates, strict=True
        )
    ]
    if max(shares, default=0) * training.rows < min(2 * _BINS, training.rows / 2):  # Chance.
        return None
    direction, turns, factor = candidates[int(np.argmax(shares))]
    trial = response.with_ridge(Ridge.spanning(direction, features, turns, factor))
    for _ in range(_REFINEMENTS):
        trial = improved(trial, training, choose_smoothing=True)
    before = held_out.residuals(response) ** 2
    gains = (before - held_out.residuals(trial) ** 2).reshape(held_out.copies, -1).mean(axis=0)
    needed = max(1.5 * gains.std() / np.sqrt(len(gains)), _LEAST_GAIN * before.mean())
    return trial if gains.mean() > needed else None


def _scheduled(response: Response, freedom: Freedom, training: Pairs) -> Response:
    """With its offset and every gain as curves of the one component that suits best.

    Such curves make up for each other, so that none may show its worth alone.
    """
    used = (1 + np.flatnonzero(response.uses[1 : freedom.width])).tolist()
    trials = [response]
    for along in (feature for feature in used if feature < freedom.inputs.start):
        trial, direction = response, np.eye(freedom.width)[along, 1:]
        for factor in [0, *(other for other in used[::-1] if other != along)][:MOST_RIDGES]:
            trial = trial.with_ridge(Ridge.spanning(direction, training.features, False, factor))
        trials.append(improved(trial, training))
    return improved(min(trials, key=training.misfit), training, choose_smoothing=True)


def _candidates(
    response: Response, among: Mask, features: Array, residuals: Array
) -> list[tuple[Array, bool, int]]:
    """Directions, whether they turn, and factors: each variable, pairs of those in use, the
    present slope, and the directions of most curvature (Li 1992)."""
    chosen, axes = (1 + np.flatnonzero(among[1:])).tolist(), np.eye(len(among))[:, 1:]
    used = [feature for feature in chosen if response.uses[feature]]
    pairs = [(feature, 0) for feature in chosen]
    if len(used) <= MOST_RIDGES:
        pairs += [(feature, factor) for feature in used for factor in used if factor != feature]
    present = {(r.main_feature, r.factor): r for r in response.ridges}
    candidates = [
        (axes[feature], len(chosen) == 1, int(factor))
        for feature, factor in pairs
        if (feature, factor) not in present
        or np.count_nonzero(present[feature, factor].projection) > 2
    ]
    if len(chosen) > 1:
        centred = features[:, chosen] - features[:, chosen].mean(axis=0)
        variances, turn = np.linalg.eigh(centred.T @ centred / len(centred))
        whiten = turn / np.sqrt(np.maximum(variances, 1e-3 * variances[-1]) + 1e-300)
        white = centred @ whiten
        _, bends = np.linalg.eigh((white.T * (residuals - residuals.mean())) @ white)
        directions = [response.linear[chosen], *(whiten @ bends[:, [0, -1]]).T]
        candidates += [(d @ axes[chosen], True, 0) for d in directions if d.any()]
    return candidates


@exact_kernel
def explained_share(positions: Array, residuals: Array, factors: Array) -> float:
    """The share of the residuals' squares that a step function of the positions explains, when
    it is multiplied by the factors. All have shape (count,)."""
    mean, variance, explained = 0.0, 0.0, 0.0  # By loops, which compile far sooner.
    for position in positions:
        mean += position / len(positions)
    for position in positions:
        variance += (position - mean) ** 2 / len(positions)
    scale = _BINS / (5 * variance**0.5 + 1e-300)
    sums, squares, total = np.zeros(_BINS), np.zeros(_BINS), 1e-300
    for row in range(len(positions)):
        place = (positions[row] - mean) * scale + _BINS / 2
        step = int(min(place, _BINS - 1)) if place > 0 else 0
        sums[step] += residuals[row] * factors[row]
        squares[step] += factors[row] ** 2
        total += residuals[row] ** 2
    for step in range(_BINS):
        explained += sums[step] ** 2 / (squares[step] + 1e-300)
    return explained / total
