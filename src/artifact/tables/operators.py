"""Each method on each case, beside the oracle. With targets, also which of them em meets, and the
recorded times, which are then the first input."""

import pandas as pd

from artifact.job import Job
from artifact.latex import code, listing, number, tabular
from artifact.tables.table import LOST, median_scores, ratio_cell, read_runs, write_table

LABELS = {
    "first_guess": "first guess",
    "akita": "published",
    "delays": "delays",
    "kernel": "kernel",
    "augmented": "augmented",
    "gradient": "gradient",
    "em": "ours",
}
_MOST_SEEDS_LOST = 1
_MATCH = 5  # A rival within so many percent of our error matches it.


def quoted(table: pd.DataFrame, runs: pd.DataFrame) -> dict[str, str]:
    values = {"cases": str(table["case"].nunique()), "lost_ratio": number(LOST, 0)}
    for method, rows in table.groupby("method"):
        values |= {
            f"{method}/lowest": number(rows["ratio"].min()),
            f"{method}/highest": number(rows["ratio"].max()),
            f"{method}/median": number(rows["ratio"].median()),
            f"{method}/runs": str(rows["seeds"].sum()),
            f"{method}/lost": str(rows["seeds_lost"].sum()),
            f"{method}/cases_lost": listing(map(code, rows[rows["seeds_lost"] > 0]["case"])),
        }
    second = runs[runs["method"] == "oracle"].groupby("case")["ratio"].median()
    values |= {"oracle/lowest": number(second.min()), "oracle/highest": number(second.max())}
    em = runs[runs["method"] == "em"]
    shifted = em[em["shift"] != 0]
    return values | {
        "em/worst_run": number(em["ratio"].max()),
        "em/worst_run_best_shift": number((em["rmse_best_shift"] / em["rmse_oracle"]).max()),
        "shifted/runs": str(len(shifted)),
        "shifted/rmse": number(shifted["rmse"].median()),
        "shifted/rmse_unshifted": number(shifted["rmse_unshifted"].median()),
        "shifted/tracking": str(int(shifted["tracking"].sum())),
    }


def main(job: Job) -> None:
    cases, targets = job.settings["cases"], job.settings.get("targets")
    runs = read_runs(job.inputs[bool(targets) :], cases)
    scores = median_scores(runs, "case", "method").set_index(["case", "method"])
    methods = [method for method in LABELS if method in set(runs["method"])]
    table = scores.loc[[(case, method) for case in cases for method in methods]].reset_index()
    body, missed = [], 0
    for case in cases:
        *_, em = rows = table[table["case"] == case].to_dict("records")
        cells = [ratio_cell(row["ratio"], row["seeds_lost"]) for row in rows]
        if targets:
            met = em["ratio"] <= targets[case] and em["seeds_lost"] <= _MOST_SEEDS_LOST
            cells.append(number(targets[case]) if met else rf"\textbf{{{number(targets[case])}}}")
            missed += not met
        body.append([code(case), number(em["rmse_oracle"]), *cells])
    head = [
        rf"& & \multicolumn{{{len(methods)}}}{{c}}",
        r"{RMSE over the oracle's (seeds lost)} \\",
        rf"\cmidrule(lr){{3-{2 + len(methods)}}} Case & Oracle",
        "".join(f" & {LABELS[method]}" for method in methods),
        r"& Target \\" if targets else r"\\",
    ]
    ratios = table.pivot(index="case", columns="method", values="ratio")
    others = ratios.drop(columns=["first_guess", "em"]).min(axis=1)
    values = quoted(table, runs) | {
        "met": str(len(cases) - missed),
        "best_other/lowest": number(others.min()),
        "best_other/highest": number(others.max()),
        "em/best_in": str((ratios.idxmin(axis=1) == "em").sum()),
        "match": str(_MATCH),
    }
    matched = ratios.le((1 + _MATCH / 100) * ratios["em"], axis=0).loc[cases]
    for name in methods:
        values[f"{name}/matches"] = str(matched[name].sum())
    by_any = matched.drop(columns=["first_guess", "em"]).any(axis=1)
    values["best_other/matches"] = str(by_any.sum())
    values["best_other/unmatched"] = listing(map(code, by_any.index[~by_any]))
    groups = [body]
    if targets:
        seconds = pd.read_csv(job.inputs[0]).set_index("method")["seconds"].reindex(methods)
        groups.append([["Seconds", "", *(number(value, 1) for value in seconds), ""]])
    columns = "@{}lc" + "r" * len(methods) + ("c" if targets else "") + "@{}"
    write_table(job, table, tabular(columns, head, groups), values)
