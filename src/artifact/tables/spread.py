"""The spread that each filter reports, against the error that it makes."""

from artifact.job import Job
from artifact.latex import code, number, tabular
from artifact.tables.table import read_runs, write_table

_METHODS = ("oracle", "first_guess", "akita", "em")


def main(job: Job) -> None:
    cases = job.settings["cases"]
    runs = read_runs(job.inputs, cases)
    runs["spread_over_rmse"] = runs["spread"] / runs["rmse"]
    medians = runs.groupby(["case", "method"])[["spread_over_rmse", "coverage"]].median()
    table = medians.loc[[(case, method) for case in cases for method in _METHODS]].reset_index()
    body = [
        [
            code(case),
            *map(number, rows["spread_over_rmse"]),
            *(number(share, 0) for share in rows["coverage"]),
        ]
        for case, rows in table.groupby("case", sort=False)
    ]
    head = [
        r"& \multicolumn{4}{c}{Spread over RMSE}",
        r"& \multicolumn{4}{c}{Truth inside the 95\% interval (\%)} \\",
        r"\cmidrule(lr){2-5}\cmidrule(l){6-9}",
        "Case " + "& oracle & guess & published & ours " * 2 + r"\\",
    ]
    values = {}
    for method, rows in table.groupby("method"):
        for name, decimals in (("spread_over_rmse", 2), ("coverage", 0)):
            values[f"{method}/{name}/lowest"] = number(rows[name].min(), decimals)
            values[f"{method}/{name}/highest"] = number(rows[name].max(), decimals)
    write_table(job, table, tabular("@{}l" + "c" * 8 + "@{}", head, [body]), values)
