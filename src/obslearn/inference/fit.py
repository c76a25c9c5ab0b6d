"""Learning from readings as they come: in any units, with dead sensors and wild values."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from obslearn.filters.standard import LOCAL_MEMBERS, default_members, fewest_members
from obslearn.inference.em.candidates import Trainer
from obslearn.inference.em.expectation import Sampler
from obslearn.inference.em.settings import EmSettings
from obslearn.inference.local.partition import cut
from obslearn.inference.local.plan import fit_on_grid
from obslearn.inference.local.rounds import Rounds
from obslearn.inference.local.shared import Trials
from obslearn.inference.plan import fit_as_a_whole
from obslearn.inference.published.akita_fit import check_supported, fit_akita
from obslearn.inference.records import Knowledge, Learned, Progress
from obslearn.inference.starts.scaling import duplicates_of, framed
from obslearn.model.recording import Recording
from obslearn.support.errors import InputError

Method: TypeAlias = Literal["em", "akita"]

# Components. So few are learned as a whole, if the sensors prove not to be local.
_MOST_RETRIED = 64


def learn(
    knowledge: Knowledge,
    recording: Recording,
    method: Method = "em",
    seed: int = 0,
    members: int | None = None,
    progress: Progress = lambda _: None,
    settings: EmSettings = EmSettings(),  # noqa: B008
) -> Learned:
    """The methods work on standardised readings. What is returned is in the sensors' units."""
    if method not in ("em", "akita"):
        raise InputError(f"the method must be em or akita, not {method!r}")
    if method == "akita":
        check_supported(knowledge, recording)
    size, guess = knowledge.system.size, knowledge.first_guess
    duplicates = duplicates_of(recording.readings) if method == "em" else ()
    if duplicates:
        repeats = np.isin(np.arange(recording.readings.shape[1]), [one for one, _ in duplicates])
        recording = recording.with_readings(np.where(repeats, np.nan, recording.readings))
    frame, recording = framed(knowledge, recording, seed)
    whole = members or default_members(size)

    def as_a_whole() -> Learned:
        trainer = Trainer(recording, Sampler(whole, seed, settings), progress)
        return fit_as_a_whole(trainer, frame, knowledge)

    if method == "akita":
        learned = fit_akita(frame, recording, guess, whole, seed, progress)
    elif knowledge.grid and knowledge.named is not None:
        partition = cut(frame, knowledge.grid, knowledge.named, guess)
        trials = Trials.of(recording, partition.guessed, members or LOCAL_MEMBERS, seed)
        if size > _MOST_RETRIED:
            frame = partition.guessed.frame  # Without the free run, which is large.
        learned, tracks = fit_on_grid(Rounds(recording, trials, progress), partition)
        if not tracks and size <= _MOST_RETRIED and whole >= fewest_members(size, False):
            learned = max(learned, as_a_whole(), key=lambda one: max(one.history[-3:]))
    else:
        learned = as_a_whole()
    present = np.mean(~np.isnan(recording.readings), axis=0)
    units = present @ np.log(np.where(frame.spread > 0, frame.spread, 1))
    scored = np.count_nonzero(frame.counted(recording))
    return replace(
        learned,
        history=tuple(float(score - units) for score in learned.history),
        log_posterior=learned.log_posterior and float(learned.log_posterior - scored * units),
        doubts=replace(learned.doubts, duplicates=duplicates),
    )
