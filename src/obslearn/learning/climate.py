"""What the system does when left alone: the only knowledge of its states before any learning."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from obslearn.arrays import Array
from obslearn.dynamics.system import System
from obslearn.errors import BlowUpError
from obslearn.learning.records import Knowledge
from obslearn.streams import stream

_MEMBERS, _STEPS = 64, 600
_FIRST_NOISE = 0.1  # Where the system noise is unknown: as a share of each component's spread.


@dataclass(frozen=True)
class Climate:
    system: System
    """With a first value for the noise, where that is unknown."""
    noise_known: bool
    paths: Array
    """Free runs, (steps, members, size)."""
    mean: Array
    std: Array

    @property
    def sample(self) -> Array:
        """A few thousand states, (count, size)."""
        return self.paths[::10].reshape(-1, len(self.mean))

    def standardise(self, states: Array) -> Array:
        return (states - self.mean) / self.std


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
