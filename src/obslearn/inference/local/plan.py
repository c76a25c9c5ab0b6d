"""The order of the rounds on a grid: the starts on a short stretch, then all the rows."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from obslearn.inference.doubts import unread_variables
from obslearn.inference.em.candidates import ROUGH
from obslearn.inference.em.lasting import with_lasting_noise
from obslearn.inference.em.maximisation import maximise
from obslearn.inference.local.bars import constants_with_errors, state_uncertainty
from obslearn.inference.local.decomposition import Decomposition
from obslearn.inference.local.partition import Partition
from obslearn.inference.local.rounds import Rounds, for_each_patch
from obslearn.inference.local.segments import SEGMENT, Draw
from obslearn.inference.local.shared import Trials
from obslearn.inference.local.starts import best_start, verdict_on
from obslearn.inference.records import Doubts, Learned
from obslearn.inference.responses.elimination import clear_gain
from obslearn.inference.responses.hypothesis import Hypothesis
from obslearn.inference.starts.scaling import scaled_by
from obslearn.model.grid import marked, marks
from obslearn.model.recording import Recording
from obslearn.model.state_space import Model

_SHORT_STRETCH = 2 * SEGMENT  # Readings of a usual sensor: enough to find its main terms.
_SETTLED = 0.2  # Of the sensors. Among many, so many have a term that is near its price.
_FINEST = 0.0015  # Per reading, in two rounds. What is left then is about 0.5% of the error.
_FEW = 0.03  # Of the sensors. The noise of fewer is not worth more rounds for all.
_MOST_GROWTH = 5
_OPPOSED = -0.5  # The cosine between a response's slopes and those of its guess.


def fit_on_grid(rounds: Rounds, partition: Partition) -> tuple[Learned, bool]:
    """And whether its filter tracks the first rows. The recording is standardised."""
    recording = rounds.recording
    readings = np.cumsum(np.count_nonzero(~np.isnan(recording.readings), axis=1))
    short = 1 + int(np.searchsorted(readings, _SHORT_STRETCH * recording.readings.shape[1]))
    short = short if 1.5 * short < len(recording) else len(recording)

    current = rounds.tuned(best_start(rounds, partition, short))
    if short < len(recording):
        current = _developed(rounds, current, ROUGH)
    tracks = verdict_on(current).tracking
    strict = current.decomposition.with_hypotheses(
        map(_at_full_rent, current.decomposition.hypotheses)
    )
    current = _developed(rounds, rounds.drawn(strict, len(recording), current), _FINEST)
    current = _with_lasting_noise(rounds, current)

    rounds.progress("estimating the errors")
    decomposition = current.decomposition
    bars = state_uncertainty(decomposition, rounds.trials, recording)
    learned = Learned(
        replace(decomposition.model(in_units=True), uncertainty=bars),
        "first guess",
        tuple(rounds.history),
        decomposition.by_sensor(lambda one: [bool(response.ridges) for response in one.responses]),
        _reads(decomposition, partition.named),
        numbers_fitted=sum(one.numbers for one in decomposition.hypotheses),
        constants=constants_with_errors(decomposition, rounds.trials, recording),
        doubts=Doubts(
            reversed_sensors=_reversed(decomposition, partition), unread=_unread(current)
        ),
        refit=partial(_refit, rounds.trials, decomposition),
    )
    return learned, tracks


def _refit(trials: Trials, decomposition: Decomposition, recording: Recording) -> Model:
    """The same terms, after two rounds on other rows in the sensors' own units."""
    rounds = Rounds(scaled_by(decomposition.frame, recording), trials, lambda _: None)
    drawn = rounds.ascended(rounds.drawn(decomposition, len(recording)), ROUGH, 1)
    return drawn.decomposition.with_hypotheses(for_each_patch(maximise, drawn)).model(in_units=True)


def _at_full_rent(hypothesis: Hypothesis) -> Hypothesis:
    """What a wide start brought in has not yet paid to join. All the rows decide that."""
    freedoms = tuple(replace(freedom, rent=1.0) for freedom in hypothesis.freedoms)
    return replace(hypothesis, freedoms=freedoms)


def _developed(rounds: Rounds, current: Draw, tolerance: float) -> Draw:
    """Grow and ascend by turns, until few responses change and the shared numbers stay."""
    for _ in range(_MOST_GROWTH):
        before = current.score
        current, changed = rounds.grown(current)
        current = rounds.ascended(current, tolerance, 12)
        before, current = max(before, current.score), rounds.tuned(current)
        if changed < _SETTLED and current.score - before < tolerance * current.readings_per_row:
            break
    return current


def _with_lasting_noise(rounds: Rounds, current: Draw) -> Draw:
    old = current.decomposition.hypotheses
    new = [a or b for a, b in zip(for_each_patch(with_lasting_noise, current), old, strict=True)]
    added = sum(int(hypothesis.biases.lasting.sum()) for hypothesis in new)
    if added <= _FEW * current.recording.readings.shape[1]:
        return current
    rounds.progress("trying noise that lasts")
    trial = rounds.redrawn(current, current.decomposition.with_hypotheses(new))
    trial, rows = rounds.ascended(trial, _FINEST, 12), len(current.recording)
    return trial if trial.score > current.score + added * clear_gain(rows) / rows else current


def _reads(decomposition: Decomposition, named: csr_array) -> csr_array:
    """(sensors, variables)"""
    frame, rows, columns = decomposition.frame, [], []
    for patch in decomposition.patches:
        uses = [(one.uses | (one.linear != 0))[1:] for one in patch.hypothesis.responses]
        sensors, variables = np.nonzero(uses)
        rows.append(patch.sensors[sensors])
        columns.append(patch.variables[variables])
    for form in frame.stated:
        inputs = frame.size + np.array(list(form.function.inputs.values()), np.int64)
        columns.append(np.append(marked(named, form.sensor), inputs))
        rows.append(np.full(len(columns[-1]), form.sensor))
    return marks(
        np.concatenate(rows), np.concatenate(columns), (len(frame.sensors), len(frame.mean))
    )


def _reversed(decomposition: Decomposition, partition: Partition) -> tuple[int, ...]:
    """The affine sensors that fall where their guess rises."""
    found = []
    for patch, guessed in zip(decomposition.patches, partition.guessed.hypotheses, strict=True):
        pairs = zip(patch.hypothesis.responses, guessed.responses, strict=True)
        for sensor, (response, guess) in zip(patch.sensors.tolist(), pairs, strict=True):
            new, old = response.linear[1:], guess.linear[1:]
            is_opposed = new @ old < _OPPOSED * np.linalg.norm(new) * np.linalg.norm(old)
            found += [sensor] * bool(
                is_opposed and not response.ridges and partition.units[sensor, 1]
            )
    return tuple(sorted(found))


def _unread(current: Draw) -> tuple[tuple[int, int], ...]:
    if all(
        one.reads is None and one.response is None for one in current.decomposition.frame.sensors
    ):
        return ()
    pairs = zip(
        current.decomposition.patches, for_each_patch(unread_variables, current), strict=True
    )
    found = ((int(p.sensors[s]), int(p.variables[v])) for p, own in pairs for s, v in own if v >= 0)
    return tuple(sorted(found))
