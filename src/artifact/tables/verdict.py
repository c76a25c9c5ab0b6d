"""The verdict, which does not see the truth, against the true error of every scored run."""

import numpy as np
import pandas as pd

from artifact.job import Job
from artifact.latex import code, listing, number, tabular
from artifact.tables.table import read_runs, write_table

GOOD, BAD = 1.5, 3.0
"""A run should be called tracking below the first ratio, and must not be above the second."""
FEW_INSIDE = 60
"""With a lower percentage of truths inside its 95% intervals, a run must carry some warning."""

_BANDS = ("good", "between", "bad")
_GROUPS = (
    {
        "oracle": "Oracle",
        "first_guess": "First guess",
        "akita": "Published method",
        "augmented": "Augmented filter",
        "gradient": "Gradient",
    },
    {
        "benchmark": "Ours: benchmark",
        "unseen": "Ours: unseen operators",
        "hard": "Ours: hard cases",
        "amount": "Ours: fewer rows",
        "ablation": "Ours: parts taken out",
        "fields": "Ours: other fields",
        "parts": "Ours: other fields, parts out",
        "size": "Ours: larger rings",
    },
    {"em": "All of ours", "all": "All"},
)


def judged(job: Job) -> pd.DataFrame:
    runs = pd.concat([read_runs([path]).assign(study=path.parent.name) for path in job.inputs])
    runs = runs[~runs["method"].isin(["delays", "kernel"])]  # They make no forecast to judge.
    return runs.assign(
        band=np.select([runs["ratio"] < GOOD, runs["ratio"] <= BAD], _BANDS[:2], _BANDS[2]),
        misleading=runs["tracking"] & ~runs["warned"] & (runs["coverage"] < FEW_INSIDE),
    )


def main(job: Job) -> None:
    runs = judged(job)
    values = {"good_ratio": number(GOOD, 1), "bad_ratio": number(BAD, 0)}
    values["few_inside"] = str(FEW_INSIDE)
    rows, lines = [], {}
    for key in (key for group in _GROUPS for key in group):
        of_study = (runs["method"] == "em") & (runs["study"] == key)
        own = runs[(runs["method"] == key) | of_study | (key == "all")]
        cells = []
        for band in _BANDS:
            inside = own[own["band"] == band]
            count, called = len(inside), int(inside["tracking"].sum())
            share = 100 * called / count if count else np.nan
            rows.append((key, band, count, called, share, int(inside["misleading"].sum())))
            cells.append(f"{called} of {count}")
            values |= {f"{key}/{band}/runs": str(count), f"{key}/{band}/tracking": str(called)}
        wronged = own[(own["band"] == "good") & ~own["tracking"]]
        for name, faulty in (("misleading", own[own["misleading"]]), ("wronged", wronged)):
            cells.append(str(len(faulty)))
            values[f"{key}/{name}"] = str(len(faulty))
            values[f"{key}/{name}/cases"] = listing(map(code, faulty["case"].unique()))
        values[f"{key}/runs"], lines[key] = str(len(own)), cells
    columns = ["method", "band", "runs", "tracking", "percent_tracking", "misleading"]
    head = [
        r"& \multicolumn{3}{c}{Called tracking, by RMSE over the oracle's} & & Sound, but \\",
        r"\cmidrule(lr){2-4}",
        rf"Runs & below {GOOD:g} & {GOOD:g} to {BAD:g} & above {BAD:g}",
        r"& Misleading & called lost \\",
    ]
    body = [[[label, *lines[key]] for key, label in group.items()] for group in _GROUPS]
    write_table(job, pd.DataFrame(rows, columns=columns), tabular("lrrrrr", head, body), values)
