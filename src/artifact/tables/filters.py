"""Our filters' scores beside the published ones."""

from artifact.job import Job
from artifact.latex import number, tabular, text
from artifact.tables.table import read_runs, write_table

_LABELS = {"perturbed": "perturbed observations", "square_root": "square root", "letkf": "LETKF"}


def main(job: Job) -> None:
    keys = ["system", "filter", "members", "published"]
    runs = read_runs(job.inputs)
    table = runs.groupby(keys, sort=False, as_index=False).agg(
        rmse=("rmse", "median"), rmse_mean=("rmse", "mean"), rmse_highest=("rmse", "max")
    )
    table["difference"] = 100 * (table["rmse"] / table["published"] - 1)
    groups = [
        [
            [
                "" if index else text(system),
                _LABELS[row["filter"]],
                str(row["members"]),
                number(row["published"]),
                *(number(row[name], 3) for name in ("rmse", "rmse_mean", "rmse_highest")),
            ]
            for index, row in enumerate(rows.to_dict("records"))
        ]
        for system, rows in table.groupby("system", sort=False)
    ]
    head = [r"System & Filter & Members & Published & Median & Mean & Worst seed \\"]
    values = {"largest_difference": number(table["difference"].abs().max(), 0)}
    write_table(job, table, tabular("llccccc", head, groups), values)
