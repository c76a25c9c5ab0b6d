"""The published method on a user's readings, which come without its settings."""

from dataclasses import replace

import numpy as np

from obslearn.diagnostics.verdict import judge
from obslearn.filters.square_root import RotatingSquareRoot
from obslearn.filters.standard import standard_filter
from obslearn.inference.published.akita import AkitaSettings, learn_akita
from obslearn.inference.records import Knowledge, Learned, Progress, Start
from obslearn.inference.responses.frame import Frame
from obslearn.inference.starts import proposals
from obslearn.inference.starts.guess import Guess, blank
from obslearn.model.operators.combinations import Rescaled
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import EnsembleFunction
from obslearn.support.errors import InputError

# The method does not learn the sensors' noise. This share of their spread is assumed.
_FEWEST_ROWS = 60  # Its verdict rests on the last seventh.
_NOISE_STD = 0.3


def check_supported(knowledge: Knowledge, recording: Recording) -> None:
    """Refuse what the published method has no place for."""
    for found, what in (
        (recording.inputs is not None, "inputs"),
        (recording.intervals is not None, "uneven times"),
        (len(recording.starts) > 1, "several recordings"),
        (bool(knowledge.constants), "learn"),
        (bool(knowledge.sensors), "the sensors section"),
        (bool(knowledge.corrected), "correct"),
        (len(recording) < _FEWEST_ROWS, f"fewer than {_FEWEST_ROWS} rows"),
    ):
        if found:
            raise InputError(f"the method akita does not support {what}; use em")


def fit_akita(
    frame: Frame,
    recording: Recording,
    first_guess: EnsembleFunction | None,
    members: int,
    seed: int,
    progress: Progress,
) -> Learned:
    """Two sub-intervals and a held-out third, in the paper's proportions, on standardised rows."""
    readings, climate = recording.readings, frame.climate
    start: Start = "search" if first_guess is None else "first guess"
    if first_guess is None:
        surrogate = next(proposals.searched(blank(frame), readings, seed))
    else:
        guess = Guess.standardised(first_guess, climate)
        surrogate = proposals.from_guess(blank(frame, guess), guess)
    steps, sensors = readings.shape
    model = Model(climate.system, surrogate.operator(), np.full(sensors, _NOISE_STD))
    # One wild reading would throw gradient descent off.
    tame = np.where(np.abs(readings) < 10, readings, np.nan)
    ends, history = (0, steps * 3 // 7, steps * 6 // 7), []
    for stage in learn_akita(
        model, tame, ends[1:], RotatingSquareRoot(), members, AkitaSettings(), seed
    ):
        progress(f"sub-interval {stage.interval}, update {stage.update}")
        history.append(stage.log_likelihood / len(stage.inputs))
    model = replace(model, operator=stage.surrogate)
    estimates = standard_filter(model, members, seed).run(recording)
    held_out = judge(recording, estimates, ends[-1])
    noise_std = np.where(frame.spread > 0, frame.spread * _NOISE_STD, np.inf)
    model = Model(climate.system, Rescaled(stage.surrogate, frame.spread, frame.centre), noise_std)
    everything = np.ones((sensors, frame.size), bool)
    return Learned(model, start, tuple(history), everything[:, 0], everything, held_out)
