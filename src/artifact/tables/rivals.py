"""The rivals on their authors' experiments, beside the published scores; and their tuning."""

import pandas as pd

from artifact.job import Job
from artifact.latex import number, tabular, text
from artifact.tables.table import read_runs, write_table

NEAR = 20
"""A score counts as reproduced within so many percent."""


def main(job: Job) -> None:
    tuning, *files = job.inputs
    runs, experiments = (
        read_runs(files).groupby("experiment", sort=False),
        job.settings["published"],
    )
    table = runs["rmse"].agg(rmse="median", lowest="min", highest="max").reset_index()
    table["published"] = [experiments[name]["published"] for name in table["experiment"]]
    table["difference"] = 100 * (table["rmse"] / table["published"] - 1)
    tried = pd.read_csv(tuning)
    values = {"near": str(NEAR), "pilot_cases": str(tried["case"].nunique())}
    values["tried"] = str(tried.groupby("method")["settings"].nunique().min())
    older = tried.query("case == 'paper' and method in ['akita', 'delays', 'kernel']")
    values["best_pilot"] = number(older["ratio"].min())
    near, factors = table["difference"].abs() <= NEAR, table["rmse"] / table["published"]
    values |= {"scores": str(len(table)), "reproduced": str(near.sum())}
    values |= {"lowest": number(factors.min()), "highest": number(factors.max())}
    body = [
        [
            text(experiments[row["experiment"]]["label"]),
            *(number(row[key]) for key in ("published", "rmse", "lowest", "highest")),
            "yes" if is_near else "no",
        ]
        for row, is_near in zip(table.to_dict("records"), near, strict=True)
    ]
    head = [rf"Experiment & Published & Our median & lowest & highest & Within {NEAR}\% \\"]
    write_table(job, table, tabular("lrrrrc", head, [body]), values)
