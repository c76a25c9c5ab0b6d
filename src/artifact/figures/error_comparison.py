"""One component's absolute error at each scored step: learned against first guess."""

import numpy as np

from artifact.figures.figure import panels, save
from artifact.job import Job


def main(job: Job) -> None:
    run, component = np.load(job.inputs[0]), int(job.wildcards["component"])
    guessed, learned = (
        np.abs(run[name] - run["truth"])[:, component - 1] for name in ("first_guess", "learned")
    )
    limit = float(np.ceil(1.02 * max(guessed.max(), learned.max())))
    figure, (axes,) = panels(1, 4.5, 4.5)
    axes.plot(guessed, learned, "o", color="#00b300", markersize=1.6, markeredgewidth=0)
    axes.plot([0, limit], [0, limit], color="red", linewidth=1.2)
    axes.set(xlim=(0, limit), ylim=(0, limit), aspect="equal")
    axes.set_xlabel(f"error in $x_{component}$, first guess")
    axes.set_ylabel(f"error in $x_{component}$, learned")
    save(job, figure, 62, 62)
