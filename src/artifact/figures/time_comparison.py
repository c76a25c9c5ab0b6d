"""One component over the scored sub-interval: the truth and both estimates."""

import numpy as np

from artifact.figures.figure import FIRST_GUESS, LEARNED, TRUTH, panels, save
from artifact.job import Job


def main(job: Job) -> None:
    run, component = np.load(job.inputs[0]), int(job.wildcards["component"])
    time = run["time"]
    figure, (axes,) = panels(1, 10, 3.4)
    for name, colour in (("first_guess", FIRST_GUESS), ("learned", LEARNED), ("truth", TRUTH)):
        series = run[name][:, component - 1]
        axes.plot(time, series, color=colour, linewidth=0.8, label=name.replace("_", " "))
    low, high = axes.get_ylim()
    axes.set(xlabel=r"$\tau$", ylabel=f"$x_{component}$", ylim=(low, high + 0.15 * (high - low)))
    axes.set_xlim(round(2 * time[0] - time[1], 9), time[-1])
    axes.legend(loc="upper right", ncols=3, frameon=False)
    save(job, figure, 142, 45)
