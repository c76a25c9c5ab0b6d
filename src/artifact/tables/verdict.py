"""The verdict, which does not see the truth, against the true error of every scored run."""

import numpy as np
import pandas as pd

from artifact.job import Job
from artifact.latex import code, listing, number, tabular
from artifact.tables.table import read_runs, write_table

GOOD, BAD = 1.5, 3.0
"""A run should be called tracking below the first ratio, and must not be above the second."""

_BANDS = ("good", "between", "bad")
_LABELS = {"first_guess": "First guess", "akita": "Published method", "em": "EM", "all": "All"}


def main(job: Job) -> None:
    runs = read_runs(job.inputs)
    runs = runs[runs["method"] != "oracle"]
    runs["band"] = np.select([runs["ratio"] < GOOD, runs["ratio"] <= BAD], _BANDS[:2], _BANDS[2])
    rows, body, values = [], [], {"good_ratio": number(GOOD, 1), "bad_ratio": number(BAD, 0)}
    for method, label in _LABELS.items():
        own = runs if method == "all" else runs[runs["method"] == method]
        body.append([label])
        for band in _BANDS:
            tracking = own[own["band"] == band]["tracking"]
            count, called = len(tracking), int(tracking.sum())
            share = 100 * called / count if count else np.nan
            rows.append((method, band, count, called, share))
            body[-1].append(f"{called} of {count}")
            values[f"{method}/{band}/runs"] = str(count)
            values[f"{method}/{band}/tracking"] = str(called)
            values[f"{method}/{band}/percent_lost"] = number(100 - share, 1)
    misjudged = runs[(runs["band"] == "bad") & runs["tracking"]]
    values["misjudged_cases"] = listing(map(code, misjudged["case"].unique()))
    best_shifts = runs["rmse_best_shift"] / runs["rmse_oracle"]
    values["highest_tracking"] = number(best_shifts[runs["tracking"]].max())
    values["runs"] = str(len(runs))
    table = pd.DataFrame(rows, columns=["method", "band", "runs", "tracking", "percent_tracking"])
    head = [
        r"& \multicolumn{3}{c}{RMSE over the oracle's} \\",
        r"\cmidrule(l){2-4}",
        rf"Method & below {GOOD:g} & {GOOD:g} to {BAD:g} & above {BAD:g} \\",
    ]
    write_table(job, table, tabular("l*{3}{r}", head, [body[:-1], body[-1:]]), values)
