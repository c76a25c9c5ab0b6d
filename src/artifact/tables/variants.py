"""Variants of em side by side: the ablation, and the study of the amount of data."""

from artifact.job import Job
from artifact.latex import code, number, tabular
from artifact.tables.table import median_scores, ratio_cell, read_runs, write_table

_NEAR = 1.1
_LABELS = {
    "default": "The full method",
    "no_smoother": "Forecasts in place of smoothed states",
    "no_member_states": "The mean in place of the members",
    "no_affine_first": "Curves from the first round",
    "no_accelerate": "No extrapolation and no Fisher scoring",
}


def label(variant: str) -> str:
    return _LABELS.get(variant) or f"{number(int(variant.removeprefix('rows_')), 0)} rows"


def main(job: Job) -> None:
    runs = read_runs(job.inputs, job.settings["cases"])
    if all_rows := job.settings.get("rows_by_default"):
        runs["variant"] = runs["variant"].replace("default", f"rows_{all_rows}")
    table = median_scores(runs, "case", "variant")
    table["rounds"] = runs.groupby(["case", "variant"], sort=False)["rounds"].median().to_numpy()
    cases = table["case"].unique()
    body, values = [], {}
    for place, (variant, rows) in enumerate(table.groupby("variant", sort=False)):
        body.append([label(str(variant))])
        for row in rows.to_dict("records"):
            body[-1] += [ratio_cell(row["ratio"], row["seeds_lost"]), number(row["rounds"], 0)]
        # Row counts are settings, so the text can refer to the first of them only by its place.
        for name in [str(variant)] + ["first"] * (place == 0):
            values[f"{name}/lowest"] = number(rows["ratio"].min())
            values[f"{name}/highest"] = number(rows["ratio"].max())
            values[f"{name}/rounds"] = number(rows["rounds"].mean(), 0)
    enough = table[table["ratio"].groupby(table["variant"]).transform("max") < _NEAR]["variant"]
    values["near"] = number(_NEAR, 1)
    values["first_near"] = label(enough.iloc[0]) if len(enough) else "more rows than were tried"
    head = [
        "".join(rf"& \multicolumn{{2}}{{c}}{{{code(case)}}} " for case in cases) + r"\\",
        "".join(rf"\cmidrule(l){{{2 * i + 2}-{2 * i + 3}}}" for i in range(len(cases))),
        "& ratio (lost) & rounds " * len(cases) + r"\\",
    ]
    write_table(job, table, tabular("l" + "rr" * len(cases), head, [body]), values)
