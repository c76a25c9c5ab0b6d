"""The E-step on a grid. The record is cut into segments, which can run side by side.

A segment starts from the ensemble that the one before it ended with in the last round. As the
rounds settle, that becomes the ensemble which an unbroken run would have there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from math import ceil

import numpy as np

from obslearn.filters.loop import Estimates
from obslearn.filters.smoother import smoothed_paths
from obslearn.filters.standard import local_filter
from obslearn.inference.confinement import confined_if_needed
from obslearn.inference.em.expectation import Expectation
from obslearn.inference.local.decomposition import Decomposition
from obslearn.inference.records import Climate
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Mask
from obslearn.support.streams import stream
from obslearn.support.workers import mapped

SEGMENT = 250
"""Steps: long beside what a smoother remembers, and short enough to give workers several each."""

SETTLING = 25
"""Steps that a filter is given to find the state from the initial distribution."""

_STATES_WANTED = 4000  # With so many, drawing them adds little to the error of a sensor's fit.


@dataclass(frozen=True)
class Segment:
    """What the filter and the smoother made of some steps. The large arrays are in single
    precision, and the paths in units of the climate, so that none loses digits by it."""

    paths: np.ndarray
    """(1 + members kept, steps, size): the mean first."""
    forecasts: np.ndarray
    """(2, steps, sensors): their mean and spread."""
    wild: Mask
    log_likelihoods: Array
    end: Array
    """The last ensemble."""


@dataclass(frozen=True)
class Draw:
    """Paths that may have caused a recording, given a decomposition."""

    decomposition: Decomposition
    recording: Recording
    segments: tuple[Segment, ...]
    used: Mask
    """(steps,): those that are learned from."""
    scored: Mask
    """(steps,): those that count, however their segments were started."""

    @property
    def score(self) -> float:
        """The log-likelihood per row."""
        return float(
            np.concatenate([segment.log_likelihoods for segment in self.segments])[
                self.scored
            ].mean()
        )

    @property
    def readings_per_row(self) -> float:
        """That are present, on average."""
        return float(np.count_nonzero(~np.isnan(self.recording.readings)) / len(self.recording))

    @property
    def ends(self) -> dict[int, Array]:
        """The ensembles, by the step that they lead to."""
        steps = np.cumsum([len(segment.wild) for segment in self.segments]).tolist()
        return {step: segment.end for step, segment in zip(steps, self.segments, strict=True)}

    def estimates(self, sensors: np.ndarray | slice = slice(None)) -> Estimates:
        """The forecasts of these sensors, without the states."""
        mean, std = np.concatenate(
            [segment.forecasts[:, :, sensors] for segment in self.segments], 1, dtype=float
        )
        scores = np.concatenate([segment.log_likelihoods for segment in self.segments])
        wild = np.concatenate([segment.wild[:, sensors] for segment in self.segments])
        return Estimates(mean[:, :0], mean[:, :0], mean, std, scores, 0 * scores, wild)

    def of_patches(self) -> Iterator[tuple[Expectation, np.ndarray]]:
        """Each patch's expectation, with its paths still packed (see `unpacked`)."""
        for patch, hidden in zip(
            self.decomposition.patches, self.decomposition.hidden(), strict=True
        ):
            own, estimates = np.append(patch.components, hidden), self.estimates(patch.sensors)
            unused = estimates.wild | ~self.used[:, None]
            read = self.recording.of_sensors(patch.sensors)
            used = read.with_readings(np.where(unused, np.nan, read.exact_readings))
            yield (
                Expectation(patch.hypothesis, estimates, np.empty(0), used),
                np.concatenate(
                    [segment.paths.take(own, axis=2) for segment in self.segments], axis=1
                ),
            )


def unpacked(expectation: Expectation, packed: np.ndarray) -> Expectation:
    """With the paths in the state's units, each member beside its mirror image."""
    climate, paths = expectation.hypothesis.frame.climate, np.array(packed, np.float64, order="C")
    own = paths[:, :, : len(climate.mean)]
    own *= climate.std
    own += climate.mean
    estimates = replace(expectation.estimates, mean=own[0], std=own[1:].std(axis=0))
    mirrored = np.vstack([paths[1:], 2 * paths[:1] - paths[1:]])
    return replace(expectation, estimates=estimates, paths=mirrored)


def draw(
    decomposition: Decomposition,
    recording: Recording,
    members: int,
    seed: int,
    ends: dict[int, Array],
) -> Draw:
    """`ends` are those of an earlier draw. A segment without one starts from the initial
    distribution or, where that says much of the first state alone, waits for the one before it."""
    model, climate = decomposition.model(), decomposition.frame.climate
    size = model.extended().system.size
    used, scored = (decomposition.frame.counted(recording) for _ in range(2))
    chains: list[tuple[Array | int, list[tuple[int, Recording, list[float] | None]]]] = []
    for span in recording.spans:
        count = ceil((span.stop - span.start) / SEGMENT)
        for first, end in pairwise(
            np.linspace(span.start, span.stop, count + 1).astype(int).tolist()
        ):
            is_first, is_warm = first == span.start, len(ends.get(first, ())) == size
            if is_first or is_warm or not climate.start_matters:
                chains.append((ends[first] if is_warm and not is_first else members, []))
                used[first : first + SETTLING] &= is_first or is_warm
            scored[first : first + SETTLING] &= is_first
            earlier = (
                None
                if is_first or recording.inputs is None
                else recording.inputs[first - 1].tolist()
            )
            chains[-1][1].append((first, recording[first:end], earlier))
    kept = int(np.clip(_STATES_WANTED // (2 * len(recording)), 1, min(4, members)))
    chained = mapped(partial(_run, model, climate, kept, seed), chains)
    segments = tuple(segment for chain in chained for segment in chain)
    return Draw(decomposition, recording, segments, used, scored)


def _run(
    model: Model,
    climate: Climate,
    kept: int,
    seed: int,
    chain: tuple[Array | int, list[tuple[int, Recording, list[float] | None]]],
) -> list[Segment]:
    def run(model: Model) -> list[Segment]:
        start, segments = chain[0], []
        for first, steps, earlier in chain[1]:
            running = local_filter(model, start, stream(seed, "em", first))
            running.steps_done, running.latest_inputs = first, earlier
            estimates, paths = smoothed_paths(running, steps, kept)
            paths[:, :, : len(climate.mean)] -= climate.mean
            paths[:, :, : len(climate.mean)] /= climate.std
            forecasts = np.array([estimates.forecast_mean, estimates.forecast_std], np.float32)
            start, scores = running.ensemble, estimates.log_likelihoods
            segments.append(
                Segment(paths.astype(np.float32), forecasts, estimates.wild, scores, start)
            )
        return segments

    return confined_if_needed(run, model, lambda: climate)
