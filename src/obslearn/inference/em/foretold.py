"""A start for states that the equations tell without the readings, from their start and inputs.

A response that lacks a term would push such states off, and later terms would cement that. So all
terms are fitted to the free run first.
"""

from dataclasses import replace

import numpy as np

from obslearn.inference.em.expectation import Expectation
from obslearn.inference.em.maximisation import grow, maximise
from obslearn.inference.responses.hypothesis import Hypothesis


def fitted_to_free_run(first: Expectation, most_terms: int) -> Hypothesis | None:
    """`first` has hardly heeded the readings. None if it does not tell the states."""
    if not first.hypothesis.frame.climate.is_foretold:
        return None
    current = replace(first, paths=first.paths.mean(axis=0, keepdims=True))
    current = _refitted(current, current.hypothesis)
    for _ in range(most_terms):
        grown = grow(current, lost=False)
        if grown.structure == current.hypothesis.structure:
            break
        current = _refitted(_refitted(current, grown), None)
    return current.hypothesis


def _refitted(expectation: Expectation, hypothesis: Hypothesis | None) -> Expectation:
    """With the same states, and the forecasts of the responses that fit them."""
    fitted = maximise(replace(expectation, hypothesis=hypothesis or expectation.hypothesis), True)
    states = expectation.paths[0, :, : fitted.frame.size]
    forecasts = fitted.model().respond(states, expectation.recording.inputs)
    spreads = np.broadcast_to(fitted.sensor_noise_std, forecasts.shape)
    estimates = replace(expectation.estimates, forecast_mean=forecasts, forecast_std=spreads)
    return replace(expectation, hypothesis=fitted, estimates=estimates)
