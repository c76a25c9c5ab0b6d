"""Inputs, uneven times, several recordings and rows ahead: from tables to one recording."""

import time
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from obslearn import InputError
from obslearn.tables.columns.readings import Expected
from obslearn.tables.loading import place_tables
from obslearn.tables.options import Driving, ObservationsSection

NAN = np.nan
HELD, JOINED = Driving({"u": "pump"}), Driving({"u": "pump"}, interpolate=True)
ANY_TIMES = Driving(step=0.5, any_interval=True)


@pytest.fixture
def read(tmp_path):
    def read(texts, driving=Driving(), expected=None, ahead=0, **section):  # noqa: B008
        texts = [texts] if isinstance(texts, str) else texts
        paths = [tmp_path / f"table{number + 1}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text.replace(" / ", "\n"))
        return place_tables(paths, ObservationsSection(**section), driving, expected, ahead)

    return read


def place(data, driving=Driving(), ahead=0, **section):  # noqa: B008
    return place_tables(data, ObservationsSection(**section), driving, ahead=ahead)


def test_a_plain_table_keeps_the_fast_path(read):
    table = read("t,a / 0,1 / 1,2 / 3,4")
    assert table.recording.steps_are_alike
    assert (table.recording.starts, table.labels) == ((0,), ())


@pytest.mark.parametrize(
    ("driving", "inputs"), [(HELD, [1, 2, 2, 2, 8, 0]), (JOINED, [1, 2, 4, 6, 8, 0])]
)
def test_inputs_hold_through_skipped_rows_or_are_joined(read, driving, inputs):
    table = read("t,Pump,a / 0,1,5 / 1,2,6 / 4,8,7 / 5,0,8", driving)
    assert table.sensor_names == ("a",)
    np.testing.assert_allclose(table.recording.inputs[:, 0], inputs)
    np.testing.assert_array_equal(table.recording.readings[:, 0], [5, 6, NAN, NAN, 7, 8])


def test_an_input_that_ramps_is_neither_the_time_nor_a_sensor():
    rows = np.column_stack([np.sin(np.arange(20)), np.arange(20) ** 1.0])
    table = place(rows, Driving({"u": 2}))
    assert (table.time, table.sensor_names) == (None, ("column 1",))
    np.testing.assert_array_equal(table.recording.inputs[:, 0], rows[:, 1])


def test_the_time_may_be_an_input(read):
    clock = Driving({"t": "t"})
    assert read("t,a / 5,1 / 6,2 / 7,1 / 10,3", clock).recording.inputs.T.tolist() == [
        [5, 6, 7, 8, 9, 10]
    ]
    days = "r,t,a / A,2024-01-01,1 / A,2024-01-02,2 / B,2024-03-05,1 / B,2024-03-07,2"
    inputs = read(days, clock, recording="r").recording.inputs
    assert (inputs[:, 0] / 86_400).tolist() == [0, 1, 0, 1, 2]
    frame = pd.DataFrame({"a": [1.0, 2]}, pd.to_datetime(["2024-01-01", "2024-01-02"]))
    assert place(frame, clock, time="t").recording.inputs.T.tolist() == [[0, 86_400]]


def test_a_missing_input_is_interpolated_in_time(read):
    driving = Driving({"u": "pump"}, True, 1.0, True)
    table = read("t,pump,a / 0,0,1 / 0.5,,2 / 1.5,-999,2 / 2,8,3", driving, missing=-999)
    assert table.recording.inputs[:, 0].tolist() == [0, 2, 6, 8]
    assert "Interpolated 2 missing values of the input 'pump'" in table.notes[-1]


def test_uneven_times_become_intervals_and_long_ones_are_cut(read):
    table = read("t,a,b / 1,1, / 1.1,,2 / 5.1,3,4 / 10.2,5,", ANY_TIMES)
    np.testing.assert_allclose(table.recording.intervals, [1, 0.2, 8, *[1.02] * 10])
    assert table.steps.tolist() == [0, 1, 2, 12]
    assert np.isnan(table.recording.readings[3:12]).all()


@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_times_that_are_even_to_rounding_keep_the_fast_path(origin):
    frame = {"t": origin + 0.01 * np.delete(np.arange(500), range(100, 150)), "a": np.ones(450)}
    recording = place(frame, Driving(step=0.01, any_interval=True)).recording
    assert (recording.intervals, len(recording)) == (None, 500)


def test_a_time_scale_sets_the_stored_spacing_aside(read):
    expected = Expected(("a",), True, 0.3, False)
    assert read("t,a / 0,1 / 0.5,2 / 1,3", ANY_TIMES, expected).time.spacing == 0.5
    with pytest.raises(InputError, match=r"dt stood for 0\.3"):
        read("t,a / 0,1 / 0.5,2 / 1,3", expected=expected)


def test_months_have_their_true_lengths_where_dt_is_shorter(read):
    text, day = "t,a / 2024-01-01,1 / 2024-02-01,2 / 2024-03-01,3", 86_400
    assert read(text, Driving(step=day)).steps.tolist() == [0, 31, 60]
    assert read(text, Driving(step=30.4375 * day)).steps.tolist() == [0, 1, 2]


def test_a_gap_past_the_limit_is_refused_before_time_or_memory_is_spent(read):
    tracemalloc.start()
    with pytest.raises(InputError, match=r"line 4.*limit for a gap is 1,000,000"):
        read("t,a / 0,1 / 1,2 / 4e6,3", ANY_TIMES)
    with pytest.raises(InputError, match="more than 10,000,000 steps"):
        place({"t": 4e5 * np.arange(100), "a": np.ones(100)}, ANY_TIMES)
    with pytest.raises(InputError, match=r"with the rows ahead.*limit"):
        read("t,a / 0,1 / 1,2", ahead=10**12)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


@pytest.mark.parametrize(
    ("texts", "driving", "section", "message"),
    [
        (
            "t,pump,a / 0,1,1 / 1,,2 / 2,3,3",
            HELD,
            {},
            "line 3, column 'pump': the input is missing",
        ),
        ("t,pump,a / 0,1,1 / 1,2,2 / 2,,3", JOINED, {}, "line 4.*only between two values"),
        ("r,pump,a / 1,1,1 / 1,,2 / 2,3,3", JOINED, {"recording": "r"}, "line 3.*only between"),
        ("t,pump,a / 0,1,1 / 1,on,2 / 2,3,3", HELD, {}, "line 3.*'on' is not a number"),
        ("t,pomp,a / 0,1,1", HELD, {}, "dynamics.inputs.u asks for. Did you mean 'pomp'"),
        ("t,pump,a / 0,1,1", HELD, {"columns": ["pump"]}, "both an input and a sensor"),
        ("t,pump / 0,1 / 1,2", HELD, {}, "no column of readings"),
        ("a,b / 3,1 / 1,2", ANY_TIMES, {}, "time_scale needs a time column"),
        ("t,a / 0,1 / 0.7,2 / 0.6,3", ANY_TIMES, {"time": "t"}, "line 4.*out of order"),
        ("t,a / 0,1 / 1,2 / 1.7,3", Driving(step=0.5), {}, "line 4.*Give it an argument dt"),
        ("t,a / 0,1 / 1,2 / 2,1 / 3.4,3", Driving(), {}, "line 5.*uneven.*dynamics.time_scale"),
        ("r,a / 1,1 / ,2", Driving(), {"recording": "r"}, "line 3.*the recording is missing"),
        ("q,a / 1,1", Driving(), {"recording": "r"}, "observations.recording asks for"),
        ("r,a / 1,1", Driving(), {"recording": "r", "columns": "r"}, "the recording and a sensor"),
        (["a,b / 1,2", "a,c / 1,2"], Driving(), {}, "table2.csv has no column 'b'.*table1.csv"),
        (["t,a / 1,2", "a / 1"], Driving(), {}, "table2.csv has no time column"),
        (
            ["t,a / 0,1 / 1,1", "t,a / 1,1 / 0,2 / 1,3"],
            Driving(),
            {"time": "t"},
            "table2.csv, line 3",
        ),
        (["t,a / 0,1 / 1,1 / 2,1 / 3,1", "t,a / 0,1 / 1.3,2"], Driving(), {}, "table2.*uneven"),
    ],
)
def test_faults_name_their_place(read, texts, driving, section, message):
    with pytest.raises(InputError, match=message):
        read(texts, driving, **section)


def test_tables_are_matched_by_name_and_share_one_spacing(read):
    table = read(["t,a,b / 0,1,2 / 2,3,4", "B,spare,t,a / 6,0.5,0,5 / 8,0.1,1,7 / 9,0.7,2,9"])
    assert table.recording.starts == (0, 3)
    np.testing.assert_array_equal(
        table.recording.readings.T, [[1, NAN, 3, 5, 7, 9], [2, NAN, 4, 6, 8, 9]]
    )
    assert [label.name for label in table.labels] == [1, 2]
    assert table.row_numbers.tolist() == [2, 3, 2, 3, 4]
    assert any("Left out 'spare'" in note for note in table.notes)


def test_each_table_may_write_its_dates_in_its_own_way(read):
    table = read(["t,a / 2024-01-31,1 / 2024-02-01,2", "t,a / 30.01.2024,1 / 01.02.2024,2"])
    assert table.steps.tolist() == [0, 1, 2, 4]


@pytest.mark.parametrize(
    ("names", "labels"),
    [("7 3", [7, 3]), ("left NA", ["left", "NA"]), ("1.1 1.10", ["1.1", "1.10"])],
)
def test_interleaved_recordings_are_taken_apart_and_keep_their_rows(read, names, labels):
    one, two = names.split()
    text = f"t,run,a / 0,{one},1 / 0,{two},2 / 0.25,{two},3 / 1,{one},4"
    table = read(text, ANY_TIMES, recording="run")
    assert [label.name for label in table.labels] == labels
    assert (table.recording.starts, table.recording.intervals.tolist()) == ((0, 2), [1, 2, 1, 0.5])
    assert table.per_row(table.recording.readings)[:, 0].tolist() == [1, 2, 3, 4]
    assert table.row_numbers_of(np.array([1, 2])).tolist() == [5, 3]


def test_recordings_of_one_name_in_two_tables_stay_apart(read):
    table = read(["r,a / x,1 / y,2", "r,a / x,3"], recording="r")
    assert [label.name for label in table.labels] == ["1/x", "1/y", "2/x"]


def test_a_row_of_totals_and_a_wrong_unit_of_time_are_noted(read):
    text = "r,t,a / x,0,1 / x,0.001,2 / x,0.003,2 / x,0.004,2 / Total,0.008,7"
    assert read(text, ANY_TIMES, recording="r").notes[-2:] == (
        "The usual interval is 0.004 times dt; check dynamics.time_scale.",
        "Recordings of a single row: 'Total'.",
    )


def test_a_list_of_rows_is_one_table_and_a_list_of_tables_is_several():
    rows = np.array([[1.0, 5], [3, 2], [2, 4]])
    masked = np.ma.masked_equal(rows, 2)
    for one in (rows.tolist(), list(rows), [pd.Series(row) for row in rows], ["1", "2.5", "0"]):
        assert place(one).recording.starts == (0,)
    for table in (rows, rows.tolist(), pd.DataFrame(rows), {"a": rows[:, 0]}):
        assert place([table, table]).recording.starts == (0, 3)
    for table in (masked, list(masked), [masked], {"a": masked[:, 0], "b": masked[:, 1]}):
        np.testing.assert_array_equal(place(table).recording.readings, masked.filled(NAN))
    with pytest.raises(InputError, match="array 2 has 1 sensor, but array 1 has 2"):
        place([rows, rows[:, :1]])


def test_many_short_recordings_are_read_quickly():
    dates = pd.date_range("2024-01-01", periods=20, freq="s")
    frames = [pd.DataFrame({"a": np.sin(np.arange(20))}, dates) for _ in range(100)]
    start = time.process_time()
    assert len(place(frames).recording.starts) == 100
    assert time.process_time() - start < 3


def test_rows_ahead_follow_each_recording(read):
    driving = Driving({"u": "pump", "t": "t"})
    text = "r,t,pump,a / x,0.1,1,1 / y,0.5,2,1 / y,0.6,3,1 / x,0.2,4,1"
    table = read(text, driving, ahead=2, recording="r")
    assert table.time.cells.tolist() == [0.1, 0.5, 0.6, 0.7, 0.8, 0.2, 0.3, 0.4]
    assert table.row_numbers.tolist() == [2, 3, 4, 0, 0, 5, 0, 0]
    inputs = table.per_row(table.recording.inputs)
    np.testing.assert_allclose(inputs.T, [[1, 2, 3, 3, 3, 4, 4, 4], table.time.cells])
    assert table.recording.starts == (0, 4)
    assert "the inputs hold their last value: 'u'." in table.notes[-1]


@pytest.mark.parametrize(
    "dates",
    [
        "2024-02-27|2024-02-28|2024-02-29|2024-03-01",
        "2024-01-31T22:00:00Z|2024-01-31T23:00:00Z|2024-02-01T00:00:00Z|2024-02-01T01:00:00Z",
        "2024-01-31 23:58+0100|2024-01-31 23:59+0100|2024-02-01 00:00+0100|2024-02-01 00:01+0100",
        "2024-01-01 00:00:59.0|2024-01-01 00:00:59.5|2024-01-01 00:01:00.0|2024-01-01 00:01:00.5",
        "11/01/2024|12/01/2024|13/01/2024|14/01/2024",
        "01/11/2024|01/12/2024|01/13/2024|01/14/2024",
        "30.01.24 23:00|31.01.24 23:00|01.02.24 23:00|02.02.24 23:00",
        "30-Jan-2024|31-Jan-2024|01-Feb-2024|02-Feb-2024",
        "2023-11-30|2023-12-31|2024-01-31|2024-02-29",
        "2023-11|2023-12|2024-01|2024-02",
        "23:00|23:30|00:00|00:30",
        "10:00:58|10:00:59|10:01:00|10:01:01",
        "11:00:00 PM|11:30:00 PM|12:00:00 AM|12:30:00 AM",
        "20240130|20240131|20240201|20240202",
    ],
)
def test_dates_go_on_as_they_were_written(read, dates):
    dates = dates.split("|")
    cells = read(f"t;a / {dates[0]};1 / {dates[1]};2", ahead=2).time.cells
    assert [str(cell).removesuffix(".0" * (cells.dtype.kind == "f")) for cell in cells] == dates


def test_dates_keep_their_nanoseconds_and_end_with_the_calendar(read):
    fast = pd.DataFrame({"a": [1.0, 3, 2, 4]}, pd.date_range("2024", periods=4, freq="1500ns"))
    assert place(fast).time.spacing == pytest.approx(1.5e-6)
    with pytest.raises(InputError, match="cannot be continued for 9,000 rows"):
        read("t,a / 2023-01-01,1 / 2024-01-01,2", ahead=9000)


def test_dates_ahead_gain_the_digits_that_they_need(read):
    table = read("t,a / 2024-01-01,1", Driving(step=21_600, any_interval=True), ahead=1)
    assert table.time.cells.tolist() == ["2024-01-01", "2024-01-01 06:00:00"]


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-30 23:00", periods=5, freq="h", tz="Europe/Paris"),
        pd.date_range("2024-01-01", periods=5, freq="MS"),
        pd.timedelta_range(0, periods=5, freq="500ms"),
        pd.period_range("2024-01", periods=5, freq="M"),
        pd.Index([10, 20, 30, 40, 50], name="t"),
        pd.RangeIndex(5),
    ],
    ids=lambda index: str(index.dtype),
)
def test_a_frames_index_goes_on(index):
    table = place(pd.DataFrame({"a": [1.0, 3, 2]}, index[:3]), ahead=2)
    assert (table.index.tolist(), table.index.name) == (index.tolist(), index.name)
