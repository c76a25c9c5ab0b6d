"""The stretches of a run on which causes are tested. Their cost does not grow with the record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obslearn.diagnostics.run import Run
from obslearn.filters.standard import settled
from obslearn.support.arrays import Indices, Mask

_STRETCH = 100  # Steps. Several times what a filter needs to forget where it was started.
_LONGEST = 5000  # Steps, of a closer look.
_WARM_UP = 8  # Steps after a start from the run's own estimate.


@dataclass(frozen=True)
class Excerpt:
    """Stretches end to end, spread evenly over a run."""

    run: Run
    spans: list[slice]
    """Among the run's steps."""
    is_whole: bool = False
    """Whether even the rows are tested in which a filter settles."""

    @staticmethod
    def of(run: Run, most: int) -> "Excerpt":
        """Of about so many steps at most. It may be empty, if the recordings are very short."""
        recording, is_settled = run.recording, settled(run.recording)
        filled = np.flatnonzero(~np.isnan(recording.readings).all(axis=1))
        firsts, length = np.array([0]), int(filled[-1]) + 1
        if length > most:
            length = min(_STRETCH, most // 4)
            places = np.linspace(0, max(len(filled) - length, 0), most // length).astype(int)
            firsts = np.unique(filled[places])
        ends, spans = np.minimum(firsts + length, [*firsts[1:], len(recording)]), []
        for first, end in zip(firsts.tolist(), ends.tolist(), strict=True):
            for span in recording[first:end].spans:
                # A Gaussian may not find a state that an ensemble did.
                unsettled = np.count_nonzero(~is_settled[first:end][span])
                late = 0 if run.model.is_gaussian else max(unsettled - _WARM_UP, 0)
                spans.append(slice(first + span.start + late, first + span.stop))
        return Excerpt(run, spans)

    def around(self, step: int) -> "Excerpt":
        """All steps from the stretch before this one's to that after it, unless they are many."""
        place = int(np.searchsorted([span.start for span in self.spans], step, "right"))
        first, end = self.spans[max(place - 2, 0)].start, self.spans[: place + 1][-1].stop
        if end - first > _LONGEST:
            return self
        spans = self.run.recording[first:end].spans
        return Excerpt(self.run, [slice(first + one.start, first + one.stop) for one in spans])

    @cached_property
    def kept(self) -> list[Mask]:
        """For each span, its steps that are tested: all but the first few."""
        is_settled, starts = settled(self.run.recording) | self.is_whole, self.run.recording.starts
        return [
            is_settled[span] & (np.r_[span] >= span.start + _WARM_UP * (span.start not in starts))
            for span in self.spans
        ]

    @cached_property
    def steps(self) -> Indices:
        """The same among the run's steps."""
        return np.asarray(np.r_[tuple(self.spans)][np.concatenate(self.kept)])

    @property
    def runs(self) -> Indices:
        """(steps,): the span of each."""
        return np.repeat(np.arange(len(self.kept)), [kept.sum() for kept in self.kept])
