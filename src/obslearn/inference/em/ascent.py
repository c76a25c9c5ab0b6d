"""Rounds of EM on one stretch of rows, until the likelihood stops rising."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from obslearn.inference.em.acceleration import Anderson
from obslearn.inference.em.expectation import Expectation, Sampler
from obslearn.inference.em.maximisation import maximise
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.model.recording import Recording
from obslearn.model.unevenness import lasting_factor
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError

_PROBES = 200  # States at which two hypotheses are compared.
_PATIENCE = 3  # Rounds without a gain; the likelihood of an ensemble is ragged.
_RETUNE_EVERY = 5  # Rounds. A new smoothing upsets the extrapolation, so it is chosen seldom.


@dataclass(frozen=True)
class Ascent:
    """`on_round` is told the log-likelihood per row."""

    sampler: Sampler
    recording: Recording
    on_round: Callable[[float], None]

    def run(self, current: Expectation, tolerance: float, most_rounds: int) -> Expectation:
        """Returns the best round. `tolerance` is a gain in log-likelihood per row."""
        best, scores, anderson = current, [current.score], Anderson()
        probes = current.hypothesis.frame.variables(current.paths[:1], self.recording)
        probes = np.ascontiguousarray(probes[:: max(len(probes) // _PROBES, 1)].T)
        for round_ in range(most_rounds):
            image = maximise(current, retune=round_ % _RETUNE_EVERY == 0)
            trial = None
            if self.sampler.settings.accelerate:
                vector = anderson.propose(image.vector(), _move(current.hypothesis, image, probes))
                with suppress(FunctionError):  # A constant was thrown out of the function's domain.
                    trial = self.sampler(image.moved_to(vector), self.recording, current.near)
                if not trial or trial.score < current.score - 3 * tolerance:  # It overshot.
                    trial, anderson = None, Anderson()
            current = trial or self.sampler(image, self.recording, current.near)
            self.on_round(current.score)
            best = max(best, current, key=lambda expectation: expectation.score)
            scores.append(current.score)
            if _converged(np.array(scores), tolerance) or _is_exact(current, scores, tolerance):
                break
        return best


def _move(old: Hypothesis, new: Hypothesis, variables: Array) -> Array:
    """A vector whose squared length is about twice the divergence between the two, per row."""
    change = new.operator()(variables) - old.operator()(variables)
    change /= old.sensor_noise_std[:, None] * np.sqrt(variables.shape[1])
    moved, layout = new.vector() - old.vector(), old.layout
    levels = np.append(moved[: layout.system_noise.stop], moved[layout.biases])
    return np.append(np.nan_to_num(change), np.sqrt(2) * levels)


def _is_exact(current: Expectation, scores: list[float], tolerance: float) -> bool:
    """Where the states are held to the equations, EM is all but a regression and does not creep."""
    if not current.hypothesis.is_tempered:
        return False
    return scores[-1] - scores[-2] < tolerance * lasting_factor(np.nan_to_num(current.innovations))


def _converged(scores: Array, tolerance: float) -> bool:
    """The gains have died away smoothly or, where the scores are ragged, for a few rounds."""
    if len(scores) > 2:
        earlier, last = np.diff(scores[-3:])
        if 0 <= earlier < 4 * tolerance and abs(last) < tolerance / 4:
            return True
    return len(scores) > _PATIENCE and scores.max() - scores[:-_PATIENCE].max() < tolerance
