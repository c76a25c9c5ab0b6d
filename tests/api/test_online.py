"""The online filter gives the numbers of `filter`, and survives refusals, copies and restarts."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import obslearn
from obslearn.support.streams import stream

pytestmark = pytest.mark.xdist_group("online")

MODEL = """\
import numpy as np

def tendency(x, u=0, t=0):
    if u > 100:
        raise ValueError("too much")
    return np.stack([x[:, 1], u + np.sin(t) - x[:, 0] - 0.3 * x[:, 1]], axis=1)
"""
PROBLEM = """\
dynamics: {{tendency: "model.py:tendency", dt: 0.25, noise_std: 0.1, {}}}
state: {{size: 2, initial_mean: 0, initial_std: 1}}
observations: {{time: t, {}}}
first_guess: identity
"""
TIMED = "inputs: [u, t], interpolate: true, time_scale: 1"


@pytest.fixture
def build(tmp_path):
    def build(dynamics, observations="columns: [a, b]"):
        (tmp_path / "model.py").write_text(MODEL)
        (tmp_path / "problem.yaml").write_text(PROBLEM.format(dynamics, observations))
        problem = obslearn.load_problem(tmp_path / "problem.yaml")
        return problem, obslearn.Operator.from_first_guess(problem, [0.5, 0.5])

    return build


def table(rows=40, even=False):
    """With a long gap."""
    rng = stream(0)
    intervals = np.full(rows, 0.25) if even else np.round(0.1 * 8 ** rng.random(rows), 3)
    intervals[20] = 5 if even else 5.1
    times = np.cumsum(intervals)
    cells = np.sin(times[:, None] + [0, 1.5, 3]) + 0.2 * rng.standard_normal((rows, 3))
    return pd.DataFrame({"t": times} | dict(zip("abu", cells.T, strict=True)))


def assert_same(problem, operator, frame, rows=None):
    whole, online = (
        obslearn.filter(problem, frame, operator),
        obslearn.OnlineFilter(problem, operator),
    )
    estimates = [online.update(row) for row in rows or frame.to_dict("records")]
    for name in ("mean", "std", "forecast_mean", "forecast_std"):
        np.testing.assert_array_equal(
            [getattr(one, name) for one in estimates], getattr(whole, name)
        )
    assert sum(one.log_likelihood for one in estimates) == pytest.approx(whole.log_likelihood)


@pytest.mark.parametrize("dynamics", [TIMED, "inputs: [u, t], time_scale: 1", "time_scale: 1"])
def test_uneven_times_and_inputs_give_the_same_numbers(build, dynamics):
    assert_same(*build(dynamics), table())


@pytest.mark.parametrize(
    "form", [None, "%Y-%m-%dT%H:%M:%S.%f", "%d.%m.%Y %H:%M:%S.%f", "%H:%M:%S.%f"]
)
def test_dates_give_the_same_numbers(build, form):
    frame = table()
    dates = pd.Timestamp("2024-01-31 23:59:55") + pd.to_timedelta(frame["t"].round(3), unit="s")
    assert_same(*build(TIMED), frame.assign(t=dates.dt.strftime(form) if form else dates))


def test_the_time_may_be_a_frames_index(build):
    frame = table().drop(columns="t").set_index(pd.to_datetime(table()["t"].round(3), unit="s"))
    rows = [row for _, row in frame.iterrows()]
    assert_same(*build("inputs: [u], time_scale: 1"), frame, rows)


def test_interleaved_recordings_each_have_their_filter(build):
    frame = table().assign(run=list("pq") * 20)
    assert_same(*build(TIMED, "columns: [a, b], recording: run"), frame)


def test_columns_may_go_by_position(build):
    frame = table()
    problem = obslearn.Problem(
        step=lambda x, u, dt: x + dt * (u - x),
        inputs={"u": 4},
        time=1,
        dt=0.25,
        time_scale=1,
        size=2,
        initial_mean=0,
        initial_std=1,
        noise_std=0.1,
        first_guess="identity",
    )
    operator = obslearn.Operator.from_first_guess(problem, [0.5, 0.5])
    assert_same(problem, operator, frame.to_numpy(), list(frame.to_numpy()))


def test_skipped_rows_are_found_from_the_times_or_given_as_none(build):
    problem, frame = build("inputs: [u]")[0], table(100, even=True)
    operator = obslearn.fit(problem, frame, members=16).operator
    assert_same(problem, operator, frame)
    online, rows = obslearn.OnlineFilter(problem, operator), frame.to_dict("records")
    last = [online.update(row) for row in [*rows[:20], None, None, None, *rows[20:]]][-1]
    np.testing.assert_array_equal(last.mean, obslearn.filter(problem, frame, operator).mean[-1])
    with pytest.raises(obslearn.InputError, match=r"set dynamics\.time_scale"):
        online.update(rows[-1] | {"t": rows[-1]["t"] + 0.37})


def test_inputs_alone_are_a_simulation(build):
    assert_same(*build(TIMED), table()[["t", "u"]])


def test_masked_readings_are_missing(build):
    masked = np.ma.array([1.0, 2], mask=[False, True])
    rows = [[1, np.nan], masked, list(masked), {"a": 1, "b": np.ma.masked}]
    means = [obslearn.OnlineFilter(*build("substeps: 1")).update(row).mean for row in rows]
    assert np.ptp(means, axis=0).max() == 0


def test_a_refused_row_changes_nothing(build):
    problem, operator = build(TIMED)
    frame, online = table(130), obslearn.OnlineFilter(problem, operator)
    rows = frame.to_dict("records")
    for place, row in enumerate(rows):
        for wrong, message in [
            (row | {"t": 0}, "out of order"),
            (row | {"t": 1e9}, "limit for a gap"),
            (row | {"t": "soon"}, "'soon', cannot be read"),
            (row | {"u": None}, "input 'u' is missing"),
            (row | {"u": 1e3}, "raised ValueError"),
            (row | {"a": "high"}, "is not numbers"),
            ({"t": row["t"], "a": 1, "b": 1}, "lacks the input 'u'"),
            ([1, 2], "by column name"),
            (None, "None cannot stand for a row"),
        ][: 9 * (place in (1, 20, 110))]:
            with pytest.raises(obslearn.InputError, match=message):
                online.update(wrong)
        estimate = online.update(row)
    np.testing.assert_array_equal(estimate.mean, obslearn.filter(problem, frame, operator).mean[-1])


def test_copies_and_a_new_process_go_on_as_the_original(build, tmp_path):
    rows, online = table(300).to_dict("records"), obslearn.OnlineFilter(*build(TIMED))
    for row in rows[:30]:
        online.update(row)
    saved = pickle.dumps((online, rows[30:]))
    twins = [online, copy.copy(online), copy.deepcopy(online), pickle.loads(saved)[0]]
    ends = {str([twin.update(row) for row in rows[30:]][-1].mean.tolist()) for twin in twins}
    program = (
        "import pickle, sys; online, rows = pickle.load(sys.stdin.buffer);"
        "print([online.update(row) for row in rows][-1].mean.tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], input=saved, timeout=300)
    assert ends == {printed.decode().strip()}
