"""Learning from readings as they come: in any units, with dead sensors and wild values."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from obslearn.errors import InputError
from obslearn.filters.standard import default_members
from obslearn.learning.em.candidates import Trainer
from obslearn.learning.em.expectation import Sampler
from obslearn.learning.em.plan import fit_em
from obslearn.learning.em.settings import EmSettings
from obslearn.learning.published.akita_fit import check_supported, fit_akita
from obslearn.learning.records import Knowledge, Learned, Progress
from obslearn.learning.starts.scaling import framed
from obslearn.model.recording import Recording

Method: TypeAlias = Literal["em", "akita"]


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
    members = members or default_members(knowledge.system.size)
    frame, recording = framed(knowledge, recording, seed)
    if method == "em":
        trainer = Trainer(recording, Sampler(members, seed, settings), progress)
        learned = fit_em(trainer, frame, knowledge.first_guess)
    else:
        learned = fit_akita(frame, recording, knowledge.first_guess, members, seed, progress)
    present = np.mean(~np.isnan(recording.readings), axis=0)
    units = present @ np.log(np.where(frame.spread > 0, frame.spread, 1))
    return replace(learned, history=tuple(float(score - units) for score in learned.history))
