"""Cycles of any size solve these equations, and only its period and shape tell one's size."""

import numpy as np
import pytest

import obslearn
from artifact.fields.catalogue import FIELDS


@pytest.mark.parametrize("seed", [43, 142])
def test_a_cycle_far_wider_than_most_free_runs_keeps_its_size(seed):
    field = FIELDS["census"]
    truth, readings, _ = field.twin(seed, field.rows)
    run = obslearn.fit(field.problem(), readings, seed=seed)
    assert truth.std() > 1.2
    assert run.mean.std(axis=0) == pytest.approx(truth.std(axis=0), rel=0.1)
    assert np.mean(np.abs(run.mean - truth) < 1.96 * run.std) > 0.8
