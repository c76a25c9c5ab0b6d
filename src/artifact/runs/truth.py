"""The true states and their observations."""

import numpy as np

from artifact.experiment import Experiment
from artifact.job import Job, whole


def main(job: Job) -> None:
    states, observations = Experiment(**job.settings["experiment"]).simulate(job.seed)
    with whole(job.outputs[0]) as path:
        np.savez(path, states=states, observations=observations)
