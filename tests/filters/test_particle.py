import numpy as np
import pytest

from obslearn.filters.particle import Bootstrap, Merging
from obslearn.support.streams import stream


def analyse(analysis, ensemble, reading, noise_std):
    draw = next(analysis.draws(stream(1), ensemble.shape[1], 1))
    return analysis(ensemble, ensemble[:1], np.array([reading]), np.array([noise_std]), draw)


def test_merging_keeps_the_weighted_mean_and_covariance():
    skewed = stream(0).exponential(size=(2, 100_000))
    ensemble = np.array([skewed[0], skewed[0] - skewed[1]])
    weights = np.exp(-0.5 * (2 - ensemble[0]) ** 2)
    merged, _, _ = analyse(Merging(), ensemble, 2.0, 1.0)
    np.testing.assert_allclose(merged.mean(1), np.average(ensemble, 1, weights), atol=0.01)
    np.testing.assert_allclose(np.cov(merged), np.cov(ensemble, aweights=weights), atol=0.03)
    assert len(np.unique(merged[0])) == merged.shape[1]


@pytest.mark.parametrize("analysis", [Bootstrap(), Merging()])
def test_a_far_reading_does_not_underflow_the_weights(analysis):
    updated, score, effective_size = analyse(analysis, np.array([[0.0, 1, 2]]), 1000.0, 1.0)
    np.testing.assert_allclose(updated, 2)
    assert score == pytest.approx(-0.5 * 998**2 - 0.5 * np.log(2 * np.pi) - np.log(3))
    assert effective_size == pytest.approx(1)


def test_the_effective_size_by_hand():
    _, _, effective_size = analyse(Bootstrap(), np.array([[-1.0, 1, 50, 60]]), 0.0, 1.0)
    assert effective_size == pytest.approx(2)
