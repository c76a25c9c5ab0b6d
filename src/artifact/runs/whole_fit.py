"""A run of `obslearn.fit` with its defaults, scored on the rows that it learned from."""

from math import inf
from typing import Any

import numpy as np
import pandas as pd

from artifact.job import Row
from artifact.oracle import Oracle
from artifact.scores import SECOND_ORACLE, coverage, rms
from obslearn.api.fitting import fit_with
from obslearn.api.operator import calibration_of
from obslearn.api.problem import Problem, definition_of
from obslearn.filters.standard import default_members, members_for
from obslearn.inference.em.settings import EmSettings
from obslearn.model.grid import Locality
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError, InputError


def fit_and_score(
    problem: Problem,
    readings: Array,
    seed: int,
    truth: Array,
    oracle: Oracle,
    mirror: Array,
    parts: EmSettings = EmSettings(),  # noqa: B008
) -> tuple[Row, dict[str, Any]]:
    """The scores and the summary. Each component's error is in units of its own spread.

    `truth` (rows, size) and `oracle` serve the scores alone. So do the signs in `mirror`, which
    the states are given if that makes them better.
    """
    scored = slice(len(truth) // 10, None)
    truth, spread = truth[scored], truth.std(axis=0)

    def beside(members: int, locality: Locality | None) -> dict[str, Any]:
        row: dict[str, Any] = {"method": "em", "seed": seed, "members": members}
        for name, own in (("rmse_oracle", seed), ("rmse_second_oracle", seed + SECOND_ORACLE)):
            mean = oracle.smoothed(members, own, locality)[scored, : len(spread)]
            row[name] = rms((mean - truth) / spread)
        return row

    names = [f"s{place + 1}" for place in range(readings.shape[1])]
    try:
        run = fit_with(parts, problem, pd.DataFrame(readings, columns=names), seed=seed)
    except (InputError, BlowUpError):
        row = beside(default_members(len(spread)), None)
        return row | {"rmse": inf, "coverage": np.nan, "tracking": False, "warned": True}, {}
    errors = min(((signs * run.mean[scored] - truth) / spread for signs in (1, mirror)), key=rms)
    calibration = calibration_of(run.operator)
    model = calibration.model(definition_of(problem))
    return beside(members_for(model, calibration.members), model.locality) | {
        "rmse": rms(errors),
        "coverage": coverage(errors, run.std[scored] / spread),
        "tracking": bool(run.tracking),
        "warned": bool(run.summary["warned"]),
    }, run.summary
