"""Adaptive inflation, which gets a lost filter back on the track.

A filter that has closed around a wrong state hardly heeds the sensors any more. An alarm sums up by
how much the innovations exceed their predicted size. Beyond a threshold, which a tracking filter
all but never reaches, the system noise is raised until the forecasts cover the readings again; then
the alarm falls, and the noise with it.
"""

from math import exp

import numpy as np
from numpy.typing import NDArray

from obslearn.support.arrays import Array
from obslearn.support.compiled import bare_kernel

# Per reading, in predicted variances: twice what is expected, and a cap for one wild value.
_ALLOWED, _LARGEST_SQUARE = 2.0, 16.0
# One wild reading stays below the threshold, and the ceiling lets the alarm fall within 50 rows.
_THRESHOLD, _CEILING = 20.0, 50.0
_MOST_NOISE = 0.3  # At the ceiling, as a share of the state's swing.
_STEEPNESS = 0.2  # So the noise sets in gently, at a four-hundredth of the most.


@bare_kernel
def excess_of(square: float, unevenness: float) -> float:
    """What one squared innovation, over its predicted variance, adds to the alarm."""
    return min(square / unevenness, _LARGEST_SQUARE) - _ALLOWED


@bare_kernel
def alarm_after(alarm: float, total: float, largest: float, present: int) -> float:
    """After a row with so many readings, whose excesses have this sum and this largest."""
    if not present:  # Noise added during an outage would only scatter the members.
        return min(alarm, _THRESHOLD - 1)
    if present > 2:  # One sensor alone may simply be broken.
        total -= largest
    return min(max(alarm + total, 0.0), _CEILING)


@bare_kernel
def inflation_share(alarm: float) -> float:
    """The further noise, as a share of the state's swing: its spread at the start or, if that is
    more, over the rows so far."""
    return 0.0 if alarm < _THRESHOLD else _MOST_NOISE * exp(_STEEPNESS * (alarm - _CEILING))


@bare_kernel
def raise_alarm(
    alarm: float,
    readings: Array,
    sides: NDArray[np.int8],
    forecasts: Array,
    unevenness: Array,
    step: int,
) -> float:
    """An ensemble's alarm after one of the rows. `forecasts` (2, steps, sensors) holds means
    and spreads, and `unevenness` (sensors,) the factors of `model.unevenness`."""
    total = largest = 0.0
    present = 0
    for sensor in range(readings.shape[1]):
        innovation = readings[step, sensor] - forecasts[0, step, sensor]
        if len(sides) and sides[step, sensor] * innovation < 0:
            innovation = 0.0
        spread = forecasts[1, step, sensor]
        if abs(innovation) < np.inf and spread < np.inf:
            excess = excess_of((innovation / spread) ** 2, unevenness[sensor])
            total, largest, present = total + excess, max(largest, excess), present + 1
    return alarm_after(alarm, total, largest, present)
