"""Short records and PEtab problems, from the scores that two benchmarks have recorded."""

import pandas as pd

from artifact.job import Job
from artifact.latex import number, tabular, text
from artifact.tables.table import write_table

NEAR = 0.5
"""In log-likelihood. A fit that is no further below the published optimum has reached it."""


def main(job: Job) -> None:
    short, petab = map(pd.read_csv, job.inputs)
    shares = short.groupby("system", sort=False)[["constants", "states"]].mean()
    records = [
        [text(str(system)), *(number(100 * share, 0) for share in row)]
        for system, row in shares.iterrows()
    ]
    fits = [
        [text(row["problem"]), number(row["published"]), number(row["found"])]
        for row in petab.to_dict("records")
    ]
    left = tabular("lrr", [r"Short records & Constants & States \\"], [records])
    right = tabular("lrr", [r"PEtab problem & Published & Found \\"], [fits])
    values = {
        "records": str(len(short)),
        "fewest_rows": str(short["rows"].min()),
        "most_rows": str(short["rows"].max()),
        "constants": number(100 * short["constants"].mean(), 0),
        "states": number(100 * short["states"].mean(), 0),
        "problems": str(len(petab)),
        "reached": str((petab["found"] > petab["published"] - NEAR).sum()),
        "near": number(NEAR, 1),
    }
    table = pd.concat([shares.reset_index(), petab])
    write_table(job, table, f"{left}\\qquad\n{right}", values)
