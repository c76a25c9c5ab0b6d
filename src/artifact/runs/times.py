"""Each method's processor time on the case `paper`.

Times differ from run to run, so the paper shows recorded ones, and only `record` runs this.
"""

from functools import partial
from time import process_time

from artifact.job import Job, write_rows
from artifact.runs import em
from artifact.runs.rivals import METHODS
from artifact.runs.trial import Trial

_WARM_UP_ROWS = 300  # A first run loads the compiled code.


def main(job: Job) -> None:
    steps, tuned = job.settings["steps"], job.settings["tuned"]
    learners = {name: partial(method, **tuned[name]) for name, method in METHODS.items()}
    rows = []
    for name, learn in (learners | {"em": partial(em.run, variant="default")}).items():
        learn(Trial("paper", 0, **steps | {"learning_steps": _WARM_UP_ROWS}))
        trial = Trial("paper", 0, **steps)
        _, start = trial.twin, process_time()
        learn(trial)
        rows.append({"method": name, "seconds": round(process_time() - start, 1)})
    write_rows(job.outputs[0], rows)
