"""The size and the persistence of the errors, beside those of the published error points."""

import numpy as np
import pandas as pd

from artifact.job import Job
from artifact.latex import number, tabular
from artifact.scores import rms
from artifact.tables.table import write_table
from obslearn.support.arrays import Array

_LABELS = {"first_guess": "first guess", "learned": "learned", "oracle": "oracle"}


def persistence(errors: Array) -> float:
    """The lag-one autocorrelation of the absolute errors (steps, components), averaged."""
    anomalies = np.abs(errors) - np.abs(errors).mean(axis=0)
    return float(((anomalies[1:] * anomalies[:-1]).sum(axis=0) / (anomalies**2).sum(axis=0)).mean())


def main(job: Job) -> None:
    published = [pd.read_csv(path) for path in job.inputs[:2]]
    runs = [np.load(path) for path in job.inputs[2:]]
    rows = []
    for name in _LABELS:
        errors = [run[name] - run["truth"] for run in runs]
        scores = np.array([rms(error) for error in errors])
        row = {
            "operator": name,
            "rmse": scores.mean(),
            "rmse_lowest": scores.min(),
            "rmse_highest": scores.max(),
            "persistence": np.mean([persistence(error) for error in errors]),
        }
        if name != "oracle":
            points = np.array([table[f"{name}_error"] for table in published]).T
            row["published_rmse_x1"], row["published_rmse_x5"] = map(rms, points.T)
            row["published_persistence"] = persistence(points)
        rows.append(row)
    table = pd.DataFrame(rows)
    by_name = table.set_index("operator").to_dict("index")
    body = [
        [
            _LABELS[str(name)],
            number(row["rmse"]),
            f"{number(row['rmse_lowest'])} to {number(row['rmse_highest'])}",
            number(row["published_rmse_x1"]),
            number(row["published_rmse_x5"]),
            number(row["persistence"]),
            number(row["published_persistence"]),
        ]
        for name, row in by_name.items()
    ]
    head = [
        r"& \multicolumn{2}{c}{RMSE here} & \multicolumn{2}{c}{RMSE published}",
        r"& \multicolumn{2}{c}{Autocorrelation} \\",
        r"\cmidrule(lr){2-3}\cmidrule(lr){4-5}\cmidrule(l){6-7}",
        r"Operator & mean & range of seeds & $x_1$ & $x_5$ & here & published \\",
    ]
    values = {str(name): number(row["rmse"]) for name, row in by_name.items()}
    values["ratio"] = number(by_name["learned"]["rmse"] / by_name["oracle"]["rmse"], 1)
    values["points"] = number(len(runs[0]["truth"]), 0)
    values["climate"] = number(float(np.std([run["truth"] for run in runs])))
    write_table(job, table, tabular("lcccccc", head, [body]), values)
