"""The oracle, the first guess and the published method on each case, all with the true noise."""

from collections.abc import Iterator
from dataclasses import replace

from artifact.job import Job, Row, Settings, write_rows
from artifact.runs.trial import Trial
from obslearn.filters.standard import standard_filter
from obslearn.inference.published.akita import AkitaSettings, learn_akita
from obslearn.support.errors import BlowUpError


def scores(trial: Trial, akita: Settings) -> Iterator[Row]:
    guessed = trial.guessed
    yield trial.score("oracle", trial.twin.true_model)
    yield trial.score("first_guess", guessed)

    ends = (trial.learning_steps // 2, trial.learning_steps)
    analysis = standard_filter(guessed, trial.members, trial.seed).analysis
    try:
        *_, last = learn_akita(
            guessed,
            trial.readings,
            ends,
            analysis,
            trial.members,
            AkitaSettings(**akita),
            trial.seed,
        )
    except BlowUpError:
        yield trial.score("akita", None)
    else:
        yield trial.score("akita", replace(guessed, operator=last.surrogate))


def outcome(case: str, seed: int, steps: Settings, akita: Settings) -> list[Row]:
    return list(scores(Trial(case, seed, **steps), akita))


def main(job: Job) -> None:
    given = (job.seed, job.settings["steps"], job.settings["akita"])
    rows = [row for case in job.settings["cases"] for row in job.piece(outcome, case, *given)]
    write_rows(job.outputs[0], rows)
