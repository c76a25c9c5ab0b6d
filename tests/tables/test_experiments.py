"""Replicates, doses, the initial time, readings at a limit and copies, whole and row by row."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from obslearn import InputError
from obslearn.tables.loading import place_tables
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.stream.row_reader import Position, RowReader

ON_A_GRID, WHOLE_STEPS, ANY_TIMES = Driving(), Driving(step=1), Driving(step=1, any_interval=True)
ALL_KINDS = pytest.mark.parametrize("driving", [ON_A_GRID, WHOLE_STEPS, ANY_TIMES])


@pytest.fixture
def place(tmp_path):
    def place(text, driving=ON_A_GRID, ahead=0, **keys):
        (tmp_path / "t.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return place_tables(tmp_path / "t.csv", ObservationsSection(**keys), driving, ahead=ahead)

    return place


@pytest.fixture
def both_ways(place):
    """The table's recording, once the online reader has given the same steps."""

    def both_ways(text, driving=ON_A_GRID, **keys):
        table = place(text, driving, **keys)
        reader = RowReader(ObservationsSection(**keys), driving, table.expected())
        names, *rows = (line.split(";" if ";" in text else ",") for line in text.split(" / "))
        position, parts = Position(), []
        for cells in rows:
            row = reader.read(dict(zip(names, cells, strict=True)))
            part, position = reader.steps_to(row, position)
            parts.append(part)
        for own, *online in zip(*map(series_of, [table.recording, *parts]), strict=True):
            assert_allclose(np.concatenate(online), own)
        return table.recording

    return both_ways


def series_of(recording):
    readings, ones = recording.readings, np.ones(len(recording))
    return (
        readings,
        ones if recording.intervals is None else recording.intervals,
        ones if recording.inputs is None else recording.inputs,
        np.zeros(readings.shape) if recording.censored is None else recording.censored,
    )


@ALL_KINDS
def test_rows_at_one_time_are_steps_of_no_length(both_ways, place, driving):
    text = "t,a / 0,5 / 0,4 / 0,6 / 1,3 / 1,4 / 2,1 / 3,2 / 3,1"
    recording = both_ways(text, driving)
    assert recording.intervals.tolist() == [1, 0, 0, 1, 0, 1, 1, 0]
    assert recording.readings.ravel().tolist() == [5, 4, 6, 3, 4, 1, 2, 1]
    assert any("4 rows" in note and "line 3" in note for note in place(text, driving).notes)


@pytest.mark.parametrize("name", ["t", "hours", "Time (h)"])
def test_uneven_times_with_replicates_are_no_sensor(place, name):
    rows = " / ".join(f"{t},{n + t / 7}" for t in (0, 0.5, 2, 7) for n in (3, 1, 2))
    table = place(f"{name},a / {rows}", ANY_TIMES, ahead=1)
    assert table.sensor_names == ("a",)
    assert table.recording.intervals[3::3].tolist() == [0.5, 1.5, 5, 1]


def test_both_rows_of_an_event_count(both_ways):
    recording = both_ways("t,a,u / 0,1,0 / 1,2,0 / 1,2,5 / 2,3,5", Driving({"u": "u"}))
    assert recording.inputs.ravel().tolist() == [0, 0, 5, 5]
    assert recording.intervals.tolist() == [1, 1, 0, 1]


def test_rows_that_a_column_tells_apart_are_replicates_only_on_request(place):
    text = "run,t,a / " + " / ".join(f"{r},{t},{t % 3}.5" for t in range(9) for r in "xy")
    with pytest.raises(InputError, match=r"line 3.*repeated.*'run'.*observations\.recording"):
        place(text)
    assert place(text, time="t", columns=["a"]).recording.intervals.tolist() == [1, 0] * 9


def test_a_coarse_clock_makes_no_replicates(place):
    with pytest.raises(InputError, match=r"line 3.*too coarse"):
        place("time,a / " + " / ".join(f"12:00:{n // 5:02},{n % 7}.5" for n in range(50)))


@pytest.mark.parametrize("interpolate", [False, True])
def test_an_impulse_is_zero_outside_its_row(both_ways, place, interpolate):
    driving = Driving({"d": "dose", "u": "u"}, interpolate, impulses=frozenset("d"))
    text = "t,dose,u,a / 0,,1,1 / 1,,1,2 / 2,50,2,1 / 4,,4,3 / 5,20,4,2"
    inputs = both_ways(text, driving).inputs
    assert inputs.T.tolist() == [[0, 0, 50, 0, 0, 20], [1, 1, 2, 3 if interpolate else 2, 4, 4]]
    table = place(text, driving, ahead=2)
    assert table.recording.inputs[-2:].tolist() == [[0, 4], [0, 4]]
    assert "hold their last value: 'u'." in table.notes[-1]


@ALL_KINDS
@pytest.mark.parametrize(("start", "first"), [("first_row", 0), (12, 0), (11.0, 1), (0, 12)])
def test_the_first_row_is_reached_from_the_initial_time(both_ways, driving, start, first):
    driving = replace(driving, initial_time=start, inputs={"u": "u", "t": "t"})
    recording = both_ways("t,u,a / 12,7,1 / 13,8,3 / 14,9,2", driving)
    assert series_of(recording)[1].tolist() == [min(first, 1)] * max(first, 1) + [1, 1]
    assert_allclose(recording.inputs[:-2], [[7, t] for t in range(13 - max(first, 1), 13)])


def test_each_recording_starts_at_the_initial_time(place):
    driving = replace(ANY_TIMES, initial_time=0, inputs={"u": "u"})
    text = "id,t,u,a / 1,0.25,1,5 / 1,1,2,6 / 2,9,3,7 / 2,10,4,8"
    table = place(text, driving, recording="id", ahead=1)
    assert table.recording.starts == (0, 3)
    assert table.steps.tolist() == [0, 1, 2, 11, 12, 13]
    assert table.recording.intervals.tolist() == [0.25, 0.75] + [1] * 12
    assert table.recording.inputs[3:12].ravel().tolist() == [3] * 9


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,a / 1,1 / 2,3 / 3,2", "line 2.*initial_time is 1.5, but the first row is earlier"),
        ("t,a / 2,1 / 3,3 / 4,2", "initial_time is 1.5.*no whole number of steps"),
        ("a,b / 1,1 / 0,3 / 3,2", "initial_time is 1.5, which needs a time column"),
        ("t,a / 2024-01-01,1 / 2024-01-02,3", "initial_time is 1.5.*of numbers"),
    ],
)
def test_an_initial_time_that_does_not_fit_is_named(place, text, cause):
    with pytest.raises(InputError, match=cause):
        place(text, Driving(initial_time=1.5))


@pytest.mark.parametrize(
    "text",
    [
        "t,a,b / 0,<0.05,>1e3 / 1,0.5,2 / 2,<=0.05,3 / 4,≤ 0.05,>=1000",
        "t;a;b / 0;< 0,05;>1e3 / 1;0,5;2 / 2;<0,05;3 / 4;<0,05;≥1000",
    ],
)
def test_a_cell_with_a_limit_is_a_censored_reading(both_ways, place, text):
    recording = both_ways(text)
    assert_array_equal(recording.readings.T[0], [0.05, 0.5, 0.05, np.nan, 0.05])
    assert recording.censored.dtype == np.int8
    assert recording.censored.T.tolist() == [[-1, 0, -1, 0, -1], [1, 0, 0, 0, 1]]
    assert recording[2:].with_readings(np.ones((3, 2))).censored[0].tolist() == [-1, 0]
    assert place(text, ahead=1).recording.censored[-2:].tolist() == [[-1, 1], [0, 0]]


def test_limits_in_other_places(place):
    assert place("a,b / <1,<2 / 3,4 / <1,<2 / 5,3").recording.censored.sum() == -4
    assert place("t,>0.3,>0.5 / 0,9,4 / 1,8,5").sensor_names == (">0.3", ">0.5")
    assert place("t,a / 0,<1 / 1,2", missing=["<1"]).recording.censored is None
    frame = pd.DataFrame({"a": [0.5, "<0.1", 0.7]})
    assert place_tables(frame, ObservationsSection()).recording.censored.sum() == -1
    with pytest.raises(InputError, match=r"line 3, column 'u'.*only a sensor"):
        place("t,u,a / 0,1,1 / 1,<1,2", Driving({"u": "u"}))


def test_copies_of_a_recording_are_noted():
    one, other = np.random.default_rng(0).normal(size=(2, 10, 2))
    notes = place_tables([one, other, one.copy()], ObservationsSection()).notes
    assert ["'1', '3' are exact copies" in note for note in notes] == [True]
    assert not place_tables([one, other], ObservationsSection()).notes


def test_a_late_row_does_not_turn_the_online_clock_back(place):
    reader = RowReader(ObservationsSection(), ON_A_GRID, place("t,a / 0,1 / 1,3").expected())
    position, steps = Position(), []
    for time in (29, 30, 11, 31, 32, 35):
        part, position = reader.steps_to(reader.read({"t": time, "a": 1.0}), position)
        steps.append(len(part))
    assert steps == [1, 1, 1, 1, 1, 3]


@ALL_KINDS
def test_a_mistyped_last_time_is_named(place, driving):
    with pytest.raises(InputError, match=r"line 22.*900000 follows 19.*lies apart"):
        place("t,a / " + " / ".join(f"{t},{t % 3}" for t in [*range(20), 900_000]), driving)
