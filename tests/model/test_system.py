"""Members that stray, and the pieces of a recording."""

import numpy as np
import pytest

from obslearn.model.recording import Drive, Recording
from obslearn.model.system import System, may_hold_strays
from obslearn.support.errors import BlowUpError
from obslearn.support.streams import stream

SYSTEM = System(lambda x, _: x.copy(), np.full(2, 0.1), np.zeros(2), np.ones(2))


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200, 1e6])
def test_a_stray_member_is_replaced_and_the_others_are_kept(value):
    ensemble = stream(0).standard_normal((2, 40))
    assert not may_hold_strays(ensemble, SYSTEM.stray_distance)
    sound, ensemble[1, 0] = ensemble[:, 1:].copy(), value
    assert may_hold_strays(ensemble, SYSTEM.stray_distance)
    SYSTEM.replace_strays(ensemble)
    assert np.abs(ensemble).max() < 5
    np.testing.assert_array_equal(ensemble[:, 1:], sound)


def test_an_ensemble_that_is_lost_as_a_whole_is_an_error():
    ensemble = stream(0).standard_normal((2, 40))
    ensemble[0, :20] = np.inf
    with pytest.raises(BlowUpError, match="blew up"):
        SYSTEM.replace_strays(ensemble)


def test_the_noise_of_a_free_run_grows_with_the_interval():
    plan = Recording(np.empty((2, 0)), None, np.array([0.25, 3.75]))
    path = SYSTEM.free_run(np.zeros((2, 20_000)), plan, stream(0))
    np.testing.assert_allclose(path.std(axis=(1, 2)), [0.05, 0.2], rtol=0.02)


def test_a_slice_keeps_its_borders_and_no_input_crosses_one():
    steps = np.arange(6.0)
    recording = Recording(steps[:, None], 10 * steps[:, None], 1 + steps, (0, 2, 5))
    assert (recording[1:5].starts, recording.ages.tolist()) == ((0, 1), [0, 1, 0, 1, 2, 0])
    second = list(recording.parts())[1]
    assert list(second.drives())[:2] == [Drive(3, [20], [20]), Drive(4, [20], [30])]
