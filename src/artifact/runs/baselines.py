"""The first guess with the true noise, and a second oracle, which has other random numbers."""

from artifact.job import Job, Row, Settings, write_rows
from artifact.runs.trial import Trial


def outcome(case: str, seed: int, steps: Settings) -> list[Row]:
    trial = Trial(case, seed, **steps)
    return [
        trial.score("oracle", trial.twin.true_model, second=True),
        trial.score("first_guess", trial.guessed),
    ]


def main(job: Job) -> None:
    given = (job.seed, job.settings["steps"])
    rows = [row for case in job.settings["cases"] for row in job.piece(outcome, case, *given)]
    write_rows(job.outputs[0], rows)
