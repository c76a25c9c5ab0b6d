"""Everything that is said of a run's estimates without knowing the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from obslearn.diagnostics.health import uninformative_sensors
from obslearn.diagnostics.regions import forecasts_of, judge_regions
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.validation import Validation, validate
from obslearn.diagnostics.verdict import FEWEST_ROWS, Verdict, judge
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Mask
from obslearn.support.errors import FunctionError

_SHORT = 30  # Rows with readings. In fewer, bad luck or a slow start looks like most faults.
_GROSS_RATIO = 10.0  # But not like this innovation ratio, for which half the readings are wild.
_FROZEN = 300  # Rows. Stuck ones count, so that a table of nothing else is lost, and not too short.

_NOT_VALID = "Rows that were not learned from are forecast worse than by each sensor's mean."


@dataclass(frozen=True)
class Assessment:
    """The verdict, and masks of shape (sensors,) or, for single readings, (steps, sensors)."""

    verdict: Verdict | None
    """None where there are too few rows with readings to tell, as in a simulation."""
    dead: Mask
    """Sensors that were empty or constant in the fit. They are never heeded."""
    uninformative: Mask
    """Sensors that vary, but not with the state."""
    stuck: Mask
    """Readings in a long run of one value, which count as missing."""
    wild: Mask
    """Readings far from their forecast, which have almost no pull."""
    unjudged: str = ""
    """Why there is no verdict."""
    validation: Validation | None = None


def assess(
    run: Run,
    stuck: Mask,
    numbers_fitted: float = 0,
    stated: Mask | None = None,
    refit: Callable[[Recording], Model] | None = None,
) -> Assessment:
    """The recording is the one that was filtered: its `stuck` readings are missing.

    `stated` (sensors,) marks the sensors whose response was given. With a `refit`, which learns the
    same terms from other rows, the run is validated.
    """
    model, dead = run.model, np.isinf(run.model.sensor_noise_std)
    verdict, unjudged = verdict_on(run, stuck, numbers_fitted)
    validation = validate(run, refit) if refit else None
    near = validation.near if validation else None
    if verdict and verdict.tracking and near and near.are_far_off and near.efficiency < 0:
        verdict = replace(verdict, tracking=False, reason=_NOT_VALID)
    uninformative = uninformative_sensors(model, run.recording, run.estimates, stated)
    return Assessment(
        verdict, dead, uninformative, stuck & ~dead, run.estimates.wild, unjudged, validation
    )


def verdict_on(run: Run, stuck: Mask, numbers_fitted: float = 0) -> tuple[Verdict | None, str]:
    """The verdict, or else why there is none."""
    heeded = (~np.isnan(run.recording.readings)).any(axis=1)
    rows, is_frozen = np.count_nonzero(heeded), (heeded | stuck.any(axis=1)).sum() >= _FROZEN
    if rows < FEWEST_ROWS and not is_frozen:
        return None, f"A verdict needs {FEWEST_ROWS} rows with readings."
    verdict = _judged(run, numbers_fitted)
    if rows >= _SHORT or is_frozen or verdict.tracking or verdict.innovation_ratio > _GROSS_RATIO:
        return verdict, ""
    return None, f"{verdict.reason} In {rows} rows that may be chance."


def _judged(run: Run, numbers_fitted: float) -> Verdict:
    model, recording, estimates = run.model, run.recording, run.estimates
    judged = numbers_fitted, model, run.filtered_mean
    if model.locality:
        return judge_regions(recording, partial(forecasts_of, estimates), model.locality, *judged)
    try:
        simulation = run.simulation() if model.is_deterministic else None
    except FunctionError:
        simulation = None
    return judge(recording, estimates, 0, *judged, simulation)
