"""Is the filter tracking? Judged without the truth, from its one-step forecasts.

A filter that follows the state forecasts the readings better than their mean does, about as well
as any forecast from past readings alone, and with errors no larger than it announces.
"""

from dataclasses import dataclass

import numpy as np

from obslearn.arrays import Array, Indices, Mask
from obslearn.diagnostics.health import centre_and_spread, standardised
from obslearn.diagnostics.references import autoregression_errors, persistence_errors
from obslearn.filters.loop import Estimates
from obslearn.filters.standard import GATE, settled
from obslearn.model.recording import Recording

FEWEST_ROWS = 30
"""Fewer rows with readings allow no verdict: chance would hide any fault."""

_LEAST_SKILL_OVER_CLIMATOLOGY = 0.03  # A gain of less than 3% is no forecast worth the name.
_LARGEST_DEFICIT = 0.03  # On a linear system, autoregression is as good as a filter can be.
# Errors that are too large but independent may be the sensors'. Lasting ones are the state's.
_LARGEST_INNOVATION_RATIO, _LARGEST_LASTING_RATIO = 1.7, 1.25
_LARGEST_AUTOCORRELATION = 0.22  # At this, one error explains a twentieth of the next.
_CLEAR_SKILL = 0.05  # Over autoregression. With it, slightly imperfect equations are forgiven.
_JOLTED_SHARE = 0.003  # Some rows of a usual record. A filter that gets lost is off for longer.
_BLOCKS, _BLOCK_ROWS = 25, 2000  # With so many rows, chance is far below every threshold.


@dataclass(frozen=True)
class Verdict:
    """Whether the filter tracks the data, judged from its one-step forecasts alone.

    A skill is the logarithm of a reference forecast's RMS error over the filter's.
    """

    tracking: bool
    reason: str
    """One plain sentence."""
    skill_over_climatology: float
    skill_over_persistence: float
    skill_over_autoregression: float
    innovation_ratio: float
    """Mean squared innovation over its predicted variance: 1 for a calibrated filter."""
    innovation_autocorrelation: float


def judge(
    recording: Recording, estimates: Estimates, first_row: int = 0, numbers_fitted: float = 0
) -> Verdict:
    """Judges the steps from `first_row`. The earlier ones only serve the climatology.

    No comparison of one row with another reaches across the border of a recording. Numbers that
    were fitted to these same rows flatter the forecasts, and the skills allow for that (Akaike).
    """
    observations = recording.readings
    centre, spread = centre_and_spread(observations)
    for sensor in np.flatnonzero((spread == 0) & ~np.isnan(observations).all(axis=0)):
        spread[sensor] = np.nanstd(observations[:, sensor])  # Rare counts are mostly zero.
    rows, runs = _judged_rows(recording, first_row)
    readings = standardised(observations[rows], centre, spread)
    forecasts = standardised(estimates.forecast_mean[rows], centre, spread)
    innovations = standardised(
        observations[rows], estimates.forecast_mean[rows], estimates.forecast_std[rows]
    )
    ignored = np.isnan(readings) | np.isinf(estimates.forecast_std[rows])
    ignored |= _isolated(innovations, runs)
    live = np.count_nonzero(~ignored, axis=0) >= 5
    if not live.any():
        return Verdict(False, "There are too few readings that vary to judge by.", 0, 0, 0, 0, 0)
    readings = np.where(ignored, np.nan, readings.clip(-10, 10))[:, live]
    innovations = np.where(ignored, np.nan, innovations.clip(-GATE, GATE))[:, live]

    errors = _without_jolts(readings - forecasts[:, live].clip(-10, 10))
    times = rows if recording.intervals is None else np.cumsum(recording.intervals)[rows]
    references = (
        readings,
        persistence_errors(readings, runs),
        autoregression_errors(readings, runs, times.astype(np.float64)),
    )
    skills = np.array([_skill(errors, reference) for reference in references])
    skills -= numbers_fitted / np.count_nonzero(~np.isnan(readings))
    skills[2] = np.fmin(skills[2], skills[1])
    skills = np.where(np.isnan(skills), skills[0], skills)  # No past to forecast from.
    # A sensor of something else, such as the room's temperature, must not spoil the verdict.
    related = skills[0] > _LEAST_SKILL_OVER_CLIMATOLOGY
    unexplained = ~related & (skills[2] < -0.1)
    counted = related if related.sum() > unexplained.sum() else np.ones_like(related)
    climatology_skill, persistence_skill, autoregression_skill = skills[:, counted].mean(axis=1)
    ratio = float(np.nanmean(innovations**2))
    lagged = _autocorrelation(innovations, runs)
    chance = np.count_nonzero(~np.isnan(readings[:, counted])) ** -0.5
    largest_ratio = _LARGEST_LASTING_RATIO if lagged > 3 * chance else _LARGEST_INNOVATION_RATIO

    if climatology_skill < _LEAST_SKILL_OVER_CLIMATOLOGY + 2 * chance:
        fault = "The forecasts of the readings are no better than each sensor's mean."
    elif ratio > largest_ratio + 4 * chance:
        fault = f"The forecast errors have {ratio:.1f} times the variance that the filter expects."
    elif persistence_skill < -_LARGEST_DEFICIT - chance:
        fault = "Repeating the last reading forecasts better than the equations do."
    elif autoregression_skill < -_LARGEST_DEFICIT - chance:
        fault = "A linear forecast from past readings does better than the equations."
    elif lagged > _LARGEST_AUTOCORRELATION + 2 * chance and autoregression_skill < _CLEAR_SKILL:
        fault = "The forecasts err in the same direction from one row to the next."
    else:
        fault = ""
    return Verdict(
        not fault,
        fault or "The forecasts are as good as the readings allow, and their errors as expected.",
        float(climatology_skill),
        float(persistence_skill),
        float(autoregression_skill),
        ratio,
        float(lagged),
    )


def _judged_rows(recording: Recording, first_row: int) -> tuple[Indices, Indices]:
    """The steps with readings after the filter has settled, and the unbroken run of each.

    Of a long record, evenly spread blocks are taken, each a run of its own.
    """
    judged = np.asarray(~np.isnan(recording.readings).all(axis=1))
    for span in recording.spans:
        # Forecasts after the last reading must not lengthen the time allowed for settling.
        end = span.stop - int(judged[span][::-1].argmax())
        judged[span.start : end] &= settled(Recording(recording.readings[span.start : end]))
    rows = first_row + np.flatnonzero(judged[first_row:])
    blocks = np.zeros(len(rows), np.int64)
    if len(rows) > _BLOCKS * _BLOCK_ROWS:
        firsts = np.linspace(0, len(rows) - _BLOCK_ROWS, _BLOCKS).astype(int)
        rows = np.concatenate([rows[first : first + _BLOCK_ROWS] for first in firsts])
        blocks = np.repeat(np.arange(_BLOCKS), _BLOCK_ROWS)
    return rows, np.searchsorted(recording.starts, rows, "right") + blocks


def _without_jolts(errors: Array) -> Array:
    """The few rows that a filter takes to follow one jolt must not outweigh all the others."""
    sizes = np.abs(errors)
    usual, rare = np.nanquantile(sizes, [0.68, 1 - _JOLTED_SHARE], axis=0, method="higher")
    return np.where(sizes > np.maximum(GATE * usual, rare), np.nan, errors)


def _skill(errors: Array, reference: Array) -> Array:
    """(sensors,), on the readings that the reference has a forecast for. NaN if there are none."""
    shared = ~np.isnan(reference + errors)
    theirs, own = (np.sum(each**2, axis=0, where=shared) + 1e-30 for each in (reference, errors))
    return np.where(shared.any(axis=0), 0.5 * np.log(theirs / own), np.nan)


def _autocorrelation(innovations: Array, runs: Indices) -> float:
    """Between each reading and its sensor's next, however many rows lie between them."""
    products = 0.0
    for column in innovations.T:
        values, own_runs = column[~np.isnan(column)], runs[~np.isnan(column)]
        products += np.sum(values[1:] * values[:-1], where=own_runs[1:] == own_runs[:-1])
    return float(products / (np.nansum(innovations**2) + 1e-300))


def _isolated(innovations: Array, runs: Indices) -> Mask:
    """Wild readings among ordinary ones. Those of a lost filter come in crowds, and count."""
    isolated = np.abs(innovations) > GATE
    for sensor in np.flatnonzero(isolated.any(axis=0)):
        rows = np.flatnonzero(~np.isnan(innovations[:, sensor]))
        large = np.pad(np.abs(innovations[rows, sensor]) > GATE / 2, 4)
        own_runs, padded = runs[rows], np.pad(runs[rows], 4)
        windows = (slice(shift, shift + len(rows)) for shift in range(9))
        nearby = np.sum([large[w] & (padded[w] == own_runs) for w in windows], axis=0)
        isolated[rows, sensor] &= nearby <= 3
    return isolated
