"""One sensor's response, in standardised units.

It is linear in some *features* (a constant, the variables and perhaps the first guess), plus
ridges, and for counts the exponential of that (see `model.operators.responses`).
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from obslearn.model.operators.responses import LARGEST_EXPONENT
from obslearn.model.parameters import Block
from obslearn.support.arrays import Array, Mask

KNOTS = 48
"""Enough for a kink, or for a sine of six turns."""

_BEND, _CHANGE_OF_BEND = (np.diff(np.eye(KNOTS), order, axis=0) for order in (2, 3))
ROUGHNESS = _BEND.T @ _BEND / (KNOTS / 2) ** 2 + _CHANGE_OF_BEND.T @ _CHANGE_OF_BEND
"""A sensor's curve seldom bends one way and then the other within half its range. A price on the
bend alone would flatten it, and the states would stretch to make up for that."""

BENDS, SHAPES = np.linalg.eigh(ROUGHNESS)
"""The roughness of each of a curve's shapes, which are columns, from a constant and a line on."""
SHAPES[:, :2] = np.linalg.qr(np.vander(np.arange(KNOTS), 2, increasing=True))[0]
BENDS[:2] = 0

MOST_SHAPES = 24
"""That scoring moves: enough for a few waves."""

_FEWEST_SHAPES = 8  # Enough for a saturation.
_FEW_BEYOND = 0.02  # The share of the rows that a kink must have on each side.
WIDEST_WEIGHT = 10.0  # The spread of a weight's prior. A usual weight is 1.
# Of the states' range, at each end. Until its curve is known, a sensor that saturates makes the
# states seem to reach less far than they do.
_MARGIN = 0.2
_LINE = np.column_stack([np.ones(KNOTS), np.arange(KNOTS)])
_TO_LINE = np.linalg.pinv(_LINE)


@cache
def _roughness(kinks: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """The penalty that leaves these kinks free, with its bends and its shapes."""
    if not kinks:
        return ROUGHNESS, BENDS, SHAPES
    hinges = np.maximum(np.arange(KNOTS)[:, None] - np.array(kinks), 0)
    pulls = ROUGHNESS @ hinges
    penalty = ROUGHNESS - pulls @ np.linalg.solve(hinges.T @ pulls, pulls.T)
    bends, shapes = np.linalg.eigh(penalty)
    shapes[:, : 2 + len(kinks)] = np.linalg.qr(np.column_stack([_LINE, hinges]))[0]
    return penalty, bends * (np.arange(KNOTS) >= 2 + len(kinks)), shapes


@dataclass(frozen=True)
class Ridge:
    """A curve along one direction of the variables, perhaps times another variable."""

    projection: Array
    """(1 + variables,): from a constant and the variables to a position among the knots."""
    curve: Array
    """(KNOTS,)"""
    turns: bool
    """Whether its direction is learned. If not, it stays along one variable."""
    factor: int = 0
    """The feature that multiplies the curve; 0 is the constant."""
    smoothing: float = 1.0
    """The weight of the curve's roughness beside the squared residuals."""
    kinks: tuple[int, ...] = ()
    """The knots at which it may break freely, as at the edge of a dead zone."""

    @property
    def roughness(self) -> Array:
        """(KNOTS, KNOTS)"""
        return _roughness(self.kinks)[0]

    def shapes(self, steps: int) -> Array:
        """(count, KNOTS): those that so many rows can move, orthonormal and the smoothest first."""
        _, bends, shapes = _roughness(self.kinks)
        count = np.count_nonzero(self.smoothing * bends < steps / KNOTS) * self.curve.any()
        return shapes.T[: np.clip(count, _FEWEST_SHAPES, MOST_SHAPES)]

    @staticmethod
    def spanning(direction: Array, features: Array, turns: bool, factor: int = 0) -> "Ridge":
        """A flat curve whose knots span rows of features along a direction (variables,)."""
        low, high = np.quantile(features[:, 1 : 1 + len(direction)] @ direction, [0.001, 0.999])
        low, high = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
        scale = (KNOTS - 1) / max(high - low, 1e-9)
        return Ridge(scale * np.append(-low, direction), np.zeros(KNOTS), turns, factor)

    @property
    def main_feature(self) -> int:
        """The one that it leans on most."""
        return 1 + int(np.argmax(np.abs(self.projection[1:])))

    def places(self, features: Array) -> tuple[np.ndarray, Array]:
        """The knot to the left of each row of features, and the distance from it."""
        positions = features[:, : len(self.projection)] @ self.projection
        knots = np.clip(positions, 0, KNOTS - 2).astype(np.intp)
        return knots, positions - knots

    def at(self, features: Array) -> Array:
        """(count,): the curve's values, without the factor."""
        knots, fractions = self.places(features)
        values: Array = self.curve[knots] + fractions * np.diff(self.curve)[knots]
        return values

    def kinked(self, features: Array) -> "Ridge":
        """With the further kink that, between smooth pieces, best gives the curve at these rows."""
        weights = np.bincount(self.places(features)[0], minlength=KNOTS) / len(features)
        below = np.cumsum(weights)
        inner = np.flatnonzero((below > _FEW_BEYOND) & (below - weights < 1 - _FEW_BEYOND))
        versions = []
        for knot in np.setdiff1d(inner.clip(1, KNOTS - 2), self.kinks).tolist():
            kinks = tuple(sorted((*self.kinks, knot)))
            hinges = np.maximum(np.arange(KNOTS)[:, None] - kinks, 0)
            basis = np.column_stack([SHAPES[:, :4], hinges])
            curve = (
                basis
                @ np.linalg.lstsq(basis * weights[:, None] ** 0.5, self.curve * weights**0.5)[0]
            )
            versions.append(replace(self, curve=curve, kinks=kinks))
        return min(versions, key=lambda one: weights @ (one.curve - self.curve) ** 2, default=self)

    def respanned(self, features: Array) -> "Ridge":
        """The same curve on knots that span these features. A kink must keep its knot."""
        new = Ridge.spanning(self.projection[1:], features, self.turns)
        along = self.main_feature
        ratio = self.projection[along] / new.projection[along]
        if self.kinks or not 1e-3 < ratio < 1e3:
            return self
        positions = self.projection[0] + ratio * (np.arange(KNOTS) - new.projection[0])
        knots = np.clip(positions, 0, KNOTS - 2).astype(np.intp)
        curve = self.curve[knots] + (positions - knots) * np.diff(self.curve)[knots]
        return replace(self, projection=new.projection, curve=curve)


@dataclass(frozen=True)
class Response:
    """Weights that are not in `uses` stay as they are: zero, or as the user stated them."""

    linear: Array
    """(features,)"""
    uses: Mask
    """(features,)"""
    ridges: tuple[Ridge, ...] = ()
    exponential: bool = False

    def at(self, features: Array) -> Array:
        """(count,) for features (count, features)."""
        total = features @ self.linear
        for ridge in self.ridges:
            total += ridge.at(features) * features[:, ridge.factor]
        return np.exp(np.minimum(total, LARGEST_EXPONENT)) if self.exponential else total

    def with_ridge(self, ridge: Ridge) -> "Response":
        """The ridge's variables come into use."""
        uses = self.uses.copy()
        uses[np.flatnonzero(ridge.projection)] = uses[ridge.factor] = True
        return replace(self, uses=uses, ridges=(*self.ridges, ridge))

    def without(self, features: list[int], ridges: list[int]) -> "Response":
        """Less some of its features, and some of its ridges."""
        kept = np.ones(len(self.uses))
        kept[features] = 0
        left = tuple(
            replace(ridge, projection=ridge.projection * kept[: len(ridge.projection)])
            for place, ridge in enumerate(self.ridges)
            if place not in ridges
        )
        return replace(self, linear=self.linear * kept, uses=self.uses & (kept > 0), ridges=left)

    def straightened(self) -> "Response":
        """The same function, with each curve's straight line moved into the linear part."""
        linear, ridges = self.linear.copy(), []
        for ridge in self.ridges:
            line = np.array([ridge.curve.mean(), 0]) if ridge.factor else _TO_LINE @ ridge.curve
            linear[ridge.factor] += line[0]
            linear[: len(ridge.projection)] += line[1] * ridge.projection
            ridges.append(replace(ridge, curve=ridge.curve - _LINE @ line))
        return replace(self, linear=linear, ridges=tuple(ridges))

    def vector(self) -> Array:
        """Its numbers: the linear part, then each ridge's curve and projection."""
        parts = (part for ridge in self.ridges for part in (ridge.curve, ridge.projection))
        return np.concatenate([self.linear, *parts])

    def layout(self) -> list[tuple[slice, slice]]:
        """Where each ridge's curve and projection lie in the vector."""
        sizes = [size for ridge in self.ridges for size in (KNOTS, len(ridge.projection))]
        parts = [slice(*ends) for ends in pairwise(np.cumsum([len(self.linear), *sizes]).tolist())]
        return list(zip(parts[::2], parts[1::2], strict=True))

    @cached_property
    def block(self) -> Block:
        """Its vector with the weights' prior. That of the curves is their roughness."""
        vector = self.vector()
        stds = np.full(len(vector), np.inf)
        stds[np.flatnonzero(self.uses)] = WIDEST_WEIGHT
        return Block.of(vector, prior_std=stds)

    def may_move(self) -> Mask:
        """The entries of the vector that are not sure to stay zero."""
        parts = [self.uses]
        for ridge in self.ridges:
            parts += [np.ones(KNOTS, bool), self.uses[: len(ridge.projection)]]
        return np.asarray(np.concatenate(parts) | (self.vector() != 0))

    def monotone(self) -> "Response":
        """The nearest that rises or falls all along its slope. It has one ridge at most."""
        from scipy.optimize import isotonic_regression

        if not self.ridges:
            return self
        straight = self.straightened()
        ridge, slope = straight.ridges[0], straight.linear[1 : len(self.ridges[0].projection)]
        along = float(slope @ ridge.projection[1:] / (ridge.projection[1:] @ ridge.projection[1:]))
        if not along:
            return self
        line = along * np.arange(KNOTS)
        curve = isotonic_regression(ridge.curve + line, increasing=along > 0).x - line
        projection = np.append(ridge.projection[0], slope / along)
        return replace(straight, ridges=(replace(ridge, projection=projection, curve=curve),))

    def with_vector(self, vector: Array) -> "Response":
        """The inverse of `vector`."""
        ridges = tuple(
            replace(ridge, projection=vector[projection], curve=vector[curve])
            for ridge, (curve, projection) in zip(self.ridges, self.layout(), strict=True)
        )
        return Response(vector[: len(self.linear)], self.uses, ridges, self.exponential)

    def free(self) -> Mask:
        """The entries of the vector that a fit may change."""
        parts = [self.uses]
        for ridge in self.ridges:
            turning = self.uses[: len(ridge.projection)] & ridge.turns
            turning[0] = False
            parts += [np.ones(KNOTS, bool), turning & (turning.sum() > 1)]
        return np.concatenate(parts)

    def places_of(self, feature: int) -> list[int]:
        """The free entries of the vector through which it depends on a feature."""
        free = self.free()
        turning = [p.start + feature for _, p in self.layout() if p.start + feature < p.stop]
        return [place for place in (feature, *turning) if free[place]]

    def is_built_on(self, feature: int) -> bool:
        """Whether a ridge would be meaningless without the feature."""
        return any(feature in (ridge.factor, ridge.main_feature) for ridge in self.ridges)

    def jacobian(self, features: Array) -> Array:
        """(count, free entries): the slopes of `at`."""
        free, rows = self.free(), np.arange(len(features))
        parts = [features if self.uses.all() else features[:, self.uses]]
        for ridge, (_, projection) in zip(self.ridges, self.layout(), strict=True):
            (knots, fractions), factor = ridge.places(features), features[:, ridge.factor]
            by_knot = np.zeros((len(features), KNOTS))
            by_knot[rows, knots], by_knot[rows, knots + 1] = (
                factor * (1 - fractions),
                factor * fractions,
            )
            slopes = np.diff(ridge.curve)[knots] * factor
            parts += [by_knot, slopes[:, None] * features[:, np.flatnonzero(free[projection])]]
        jacobian = parts[0] if len(parts) == 1 else np.hstack(parts)
        return jacobian * self.at(features)[:, None] if self.exponential else jacobian
