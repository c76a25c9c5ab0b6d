"""A run of `obslearn.fit` with its defaults, scored on the rows that it learned from."""

from math import inf
from typing import Any

import numpy as np
import pandas as pd

from artifact.job import Row
from artifact.scores import coverage, rms
from obslearn.api.fitting import fit_with
from obslearn.api.problem import Problem
from obslearn.inference.em.settings import EmSettings
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError, InputError


def fit_and_score(
    problem: Problem,
    readings: Array,
    seed: int,
    truth: Array,
    oracle: Array,
    mirror: Array,
    parts: EmSettings = EmSettings(),  # noqa: B008
) -> tuple[Row, dict[str, Any]]:
    """The scores and the summary. Each component's error is in units of its own spread.

    `truth` and `oracle` (rows, size) serve the scores alone. So do the signs in `mirror`, which
    the states are given if that makes them better.
    """
    scored = slice(len(truth) // 10, None)
    truth, spread = truth[scored], truth.std(axis=0)
    row = {"method": "em", "seed": seed, "rmse_oracle": rms((oracle[scored] - truth) / spread)}
    names = [f"s{place + 1}" for place in range(readings.shape[1])]
    try:
        run = fit_with(parts, problem, pd.DataFrame(readings, columns=names), seed=seed)
    except (InputError, BlowUpError):
        return row | {"rmse": inf, "coverage": np.nan, "tracking": False, "warned": True}, {}
    errors = min(((signs * run.mean[scored] - truth) / spread for signs in (1, mirror)), key=rms)
    return row | {
        "rmse": rms(errors),
        "coverage": coverage(errors, run.std[scored] / spread),
        "tracking": bool(run.tracking),
        "warned": bool(run.summary["warned"]),
    }, run.summary
