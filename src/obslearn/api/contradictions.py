"""Holding what a problem states against a run's estimates."""

import numpy as np

from obslearn.diagnostics.contradictions import (
    contradicted_bounds,
    contradicted_noise,
    contradicted_start,
)
from obslearn.filters.loop import Estimates
from obslearn.learning.records import Sensor
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.problem.definition import Definition
from obslearn.report.doubts import Doubt, doubts_of_noise, doubts_of_state
from obslearn.tables.placed import PlacedTable


def contradictions(
    problem: Definition,
    stated: tuple[Sensor, ...],
    table: PlacedTable,
    model: Model,
    recording: Recording,
    estimates: Estimates,
    members: int,
    seed: int,
) -> list[Doubt]:
    """The recording is the one that was filtered. `stated` has an entry for each sensor."""
    noise_std = np.array([sensor.noise_std for sensor in stated], float)
    noisier, quieter = contradicted_noise(model, recording, estimates, noise_std)
    state, start = problem.keys.state, np.zeros(len(problem.names), bool)
    if state.initial_mean or state.initial_std:  # A built-in system's default is no statement.
        start = contradicted_start(model, recording, estimates, members, seed)
    bounds = contradicted_bounds(model, recording, estimates)
    return [
        *doubts_of_noise(noisier, quieter, table.sensor_names),
        *doubts_of_state(start, bounds, problem.names),
    ]
