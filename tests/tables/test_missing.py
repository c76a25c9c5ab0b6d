"""What stands for a missing value, in tables and in the rows of the online filter alike."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pydantic import ValidationError

from obslearn import InputError
from obslearn.tables.loading import place_tables
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.stream.row_reader import Position, RowReader

NAN = np.nan


def readings(data, **section):
    return place_tables(data, ObservationsSection(**section)).recording.readings


def saved(path, rows):
    if path.suffix == ".csv":
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        return path
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def assert_online_agrees(frame, rows=None, driving=Driving(), **keys):  # noqa: B008
    section = ObservationsSection(**keys)
    table = place_tables(frame, section, driving)
    reader, position, steps = RowReader(section, driving, table.expected()), Position(), []
    for row in rows or frame.to_dict("records"):
        recording, position = reader.steps_to(reader.read(row), position)
        steps.append(recording)
    whole = table.recording
    np.testing.assert_array_equal(np.vstack([own.readings for own in steps]), whole.readings)
    if whole.intervals is not None:
        lengths = [np.ones(len(s)) if s.intervals is None else s.intervals for s in steps]
        np.testing.assert_array_equal(np.concatenate(lengths), whole.intervals)
    return whole.readings


@pytest.mark.parametrize("name", ["table.csv", "table.xlsx"])
def test_every_error_of_a_spreadsheet_is_a_missing_reading(tmp_path, name):
    errors = ["#NULL!", "#REF!", "#NAME?", "#DIV/0!", "#SPILL!", "#WERT!", "#N/D", "Err:502"]
    rows = [[error, 1.5][::side] for error in errors for side in (1, -1)]
    found = readings(saved(tmp_path / name, [["a", "b"], *rows]))
    np.testing.assert_array_equal(found, [[NAN, 1.5], [1.5, NAN]] * len(errors))


def test_an_uncalculated_formula_matters_wherever_it_is_read_and_only_there(tmp_path):
    rows = [["a", "b"], *([row % 3, 1.5] for row in range(80)), [2, "=A82"]]
    path = saved(tmp_path / "table.xlsx", rows)
    with pytest.raises(InputError, match="cell B82: the formula has never been calculated"):
        readings(path)
    assert readings(path, columns=["a"]).shape == (81, 1)


def test_an_instruments_placeholder_is_missing_with_a_note(tmp_path):
    path = saved(tmp_path / "table.csv", [["a", "b"], ["MM", "MM"], [1, "ovf"], [3, 2]])
    table = place_tables(path, ObservationsSection())
    np.testing.assert_array_equal(table.recording.readings, [[NAN, NAN], [1, NAN], [3, 2]])
    assert "'MM', 'ovf'" in table.notes[-1]


def test_words_may_be_missing_from_the_first_row_on(tmp_path):
    path = saved(tmp_path / "table.csv", [["a", "b"], ["Ice", "Eqp"], ["ice", 2], [3, 1]])
    found = readings(path, missing=["Ice", "Eqp"])
    np.testing.assert_array_equal(found, [[NAN, NAN], [NAN, 2], [3, 1]])


@pytest.mark.parametrize("wind", ["wind", "Wind", 1, "w*"])
def test_markers_go_by_column(wind):
    frame = pd.DataFrame({"wind": [99, "calm", 3, -1], "heading": [99, 7, -1, 99]})
    found = assert_online_agrees(frame, missing={wind: [99, "calm"], "*": -1})
    np.testing.assert_array_equal(found.T, [[NAN, NAN, 3, NAN], [99, 7, NAN, 99]])


def test_a_word_for_one_column_or_a_misspelt_column_is_refused_in_another():
    frame = pd.DataFrame({"wind": [1, 2, 1], "heading": [1, "calm", 3]})
    with pytest.raises(InputError, match="row 2, column 'heading': 'calm' is not a number"):
        readings(frame, missing={"wind": "calm"})
    with pytest.raises(InputError, match=r"observations\.missing asks for\. Did you mean 'wind'"):
        readings(frame, missing={"wnid": 99})


@pytest.mark.parametrize("wrong", [True, [[1]], "-999,9", {0: 1}])
def test_what_can_be_no_marker_is_refused(wrong):
    with pytest.raises(ValidationError):
        ObservationsSection(missing=wrong)


@pytest.mark.parametrize("precision", [np.float16, np.float32, np.float64])
def test_markers_are_compared_in_the_sources_precision(precision):
    array = np.array([[-999.9, 2], [1, -999.9], [-999, 3]], precision)
    expected = [[NAN, 2], [1, NAN], [-999, 3]]
    np.testing.assert_array_equal(
        assert_online_agrees(array, list(array), missing=-999.9), expected
    )
    np.testing.assert_array_equal(readings(pd.DataFrame(array), missing=-999.9), expected)


STEPS = np.array([0, 1, 2, 3, 6, 7, 8, 9, 10, 11])
DATES = pd.Timestamp("2024-01-31 23:30") + pd.to_timedelta(10 * STEPS, "min")


@pytest.mark.parametrize(
    "times",
    [
        {"millis": 500 * STEPS + STEPS % 3},
        {"t": STEPS + 0.2 * (STEPS > 7)},
        {"t": STEPS + 40.4 * (STEPS > 7)},
        {"time": 1700000000123456789 + 700 * STEPS},
        {"when": DATES.strftime("%y-%m-%d %H:%M CET")},
        {"day": pd.period_range("2024-01", periods=12, freq="W")[STEPS]},
        {"Date": DATES.strftime("%d.%m.%Y"), "Time": DATES.strftime("%H:%M")},
        {"Date": DATES.strftime("%d.%m.%Y"), "Hour": DATES.hour, "Minute": DATES.minute},
        {"seconds": 1700000000 + STEPS // 4, "nanoseconds": STEPS % 4 * 250_000_000},
        {name: getattr(DATES, name) for name in ("year", "month", "day", "hour", "minute")},
    ],
    ids=range(10),
)
def test_the_online_filter_finds_the_same_gaps(times):
    frame = pd.DataFrame(times | {"a": ["1,5", "MM", "#REF!", "NA", *map(str, STEPS[4:] % 4)]})
    assert len(assert_online_agrees(frame)) >= 12


def test_the_online_filter_keeps_nanoseconds():
    frame = pd.DataFrame({"time": 1700000000123456789 + 700 * STEPS, "a": STEPS % 4})
    assert_online_agrees(frame, driving=Driving(step=1000.0, any_interval=True))
