"""Is the filter tracking? Judged without the truth, from its forecasts.

A filter that follows the state forecasts the readings better than their mean does, about as well
as any forecast from past readings alone, and with errors no larger than it announces.
Real sensors lag and real equations are slightly wrong, so on a smooth record a filter may fail
that and still follow the state. It must then prove itself further ahead (see `outlook`).
Equations without system noise do not try to follow the readings, and are judged as a simulation.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import exp, log

import numpy as np

from obslearn.diagnostics.outlook import outlook_of
from obslearn.diagnostics.references import skill
from obslearn.diagnostics.sample import Sample
from obslearn.filters.loop import Estimates
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError

FEWEST_ROWS = 12
"""Fewer rows with readings allow no verdict: chance would hide any fault."""

ZIGZAG = -0.25
"""An autocorrelation: errors alternate so strongly where a filter follows the noise."""

_LEAST_SKILL_OVER_CLIMATOLOGY = 0.03  # A gain of less than 3% is no forecast worth the name.
_LARGEST_DEFICIT = 0.03  # On a linear system, autoregression is as good as a filter can be.
# Errors that are too large but independent may be the sensors'. Lasting ones are the state's.
_LARGEST_INNOVATION_RATIO, _LARGEST_LASTING_RATIO = 1.7, 1.25
_LARGEST_AUTOCORRELATION = 0.22  # At this, one error explains a twentieth of the next.
_CLEAR_SKILL = 0.05  # Over autoregression. With it, slightly imperfect equations are forgiven.
_TIE = 0.01  # In skill. A learner should not settle for less than autoregression achieves.
_CLOSE = 0.7  # In skill: errors of half a sensor's spread.
_CLEAR_FAR_SKILL = 0.3  # A quarter less error. Skills far ahead vary by a tenth from chance alone.
_LEAST_RATIO, _MOST_RATIO = 0.1, 4.0  # Errors of a third of what is claimed, and of twice as much.
_POOR, _GOOD = 0.5, 0.9  # Shares that a simulation explains, of what past readings do.

_SOUND = "The forecasts are as good as the readings allow, and their errors {}."
_HOLDS = "The equations forecast the readings well {} rows ahead, though not all their fine detail."


@dataclass(frozen=True)
class Verdict:
    """Whether the filter tracks the data, judged from its forecasts alone.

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
    skill_far_ahead: float = np.nan
    """Where those far ahead make up for a fault of the one-step ones: over a linear forecast or,
    for a simulation, over the mean."""

    @property
    def is_beyond_doubt(self) -> bool:
        """Whether it tracks so well that no other model is likely to do much better."""
        near = self.skill_over_autoregression > -_TIE and np.isnan(self.skill_far_ahead)
        return bool(self.tracking and (near or self.skill_far_ahead > _CLEAR_FAR_SKILL))


def judge(
    recording: Recording,
    estimates: Estimates,
    first_row: int = 0,
    numbers_fitted: float = 0,
    model: Model | None = None,
    filtered_mean: Callable[[], Array] | None = None,
    simulation: Array | None = None,
) -> Verdict:
    """Judges the steps from `first_row`. The earlier ones only serve the climatology.

    Numbers that were fitted to these same rows flatter the forecasts, and the skills allow for that
    (Akaike). Without the `model`, every reading counts as Gaussian and no forecast is made far
    ahead. If the estimates are smoothed, `filtered_mean` must give the filter's. A `simulation`
    (steps, sensors) is given for a model without system noise.
    """
    sample = Sample.of(recording, estimates, first_row, model.kinds if model else None)
    if sample is None:
        return Verdict(False, "There are too few readings that vary to judge by.", 0, 0, 0, 0, 0)
    skills = sample.skills(numbers_fitted)
    skills[2] = np.fmin(skills[2], skills[1])
    skills = np.where(np.isnan(skills), skills[0], skills)  # No past to forecast from.
    # A sensor of something else, such as the room's temperature, must not spoil the verdict.
    related = skills[0] > _LEAST_SKILL_OVER_CLIMATOLOGY
    unexplained = ~related & (skills[2] < -0.1)
    counted = related if related.sum() > unexplained.sum() else np.ones_like(related)
    # The skills of rare counts vary much by chance, so none may be picked for being high.
    counted = counted | sample.rare
    climatology, persistence, autoregression = skills[:, counted].mean(axis=1).tolist()
    ratio, lagged = float(np.nanmean(sample.innovations**2)), sample.autocorrelation()
    reason = _SOUND.format("as expected" if ratio > _LEAST_RATIO else "far smaller than expected")
    near = Verdict(True, reason, climatology, persistence, autoregression, ratio, lagged)
    chance = np.count_nonzero(~np.isnan(sample.readings[:, counted])) ** -0.5
    fault = _fault(near, chance)
    if simulation is not None:
        skills = skill(sample.errors(simulation[sample.rows]), sample.readings)
        flattery = numbers_fitted / np.count_nonzero(~np.isnan(sample.readings))
        return _of_simulation(near, fault, float(skills[counted].mean()) - flattery, chance)
    if not fault:
        return near
    lost = replace(near, tracking=False, reason=fault)
    if model is None or not _is_close(near):
        return lost
    try:
        outlook = outlook_of(model, sample, counted, filtered_mean or (lambda: estimates.mean))
    except FunctionError:  # Equations that fail on their own explain nothing.
        return lost
    if outlook is None or not outlook.beats_last_reading:
        return lost
    margin = float(outlook.margins.mean())
    # A tie with the linear forecast will do, unless the filter's claims are far off as well.
    ties = outlook.margins.min() > -_LARGEST_DEFICIT and not _is_overconfident(near, chance)
    if not ((ties and ratio > _LEAST_RATIO) or margin > _CLEAR_FAR_SKILL):
        return lost
    return replace(near, reason=_HOLDS.format(outlook.horizon), skill_far_ahead=margin)


def _of_simulation(near: Verdict, fault: str, simulated: float, chance: float) -> Verdict:
    """`simulated` is its skill over the mean. Its errors may last, but it must explain much of what
    can be explained at all."""
    own = near.skill_over_climatology
    explained, explainable = (
        1 - exp(-2 * one) for one in (simulated, max(own, own - near.skill_over_autoregression))
    )
    if not fault and (explained > _GOOD * explainable or simulated > own - _TIE):
        return near
    if near.innovation_ratio > _MOST_RATIO or own < _LEAST_SKILL_OVER_CLIMATOLOGY + 2 * chance:
        return replace(near, tracking=False, reason=fault)
    share = f"{min(max(explained, 0), 0.999):.1%} of the readings' variance"
    if explained < _POOR * explainable:
        return replace(near, tracking=False, reason=f"The simulation explains only {share}.")
    return replace(near, reason=f"The simulation explains {share}.", skill_far_ahead=simulated)


def _fault(scores: Verdict, chance: float) -> str:
    """What is wrong with the one-step forecasts, if anything."""
    ratio, lagged = scores.innovation_ratio, scores.innovation_autocorrelation
    if scores.skill_over_climatology < _LEAST_SKILL_OVER_CLIMATOLOGY + 2 * chance:
        return "The forecasts of the readings are no better than each sensor's mean."
    if _is_overconfident(scores, chance):
        return f"The forecast errors have {ratio:.1f} times the variance that the filter expects."
    if scores.skill_over_persistence < -_LARGEST_DEFICIT - chance:
        return "Repeating the last reading forecasts better than the equations do."
    if scores.skill_over_autoregression < -_LARGEST_DEFICIT - chance:
        return "A linear forecast from past readings does better than the equations."
    lasts = lagged > _LARGEST_AUTOCORRELATION + 2 * chance
    if lasts and scores.skill_over_autoregression < _CLEAR_SKILL:
        return "The forecasts err in the same direction from one row to the next."
    return ""


def _is_overconfident(scores: Verdict, chance: float) -> bool:
    lasts = scores.innovation_autocorrelation > 3 * chance
    largest = _LARGEST_LASTING_RATIO if lasts else _LARGEST_INNOVATION_RATIO
    return scores.innovation_ratio > largest + 4 * chance


def _is_close(scores: Verdict) -> bool:
    """Whether the forecasts are near the readings, not far beyond the claim, and chase nothing."""
    ratio = scores.innovation_ratio
    # With a huge system noise, a filter claims to know less than the last reading tells.
    claimed_skill = scores.skill_over_persistence + log(ratio + 1e-300) / 2
    return (
        scores.skill_over_climatology > _CLOSE
        and scores.innovation_autocorrelation > ZIGZAG
        and (ratio > _LEAST_RATIO or claimed_skill > 0)
        and ratio < _MOST_RATIO
    )
