"""The cases from other fields on one seed: their scores, and the constants that were learned."""

from math import nan
from typing import Any

import numpy as np
import pandas as pd

from artifact.fields.catalogue import FIELDS
from artifact.job import Job, Row, write_rows
from artifact.runs.whole_fit import fit_and_score
from obslearn.inference.em.settings import EmSettings

_CONSTANTS = ["case", "seed", "constant", "true", "start", "value", "std"]


def _constants(section: Any) -> dict[str, Any]:
    """The parameters of a summary or of a problem's keys, as `name` or `sensor.name`."""
    found = dict(section.get("parameters", {}))
    for sensor, entry in section.get("sensors", {}).items():
        found |= {f"{sensor}.{name}": value for name, value in entry.get("parameters", {}).items()}
    return found


def outcome(case: str, seed: int, most_rows: int, without: str = "") -> tuple[Row, list[list[Any]]]:
    """`without` names a switch of `EmSettings` to turn off."""
    switches: dict[str, Any] = {without: False} if without else {}
    field = FIELDS[case]
    truth, readings, oracle = field.twin(seed, min(field.rows, most_rows))
    mirror = np.array(field.mirror or 1)
    parts = EmSettings(**switches)
    row, summary = fit_and_score(field.problem(), readings, seed, truth, oracle, mirror, parts)
    starts, learned = _constants(field.told), _constants(summary)
    constants = [
        [case, seed, name, true, starts[name]]
        + [learned.get(name, {}).get(key, nan) for key in ("value", "std")]
        for name, true in field.constants.items()
    ]
    return {"case": case, "rows": len(truth), "sensors": readings.shape[1], **row}, constants


def main(job: Job) -> None:
    cases, most_rows = job.settings["cases"], job.settings["most_rows"]
    outcomes = [job.piece(outcome, case, job.seed, most_rows) for case in cases]
    write_rows(job.outputs[0], [row for row, _ in outcomes])
    constants = [constant for _, own in outcomes for constant in own]
    pd.DataFrame(constants, columns=_CONSTANTS).to_csv(job.outputs[1], index=False)
