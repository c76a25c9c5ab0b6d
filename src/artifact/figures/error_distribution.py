"""The distribution of the absolute errors, over all seeds, beside that of the published points."""

import numpy as np
import pandas as pd

from artifact.figures.figure import FIRST_GUESS, LEARNED, panels, save
from artifact.job import Job

_SHARES = np.linspace(0, 0.995, 200)


def main(job: Job) -> None:
    runs = [np.load(path) for path in job.inputs[2:]]
    figure, row = panels(2, 10, 3.8)
    for axes, component, path in zip(row, (1, 5), job.inputs[:2], strict=True):
        published = pd.read_csv(path)
        for name, colour in (("first_guess", FIRST_GUESS), ("learned", LEARNED)):
            ours = np.abs([(run[name] - run["truth"])[:, component - 1] for run in runs])
            sources = (("here", ours, "-"), ("published", published[f"{name}_error"], "--"))
            for source, errors, style in sources:
                label = f"{name.replace('_', ' ')}, {source}"
                axes.plot(np.quantile(errors, _SHARES), _SHARES, style, color=colour, label=label)
        axes.set(xlabel=f"absolute error in $x_{component}$", xlim=(0, None), ylim=(0, 1))
    row[0].set_ylabel("share of steps below")
    row[1].legend(loc="lower right", frameon=False)
    save(job, figure, 64, 44)
