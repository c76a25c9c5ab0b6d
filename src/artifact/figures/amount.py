"""The error of em against the number of rows that it learns from."""

from itertools import cycle

import numpy as np

from artifact.figures.figure import EM, TRUTH, panels, save, ticks_at
from artifact.job import Job
from artifact.tables.table import read_runs


def main(job: Job) -> None:
    runs = read_runs(job.inputs, job.settings["cases"])
    variants = runs["variant"].replace("default", f"rows_{job.settings['rows_by_default']}")
    runs["rows"] = variants.str.removeprefix("rows_").astype(int)
    runs["ratio"] = runs["ratio"].clip(upper=runs["ratio"][np.isfinite(runs["ratio"])].max())
    amounts = sorted(runs["rows"].unique())
    figure, (axes,) = panels(1, 6, 3.6)
    styles = cycle(((EM, "o"), ("#006666", "s"), ("#990099", "^")))
    for (case, own), (colour, marker) in zip(runs.groupby("case"), styles, strict=False):
        axes.plot(own["rows"], own["ratio"], marker, color=colour, markersize=2.5)
        label = str(case).replace("_", " ")
        axes.plot(own.groupby("rows")["ratio"].median(), color=colour, label=label)
    axes.plot(amounts, [1] * len(amounts), "--", color=TRUTH, linewidth=0.8, label="oracle")
    axes.set(xscale="log", xlabel="rows learned from", ylabel="RMSE over the oracle's")
    ticks_at(axes, amounts)
    axes.legend(loc="upper right", frameon=False)
    save(job, figure, 90, 45)
