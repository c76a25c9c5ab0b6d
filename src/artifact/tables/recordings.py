"""The scores on the real recordings. Those that were not at hand have their recorded scores."""

import pandas as pd

from artifact.job import Job
from artifact.latex import number, tabular, text
from artifact.tables.table import read_runs, write_table

_RECORDED = r"\textsuperscript{r}"


def main(job: Job) -> None:
    recorded, *built = job.inputs
    table = pd.read_csv(recorded).assign(source="recorded")
    if built:
        order = list(table["recording"])
        own = read_runs(built).assign(source="built")
        table = pd.concat([own, table[~table["recording"].isin(own["recording"])]])
        table = table.sort_values(
            "recording", key=lambda names: names.map((order + list(names)).index), kind="stable"
        )
    body = [
        [
            "" if repeated else text(row["recording"]) + _RECORDED * (row["source"] == "recorded"),
            text(row["score"]),
            text(row["unit"]),
            *(number(row[name]) for name in ("error", "claimed", "baseline")),
            "" if repeated else ("tracking" if row["tracking"] else "lost"),
        ]
        for row, repeated in zip(
            table.to_dict("records"), table["recording"].duplicated(), strict=True
        )
    ]
    values = {
        "recorded": str(table["recording"][table["source"] == "recorded"].nunique()),
        "scores": str(len(table)),
        "better": str((table["error"] < table["baseline"]).sum()),
    }
    head = [r"Recording & Score & Unit & Error & Claimed & Baseline & Verdict \\"]
    write_table(job, table, tabular("lllrrrl", head, [body]), values)
