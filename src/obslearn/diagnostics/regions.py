"""The verdict on a grid: that of each group of neighbouring sensors, put together.

One verdict on all would need every pair of sensors, and would let a lost region hide in the mean.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from obslearn.diagnostics.verdict import Verdict, judge
from obslearn.filters.loop import Estimates
from obslearn.model.biases import Biases
from obslearn.model.grid import Locality
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import ReadingKinds
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Indices
from obslearn.support.workers import mapped

REGION = 16
"""Sensors: few enough for a linear forecast from several rows of them all."""

_MOST_LOST = 0.1  # Of the regions. Fewer are named in the reason, and the rest may be trusted.
_MOST_APPEALS = 3  # To forecasts far ahead, each of which runs the equations of the whole grid.


def judge_regions(
    recording: Recording,
    forecasts: Callable[[Indices], Estimates],
    locality: Locality,
    numbers_fitted: float = 0,
    model: Model | None = None,
    filtered_mean: Callable[[], Array] | None = None,
) -> Verdict:
    """`forecasts` gives the estimates for some sensors. The rest is as for `judge`."""
    share = numbers_fitted / recording.readings.shape[1]

    def of(sensors: Indices) -> tuple[Recording, Estimates, int, float]:
        own = recording.of_sensors(sensors)
        return own, forecasts(sensors), 0, share * len(sensors)

    regions = locality.regions(REGION)
    verdicts = mapped(_judged, map(of, regions))
    # A region without readings that vary has no scores, and no say.
    heard = [place for place, one in enumerate(verdicts) if one.innovation_ratio] or [0]
    lost = [place for place in heard if not verdicts[place].tracking]
    count, far = len(lost), np.nan
    if lost and model and filtered_mean:
        filtered, tried = cache(filtered_mean), lost[:: 1 + (len(lost) - 1) // _MOST_APPEALS]
        appeals = [judge(*of(regions[p]), _of_sensors(model, regions[p]), filtered) for p in tried]
        count = round(count * sum(not one.tracking for one in appeals) / len(appeals))
        far = float(np.fmin.reduce([one.skill_far_ahead for one in appeals]))
        if not count:
            verdicts[lost[0]] = appeals[0]
    reason = verdicts[(lost or heard)[0]].reason
    tracking = count <= _MOST_LOST * len(heard)
    if 0 < count < len(heard):
        lead = "Tracking, but in" if tracking else "In"
        reason = (
            f"{lead} {count} of {len(heard)} regions of the grid {reason[0].lower()}{reason[1:]}"
        )
    names = [name for name in vars(verdicts[0]) if name not in ("tracking", "reason")]
    scores = {name: float(np.mean([vars(verdicts[p])[name] for p in heard])) for name in names}
    return Verdict(tracking, reason, **scores | {"skill_far_ahead": far})


def forecasts_of(estimates: Estimates, sensors: Indices) -> Estimates:
    """The forecasts of some sensors, without the states."""
    return replace(
        estimates,
        mean=np.empty((len(estimates.wild), 0)),
        std=np.empty((len(estimates.wild), 0)),
        forecast_mean=estimates.forecast_mean.take(sensors, axis=1),
        forecast_std=estimates.forecast_std.take(sensors, axis=1),
        wild=estimates.wild.take(sensors, axis=1),
    )


def _judged(region: tuple[Recording, Estimates, int, float]) -> Verdict:
    return judge(*region)


def _of_sensors(model: Model, sensors: Indices) -> Model:
    """The same system, read by some of its sensors, which are in rising order."""
    kinds, biases = model.kinds, model.biases
    if biases:
        own = np.isin(biases.sensors, sensors)
        biases = Biases(*(values[own] for values in vars(biases).values()))
        biases = replace(biases, sensors=sensors.searchsorted(biases.sensors))
    return Model(
        model.system,
        lambda variables: model.operator(variables)[sensors],
        model.sensor_noise_std[sensors],
        model.reads_inputs,
        kinds and ReadingKinds(*(values[sensors] for values in vars(kinds).values())),
        biases,
    )
