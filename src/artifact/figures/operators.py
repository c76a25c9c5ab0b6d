"""Every seed of every case: each method's error over the oracle's."""

import numpy as np

from artifact.figures.figure import EM, FIRST_GUESS, LEARNED, TRUTH, panels, save, ticks_at
from artifact.job import Job
from artifact.tables.table import read_runs

_METHODS = (
    ("first_guess", "first guess", FIRST_GUESS, "s", 0.36),
    ("akita", "published", LEARNED, "^", 0.24),
    ("delays", "delays", "#008060", "D", 0.12),
    ("kernel", "kernel", "#b040b0", "x", 0.0),
    ("augmented", "augmented", "#808080", "v", -0.12),
    ("gradient", "gradient", "#00a0e0", "+", -0.24),
    ("em", "ours", EM, "o", -0.36),
)


def main(job: Job) -> None:
    cases = job.settings["cases"]
    runs = read_runs(job.inputs, cases)
    heights = {case: len(cases) - 1 - index for index, case in enumerate(cases)}
    # A run that blew up stands at the right edge.
    edge = 1.25 * runs["ratio"][np.isfinite(runs["ratio"])].max()
    figure, (axes,) = panels(1, 9, 5)
    axes.plot([1, 1], [-0.6, len(cases) - 0.4], "--", color=TRUTH, linewidth=0.8, label="oracle")
    for method, label, colour, marker, offset in _METHODS:
        own = runs[runs["method"] == method]
        places = own["ratio"].clip(upper=edge), own["case"].map(heights) + offset
        axes.plot(*places, marker, color=colour, markersize=2.5, label=label)
    for border in range(len(cases)):
        axes.plot([0.5, edge], [border + 0.5] * 2, color="0.85", linewidth=0.4)
    axes.set(xscale="log", xlabel="RMSE over the oracle's")
    ticks_at(axes, [tick for tick in (1, 1.5, 2, 3, 5, 10, 20, 50) if tick < edge])
    axes.set(xlim=(0.9 * min(1, runs["ratio"].min()), edge), ylim=(-0.6, len(cases) + 1))
    axes.set_yticks(list(heights.values()), [case.replace("_", " ") for case in cases])
    axes.legend(loc="upper right", ncols=4, frameon=False)
    save(job, figure, 130, 92)
