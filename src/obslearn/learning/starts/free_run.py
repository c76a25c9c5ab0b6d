"""What the system does when left alone: the only knowledge of its states before any learning."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from obslearn.errors import BlowUpError
from obslearn.learning.records import Climate, Knowledge
from obslearn.model.recording import Recording
from obslearn.model.system import System
from obslearn.streams import stream

_MEMBERS, _STEPS, _DRIVEN_STEPS = 64, 600, 20_000
_FIRST_NOISE = 0.1  # Where the system noise is unknown: as a share of each component's spread.


def explore(knowledge: Knowledge, recording: Recording, seed: int) -> Climate:
    system = knowledge.system
    if knowledge.system_noise_known:
        return _run(system, True, recording, seed)
    quiet = _run(replace(system, noise_std=np.zeros(system.size)), False, recording, seed)
    # A damped system comes to rest without noise; then only the initial spread gives a scale.
    at_rest = quiet.paths.std(axis=(0, 1)) < 0.1 * system.initial_std
    noise_std = _FIRST_NOISE * np.where(at_rest, system.initial_std, quiet.std)
    if at_rest.any():
        for share in (1, 0.2, 0.04):
            with suppress(BlowUpError):  # The noise is our own choice, so that is not an error.
                return _run(replace(system, noise_std=share * noise_std), False, recording, seed)
    return replace(quiet, system=replace(system, noise_std=noise_std))


def _run(system: System, noise_known: bool, recording: Recording, seed: int) -> Climate:
    rng = stream(seed, "climate")
    recording = recording[: _STEPS if recording.inputs is None else _DRIVEN_STEPS]
    runs = [
        system.free_run(system.initial_ensemble(_MEMBERS, rng), part, rng)[len(part) // 10 :]
        for part in recording.parts()
    ]
    paths = np.ascontiguousarray(np.concatenate(runs).transpose(0, 2, 1))
    mean, std = paths.mean(axis=(0, 1)), paths.std(axis=(0, 1))
    std = np.where(std > 1e-12 * np.abs(mean), std, 1.0)
    return Climate(
        system, noise_known, paths, mean, std, next(recording[len(recording) // 2 :].drives())
    )
