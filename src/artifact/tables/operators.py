"""Each method on each case, beside the oracle. With targets, also which of them em meets."""

import pandas as pd

from artifact.job import Job
from artifact.latex import code, listing, number, tabular
from artifact.tables.table import LOST, median_scores, ratio_cell, read_runs, write_table

METHODS = ("first_guess", "akita", "em")
_MOST_SEEDS_LOST = 1


def quoted(table: pd.DataFrame, runs: pd.DataFrame) -> dict[str, str]:
    values = {"cases": str(table["case"].nunique()), "lost_ratio": number(LOST, 0)}
    for method, rows in table.groupby("method"):
        values |= {
            f"{method}/lowest": number(rows["ratio"].min()),
            f"{method}/highest": number(rows["ratio"].max()),
            f"{method}/runs": str(rows["seeds"].sum()),
            f"{method}/lost": str(rows["seeds_lost"].sum()),
            f"{method}/cases_lost": listing(map(code, rows[rows["seeds_lost"] > 0]["case"])),
        }
    em = runs[runs["method"] == "em"]
    worst = em.sort_values("ratio").iloc[-1]
    shifted = em[em["shift"] != 0]
    return values | {
        "em/worst_run_not_lost": number(em[~em["lost"]]["ratio"].max()),
        "em/worst_run": number(em["ratio"].max()),
        "em/worst_run_best_shift": number(worst["rmse_best_shift"] / worst["rmse_oracle"]),
        "em/lost_but_tracking": str((em["lost"] & em["tracking"]).sum()),
        "shifted/runs": str(len(shifted)),
        "shifted/rmse": number(shifted["rmse"].median()),
        "shifted/rmse_unshifted": number(shifted["rmse_unshifted"].median()),
        "shifted/tracking": str(shifted["tracking"].sum()),
    }


def main(job: Job) -> None:
    cases, targets = job.settings["cases"], job.settings.get("targets")
    runs = read_runs(job.inputs, cases)
    scores = median_scores(runs, "case", "method").set_index(["case", "method"])
    table = scores.loc[[(case, method) for case in cases for method in METHODS]].reset_index()
    body, missed = [], 0
    for case in cases:
        *_, em = rows = table[table["case"] == case].to_dict("records")
        cells = [ratio_cell(row["ratio"], row["seeds_lost"]) for row in rows]
        if targets:
            met = em["ratio"] <= targets[case] and em["seeds_lost"] <= _MOST_SEEDS_LOST
            cells += [number(targets[case]), "yes" if met else r"\textbf{no}"]
            missed += not met
        body.append([code(case), number(em["rmse_oracle"]), *cells])
    head = [
        r"& Oracle's & \multicolumn{3}{c}{RMSE over the oracle's (seeds lost)} \\",
        r"\cmidrule(lr){3-5} Case & RMSE & first guess & published method & EM",
        r"& Target & Met \\" if targets else r"\\",
    ]
    values = quoted(table, runs) | {"met": str(len(cases) - missed)}
    write_table(job, table, tabular("lcccc" + ("cc" if targets else ""), head, [body]), values)
