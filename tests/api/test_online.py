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


def tank(x, pump, leak):
    return pump - leak * x


def filling(rows, seed, leak=0.3):
    """A driven level, which one sensor reads as it is and one with a gain of 2."""
    rng = stream(seed)
    pump, level, kept = rng.uniform(0, 1, rows // 10).repeat(10), np.zeros(rows), np.exp(-leak)
    for row in range(1, rows):
        level[row] = kept * level[row - 1] + (1 - kept) / leak * pump[row - 1] + 0.05 * rng.normal()
    readings = level[:, None] * [1, 2] + 0.1 * rng.normal(size=(rows, 2))
    return pd.DataFrame({"pump": pump, "a": readings[:, 0], "b": readings[:, 1]})


@pytest.fixture(scope="module")
def driven():
    problem = obslearn.Problem(
        tendency=tank,
        parameters={"leak": 0.5},
        learn={"leak": [0, None]},
        inputs=["pump"],
        dt=1,
        size=1,
        initial_mean=0,
        initial_std=0.2,
        sensors={"a": {"response": {"x1": 1}, "limits": [0.4, None]}, "b": {"shape": "affine"}},
    )
    return problem, obslearn.fit(problem, filling(60, 0)).operator


def fed(online, frame):
    return [online.update(row) for row in frame.to_dict("records")]


def test_an_operator_with_errors_gives_the_same_numbers(driven):
    frame = filling(200, 1)
    frame.loc[50:60, ["a", "b"]] = np.nan
    assert_same(*driven, frame)


def test_the_running_verdict_waits_for_rows_and_notices_a_change(driven):
    online = obslearn.OnlineFilter(*driven)
    assert online.tracking is None
    fed(online, filling(300, 1)[:5])
    assert online.tracking is None
    fed(online, filling(300, 1)[5:])
    assert online.tracking is True
    fed(online, filling(300, 2, leak=0.1))
    assert online.tracking is False
    fed(online, filling(500, 3))
    assert online.tracking is True


def test_learning_online_ends_where_a_fit_of_all_rows_does(driven, tmp_path):
    problem, first = driven
    online, later = obslearn.OnlineFilter(problem, first, learn=True), filling(1000, 1)
    fed(online, later)
    online.operator.save(tmp_path / "operator.npz")
    stored, whole = obslearn.load_operator(tmp_path / "operator.npz"), [filling(60, 0), later]
    before, found, expected = (
        obslearn.filter(problem, later[:1], operator).summary["parameters"]["leak"]
        for operator in (first, stored, obslearn.fit(problem, whole).operator)
    )
    assert found["value"] == pytest.approx(expected["value"], abs=expected["std"] / 2)
    assert found["std"] == pytest.approx(expected["std"], rel=0.3)
    assert found["std"] < before["std"] / 2
    assert np.diff(stored([[1.0], [2.0]])[:, 1]) == pytest.approx(2, abs=0.03)
    assert stored.noise_std == pytest.approx([0.1, 0.1], rel=0.15)


def test_a_learning_filter_keeps_its_size_and_survives_copies_and_refusals(driven):
    online, frame = obslearn.OnlineFilter(*driven, learn=True), filling(900, 1)
    fed(online, frame[:405])
    saved = pickle.dumps(online)
    twins = [copy.copy(online), copy.deepcopy(online), pickle.loads(saved)]
    with pytest.raises(obslearn.InputError, match="is missing"):
        online.update({"pump": np.nan, "a": 1, "b": 1})
    assert len({fed(one, frame[405:])[-1].mean.item() for one in (online, *twins)}) == 1
    assert len(pickle.dumps(online)) < 1.02 * len(saved)


def test_learning_needs_the_errors_of_a_fit(build):
    problem, operator = build(TIMED)
    with pytest.raises(obslearn.InputError, match="Fit a few rows first"):
        obslearn.OnlineFilter(problem, operator, learn=True)
    assert obslearn.OnlineFilter(problem, operator).operator.noise_std.tolist() == [0.5, 0.5]
