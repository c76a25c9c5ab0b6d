"""The published method with one setting changed at a time: means over seeds."""

import pandas as pd

from artifact.job import Job
from artifact.latex import number, tabular, text
from artifact.tables.table import read_runs, write_table

_LABELS = {
    "epochs": "Epochs per update",
    "patience": "Early stopping, patience",
    "updates": "Updates $J$",
    "observation_variance": "Observation variance",
    "members": "Particles",
    "kind": "Filter",
    "form": "Surrogate",
}
_SCORES = ("gamma", "rmse_first_guess", "rmse_learned", "rmse_oracle", "slope", "offset")


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    final = runs.groupby(["setting", "value", "seed"], sort=False).tail(1)
    columns = {
        score + suffix: (score, statistic)
        for score in _SCORES
        for suffix, statistic in (("", "mean"), ("_se", "sem"))
    }
    return final.groupby(["setting", "value"], sort=False, as_index=False).agg(**columns)


def quoted(table: pd.DataFrame, runs: pd.DataFrame) -> dict[str, str]:
    """Named by role, not by value, so that the text still compiles when the lists change."""
    values = {}
    for setting, rows in table.groupby("setting"):
        ranked = rows.sort_values("rmse_learned", kind="stable")
        roles = {"first": rows.iloc[0], "last": rows.iloc[-1]}
        for role, row in (roles | {"best": ranked.iloc[0], "worst": ranked.iloc[-1]}).items():
            values[f"{setting}/{role}/value"] = text(row["value"].replace("_", " "))
            for score in _SCORES:
                values[f"{setting}/{role}/{score}"] = number(
                    row[score], 1 if score == "gamma" else 2
                )
    training = runs[runs["setting"] == "epochs"]
    for name in ("slope", "offset"):
        values[f"first_guess/{name}"] = number(training[f"{name}_first_guess"].mean())
    longest = training[training["value"] == training["value"].iloc[-1]]
    by_update = longest.groupby("update")[["slope", "slope_of_pairs", "rmse_inputs"]].mean()
    for role, row in (("first", by_update.iloc[0]), ("last", by_update.iloc[-1])):
        values |= {f"converged/{role}/{name}": number(value) for name, value in row.items()}
    return values


def main(job: Job) -> None:
    runs = read_runs(job.inputs)
    table = summary(runs)
    groups = [
        [
            [
                "" if index else _LABELS[str(setting)],
                text(row["value"].replace("_", " ")),
                rf"{number(row['gamma'], 1)} $\pm$ {number(row['gamma_se'], 1)}",
                number(row["rmse_first_guess"]),
                rf"{number(row['rmse_learned'])} $\pm$ {number(row['rmse_learned_se'])}",
                number(row["rmse_oracle"]),
                number(row["slope"]),
                number(row["offset"]),
            ]
            for index, row in enumerate(rows.to_dict("records"))
        ]
        for setting, rows in table.groupby("setting", sort=False)
    ]
    head = [
        r"& & & \multicolumn{3}{c}{RMSE} \\ \cmidrule(lr){4-6}",
        r"Setting & Value & $\gamma$ (\%) & first guess & learned & oracle & Slope & Offset \\",
    ]
    write_table(job, table, tabular("@{}llcccccc@{}", head, groups), quoted(table, runs))
