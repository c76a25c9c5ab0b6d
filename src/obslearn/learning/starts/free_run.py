"""What the system does when left alone: the only knowledge of its states before any learning."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from obslearn.errors import BlowUpError
from obslearn.learning.records import Climate, Knowledge
from obslearn.model.system import System
from obslearn.streams import stream

_MEMBERS, _STEPS = 64, 600
_FIRST_NOISE = 0.1  # Where the system noise is unknown: as a share of each component's spread.


def explore(knowledge: Knowledge, rows: int, seed: int) -> Climate:
    system = knowledge.system
    if knowledge.system_noise_known:
        return _run(system, True, rows, seed)
    quiet = _run(replace(system, noise_std=np.zeros(system.size)), False, rows, seed)
    # A damped system comes to rest without noise; then only the initial spread gives a scale.
    at_rest = quiet.paths.std(axis=(0, 1)) < 0.1 * system.initial_std
    noise_std = _FIRST_NOISE * np.where(at_rest, system.initial_std, quiet.std)
    if at_rest.any():
        for share in (1, 0.2, 0.04):
            with suppress(BlowUpError):  # The noise is our own choice, so that is not an error.
                return _run(replace(system, noise_std=share * noise_std), False, rows, seed)
    return replace(quiet, system=replace(system, noise_std=noise_std))


def _run(system: System, noise_known: bool, rows: int, seed: int) -> Climate:
    rng = stream(seed, "climate")
    steps = min(rows, _STEPS)
    paths = system.free_run(system.initial_ensemble(_MEMBERS, rng), steps, rng)
    paths = np.ascontiguousarray(paths[steps // 10 :].transpose(0, 2, 1))
    mean, std = paths.mean(axis=(0, 1)), paths.std(axis=(0, 1))
    return Climate(system, noise_known, paths, mean, np.where(std > 1e-12 * np.abs(mean), std, 1.0))
