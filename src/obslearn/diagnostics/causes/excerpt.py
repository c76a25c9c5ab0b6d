"""The stretches of a run on which causes are tested. Their cost does not grow with the record."""

from dataclasses import dataclass, replace

import numpy as np

from obslearn.diagnostics.run import Run
from obslearn.filters.loop import Estimates
from obslearn.filters.standard import settled, standard_filter
from obslearn.model.recording import Drive
from obslearn.model.state_space import Model
from obslearn.model.system import System
from obslearn.support.arrays import Indices, Mask

# Readings, within these numbers of steps. They show any fault that is large enough to matter.
_READINGS, _STEPS = 6000, (300, 1500)
_STRETCH = 75  # Steps. Several times what a filter needs to forget where it was started.
_WARM_UP = 8  # Steps after a start from the run's own estimate.
_MEMBERS, _MEMBERS_PER_COMPONENT = 32, 3  # Only the mean is wanted, and that roughly.


@dataclass(frozen=True)
class Excerpt:
    """Stretches end to end, spread evenly over a run."""

    run: Run
    spans: list[slice]
    """Among the run's steps."""
    steps: Indices
    """The run's steps that are tested: all of the spans but their first few."""
    kept: Mask
    """The same among the spans' steps."""

    @staticmethod
    def of(run: Run) -> "Excerpt":
        """It may be empty, if the recordings are very short."""
        recording = run.recording
        most = int(np.clip(_READINGS // recording.readings.shape[1], *_STEPS))
        filled = np.flatnonzero(~np.isnan(recording.readings).all(axis=1))
        firsts = np.array([0])
        length = int(filled[-1]) + 1
        if length > most:
            places = np.linspace(0, max(len(filled) - _STRETCH, 0), most // _STRETCH).astype(int)
            firsts, length = np.unique(filled[places]), _STRETCH
        ends = np.minimum(firsts + length, [*firsts[1:], len(recording)])
        spans = [
            slice(first + span.start, first + span.stop)
            for first, end in zip(firsts.tolist(), ends.tolist(), strict=True)
            for span in recording[first:end].spans
        ]
        steps = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        ages = np.concatenate([np.arange(span.stop - span.start) for span in spans])
        is_whole = recording.ages[steps] == ages
        kept = settled(recording)[steps] & (ages >= np.where(is_whole, 1, _WARM_UP))
        return Excerpt(run, spans, steps[kept], kept)

    @property
    def fresh(self) -> Mask:
        """(steps,): those that do not follow the one before."""
        return np.asarray(np.diff(self.steps, prepend=-2) > 1)

    def drives(self) -> list[Drive] | None:
        """One for each step, or None where the steps are alike."""
        recording = self.run.recording
        if recording.steps_are_alike:
            return None
        drives = (drive for span in self.spans for drive in recording[span].drives())
        return [drive for drive, kept in zip(drives, self.kept, strict=True) if kept and drive]

    def filtered(self, model: Model, from_run: bool) -> Estimates:
        """Along the spans, of a model without hidden components. Each stretch starts from the run's
        own estimate or, if that is not to be trusted, from the initial distribution."""
        members = max(_MEMBERS, _MEMBERS_PER_COMPONENT * model.system.size)
        recording, parts = self.run.recording, []
        for span in self.spans:
            resumes = from_run and span.start not in recording.starts
            system = self._resumed(model.system, span.start - 1) if resumes else model.system
            running = standard_filter(replace(model, system=system), members, self.run.seed)
            parts.append(running.run(recording[span]))
        return Estimates.join(parts)

    def _resumed(self, system: System, step: int) -> System:
        mean, std = system.initial_mean.copy(), system.initial_std.copy()
        own = slice(self.run.model.system.size)
        mean[own], std[own] = self.run.estimates.mean[step], 2 * self.run.estimates.std[step]
        return replace(system, initial_mean=mean, initial_std=std)
