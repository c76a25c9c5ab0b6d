"""Everything that is said of a run's estimates without knowing the truth."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from obslearn.diagnostics.health import uninformative_sensors
from obslearn.diagnostics.regions import forecasts_of, judge_regions
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.verdict import FEWEST_ROWS, Verdict, judge
from obslearn.support.arrays import Mask


@dataclass(frozen=True)
class Assessment:
    """The verdict, and masks of shape (sensors,) or, for single readings, (steps, sensors)."""

    verdict: Verdict | None
    """None where there are too few rows with readings, as in a simulation."""
    dead: Mask
    """Sensors that were empty or constant in the fit. They are never heeded."""
    uninformative: Mask
    """Sensors that vary, but not with the state."""
    stuck: Mask
    """Readings in a long run of one value, which count as missing."""
    wild: Mask
    """Readings far from their forecast, which have almost no pull."""


def assess(
    run: Run, stuck: Mask, numbers_fitted: float = 0, stated: Mask | None = None
) -> Assessment:
    """The recording is the one that was filtered: its `stuck` readings are missing.

    `stated` (sensors,) marks the sensors whose response was given.
    """
    model, recording, estimates = run.model, run.recording, run.estimates
    readings, dead = recording.readings, np.isinf(model.sensor_noise_std)
    # Stuck rows count, so that a table of nothing else is called lost, and not too short.
    heeded, frozen = (~np.isnan(readings)).any(axis=1), stuck.any(axis=1)
    enough = heeded.sum() >= FEWEST_ROWS or (heeded | frozen).sum() >= 10 * FEWEST_ROWS
    verdict, judged = None, (numbers_fitted, model, run.filtered_mean)
    if enough and model.locality:
        verdict = judge_regions(
            recording, partial(forecasts_of, estimates), model.locality, *judged
        )
    elif enough:
        verdict = judge(recording, estimates, 0, *judged)
    return Assessment(
        verdict,
        dead,
        uninformative_sensors(model, recording, estimates, stated),
        stuck & ~dead,
        estimates.wild,
    )
