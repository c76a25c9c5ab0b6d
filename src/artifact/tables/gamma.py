"""γ per component, with 95% intervals over the seeds, beside the published values."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from artifact.job import Job
from artifact.latex import number, tabular
from artifact.scores import improvement_rate
from artifact.tables.table import write_table
from obslearn.support.arrays import Array


def half_width(samples: Array) -> Array:
    """Of Student's 95% interval for the mean over the first axis."""
    count = len(samples)
    width: Array = stdtrit(count - 1, 0.975) * samples.std(axis=0, ddof=1) / count**0.5
    return width


def main(job: Job) -> None:
    published = pd.read_csv(job.inputs[0], index_col="component")["gamma_percent"]
    runs = [np.load(path) for path in job.inputs[1:]]
    guessed, learned = (
        np.array([run[name] - run["truth"] for run in runs]) for name in ("first_guess", "learned")
    )
    rates = np.array([improvement_rate(*pair) for pair in zip(guessed, learned, strict=True)])
    gamma, components = rates.mean(axis=0), np.arange(1, rates.shape[1] + 1)
    table = pd.DataFrame(
        {
            "component": components,
            "gamma": gamma,
            "ci_low": gamma - half_width(rates),
            "ci_high": gamma + half_width(rates),
            "published": published.reindex(components).to_numpy(),
            "rmse_first_guess": np.sqrt((guessed**2).mean(axis=1)).mean(axis=0),
            "rmse_learned": np.sqrt((learned**2).mean(axis=1)).mean(axis=0),
        }
    )
    by_seed = rates.mean(axis=1)
    width = float(half_width(by_seed))
    mean = {**table.mean(), "ci_low": by_seed.mean() - width, "ci_high": by_seed.mean() + width}
    labelled = [(f"$x_{{{row['component']}}}$", row) for row in table.to_dict("records")]
    groups = [
        [
            [
                label,
                number(row["gamma"], 1),
                f"{number(row['ci_low'], 1)} to {number(row['ci_high'], 1)}",
                number(row["published"], 1),
                number(row["rmse_first_guess"]),
                number(row["rmse_learned"]),
            ]
            for label, row in group
        ]
        for group in (labelled, [("mean", mean)])
    ]
    head = [
        r"& \multicolumn{3}{c}{$\gamma$ (\%)} & \multicolumn{2}{c}{RMSE} \\",
        r"\cmidrule(lr){2-4}\cmidrule(l){5-6}",
        r"Component & here & 95\% interval & published & first guess & learned \\",
    ]
    values = {
        "mean": number(mean["gamma"], 1),
        "low": number(mean["ci_low"], 1),
        "high": number(mean["ci_high"], 1),
        "published": number(published.mean(), 1),
        "smallest": number(gamma.min(), 1),
        "largest": number(gamma.max(), 1),
        "lowest_bound": number(table["ci_low"].min(), 1),
        "worst_seed": number(by_seed.min(), 1),
        "best_seed": number(by_seed.max(), 1),
        "two_lowest": " and ".join(f"$x_{{{i}}}$" for i in sorted(components[gamma.argsort()[:2]])),
    }
    write_table(job, table, tabular("lccccc", head, groups), values)
