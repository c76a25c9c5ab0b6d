"""Is the filter tracking? Judged without the truth, from its one-step forecasts.

A filter that follows the state forecasts the readings better than their mean does, about as well
as any forecast from past readings alone, and with errors no larger than it announces.
"""

from dataclasses import dataclass

import numpy as np

from obslearn.arrays import Array
from obslearn.diagnostics.health import centre_and_spread, standardised
from obslearn.diagnostics.references import autoregression_error, mean_square, persistence_error
from obslearn.filters.loop import Estimates
from obslearn.filters.standard import GATE, settled
from obslearn.model.recording import Recording

FEWEST_ROWS = 30
"""Fewer rows than this allow no verdict."""

_LEAST_SKILL_OVER_CLIMATOLOGY = 0.03
_LARGEST_DEFICIT = 0.03  # On a linear system, autoregression is as good as a filter can be.
# Errors that are too large but independent may be the sensors'. Lasting ones are the state's.
_LARGEST_INNOVATION_RATIO, _LARGEST_LASTING_RATIO = 1.7, 1.25
_LARGEST_AUTOCORRELATION = 0.22
_CLEAR_SKILL = 0.05  # Over autoregression. With it, slightly imperfect equations are forgiven.
_BLOCKS, _BLOCK_ROWS = 25, 2000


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


def judge(recording: Recording, estimates: Estimates, first_row: int = 0) -> Verdict:
    """Judges the rows from `first_row`. The earlier ones only serve the climatology."""
    observations = recording.readings
    centre, spread = centre_and_spread(observations[:: 1 + len(observations) // 100_000])
    rows = _judged_rows(recording, first_row)
    readings = standardised(observations[rows], centre, spread)
    forecasts = standardised(estimates.forecast_mean[rows], centre, spread)
    innovations = standardised(
        observations[rows], estimates.forecast_mean[rows], estimates.forecast_std[rows]
    )
    ignored = np.isnan(readings) | np.isinf(estimates.forecast_std[rows]) | _isolated(innovations)
    live = np.count_nonzero(~ignored, axis=0) >= 5
    if not live.any():
        return Verdict(False, "There are too few readings that vary to judge by.", 0, 0, 0, 0, 0)
    readings = np.where(ignored, np.nan, readings.clip(-10, 10))[:, live]
    innovations = np.where(ignored, np.nan, innovations.clip(-GATE, GATE))[:, live]

    error = mean_square(readings - forecasts[:, live].clip(-10, 10)) + 1e-30
    persistence = persistence_error(readings)
    autoregression = np.minimum(autoregression_error(readings), persistence)
    errors = np.array([mean_square(readings), persistence, autoregression])
    skills = 0.5 * np.log((errors + 1e-30) / error)
    # A sensor of something else, such as the room's temperature, must not spoil the verdict.
    related = skills[0] > _LEAST_SKILL_OVER_CLIMATOLOGY
    unexplained = ~related & (skills[2] < -0.1)
    counted = related if related.sum() > unexplained.sum() else np.ones_like(related)
    climatology_skill, persistence_skill, autoregression_skill = skills[:, counted].mean(axis=1)
    ratio = float(np.nanmean(innovations**2))
    lagged = np.nansum(innovations[1:] * innovations[:-1]) / (np.nansum(innovations**2) + 1e-300)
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


def _judged_rows(recording: Recording, first_row: int) -> np.ndarray:
    """Those after the filter has settled; of a long record, evenly spread blocks."""
    steps, first_row = len(recording), max(first_row, int(settled(recording).argmax()))
    if steps - first_row <= _BLOCKS * _BLOCK_ROWS:
        return np.arange(first_row, steps)
    starts = np.linspace(first_row, steps - _BLOCK_ROWS, _BLOCKS).astype(int)
    return np.concatenate([np.arange(start, start + _BLOCK_ROWS) for start in starts])


def _isolated(innovations: Array) -> np.ndarray:
    """Wild readings among ordinary ones. Those of a lost filter come in crowds, and count."""
    large = np.pad(np.abs(innovations) > GATE / 2, ((4, 4), (0, 0)))
    nearby = sum(large[shift : shift + len(innovations)].astype(int) for shift in range(9))
    isolated: np.ndarray = (np.abs(innovations) > GATE) & (nearby <= 3)
    return isolated
