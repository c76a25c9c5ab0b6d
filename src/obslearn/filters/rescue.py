"""Getting a lost filter back on the track.

An ensemble that has closed around a wrong state hardly heeds the sensors any more. An alarm sums
up by how much the innovations exceed their predicted size. Beyond a threshold, which a tracking
filter all but never reaches, the system noise is raised until the forecasts cover the readings
again; then the alarm falls, and the noise with it.
"""

from math import exp

import numpy as np

from obslearn.support.arrays import Array
from obslearn.support.compiled import kernel

# Per reading, in predicted variances: twice what is expected, and a cap for one wild value.
_ALLOWED, _LARGEST_SQUARE = 2.0, 16.0
# One wild reading stays below the threshold, and the ceiling lets the alarm fall within 50 rows.
_THRESHOLD, _CEILING = 20.0, 50.0
_MOST_NOISE = 0.3  # At the ceiling, as a share of the initial spread.
_STEEPNESS = 0.2  # So the noise sets in gently, at a four-hundredth of the most.


@kernel
def raise_alarm(
    alarm: float, readings: Array, forecasts: Array, unevenness: Array, step: int
) -> float:
    """The alarm after one step. `forecasts` (2, steps, sensors) holds means and spreads, and
    `unevenness` (sensors,) the factors of `model.unevenness`."""
    total = largest = 0.0
    present = 0
    for sensor in range(readings.shape[1]):
        innovation, spread = (
            readings[step, sensor] - forecasts[0, step, sensor],
            forecasts[1, step, sensor],
        )
        if abs(innovation) < np.inf and spread < np.inf:
            distance = innovation / spread
            excess = min(distance**2 / unevenness[sensor], _LARGEST_SQUARE) - _ALLOWED
            total, largest, present = total + excess, max(largest, excess), present + 1
    if not present:  # Noise added during an outage would only scatter the members.
        return min(alarm, _THRESHOLD - 1)
    if present > 2:  # One sensor alone may simply be broken.
        total -= largest
    return min(max(alarm + total, 0.0), _CEILING)


def rescue_noise_std(alarm: float, noise_std: Array, initial_std: Array) -> Array:
    """The system noise (size,) to use at this level of the alarm."""
    if alarm < _THRESHOLD:
        return noise_std
    share = _MOST_NOISE * exp(_STEEPNESS * (alarm - _CEILING))
    raised: Array = np.hypot(noise_std, share * initial_std)
    return raised
