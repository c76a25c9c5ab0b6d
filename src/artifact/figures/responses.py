"""The first sensor's learned response against the true one, on states of the held-out steps."""

import pandas as pd

from artifact.figures.figure import EM, panels, save
from artifact.job import Job


def main(job: Job) -> None:
    cases = job.settings["cases"]
    figure, row = panels(len(cases), 3 * len(cases), 3.2)
    responses = pd.read_csv(job.inputs[0], index_col="position")
    for axes, case in zip(row, cases, strict=True):
        response = responses[responses["case"] == case]
        axes.plot(response["learned"], "o", color=EM, markersize=2.5, markeredgewidth=0)
        axes.plot(response["true"], color="black", linewidth=0.6)
        axes.set(title=case.replace("_", " "), xlabel="sensed quantity")
    row[0].set_ylabel("reading")
    save(job, figure, 27, 34, gap=11)
