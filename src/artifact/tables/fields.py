"""The cases from other fields: the error over the oracle's, and the share inside the intervals."""

import pandas as pd

from artifact.job import Job
from artifact.latex import code, listing, number, tabular
from artifact.tables.table import read_runs, write_table

NEAR, LEAST_INSIDE = 1.25, 85
"""The text counts the cases within this ratio, and those with this percentage of truths inside."""


def summary(runs: pd.DataFrame, *keys: str) -> pd.DataFrame:
    return runs.groupby(list(keys), sort=False, as_index=False).agg(
        ratio=("ratio", "median"),
        ratio_highest=("ratio", "max"),
        coverage=("coverage", "mean"),
        tracking=("tracking", "sum"),
        warned=("warned", "sum"),
        seeds=("seed", "size"),
    )


def main(job: Job) -> None:
    runs = read_runs(job.inputs, job.settings["cases"])
    table = summary(runs, "case", "sensors", "rows")
    body = [
        [
            code(row["case"]),
            *(number(row[name], 0) for name in ("sensors", "rows")),
            *(number(row[name]) for name in ("ratio", "ratio_highest")),
            *(number(row[name], 0) for name in ("coverage", "tracking", "warned")),
        ]
        for row in table.to_dict("records")
    ]
    head = [
        r"& & & \multicolumn{2}{c}{Error over the oracle's} & Inside & \multicolumn{2}{c}{Runs} \\",
        r"\cmidrule(lr){4-5}\cmidrule(l){7-8}",
        r"Case & Sensors & Rows & median & worst & (\%) & tracking & warned \\",
    ]
    near, honest = table["ratio"] <= NEAR, table["coverage"] >= LEAST_INSIDE
    second = (runs["rmse_second_oracle"] / runs["rmse_oracle"]).groupby(runs["case"]).median()
    chance = min(second.min(), 1 / second.max())
    values = {
        "chance": number(chance),
        "below_one": listing(map(code, table["case"][table["ratio"].round(2) < 1])),
        "below_chance": listing(map(code, table["case"][table["ratio"] < chance])),
        "cases": str(len(table)),
        "runs": str(len(runs)),
        "tracking": str(runs["tracking"].sum()),
        "median": number(table["ratio"].median()),
        "highest": number(table["ratio"].max()),
        "near_ratio": number(NEAR),
        "near": str(near.sum()),
        "not_near": listing(map(code, table["case"][~near])),
        "least_inside": str(LEAST_INSIDE),
        "honest": str(honest.sum()),
        "not_honest": listing(map(code, table["case"][~honest])),
    }
    write_table(job, table, tabular("lrrrrrrr", head, [body]), values)
