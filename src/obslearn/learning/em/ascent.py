"""Rounds of EM on one stretch of rows, until the likelihood stops rising."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from obslearn.arrays import Array
from obslearn.learning.em.acceleration import Anderson
from obslearn.learning.em.expectation import Expectation, Sampler
from obslearn.learning.em.maximisation import maximise
from obslearn.learning.em.realignment import realigned
from obslearn.model.recording import Recording

_PROBES = 200
_PATIENCE = 3
_RETUNE_EVERY = 5


@dataclass(frozen=True)
class Ascent:
    sampler: Sampler
    recording: Recording
    on_round: Callable[[Expectation], None]

    def run(self, current: Expectation, tolerance: float, most_rounds: int) -> Expectation:
        """Returns the best round. `tolerance` is a gain in log-likelihood per row."""
        settings = self.sampler.settings
        best, scores, anderson = current, [current.score], Anderson()
        probes = current.paths[0, :: max(len(self.recording) // _PROBES, 1)]
        for round_ in range(most_rounds):
            retune, trial = round_ % _RETUNE_EVERY == 0, None
            if settings.accelerate:
                image = maximise(realigned(current) if settings.realigns else current, retune)
                vector = anderson.propose(image.vector(), current.surrogate.move_to(image, probes))
                trial = self.sampler(image.with_vector(vector), self.recording)
                if trial.score < current.score - 3 * tolerance:  # It overshot: take a plain step.
                    trial, anderson = None, Anderson()
            current = trial or self.sampler(maximise(current, retune), self.recording)
            self.on_round(current)
            best = max(best, current, key=lambda expectation: expectation.score)
            scores.append(current.score)
            if _converged(np.array(scores), tolerance):
                break
        return best


def _converged(scores: Array, tolerance: float) -> bool:
    """The gains have died away smoothly or, where the scores are ragged, for a few rounds."""
    if len(scores) > 2:
        earlier, last = np.diff(scores[-3:])
        if 0 <= earlier < 4 * tolerance and abs(last) < tolerance / 4:
            return True
    return len(scores) > _PATIENCE and scores.max() - scores[:-_PATIENCE].max() < tolerance
