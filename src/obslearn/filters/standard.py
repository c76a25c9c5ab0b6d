"""The filter that a learned model is run with, during learning and after it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from obslearn.filters import gaussian, smoother
from obslearn.filters.local_square_root import CentredDraws, LocalSquareRoot
from obslearn.filters.loop import Estimates, Filter
from obslearn.filters.square_root import RotatingSquareRoot
from obslearn.model.recording import Recording
from obslearn.model.sensors.noise import GATE
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Mask
from obslearn.support.errors import FunctionError
from obslearn.support.streams import stream
from obslearn.support.workers import mapped

LOCAL_MEMBERS = 64
"""On a grid. With locality they did as well as 600 without, on rings and planes."""

_MEMBERS_PER_COMPONENT = 4  # With fewer, chance correlations show in the smoothed states.
# Noise that lasts leaves a sensor little white noise to hide chance correlations. With four members
# for each, 95% intervals on Lorenz-96 held the truth 87% of the time.
_MEMBERS_PER_LASTING, _MOST_FOR_LASTING = 40, 400
_STEPS_PER_PIECE = 1000  # Each costs little beside the steps, even of compiled equations.
_LONGEST_SETTLING = 100  # Steps: several times what the benchmark cases need from a cold start.


def default_members(size: int, is_local: bool = False) -> int:
    """Unless it is local, the smoother regresses on every component, and needs several for each."""
    return LOCAL_MEMBERS if is_local else max(128, _MEMBERS_PER_COMPONENT * size)


def fewest_members(size: int, is_local: bool) -> int:
    """With which the smoother still works."""
    return min(size + 2, LOCAL_MEMBERS // 4) if is_local else size + 2


def members_for(model: Model, members: int) -> int:
    """More than was asked for, if sensors that wander add hidden components."""
    if model.locality or not model.biases:
        return members
    lasting = int(np.count_nonzero(model.biases.memory < 1))
    extra = _MEMBERS_PER_COMPONENT * len(model.biases.sensors)
    return members + extra + min(_MEMBERS_PER_LASTING * lasting, _MOST_FOR_LASTING)


def settled(recording: Recording) -> Mask:
    """(steps,): all but each recording's first rows, where a filter still looks for the state."""
    lengths = np.diff([*recording.starts, len(recording)])
    return recording.ages >= np.repeat(np.minimum(lengths // 10, _LONGEST_SETTLING), lengths)


def standard_filter(model: Model, members: int, seed: int) -> Filter:
    """A filter at the start of a recording."""
    members, rng = members_for(model, members), stream(seed, "filter")
    if model.locality:
        return local_filter(model, members, rng)
    return Filter(model, RotatingSquareRoot(), members, rng, GATE)


def local_filter(model: Model, start: int | Array, rng: np.random.Generator) -> Filter:
    """The same for a model with a locality, from so many members or from an ensemble."""
    return Filter(model, LocalSquareRoot.of(model), start, rng, GATE, CentredDraws)


def estimate(
    model: Model,
    recording: Recording,
    members: int,
    seed: int,
    smooth: bool = False,
    on_step: Callable[[int], None] | None = None,
) -> Estimates:
    """Filter or smooth each unbroken run afresh, so that it gives what it would give alone.

    The Gaussian filter tells `on_step` now and then how many steps lie behind it.
    """
    several, inputs = len(recording.starts) > 1, recording.input_count
    batched = gaussian.BatchedModel(model, inputs) if model.is_gaussian else None

    def run(first: int, part: Recording) -> Estimates:
        if batched and on_step:
            on_step(first)
        if batched and smooth:
            return gaussian.smooth(batched, part)
        if batched:
            told = on_step and (lambda done: on_step(first + done))
            return _in_pieces(gaussian.GaussianFilter(batched), part, told)
        running = standard_filter(model, members, seed)
        return smoother.smooth(running, part) if smooth else running.run(part)

    def afresh(numbered: tuple[int, Recording]) -> Estimates:
        number, part = numbered
        try:
            return run(recording.starts[number - 1], part)
        except FunctionError as error:
            if not several:
                raise
            raise type(error)(f"in recording {number}, {error}") from error

    return Estimates.join(mapped(afresh, enumerate(recording.parts(), start=1)))


def _in_pieces(
    running: gaussian.GaussianFilter, recording: Recording, on_step: Callable[[int], None] | None
) -> Estimates:
    if on_step is None:
        return running.run(recording)
    pieces = []
    for first in range(0, len(recording), _STEPS_PER_PIECE):
        pieces.append(running.run(recording[first : first + _STEPS_PER_PIECE]))
        on_step(running.steps_done)
    return replace(Estimates.join(pieces), deviations=pieces[-1].deviations)
