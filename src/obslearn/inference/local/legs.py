"""The E-step on a grid. The record is cut into legs, which can run side by side.

A leg starts from the ensemble that the leg before it ended with in the last round. As the rounds
settle, that becomes the ensemble which an unbroken run would have there.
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
from obslearn.inference.local.patchwork import Patchwork
from obslearn.inference.records import Climate
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array, Mask
from obslearn.support.streams import stream
from obslearn.support.workers import mapped

LEG = 250
"""Steps: long beside what a smoother remembers, and short enough to give workers several each."""

SETTLING = 25
"""Steps that a filter is given to find the state from the initial distribution."""

_STATES_WANTED = 4000  # With so many, drawing them adds little to the error of a sensor's fit.


@dataclass(frozen=True)
class Leg:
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
    """Paths that may have caused a recording, given a patchwork."""

    patchwork: Patchwork
    recording: Recording
    legs: tuple[Leg, ...]
    used: Mask
    """(steps,): those that are learned from."""
    scored: Mask
    """(steps,): those that count, however their legs were started."""

    @property
    def score(self) -> float:
        """The log-likelihood per row."""
        return float(np.concatenate([leg.log_likelihoods for leg in self.legs])[self.scored].mean())

    @property
    def readings_per_row(self) -> float:
        """That are present, on average."""
        return float(np.count_nonzero(~np.isnan(self.recording.readings)) / len(self.recording))

    @property
    def ends(self) -> dict[int, Array]:
        """The ensembles, by the step that they lead to."""
        steps = np.cumsum([len(leg.wild) for leg in self.legs]).tolist()
        return {step: leg.end for step, leg in zip(steps, self.legs, strict=True)}

    def estimates(self, sensors: np.ndarray | slice = slice(None)) -> Estimates:
        """The forecasts of these sensors, without the states."""
        mean, std = np.concatenate(
            [leg.forecasts[:, :, sensors] for leg in self.legs], 1, dtype=float
        )
        scores = np.concatenate([leg.log_likelihoods for leg in self.legs])
        wild = np.concatenate([leg.wild[:, sensors] for leg in self.legs])
        return Estimates(mean[:, :0], mean[:, :0], mean, std, scores, 0 * scores, wild)

    def of_patches(self) -> Iterator[tuple[Expectation, np.ndarray]]:
        """Each patch's expectation, with its paths still packed (see `unpacked`)."""
        for patch, hidden in zip(self.patchwork.patches, self.patchwork.hidden(), strict=True):
            own, estimates = np.append(patch.components, hidden), self.estimates(patch.sensors)
            unused = estimates.wild | ~self.used[:, None]
            read = self.recording.of_sensors(patch.sensors)
            used = read.with_readings(np.where(unused, np.nan, read.exact_readings))
            yield (
                Expectation(patch.hypothesis, estimates, np.empty(0), used),
                np.concatenate([leg.paths.take(own, axis=2) for leg in self.legs], axis=1),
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
    patchwork: Patchwork, recording: Recording, members: int, seed: int, ends: dict[int, Array]
) -> Draw:
    """`ends` are those of an earlier draw. A leg that has none starts from the initial distribution
    or, where that says much of the first state alone, waits for the leg before it."""
    model, climate = patchwork.model(), patchwork.frame.climate
    size = model.extended().system.size
    used, scored = (patchwork.frame.counted(recording) for _ in range(2))
    chains: list[tuple[Array | int, list[tuple[int, Recording, list[float] | None]]]] = []
    for span in recording.spans:
        count = ceil((span.stop - span.start) / LEG)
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
    legs = tuple(leg for chain in chained for leg in chain)
    return Draw(patchwork, recording, legs, used, scored)


def _run(
    model: Model,
    climate: Climate,
    kept: int,
    seed: int,
    chain: tuple[Array | int, list[tuple[int, Recording, list[float] | None]]],
) -> list[Leg]:
    def run(model: Model) -> list[Leg]:
        start, legs = chain[0], []
        for first, steps, earlier in chain[1]:
            running = local_filter(model, start, stream(seed, "em", first))
            running.steps_done, running.latest_inputs = first, earlier
            estimates, paths = smoothed_paths(running, steps, kept)
            paths[:, :, : len(climate.mean)] -= climate.mean
            paths[:, :, : len(climate.mean)] /= climate.std
            forecasts = np.array([estimates.forecast_mean, estimates.forecast_std], np.float32)
            start, scores = running.ensemble, estimates.log_likelihoods
            legs.append(Leg(paths.astype(np.float32), forecasts, estimates.wild, scores, start))
        return legs

    return confined_if_needed(run, model, lambda: climate)
