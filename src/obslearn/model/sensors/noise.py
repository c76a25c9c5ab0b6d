"""The families of sensor noise: each one's variance, its density, and its pull on the state.

A filter forecasts a sensor's response by a mean and a variance. `weigh` gives the density of the
reading under that forecast, and the Gaussian reading that would move the state as it does.
A *kind* is one row of `ReadingKinds.table`.
"""

from dataclasses import dataclass
from math import erfc, exp, lgamma, log, log1p, pi, sqrt

import numpy as np

from obslearn.support.arrays import Array
from obslearn.support.compiled import bare_kernel

GAUSSIAN, COUNTS, PROPORTIONAL = 0, 1, 2
"""The power of a sensor's forecast that the variance of its noise grows with."""

HEAVY, NORMAL, LAPLACE = 0, 1, 2
"""The tails. Heavy ones are Gaussian up to the gate, and fall with the square beyond it."""

GATE = 5.0
"""A reading further than this many standard deviations from its forecast is wild."""

POWER, FLOOR, PERIOD, LOWEST, TAILS, EVENT, TEMPERING, UNEVENNESS = range(8)
"""The columns of a kind. An event is what one count adds to a reading."""

_LOG_ROOT_TWO_PI = log(2 * pi) / 2
_STIRLING = 50.0  # From here on the series is exact to rounding, where lgamma would cancel.


@dataclass(frozen=True)
class ReadingKinds:
    """How readings depart from a response plus noise of one size. All have shape (sensors,)."""

    powers: Array
    floors: Array
    """The noise's variance is sensor_noise_std² (|forecast| ** power + floor)."""
    periods: Array
    """0 for readings that do not wrap around."""
    lowest: Array
    """Those that do lie between this and one period more."""

    @staticmethod
    def plain(sensors: int) -> "ReadingKinds":
        """Gaussian noise, and no period."""
        return ReadingKinds(*np.zeros((4, sensors)))

    @property
    def table(self) -> Array:
        """(sensors, 8), for compiled code: heavy tails, whole counts and no tempering."""
        ones = np.ones(len(self.powers))
        own = [self.powers, self.floors, self.periods, self.lowest]
        return np.column_stack([*own, HEAVY * ones, ones, ones, ones])


@bare_kernel
def noise_variance(kind: Array, scale: float, forecast: float, spread: float) -> float:
    """Of the noise alone, for a response with this mean and the variance `spread`."""
    if kind[POWER] == GAUSSIAN:
        return scale * scale
    size = abs(forecast) if kind[POWER] == COUNTS else forecast * forecast + spread
    return float(scale * scale * (size + kind[FLOOR]))


@bare_kernel
def gated(kind: Array, scale: float, innovation: float, variance: float) -> float:
    """The variance that puts a wild reading at the gate, so that it has almost no pull."""
    if kind[TAILS] != HEAVY:
        return variance
    slack = scale**4 if kind[POWER] == COUNTS else 0.0  # A few counts are never wild, however rare.
    return max(variance, (innovation / GATE) ** 2 - slack)


@bare_kernel
def censored(side: int, innovation: float, variance: float) -> tuple[float, float, float]:
    """For a value at or beyond a limit, on this side: the logarithm of its probability, and the
    innovation and variance with the same first two moments of the state (Tobin 1958)."""
    root = sqrt(variance)
    inside = -side * innovation / root
    distance = min(max(inside, -GATE), GATE)
    probability = erfc(-distance / sqrt(2)) / 2
    hazard = exp(-distance * distance / 2 - _LOG_ROOT_TWO_PI) / probability
    wildness = max(-inside / GATE, 1.0)
    return (
        log(probability) - 2 * log(wildness),
        wildness * side * root / (hazard + distance),
        wildness**2 * variance / (hazard * (hazard + distance)),
    )


@bare_kernel
def _negative_binomial(count: float, mean: float, excess: float) -> float:
    """The log-probability, where the variance is mean + excess: Poisson's law at a gamma rate."""
    odds = excess / mean + 1e-12
    shape = mean / odds
    if shape < _STIRLING:
        ways = lgamma(count + shape) - lgamma(shape)
    else:
        ways = (shape - 0.5) * log1p(count / shape) + count * (log(shape + count) - 1)
        ways += (1 / (shape + count) - 1 / shape) / 12
    return ways - lgamma(count + 1) + count * log(odds) - (shape + count) * log1p(odds)


@bare_kernel
def weigh(
    kind: Array, scale: float, reading: float, side: int, innovation: float, variance: float
) -> tuple[float, float, float]:
    """The log-density of a reading, and the innovation and the variance to update with.

    `variance` is the forecast's, with the noise. `side` is not 0 for a reading at a limit.
    """
    if side:
        return censored(side, innovation, variance)
    if kind[TAILS] == LAPLACE:
        distance = abs(innovation) / sqrt(variance)
        return -log(4 * variance) / 2 - distance, innovation, variance * max(distance, 0.3)
    widened = gated(kind, scale, innovation, variance)
    density = -(log(variance) + innovation * innovation / widened) / 2 - _LOG_ROOT_TWO_PI
    if widened > variance:
        density -= log(widened / variance)
    if kind[POWER] == COUNTS:
        event, forecast = kind[EVENT], reading - innovation
        mean = max(forecast, 0.0) + kind[FLOOR] / 50
        excess = max(variance - scale * scale * kind[FLOOR] - event * abs(forecast), 0.0)
        exact = _negative_binomial(max(reading, 0.0) / event, mean / event, excess / event**2)
        exact -= log(event)
        density = max(density, exact) if widened > variance else exact
    return density, innovation, widened
