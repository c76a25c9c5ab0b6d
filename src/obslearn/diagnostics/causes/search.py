"""The search for what is wrong with a run.

Faults of a sensor's kind show in its readings. Every other cause is a block of numbers in the model
(see `alternatives`). A score test names the likeliest few, and on a sound run that is the end. Else
each of them is fitted, with the responses and the noise free to follow, and the likelihood decides.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from obslearn.diagnostics.causes import score_tests
from obslearn.diagnostics.causes.alternatives import Alternatives, Examined
from obslearn.diagnostics.causes.evidence import LEAST_GAIN, supported
from obslearn.diagnostics.causes.excerpt import Excerpt
from obslearn.diagnostics.causes.finding import Finding, Premises
from obslearn.diagnostics.causes.kinds import changed_noise, growing_noise, wrapping
from obslearn.diagnostics.causes.score_tests import SWINGS_PER_WAVE, Cause, ranked
from obslearn.diagnostics.causes.start import at_first_row
from obslearn.diagnostics.causes.survey import Survey, changeable, loosened, swings_of
from obslearn.diagnostics.causes.trial import Likelihood, Trial
from obslearn.diagnostics.health import standardised, uncensored
from obslearn.diagnostics.noise import drift_rates, lasting_noise
from obslearn.diagnostics.run import Run
from obslearn.diagnostics.verdict import Verdict
from obslearn.filters.gaussian import BatchedModel
from obslearn.filters.standard import settled
from obslearn.model.state_space import Model
from obslearn.support.arrays import Array
from obslearn.support.errors import FunctionError

_LARGEST_SIZE, _MOST_SENSORS = 40, 64  # The trials' cost grows with the cube and with the square.
_FEWEST_STEPS, _STEPS = 40, (200, 2000)  # Between the last two, the cost decides.
_WORK, _USUAL_BATCH = 0.12, 60  # Roughly the seconds of a score test, and its batch size.
_MOST_COLUMNS, _CHANGES = 8, 7
_FITTED = 4  # Causes.
_HINT = LEAST_GAIN / 4  # A fit that has made up for a fault leaves only a part of it to a score.
_TIE = 3.0  # In log-likelihood. A cause that is no further behind is named as well.
_VAGUE = 0.8  # A term of any shape mimics a wrong constant, and counts for this share of its gain.
_RESTLESS, _LASTING, _OVERCONFIDENT = 4.0, 0.15, 1.3  # Symptoms: see `_has_symptoms`.
_MOST_SCANNED = 200_000  # Readings, for symptoms.
_SLOW = 1 / 16  # Of the record. Noise that lasts longer may be a drift.
_RAISED = 4.0  # Times the given variance, if the system noise is to be called too small.


def find_causes(
    run: Run, verdict: Verdict | None, premises: Premises, known: Sequence[Finding] = ()
) -> list[Finding]:
    """The likeliest first, among them those that are `known` from the fit's own tests. Empty if no
    test finds anything."""
    model = replace(run.model, locality=None, errors=None)
    is_small = model.system.size <= _LARGEST_SIZE and model.sensors <= _MOST_SENSORS
    batched = BatchedModel(model, run.recording.input_count) if is_small else None
    if batched and premises.start_is_open:
        with _excusing():
            known = [*known, *at_first_row(run, batched, premises)]
    if verdict is None:
        return _leading(known)
    plain = replace(run, recording=uncensored(run.recording))
    found = wrapping(plain) or growing_noise(plain, verdict.tracking)
    if batched and not found:
        with _excusing():
            found = _contest(run, batched, verdict, premises, known)
    if found and found[0].gain is None:
        return found
    return _leading([*found, *known]) or changed_noise(plain)


@contextmanager
def _excusing() -> Iterator[None]:
    """Variants of the model may reach states that the user's functions were not written for."""
    with suppress(FunctionError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        yield


def _leading(found: Sequence[Finding]) -> list[Finding]:
    def weight(one: Finding) -> float:
        return (one.gain or 0) * (_VAGUE if one.kind == "correct" else 1)

    best: dict[object, Finding] = {}
    for one in sorted(found, key=weight, reverse=True):
        if weight(one) >= max(map(weight, found)) - _TIE:
            own = one.kind, one.sensors, one.component, one.column, one.names
            best.setdefault((*own, frozenset(one.values)), one)
    return list(best.values())


def _has_symptoms(run: Run, verdict: Verdict) -> bool:
    """Whether the forecasts show a fault, or the fit has something that may stand in for one."""
    rows = slice(None, None, 1 + run.recording.readings.size // _MOST_SCANNED)
    forecasts, stds = run.estimates.forecast_mean[rows], run.estimates.forecast_std[rows]
    readings = run.recording.exact_readings[rows]
    innovations = np.nan_to_num(standardised(readings, forecasts, stds))
    return bool(
        not verdict.is_beyond_doubt
        or verdict.innovation_autocorrelation > _LASTING
        or verdict.innovation_ratio > _OVERCONFIDENT
        or score_tests.restlessness(innovations.clip(-4, 4), forecasts).max() > _RESTLESS
    )


def _contest(
    run: Run, batched: BatchedModel, verdict: Verdict, premises: Premises, known: Sequence[Finding]
) -> list[Finding]:
    model, tracking = batched.model, verdict.tracking
    lasts = lasting_noise(model.biases, model.sensors)[0].any()
    makes_up = premises.is_fit and bool(model.pushes or model.jumps or lasts)
    has_symptoms = makes_up or _has_symptoms(run, verdict)
    if not (has_symptoms or premises.is_fit):  # Without a fit, a fault has nowhere to hide.
        return []
    affordable = _WORK / batched.space.work(1, _USUAL_BATCH)
    if affordable < _STEPS[0] / 4 and not has_symptoms:
        return []
    excerpt = Excerpt.of(run, int(np.clip(affordable, *_STEPS)))
    if len(excerpt.steps) < _FEWEST_STEPS:
        return []
    premises = replace(premises, constants=changeable(excerpt, premises.constants))
    if tracking and not makes_up and ranked(*_set_up(batched, excerpt, premises))[0][0] < _HINT:
        return []
    if not (starts := list(_starts(batched, excerpt, premises, tracking))):
        return []
    best, accused = max(starts, key=lambda start: start[0].height)
    found = _likeliest(best, accused, tracking)
    if found and (first := _leading(found)[0]).kind == "input" and first.sensors:
        return [replace(first, gain=None)]  # No gain compares with that of another set of sensors.
    found = list(_in_full(found, best, batched))
    if known:  # A key for what seems to push is worth more than the mere word.
        rival = max(one.gain or 0 for one in known)
        return [one for one in found if one.kind != "pushed" or (one.gain or 0) > 2 * rival]
    return found or [*_slow_noise(excerpt, premises), *_too_little_noise(best, tracking)]


def _likeliest(best: Trial, accused: list[Cause], tracking: bool) -> list[Finding]:
    order, model = ranked(best, accused), best.likelihood.alternatives.model
    lasts = lasting_noise(model.biases, model.sensors)[0] > 0

    def is_hidden(finding: Finding) -> bool:
        """From a score test, which is of the first order: equations that are far off, a jump that
        lasting noise has followed, or an input that the fit has made the states follow."""
        if finding.kind in ("changed", "input") and finding.sensors:
            return not tracking or bool(lasts[finding.sensors[0]])
        return bool(finding.values) and not tracking

    tried = {id(one): one for hint, one in order[:_FITTED] if hint > _HINT}
    for kind in ("dt", "constant", "changed", "input"):
        own = (one for _, one in order if one.finding.kind == kind and is_hidden(one.finding))
        tried |= {id(one): one for one in islice(own, 1 + (kind == "input"))}
    return [finding for one in tried.values() if (finding := supported(best, one, accused))]


def _in_full(found: list[Finding], best: Trial, batched: BatchedModel) -> Iterator[Finding]:
    """With their gains over the model as it stands and on all rows, as the fit's own tests have."""
    excerpt, lead = best.likelihood.excerpt, 0.0
    with suppress(FunctionError):
        lead = best.height - Survey.of(batched, excerpt).log_likelihood if found else 0.0
    recording = excerpt.run.recording
    rows = np.count_nonzero(settled(recording) & ~np.isnan(recording.readings).all(axis=1))
    for finding in found:
        if (gain := (finding.gain or 0) + lead) > LEAST_GAIN:
            yield replace(finding, gain=float(gain * max(rows / len(excerpt.steps), 1)))


def _starts(
    batched: BatchedModel, excerpt: Excerpt, premises: Premises, tracking: bool
) -> Iterator[tuple[Trial, list[Cause]]]:
    """With the best noise and responses. A fit that was lost may have learned nonsense, so the
    trials then also set out from the guess."""
    columns = dict(list(premises.unused_columns().items())[:_MOST_COLUMNS])
    for from_run in (True,) if tracking else (True, False):
        with suppress(FunctionError):
            model = batched.model if from_run else loosened(batched.model, excerpt, premises)
            own = BatchedModel(_without_jumps(model), batched.inputs)
            trial, accused = _set_up(own, excerpt, premises, columns, from_run)
            yield trial.likelihood.maximised(trial.vector, trial.places), accused


def _without_jumps(model: Model) -> Model:
    """With steady noise in their place, since the likelihood is not smooth where one is found."""
    if not (jumps := model.jumps):
        return model
    noise_std = np.sqrt(model.system.noise_std**2 + jumps.rate * jumps.sizes**2)
    return replace(model, system=replace(model.system, noise_std=noise_std), jumps=None)


def _set_up(
    batched: BatchedModel,
    excerpt: Excerpt,
    premises: Premises,
    unused: Mapping[str, Array] | None = None,
    from_run: bool = True,
) -> tuple[Trial, list[Cause]]:
    """The model as it stands, and all causes. Without the `unused` columns it is a first look,
    in which a change is tried at one place only."""
    survey, model = Survey.of(batched, excerpt, from_run), batched.model
    sensors, components = survey.sensors, survey.components
    readings = excerpt.run.recording.readings
    drivers = [(Finding("input", (sensor,)), series) for sensor, series in survey.drivers(premises)]
    drivers += (
        (Finding("input", column=n), survey.as_input(one)) for n, one in (unused or {}).items()
    )
    columns = [series for _, series in drivers if series is not None]
    findings = [finding for finding, series in drivers if series is not None]
    pushed = {}
    for component in () if model.pushes or model.is_deterministic else components:
        recent = survey.recent_corrections(component)
        if np.count_nonzero(recent[-1]) >= _FEWEST_STEPS:
            pushed[component] = range(len(columns), len(columns) + len(recent))
            columns += recent
    examined = Examined(sensors, components, np.reshape(columns, (-1, len(readings))).T)
    alternatives = Alternatives(model, batched.inputs, premises, survey.scales, examined)
    likelihood = Likelihood(alternatives, excerpt, from_run)
    trial = replace(
        likelihood.trial(alternatives.start, np.arange(0)), places=alternatives.refitted
    )
    accused, swings = list(score_tests.of_equations(alternatives)), swings_of(excerpt)
    for sensor in sensors:
        accused += score_tests.of_drift(alternatives, sensor, swings[sensor])
        accused += score_tests.of_change(trial, sensor, 0 if unused is None else _CHANGES)
        accused += score_tests.of_calibration(alternatives, sensor)
    accused += (score_tests.of_push(alternatives, *pair) for pair in pushed.items())
    for column, finding in enumerate(findings):
        accused += score_tests.of_driver(alternatives, column, finding)
        accused += (
            score_tests.of_unread(alternatives, column, finding.column) if finding.column else ()
        )
    return trial, accused


def _slow_noise(excerpt: Excerpt, premises: Premises) -> Iterator[Finding]:
    """Noise that a fit has found, and that outlasts the swings of the response, is a drift."""
    model, steps = excerpt.run.model, len(excerpt.run.recording)
    std, lifetime = lasting_noise(model.biases, model.sensors)
    is_slow = (lifetime > _SLOW * steps) & (lifetime * swings_of(excerpt) > SWINGS_PER_WAVE * steps)
    is_slow &= (std > model.sensor_noise_std) & ~np.any(drift_rates(model.biases, len(std)), axis=0)
    if premises.is_fit and not model.is_deterministic and is_slow.any():
        yield Finding("drift", tuple(np.flatnonzero(is_slow).tolist()))


def _too_little_noise(best: Trial, tracking: bool) -> Iterator[Finding]:
    """Where no cause is found, a given system noise may simply not cover the equations' errors."""
    alternatives = best.likelihood.alternatives
    if tracking or alternatives.premises.floors is None:
        return
    places = alternatives.places("system noise")
    raised = best.vector[places] > _RAISED * alternatives.parameters.all.low[places]
    lasting = np.sum(best.innovations[1:] * best.innovations[:-1]) / np.sum(best.innovations**2)
    if raised.any() and lasting < _LASTING:
        yield Finding("system_noise")
