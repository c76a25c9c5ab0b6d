"""Rounds of EM on a grid: draw the states of the whole, then fit and grow patch by patch."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from obslearn.inference.em.acceleration import Anderson
from obslearn.inference.em.candidates import FINE
from obslearn.inference.em.expectation import Expectation
from obslearn.inference.em.maximisation import grow, maximise
from obslearn.inference.local.decomposition import Decomposition
from obslearn.inference.local.segments import Draw, draw, unpacked
from obslearn.inference.local.shared import Trials, localised, scored
from obslearn.inference.records import Progress
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.model.recording import Recording
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError
from obslearn.support.workers import mapped

_Result = TypeVar("_Result")

_PATCHES_AT_ONCE = 8  # For a worker: enough to hide the cost of sending them.
_PROBES = 32  # States at which two operators are compared. The sensors are many.


def for_each_patch(work: Callable[[Expectation], _Result], drawn: Draw) -> list[_Result]:
    """The result for each patch's expectation."""
    patches = drawn.of_patches()
    batches = iter(lambda: list(islice(patches, _PATCHES_AT_ONCE)), [])
    return [result for batch in mapped(partial(_batch, work), batches) for result in batch]


def _batch(
    work: Callable[[Expectation], _Result], batch: list[tuple[Expectation, np.ndarray]]
) -> list[_Result]:
    return [work(unpacked(*patch)) for patch in batch]


@dataclass(frozen=True)
class Rounds:
    """Each method works on the leading rows that its draw has."""

    recording: Recording
    trials: Trials
    progress: Progress
    history: list[float] = field(default_factory=list)
    """The log-likelihood per row after each round."""

    def drawn(self, decomposition: Decomposition, rows: int, earlier: Draw | None = None) -> Draw:
        """The E-step, on so many rows."""
        self.progress(f"round {len(self.history) + 1}, on {rows:,} rows")
        ends = earlier.ends if earlier else {}
        found = draw(
            decomposition, self.recording[:rows], self.trials.members, self.trials.seed, ends
        )
        self.history.append(found.score)
        return found

    def redrawn(self, current: Draw, decomposition: Decomposition) -> Draw:
        """On the same rows."""
        return self.drawn(decomposition, len(current.recording), current)

    def grown(self, current: Draw) -> tuple[Draw, float]:
        """A round in which terms join and leave, and the share of the sensors that changed."""
        self.progress("trying other responses")
        old = current.decomposition
        new = old.with_hypotheses(for_each_patch(_grown, current))
        changed = old.by_sensor(_terms) != new.by_sensor(_terms)
        return self.redrawn(current, new), float(changed.mean())

    def tuned(self, current: Draw) -> Draw:
        """With the numbers that belong to the whole grid chosen anew."""
        # First, or the inflation would stand in for the noise.
        self.progress("fitting what the whole grid shares")
        decomposition = scored(current.decomposition, self.trials, FINE * current.readings_per_row)
        self.progress("choosing the radius and the inflation")
        decomposition = localised(decomposition, self.trials)
        return (
            current
            if decomposition is current.decomposition
            else self.redrawn(current, decomposition)
        )

    def ascended(self, current: Draw, tolerance: float, most_rounds: int) -> Draw:
        """Extrapolated rounds, until two together gain less than `tolerance` per reading."""
        tolerance *= current.readings_per_row
        scores, anderson, probes = [current.score], Anderson(), _probes(current)
        for _ in range(most_rounds):
            image = current.decomposition.with_hypotheses(for_each_patch(maximise, current))
            vector = anderson.propose(image.vector(), _move(current.decomposition, image, probes))
            trial = None
            with suppress(FunctionError):
                trial = self.redrawn(current, image.moved_to(vector))
            if not trial or trial.score < current.score - 3 * tolerance:  # It overshot.
                trial, anderson = None, Anderson()
            current = trial or self.redrawn(current, image)
            scores.append(current.score)
            if len(scores) > 2 and scores[-1] - scores[-3] < tolerance:
                break
        return current


def _grown(expectation: Expectation) -> Hypothesis:
    return maximise(replace(expectation, hypothesis=grow(expectation, lost=False)), retune=True)


def _terms(hypothesis: Hypothesis) -> list[str]:
    return [f"{np.flatnonzero(one.uses)} {len(one.ridges)}" for one in hypothesis.responses]


def _probes(current: Draw) -> Array:
    """(variables, count), from the end of the first segment."""
    frame, path = current.decomposition.frame, current.segments[0].paths[1]
    steps = np.linspace(len(path) // 4, len(path) - 1, _PROBES).astype(int)
    states = frame.climate.mean + frame.climate.std * path[steps, : frame.size]
    if frame.reads_inputs and current.recording.inputs is not None:
        return np.vstack(
            [frame.climate.system.bounded(states.T), current.recording.inputs[steps].T]
        ).copy()
    return frame.climate.system.bounded(states.T.copy())


def _move(old: Decomposition, new: Decomposition, probes: Array) -> Array:
    """A vector whose squared length is about twice the divergence between the two, per row."""
    before, after = (one.by_sensor(lambda patch: patch.sensor_noise_std) for one in (old, new))
    change = (new.operator()(probes) - old.operator()(probes)) / before[:, None]
    return np.append(np.nan_to_num(change) / np.sqrt(_PROBES), np.sqrt(2) * np.log(after / before))
