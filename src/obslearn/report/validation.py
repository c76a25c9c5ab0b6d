"""The forecasts of rows that were not learned from, as an entry of the summary."""

from collections.abc import Iterator, Sequence
from math import isfinite
from typing import Any

from obslearn.diagnostics.validation import Forecasts, Validation
from obslearn.report.doubts import Doubt
from obslearn.support.wording import counted


def validation_entry(
    validation: Validation | None, sensors: Sequence[str], was_tried: bool
) -> dict[str, Any]:
    """It has the number of `rows`, the scores `near` and `far`, and a `text`."""

    def scores(own: Forecasts | None) -> dict[str, Any] | None:
        if own is None:
            return None
        errors = zip(sensors, own.error.tolist(), strict=True)
        return {
            "inside": own.inside,
            "efficiency": own.efficiency if isfinite(own.efficiency) else None,
            "error": {name: error for name, error in errors if isfinite(error)},
        }

    if validation is None:
        why = "a fit of this kind cannot be repeated on a part of the rows"
        why = "too few rows are left when some are held out" if was_tried else why
        return {"rows": 0, "near": None, "far": None, "text": f"Not validated: {why}."}
    near, far = validation.near, validation.far
    held = f"the last {counted(validation.rows, 'row')}"
    held = counted(validation.recordings, "recording") if validation.recordings else held
    ahead = f"{far.inside:.0%} in a free simulation" if far else "a free simulation blows up"
    text = (
        f"Fitted without {held}, the 95% bars hold {near.inside:.0%} of those readings one step "
        f"ahead, and {ahead}."
    )
    return {"rows": validation.rows, "near": scores(near), "far": scores(far), "text": text}


def doubts_of_validation(validation: Validation | None) -> Iterator[Doubt]:
    """For bars that clearly fail to hold those rows."""
    if validation is None:
        return
    for forecasts, how in ((validation.near, "one step"), (validation.far, "far")):
        if forecasts and forecasts.are_far_off:
            text = (
                f"The bars hold only {forecasts.inside:.0%} of the readings that were held out, "
                f"{how} ahead. The system changed, or the equations lack something there."
            )
            yield {"kind": "validation", "names": [], "text": text}
            return
