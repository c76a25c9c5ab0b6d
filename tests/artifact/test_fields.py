import numpy as np
import pytest

from artifact.fields.catalogue import FIELDS
from artifact.scores import rms


@pytest.mark.parametrize("name", FIELDS)
def test_each_case_can_be_stated_and_its_oracle_tracks(name):
    field = FIELDS[name]
    truth, readings, oracle = field.twin(seed=0, rows=120)
    assert len(field.problem().names) == truth.shape[1]
    assert np.isfinite(readings).all()
    assert rms(oracle.smoothed(128, 0)[:, : field.size] - truth) < 0.8 * rms(
        truth - truth.mean(axis=0)
    )
