"""The share of the information on the sensors that is left when the states are not known."""

from math import ceil, log10

from artifact.job import Job
from artifact.latex import code, number, tabular
from artifact.tables.table import read_runs, write_table


def _share(value: float) -> str:
    """A value at the level of rounding is shown by a bound."""
    if value > 1e-3:
        return number(value, 3)
    return rf"\ensuremath{{<10^{{{max(-9, ceil(log10(abs(value) + 1e-99)))}}}}}"


def main(job: Job) -> None:
    runs = read_runs(job.inputs).groupby("case", sort=False, as_index=False)
    table = runs.agg(
        parameters=("parameters", "max"), least=("least", "min"), median=("median", "median")
    )
    body = [
        [code(row["case"]), str(row["parameters"]), _share(row["least"]), number(row["median"])]
        for row in table.to_dict("records")
    ]
    cases, control = table[:-1].sort_values("least"), table.iloc[-1]
    values = {
        "cases": str(len(cases)),
        "least": _share(cases["least"].iloc[0]),
        "least/case": code(cases["case"].iloc[0]),
        "control": _share(control["least"]),
    }
    head = [r"Case & Parameters & Least share & Median share \\"]
    write_table(job, table, tabular("lrrr", head, [body[:-1], body[-1:]]), values)
