"""Rounds of EM on one stretch of rows, until the likelihood stops rising."""

from collections.abc import Callable
from dataclasses import dataclass

from obslearn.arrays import Array
from obslearn.errors import BlowUpError
from obslearn.learning.acceleration import Anderson
from obslearn.learning.expectation import Expectation, Sampler
from obslearn.learning.maximisation import maximise

_PROBES = 200


@dataclass(frozen=True)
class Ascent:
    sampler: Sampler
    observations: Array
    on_round: Callable[[Expectation], None]

    def run(self, current: Expectation, tolerance: float, most_rounds: int) -> Expectation:
        """Returns the best round. Stops once three rounds gain less than `tolerance` per row."""
        best, scores, anderson = current, [current.score], Anderson()
        probes = current.paths[0, :: max(len(self.observations) // _PROBES, 1)]
        for round_ in range(most_rounds):
            image = maximise(current, retune=round_ == 0)
            trial = None
            if self.sampler.settings.accelerate:
                vector = anderson.propose(image.vector(), current.surrogate.move_to(image, probes))
                try:
                    trial = self.sampler(image.with_vector(vector), self.observations)
                except BlowUpError:
                    pass
                if round_ and trial and trial.score < current.score - 3 * tolerance:
                    self.on_round(trial)
                    trial, anderson = None, Anderson()
            current = trial or self.sampler(image, self.observations)
            self.on_round(current)
            best = max(best, current, key=lambda expectation: expectation.score)
            scores.append(best.score)
            if len(scores) > 3 and scores[-1] - scores[-4] < tolerance:
                break
        return best
