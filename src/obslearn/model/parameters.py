"""Unknown numbers: the scale that each is learned on, its limits and its prior."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import accumulate
from math import inf, isfinite, log
from typing import Any

import numpy as np

from obslearn.model.expressions.graph import Op, apply
from obslearn.support.arrays import Array, Mask

VAGUE = 3.0
"""The spread of a prior that says little: on a logarithmic scale, a factor of twenty."""

_FARTHEST = 30.0  # On such a scale, from the first value. It keeps every power finite.


@dataclass(frozen=True)
class Block:
    """Some numbers on the scale that they are learned on. Each has a Gaussian prior, cut off at its
    limits; where these are equal, it is fixed. All have one shape (numbers,)."""

    values: Array
    low: Array
    high: Array
    prior_mean: Array
    prior_std: Array
    """Infinite for a flat prior."""
    units: Array
    """How far each may move before a quadratic model of the likelihood fails."""
    is_size: Array
    """1 for the logarithm of a size, whose prior is then half-Cauchy with that mean as its median.
    A noise level that the readings hardly see so ends a standard error above zero (Chung, Rabe-
    Hesketh, Dorie, Gelman and Liu 2013), and does not collapse."""

    @staticmethod
    def of(
        values: Any,
        low: Any = -inf,
        high: Any = inf,
        prior_mean: Any = 0.0,
        prior_std: Any = VAGUE,
        units: Any = 1.0,
        is_size: Any = False,
    ) -> "Block":
        """Single numbers serve all values."""
        table = np.empty((7, len(values)))
        for row, given in enumerate((values, low, high, prior_mean, prior_std, units, is_size)):
            table[row] = given
        return Block(*table)

    @staticmethod
    def of_sizes(*given: Any) -> "Block":
        """From the sizes themselves: their values, their two limits and their priors' medians."""
        values, low, high, medians = np.log(np.array(given) + 1e-300)
        return Block.of(values, low, high, medians, is_size=True)

    @staticmethod
    def joined(blocks: Iterable["Block"]) -> "Block":
        """End to end."""
        own, names = list(blocks), [field.name for field in fields(Block)]
        return Block(*(np.concatenate([getattr(block, name) for block in own]) for name in names))


@dataclass(frozen=True)
class Parameters:
    """Every unknown number of a model, in named blocks that form one vector."""

    blocks: Mapping[str, Block]
    penalties: tuple[tuple[slice, Array], ...] = ()
    """Further priors, on the roughness of curves: places in the vector, and their precision."""

    @cached_property
    def all(self) -> Block:
        """The whole vector."""
        return Block.joined(self.blocks.values())

    @cached_property
    def places(self) -> dict[str, slice]:
        """Of each block in the vector."""
        ends = list(accumulate(len(block.values) for block in self.blocks.values()))
        return dict(zip(self.blocks, map(slice, [0, *ends], ends), strict=False))

    @cached_property
    def _precisions(self) -> Array:
        return np.asarray(((self.all.low < self.all.high) & ~self._sizes) / self.all.prior_std**2)

    @cached_property
    def _sizes(self) -> Mask:
        return np.asarray((self.all.low < self.all.high) & (self.all.is_size > 0))

    def clipped(self, vectors: Array) -> Array:
        """(..., numbers), within the limits."""
        return np.asarray(np.minimum(np.maximum(vectors, self.all.low), self.all.high))

    def log_prior(self, vectors: Array) -> Array:
        """(count,) for vectors (count, numbers). It is 0 at its own top."""
        distances, sizes = vectors - self.all.prior_mean, self._sizes
        total = distances**2 @ self._precisions
        total += 2 * np.sum(
            np.logaddexp(distances[:, sizes], -distances[:, sizes]) - log(2), axis=1
        )
        for places, precision in self.penalties:
            total += np.vecdot(vectors[:, places] @ precision, vectors[:, places])
        return np.asarray(-total / 2)

    def prior_along(self, vector: Array, directions: Array) -> tuple[Array, Array]:
        """The gradient and the precision of the log-prior, for directions (count, numbers)."""
        precisions = self._precisions.copy()
        distances = np.abs(vector - self.all.prior_mean)[self._sizes] + 1e-9
        precisions[self._sizes] = np.tanh(distances) / distances
        weighted = directions * precisions
        gradient, precision = weighted @ (self.all.prior_mean - vector), weighted @ directions.T
        for places, own in self.penalties:
            weighted = directions[:, places] @ own
            gradient -= weighted @ vector[places]
            precision += weighted @ directions[:, places].T
        return gradient, precision


@dataclass(frozen=True)
class Constant:
    """A number of the equations or of a stated response that is to be learned, or has been.

    One that keeps its sign is learned as a logarithm, one with a Gaussian prior or a range around
    zero as it is, and any other on a scale that is straight near zero and logarithmic far from it.
    """

    name: str
    """For one of a list, `name[place]`."""
    value: float
    low: float = -inf
    high: float = inf
    sensor: int | None = None
    """Whose stated response it belongs to. None for the equations."""
    std: float = 0.0
    prior: tuple[float, float] | None = None
    """The mean and the spread on its scale."""
    is_logarithmic: bool | None = None
    """None leaves it to the range."""
    varies: bool = False
    spread: float = 0.0
    """Between recordings: of its logarithm if it is learned as one, and else of itself."""
    interval: tuple[float, float] | None = None
    """That holds it with 95%. An end that the readings leave open is infinite."""

    @property
    def by_logarithm(self) -> bool:
        """Whether it is learned as the logarithm of its size."""
        keeps_sign = (self.low >= 0 or self.high <= 0) and self.value != 0
        return keeps_sign if self.is_logarithmic is None else self.is_logarithmic

    @property
    def _is_plain(self) -> bool:
        return self.prior is not None or isfinite(self.high - self.low)

    def scaled(self, value: float) -> float:
        """A value on the scale that the constant is learned on."""
        if self.by_logarithm:
            size = value * np.sign(self.value)
            return log(size) if size > 0 else -inf
        return value if self._is_plain else float(np.arcsinh(value / (abs(self.value) or 1)))

    def unscaled(self, scaled: Any) -> Any:
        """The inverse of `scaled`, also of an expression."""
        if self.by_logarithm:
            return float(np.sign(self.value)) * apply(Op.EXP, scaled)
        return scaled if self._is_plain else (abs(self.value) or 1) * apply(Op.SINH, scaled)

    def varied(self, shared: Any, deviation: Any) -> Any:
        """One recording's own value."""
        own = shared * apply(Op.EXP, deviation) if self.by_logarithm else shared + deviation
        if self.low > -inf and (self.low or not self.by_logarithm):
            own = apply(Op.MAXIMUM, own, self.low)
        return apply(Op.MINIMUM, own, self.high) if self.high < inf else own

    @cached_property
    def description(self) -> tuple[float, float, float, float, float]:
        """What a `Block` holds besides the value, for a constant that has its first value."""
        first, ends = self.scaled(self.value), sorted(map(self.scaled, (self.low, self.high)))
        if self.by_logarithm or not self._is_plain:
            spread = inf if isfinite(ends[1] - ends[0]) else VAGUE
            prior = self.prior or (first if self.by_logarithm else 0.0, spread)
            return max(ends[0], first - _FARTHEST), min(ends[1], first + _FARTHEST), *prior, 1.0
        prior = self.prior or (first, inf)
        unit = min(max(abs(first), prior[1]), (ends[1] - ends[0]) / 2)
        return ends[0], ends[1], *prior, unit


def block_of(constants: Iterable[Constant], values: Iterable[float]) -> Block:
    """Of constants with their first values, which now have these."""
    pairs = zip(constants, values, strict=True)
    rows = [(constant.scaled(value), *constant.description) for constant, value in pairs]
    return Block.of(*np.reshape(rows, (-1, 6)).T)


def constants_of(constants: Iterable[Constant], sensor: int | None) -> dict[str, Any]:
    """The values of those of one sensor's response or, for None, of the equations."""
    return by_argument({one.name: one.value for one in constants if one.sensor == sensor})


def by_argument(values: Mapping[str, Any]) -> dict[str, Any]:
    """With those named `name[place]` gathered in an array. They must come in order."""
    arguments, shapes = dict[str, Any](), {}
    for label, value in values.items():
        name, _, place = label.partition("[")
        if place:
            arguments.setdefault(name, []).append(value)
            shapes[name] = [int(index) + 1 for index in place[:-1].split(",")]
        else:
            arguments[name] = value
    return arguments | {name: np.reshape(arguments[name], shape) for name, shape in shapes.items()}
