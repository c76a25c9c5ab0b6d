"""Running the equations without sensors, under the recording's own inputs and from its start."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from obslearn.inference.records import Climate, Knowledge
from obslearn.model.recording import Recording
from obslearn.model.system import System
from obslearn.support.arrays import Array
from obslearn.support.errors import BlowUpError
from obslearn.support.streams import stream

_MEMBERS = 64  # They cover the initial distribution, in hardly more time than one would take.
_FEWEST_MEMBERS = 4  # For a large state. So many can outvote one that blows up.
_STEPS = 600  # With that many members, enough for the third moments of a chaotic system.
_MOST_STEPS, _MOST_NUMBERS = 20_000, 20_000_000  # For a run that is driven or never returns.
_FIRST_NOISE = 0.1  # Of the initial spread, for a component that comes to rest.


def explore(knowledge: Knowledge, recording: Recording, seed: int) -> Climate:
    """The climate of the system. Only the recording's times and inputs are used."""
    system = knowledge.system
    if knowledge.system_noise_known:
        return _run(system, True, recording, seed)
    quiet = _run(replace(system, noise_std=np.zeros(system.size)), False, recording, seed)
    late = quiet.paths[len(quiet.paths) // 2 :]
    # A damped system comes to rest without noise; then only the initial spread gives a scale.
    at_rest = late.std(axis=(0, 1)) < 0.1 * system.initial_std
    noise_std = np.where(at_rest, _FIRST_NOISE * system.initial_std, quiet.rough_noise)
    if at_rest.any():
        for share in (1, 0.2, 0.04):
            with suppress(BlowUpError):  # The noise is our own choice, so that is not an error.
                return _run(replace(system, noise_std=share * noise_std), False, recording, seed)
    return replace(quiet, system=replace(system, noise_std=noise_std))


def _run(system: System, noise_known: bool, recording: Recording, seed: int) -> Climate:
    def run(steps: int) -> Array:
        rng, parts = stream(seed, "climate"), recording[:steps].parts()
        runs = [system.free_run(system.initial_ensemble(members, rng), p, rng) for p in parts]
        return np.ascontiguousarray(np.concatenate(runs).transpose(0, 2, 1))

    members = int(np.clip(_MOST_NUMBERS // (2 * _STEPS * system.size), _FEWEST_MEMBERS, _MEMBERS))
    most = max(min(_MOST_STEPS, _MOST_NUMBERS // (_MEMBERS * system.size)), _STEPS)
    paths = run(_STEPS if recording.inputs is None else most)
    if len(paths) < min(len(recording), most) and not _returns(paths, len(paths) // 3):
        paths = run(most)
    late = paths[len(paths) // 10 :]
    spread, distance = late.std(axis=(0, 1)), np.abs(system.initial_mean - late.mean(axis=(0, 1)))
    start_matters = bool(((2 * system.initial_std < spread) | (distance > 2 * spread)).any())
    returns = _returns(paths, min(len(paths) // 2, 2 * _STEPS))
    kept = late if returns else paths
    mean, std = kept.mean(axis=(0, 1)), kept.std(axis=(0, 1))
    std = np.where(std > 1e-12 * np.abs(mean), std, 1.0)
    drive = next(recording[len(recording) // 2 :].drives())
    return Climate(system, noise_known, paths, mean, std, drive, start_matters, returns)


def _returns(paths: Array, steps: int) -> bool:
    """Whether the first steps of each run come near the level and the spread of the rest."""
    early, later = paths[steps // 4 : steps], paths[steps:]
    spread = early.std(axis=(0, 1)) + 1e-9 * np.abs(early).max(axis=(0, 1))
    distance = np.abs(later.mean(axis=(0, 1)) - early.mean(axis=(0, 1)))
    return bool(((distance <= spread) & (later.std(axis=(0, 1)) <= 2 * spread)).all())
