"""What the readings leave open: components that they hardly show, and loose responses."""

from collections.abc import Sequence

import numpy as np

from obslearn.diagnostics.run import Run, at_mode
from obslearn.filters.standard import estimate, settled
from obslearn.support.arrays import EnsembleFunction, Indices, Mask, apply_to_rows

_SAMPLED_STEPS = 300  # Enough for variances that are held against each other.
_LEAST_SEEN = 0.5  # The variance of a component's estimates, over that of their error.
_NARROWED = 0.3  # Of the initial spread. A component that rests is then fixed all the same.
_LOOSE = 0.3  # A response's standard error, over its swings. Its 95% band then spans them.
_STEADY = 0.01  # An input's spread, over its size.


def unseen_components(run: Run) -> Mask:
    """(size,): those whose error is as large as their estimates' swings."""
    steps = _sampled(run)
    mean, errors = run.estimates.mean[steps], np.median(run.estimates.std[steps], axis=0)
    system = run.model.system
    is_wide = errors > _NARROWED * system.initial_std
    unseen = (mean.var(axis=0) < _LEAST_SEEN * errors**2) & is_wide
    if system.bounds is not None:  # One that rests on a bound has no swings to show.
        unseen &= np.abs(np.median(mean, axis=0) - system.bounds).min(axis=0) > 2 * errors
    return np.asarray(unseen)


def loose_responses(run: Run, variants: Sequence[EnsembleFunction]) -> Mask:
    """(sensors,), none unless the states are loose with them. Each of the `variants` is a standard
    error away from the operator."""
    model, steps, inputs = run.model, _sampled(run)[::3], run.recording.inputs
    variables = states = run.estimates.mean[steps]
    if model.reads_inputs and inputs is not None:
        variables = np.hstack([states, inputs[steps]])
    responses, variance = apply_to_rows(model.operator, variables), np.zeros(model.sensors)
    for variant in variants:
        variance += np.median((apply_to_rows(variant, variables) - responses) ** 2, axis=0)
    loose, errors = variance > _LOOSE**2 * responses.var(axis=0), np.zeros_like(states)
    if loose.any() and model.is_gaussian:
        own = estimate(at_mode(model), run.recording, run.members, run.seed, smooth=True).std
        errors = np.sqrt(np.maximum(run.estimates.std[steps] ** 2 - own[steps] ** 2, 0))
    elif loose.any() and model.uncertainty:
        model.uncertainty.widen(states, errors)
    return np.asarray(loose & (np.median(errors, axis=0) > _LOOSE / 2 * states.std(axis=0)).any())


def steady_inputs(run: Run) -> Mask:
    """(inputs,): those that hardly vary."""
    inputs = run.recording.inputs
    if inputs is None:
        return np.zeros(0, bool)
    return np.asarray(inputs.std(axis=0) <= _STEADY * np.abs(inputs).max(axis=0))


def _sampled(run: Run) -> Indices:
    is_read = ~np.isnan(run.recording.readings).all(axis=1)
    late = settled(run.recording) & is_read  # None, if most steps lie ahead of the readings.
    steps = np.flatnonzero(late if late.any() else is_read)
    return steps[:: 1 + len(steps) // _SAMPLED_STEPS]
