import numpy as np
import pandas as pd
import pytest
from filterpy.kalman import KalmanFilter

import obslearn

pytestmark = pytest.mark.xdist_group("api")


@pytest.fixture
def later(frame):
    """With a gap, a wild reading and a sensor that gets stuck."""
    table = frame[1500:1800].copy()
    table.iloc[40:45] = np.nan
    table.iloc[60, 1] = 1e4
    table.iloc[100:200, 2] = table.iloc[99, 2]
    return table


@pytest.mark.parametrize("smooth", [False, True])
def test_a_linear_problem_gives_the_kalman_answer(smooth):
    motion, camera = np.array([[0.9, 0.3], [-0.3, 0.9]]), np.array([[2.0, 1.0]])
    problem = obslearn.Problem(
        step=lambda x: x @ motion.T,
        size=2,
        initial_mean=0,
        initial_std=1,
        noise_std=0.3,
        first_guess=camera,
    )
    readings = np.sin(np.arange(40) / 3)
    exact = KalmanFilter(dim_x=2, dim_z=1)
    exact.F, exact.H, exact.Q, exact.R = motion, camera, 0.09 * np.eye(2), 0.25 * np.eye(1)
    mean, covariance = exact.batch_filter(readings)[:2]
    if smooth:
        mean, covariance = exact.rts_smoother(mean, covariance)[:2]
    operator = obslearn.Operator.from_first_guess(problem, 0.5)
    result = obslearn.filter(problem, readings, operator, smooth=smooth, members=5000)
    np.testing.assert_allclose(result.mean, mean.reshape(40, 2), atol=0.05)
    np.testing.assert_allclose(result.std**2, covariance.diagonal(axis1=1, axis2=2), rtol=0.15)


def test_a_row_depends_on_no_later_one(problem, run, later):
    whole = obslearn.filter(problem, later, run.operator)
    assert whole.summary["stuck_readings"]["c"]["count"] == 101 - 4
    for rows in (1, 5, 120):
        start = obslearn.filter(problem, later[:rows], run.operator)
        np.testing.assert_array_equal(start.mean, whole.mean[:rows])
        assert (start.tracking is None) == (rows < 30)


def test_the_online_filter_gives_the_same_numbers(problem, run, later):
    whole = obslearn.filter(problem, later, run.operator, seed=3)
    online = obslearn.OnlineFilter(problem, run.operator, seed=3)
    forms = [lambda row: row.tolist(), lambda row: row[::-1], lambda row: {"t": 0, **row}]
    for place, (_, row) in enumerate(later.iterrows()):
        estimate = online.update(None if row.isna().all() else forms[place % 3](row))
        np.testing.assert_array_equal(estimate.mean, whole.mean[place])
        np.testing.assert_array_equal(estimate.std, whole.std[place])
    for wrong, message in [([1, 2], "one reading for each"), ({"a": 1}, "lacks 'b'")]:
        with pytest.raises(obslearn.InputError, match=message):
            online.update(wrong)


def test_a_sensor_that_has_died_since_the_fit_is_named_and_does_no_harm(problem, run, frame, twin):
    stuck, empty = (
        obslearn.filter(problem, frame[1500:].assign(b=value), run.operator)
        for value in (0, np.nan)
    )
    errors = [np.std((result.mean - twin[0][1500:])[20:]) for result in (stuck, empty)]
    assert errors[0] < 1.05 * errors[1]
    assert (list(stuck.summary["stuck_readings"]), empty.summary["dead_sensors"]) == (["b"], ["b"])


def test_columns_are_matched_by_name(problem, run, later):
    expected = obslearn.filter(problem, later, run.operator).states
    shuffled = later[list("edcba")].assign(extra=1.5).rename(columns={"a": "A "})
    pd.testing.assert_frame_equal(obslearn.filter(problem, shuffled, run.operator).states, expected)
    assert expected.index.equals(later.index)
    with pytest.raises(obslearn.InputError, match="no column 'c', which the operator asks for"):
        obslearn.filter(problem, later.rename(columns={"c": "z"}), run.operator)
    with pytest.raises(obslearn.InputError, match="has 4 sensors, but the operator was learned"):
        obslearn.filter(problem, later.to_numpy()[:, :4], run.operator)


def test_skipped_rows_are_gaps(problem, run, later):
    dated = later.assign(when=pd.date_range("2024-01-01", periods=len(later), freq="min"))
    whole = obslearn.filter(problem, dated, run.operator).states
    skipping = obslearn.filter(problem, dated.dropna(), run.operator).states
    pd.testing.assert_frame_equal(skipping, whole.loc[dated.dropna().index])
    assert skipping["when"].equals(dated.dropna()["when"])


def test_shuffled_rows_are_not_tracking_and_the_table_is_marked(problem, run, later, tmp_path):
    path, marker = tmp_path / "states.csv", tmp_path / "states.csv.not-tracking.txt"
    lost = obslearn.filter(problem, later.sample(frac=1, random_state=0), run.operator)
    lost.to_csv(path)
    assert lost.tracking is False
    assert lost.summary["reason"] in marker.read_text()
    obslearn.filter(problem, later, run.operator).to_csv(path)
    assert list(tmp_path.iterdir()) == [path]
