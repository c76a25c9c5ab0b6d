"""The cases from other fields with the whole method, and without one of its parts."""

from artifact.job import Job
from artifact.latex import code, number, tabular
from artifact.tables.fields import summary
from artifact.tables.table import read_runs, write_table

_LABELS = {
    "parsimony": "The choice of components",
    "direct_climb": "Fisher scoring",
    "rival_starts": "The search for a start",
    "lasting_noise": "Noise that lasts",
    "learned_errors": "The errors of what was learned",
}
_SCORES = {"ratio": 2, "coverage": 0}  # With their decimals.


def main(job: Job) -> None:
    runs = read_runs(job.inputs)
    whole = summary(runs[runs["part"].isna()], "case")
    table = summary(runs, "part", "case").merge(whole, on="case", suffixes=("", "_whole"))
    table = table[["part", "case", "ratio_whole", "ratio", "coverage_whole", "coverage", "seeds"]]
    body, values = [], {}
    for part, own in table.groupby("part", sort=False):
        lines = [
            [
                "" if place else _LABELS[str(part)],
                code(row["case"]),
                *(number(row[s + end], _SCORES[s]) for s in _SCORES for end in ("_whole", "")),
            ]
            for place, row in enumerate(own.to_dict("records"))
        ]
        body.append(lines)
    for part in _LABELS:
        own = table[table["part"] == part]
        values[f"{part}/factor"] = number((own["ratio"] / own["ratio_whole"]).max(), 1)
        values[f"{part}/least_inside"] = number(own["coverage"].min(), 0)
    head = [
        r"& & \multicolumn{2}{c}{Error over the oracle's} & \multicolumn{2}{c}{Inside (\%)} \\",
        r"\cmidrule(lr){3-4}\cmidrule(l){5-6}",
        r"Part & Case & with & without & with & without \\",
    ]
    write_table(job, table, tabular("llrrrr", head, body), values)
