"""Forecasts far ahead, by the equations alone.

On a slow, smooth or driven record the last few readings all but give the next one, and a slight lag
of a sensor loses the model that contest. Further ahead only the equations help, and a filter that
merely chases the readings has nothing to offer.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from obslearn.diagnostics.far_forecasts import by_gaussian_filter, from_means
from obslearn.diagnostics.references import autoregression_errors, persistence_errors, skill
from obslearn.diagnostics.sample import Sample
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Indices, Mask

_SHORTEST, _LONGEST = 4, 256  # Rows ahead. A record that is forgotten sooner is not smooth.
_FEWEST_STRETCHES = 8  # Of the horizon's length in a recording, or one of them would decide.
_SMALL = 1.1  # In skill: a third of the error.
_LEAST_GAIN = 0.1  # In skill over the last reading, with which equations that say nothing tie.


@dataclass(frozen=True)
class Outlook:
    """How the equations do at a quarter, a half and all of the horizon."""

    horizon: int
    """In rows."""
    margins: Array
    """(3,): the skill over a linear forecast. Where a record is so regular that this hardly errs,
    errors that are small beside the readings' changes count as much."""
    beats_last_reading: bool


def outlook_of(
    model: Model, sample: Sample, counted: Mask, filtered_mean: Callable[[], Array]
) -> Outlook | None:
    """For the `counted` among the sample's sensors. None if the record is not smooth."""
    readings, runs, times = sample.unwrapped()[:, counted], sample.runs, sample.times
    if not (horizon := _horizon(readings, runs, times)):
        return None
    leads, run = (horizon // 4, horizon // 2, horizon), (model, sample.recording, sample.estimates)
    if model.is_gaussian:
        forecasts = by_gaussian_filter(*run, sample.rows, leads)
    else:
        forecasts = from_means(*run, filtered_mean(), sample.rows, leads)
    skills = []
    for lead, far in zip(leads, forecasts, strict=True):
        errors = sample.errors(far)[:, counted]
        references = (
            sample.readings[:, counted],
            persistence_errors(readings, runs, lead),
            autoregression_errors(readings, runs, times, lead),
        )
        skills.append([np.nan_to_num(skill(errors, one)).mean() for one in references])
    over_mean, over_last, over_linear = np.transpose(skills)
    # The linear forecast was fitted to these rows, of which only one per lead tells anything new.
    over_linear += np.divide(leads, len(readings))
    margins = np.maximum(over_linear, np.minimum(over_mean, over_last) - _SMALL)
    return Outlook(horizon, margins, bool(over_last.max() > _LEAST_GAIN))


def _horizon(readings: Array, runs: Indices, times: Array) -> int:
    """The rows in which a linear forecast loses half of what it explains, or as many as the record
    allows; 0 if they are few."""

    def explained(lead: int) -> float:
        squares = autoregression_errors(readings, runs, times, lead) ** 2
        known = squares[~np.isnan(squares)]
        return 1 - float(known.mean()) if len(known) else 0.0

    longest = min(int(np.median(np.bincount(runs)[runs])) // _FEWEST_STRETCHES, _LONGEST)
    half, lead = explained(1) / 2, _SHORTEST
    if lead > longest or explained(lead) < half:
        return 0
    while 2 * lead <= longest and explained(lead) > half:
        lead *= 2
    return lead
