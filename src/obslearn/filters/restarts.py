"""Going on after a blow-up: the filter starts afresh at that step, and says so.

Readings far from anything that the operator knows can push the state to where sound equations blow
up. Whether to start again is decided from that step alone, so an online filter decides the same.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from obslearn.filters.loop import Estimates
from obslearn.filters.standard import estimate
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.errors import BlowUpError, FunctionError
from obslearn.support.streams import stream

_TRIAL_STEPS, _TRIAL_MEMBERS = 500, 8  # Equations that blow up mostly do so within some dozens.


def step_to_restart_at(
    model: Model, recording: Recording, error: BlowUpError, steps_before: int = 0
) -> int:
    """The place in `recording` of the step that raised the error, in a filter that had done so many
    steps before it. The error is raised again if it is the fault of the equations themselves."""
    if not error.steps_done:
        raise error
    step, system, rng = error.steps_done - steps_before, model.system, stream(0, "probe")
    inputs = recording.inputs
    if inputs is not None:
        inputs = np.repeat(inputs[[step]], _TRIAL_STEPS, axis=0)
    start, held = system.initial_ensemble(_TRIAL_MEMBERS, rng), np.empty((_TRIAL_STEPS, 0))
    try:
        with np.errstate(all="ignore"):
            replace(system, impulses=()).free_run(start, Recording(held, inputs), rng)
    except FunctionError:
        raise error from None
    return step


def estimate_with_restarts(
    model: Model,
    recording: Recording,
    members: int,
    seed: int,
    smooth: bool,
    on_step: Callable[[int], None] | None = None,
) -> tuple[Estimates, list[int]]:
    """As `estimate`, and the steps at which the filter had to start afresh."""
    try:
        return estimate(model, recording, members, seed, smooth, on_step), []
    except BlowUpError as error:
        restarts, unbroken = [], replace(recording, starts=(0,))
        for span in recording.spans:
            first = span.start
            while step := _next_restart(model, unbroken[first : span.stop], members, seed, error):
                restarts.append(first := first + step)
    starts = sorted([*recording.starts, *restarts])
    estimates = estimate(model, replace(recording, starts=tuple(starts)), members, seed, smooth)
    lasts = np.searchsorted(starts, [span.stop for span in recording.spans]) - 1
    deviations = estimates.deviations[lasts] if model.varying else estimates.deviations
    return replace(estimates, deviations=deviations), restarts


def _next_restart(
    model: Model, recording: Recording, members: int, seed: int, of_all: BlowUpError
) -> int:
    """0 if there is none. `of_all` names the recording, which the error of one part does not."""
    try:
        estimate(model, recording, members, seed)
    except BlowUpError as error:
        try:
            return step_to_restart_at(model, recording, error)
        except BlowUpError:
            raise of_all from None
    return 0
