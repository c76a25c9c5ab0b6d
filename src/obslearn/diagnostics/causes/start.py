"""Whether a tight initial distribution was meant for the first row, and not for one dt before."""

from dataclasses import replace

import numpy as np

from obslearn.diagnostics.causes.alternatives import Alternatives, Examined
from obslearn.diagnostics.causes.evidence import LEAST_GAIN
from obslearn.diagnostics.causes.excerpt import Excerpt
from obslearn.diagnostics.causes.finding import Finding, Premises
from obslearn.diagnostics.causes.survey import Survey
from obslearn.diagnostics.causes.trial import Likelihood
from obslearn.diagnostics.run import Run
from obslearn.filters.gaussian import BatchedModel, GaussianFilter
from obslearn.model.unevenness import lasting_factor

_MOST_STEPS, _MOST_RECORDINGS = 600, 20
_MATTERS = 1.0  # In standard deviations of the first row's state.


def at_first_row(run: Run, batched: BatchedModel, premises: Premises) -> list[Finding]:
    """Where that step moves the state clearly, the openings are fitted with it and without."""
    model, recording = batched.model, run.recording
    intervals = np.ones(len(recording)) if recording.intervals is None else recording.intervals
    at_once = replace(recording, intervals=np.where(recording.ages == 0, 0.0, intervals))
    blank = np.full((1, model.sensors), np.nan)
    late, early = (
        GaussianFilter(batched).run(rows[:1].with_readings(blank)) for rows in (recording, at_once)
    )
    if not (np.abs(late.mean - early.mean) > _MATTERS * np.maximum(late.std, early.std)).any():
        return []
    spans = recording.spans[:_MOST_RECORDINGS]
    spans = [slice(s.start, min(s.stop, s.start + _MOST_STEPS // len(spans))) for s in spans]
    excerpt = Excerpt(run, spans, is_whole=True)
    survey, nothing = Survey.of(batched, excerpt), Examined((), (), np.zeros((len(recording), 0)))
    premises = replace(premises, constants={})
    alternatives = Alternatives(model, batched.inputs, premises, survey.scales, nothing)
    before, after = (
        Likelihood(alternatives, one).maximised(alternatives.start, alternatives.refitted)
        for one in (excerpt, replace(excerpt, run=replace(run, recording=at_once)))
    )
    if not (after.height - before.height) / lasting_factor(after.innovations) > LEAST_GAIN:
        return []
    share = len(spans) / len(recording.starts)
    return [Finding("initial_time", gain=(after.height - survey.log_likelihood) / share)]
