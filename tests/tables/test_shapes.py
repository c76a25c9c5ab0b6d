"""Tables on their side, in blocks, with flags, and with units or brackets round the numbers."""

import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from obslearn import InputError
from obslearn.tables.columns.readings import Expected
from obslearn.tables.loading import place_tables
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.stream.row_reader import Position, RowReader

ROWS = 48
STEPS = np.arange(ROWS)
READINGS = (np.sin(STEPS[:, None] / 7 + [0, 1]) + np.array([20, 5])).round(2)
A, B = READINGS.T


@pytest.fixture
def read(tmp_path):
    def read(data, driving=Driving(), expected=None, ahead=0, **keys):  # noqa: B008
        if isinstance(data, str):
            (tmp_path / "log.txt").write_text(data, encoding="utf-8")
            data = tmp_path / "log.txt"
        return place_tables(data, ObservationsSection(**keys), driving, expected, ahead)

    return read


def down(form, rows=STEPS):
    return "".join(form.format(n=n, t=600 * n, a=A[n], b=B[n], k=n % 5) + "\n" for n in rows)


def across(label, cells, separator=","):
    return separator.join([*label.split("|"), *map(str, cells)]) + "\n"


def sensors(a="a", b="b", separator=","):
    return across(a, A, separator) + across(b, B, separator)


CLOCK = [f"{n // 6}:{n % 6}0:00" for n in STEPS]
SIDEWAYS = {
    "an empty corner": across("", 600 * STEPS, "\t") + sensors(separator="\t"),
    "a named corner": across("Time [s]", 600 * STEPS) + sensors(),
    "times of day": across("Well", CLOCK) + sensors(),
    "units": across("Well", (f"{10 * n} min" for n in STEPS)).replace(" min", "min") + sensors(),
    "hours and minutes": across("Well", (f"{n // 6} h {n % 6}0 min" for n in STEPS)) + sensors(),
    "titles, cycles and a footer": "Reader 7\nGain,50\n\n"
    + across("Cycle Nr.", STEPS + 1)
    + across("Time [s]", 600 * STEPS)
    + sensors()
    + "\nEnd time:,2024-01-31 12:00\n",
    "words before the times": across("Well", (f"t={600 * n}" for n in STEPS)) + sensors(),
    "two labels": across("Well|Content", CLOCK) + sensors("a|Sample", "b|Blank"),
    "decimal commas": across("t", 600 * STEPS, ";") + sensors(separator=";").replace(".", ","),
}


@pytest.mark.parametrize("form", SIDEWAYS)
def test_a_table_on_its_side_is_turned(read, form):
    table = read(SIDEWAYS[form])
    assert table.sensor_names == ("a", "b")
    assert table.time.spacing == (10 if form == "units" else 600)
    assert_array_equal(table.recording.readings, READINGS)
    assert any("Turned" in note for note in table.notes)


def test_so_are_a_frame_and_a_few_long_lines(read):
    bare = "".join(" ".join(map(str, line)) + "\n" for line in (STEPS / 4, A, B))
    frames = [pd.DataFrame(READINGS.T, ["a", "b"], 600 * STEPS)]
    frames += [frames[0].add_prefix("Day "), frames[0].rename(columns=str).reset_index()]
    stations = across("id", CLOCK) + sensors("101", "102")
    for data in (*frames, sensors(), bare, stations):
        assert_array_equal(read(data).recording.readings, READINGS)


def test_a_frame_whose_columns_are_asked_for_stays_upright(read):
    frame = pd.DataFrame(READINGS.T, ["a", "b"], 600 * STEPS)
    for columns in (["0", "600"], [1, 2]):
        assert_array_equal(read(frame, columns=columns).recording.readings, READINGS[:2].T)


@pytest.mark.parametrize("time", ["{n}", "{n} s", "12:{n:02}:00"])
def test_spectra_under_their_wavelengths_stay_upright(read, time):
    names = [str(400 + 10 * n) for n in range(6)]
    text = across("time", names) + down(time + ",{a},{b}" * 3)
    for keys in ({}, {"columns": names}):
        assert_array_equal(read(text, **keys).recording.readings[-ROWS:], np.tile(READINGS, 3))


@pytest.mark.parametrize(
    "form",
    [
        "t,a,b\n|{t},{a} °C,{b}V",
        "t,a,b\n|{t} s,{a} °C,{b} m/s",
        "t;a;b\n|{t};${a};{b} %",
        "|[{t}, {a}, {b}]",
        "|({t}, {a}, {b})",
        "|[{t} {a} {b}]",
        "|[ {t}  {a}  {b} ]",
        "|[{t}, {a}, {b}],",
        "|<{t},{a},{b}>",
        "|b'{t},{a},{b}\\r\\n'",
        "|({a}, {b})",
        "t,a,b\n|{t},[{a}],tensor({b})",
        "t,a,b\n|{t},np.float64({a}),array([{b}])",
        't,a,b\n|{t},"({a},)",[[{b}]]',
        "t a b\n|{t} {a} V {b} mA",
    ],
)
def test_units_and_brackets_round_the_numbers_are_taken_off(read, form):
    header, row = form.split("|")
    table = read(header + down(row))
    assert_array_equal(table.recording.readings, READINGS)
    assert "{t}" not in row or table.time.spacing == 600


@pytest.mark.parametrize("time", ["{}", "{} s"])
def test_prefixes_are_converted_and_other_units_refused(read, time):
    text = "t,load\n" + "".join(
        f"{time.format(n)},{cell}\n" for n, cell in enumerate(["950 W", "1.01 kW", "9e5 mW"] * 4)
    )
    table = read(text)
    assert table.recording.readings[:3, 0].tolist() == [950, 1010, 900]
    assert any("'W'" in note for note in table.notes)
    with pytest.raises(InputError, match=r"line 3.*'1\.01 hp' is not a number"):
        read(text.replace("kW", "hp", 1), columns=["load"])


FLAGS = {
    "MDV": ("1", "0"),
    "EVID": ("4", "0"),
    "is_valid": ("False", "True"),
    "Excluded": ("yes", ""),
    "Quality": ("Bad (comms)", "Good"),
}


@pytest.mark.parametrize("name", FLAGS)
def test_a_flag_marks_a_row_as_no_reading(read, name):
    marked = STEPS % 5 == 1
    frame = pd.DataFrame({"t": STEPS, "a": A, "b": B, name: np.where(marked, *FLAGS[name])})
    expected = np.where(marked[:, None], np.nan, READINGS)
    long = frame.melt(["t", name], var_name="sensor")
    for data in (frame, frame.to_csv(index=False), long.to_csv(index=False)):
        for keys in ({}, {"columns": ["a", "b"], "time": "t"}):
            assert_array_equal(read(data, **keys).recording.readings, expected)
    reader = RowReader(ObservationsSection(), Driving(), read(frame).expected())
    assert_array_equal([reader.read(row).readings for row in frame.to_dict("records")], expected)


def test_a_flag_may_be_for_one_sensor_and_is_none_if_it_is_asked_for(read):
    frame = pd.DataFrame({"a": A, "a_valid": STEPS % 2, "b": B, "missing": B})
    table = read(frame)
    assert table.sensor_names == ("a", "b", "missing")
    assert np.isnan(table.recording.readings).sum(axis=0).tolist() == [ROWS / 2, 0, 0]
    assert not np.isnan(read(frame, columns=["a", "a_valid"]).recording.readings).any()
    assert not np.isnan(read(frame, Driving({"u": "a_valid"})).recording.readings).any()


@pytest.mark.parametrize(
    "between", ["\n", "# run\n", "Step Information: R=1K\n", "t,a,b\n", ",,\n"]
)
@pytest.mark.parametrize("keys", [{}, {"columns": ["a", "b"]}])
def test_blocks_that_start_the_time_again_are_recordings(read, between, keys):
    blocks = [down("{t},{a},{b}", STEPS[:count]) for count in (ROWS, 20, 30)]
    table = read("t,a,b\n" + between.join(blocks), **keys)
    assert table.recording.starts == (0, ROWS, ROWS + 20)
    assert_array_equal(table.recording.readings[-30:], READINGS[:30])


def test_exports_that_overlap_are_no_blocks(read):
    blocks = [down("{t},{a},{b}", rows) for rows in (STEPS[:30], STEPS[25:])]
    with pytest.raises(InputError, match="out of order"):
        read("t,a,b\n" + "\n".join(blocks))


@pytest.mark.parametrize("cell", ["\t{}", "{}\t", '"\t{}"'])
def test_a_tab_at_the_edge_of_a_cell_separates_nothing(read, cell):
    table = read(
        "n,when,a,b\n" + down("{n}," + cell.format("03/17/2025 09:00:{n:02}") + ",{a},{b}")
    )
    assert table.time.spacing == 1
    assert_array_equal(table.recording.readings, READINGS)


def test_uneven_times_are_blamed_on_the_clock_and_not_on_one_that_starts_again(read):
    times = np.cumsum(np.where(STEPS % 10, 0.1, 0.13))
    with pytest.raises(InputError, match=r"'time/s'.*uneven.*time_scale"):
        read(pd.DataFrame({"time/s": times, "E/V": A, "step time/s": times % 2}))


def test_a_mistyped_last_time_is_named(read):
    for driving in (Driving(), Driving(step=600, any_interval=True)):
        with pytest.raises(InputError, match="line 50, column 't'"):
            read("t,a,b\n" + down("{t},{a},{b}") + "288000000,1,2\n", driving)


def workbook(path, header, rows):
    book = openpyxl.Workbook()
    for row in (header, *rows):
        book.active.append(row)
    book.save(path)
    return path


def test_true_and_false_are_numbers(read, tmp_path):
    cells = [True, False, None, True, False, False] * 8
    frame = pd.DataFrame({"a": A, "on": cells})
    sources = [frame, frame.astype({"on": "boolean"})]
    sources.append(workbook(tmp_path / "a.xlsx", ["a", "on"], frame.to_numpy().tolist()))
    for data in sources:
        assert_array_equal(read(data).recording.readings[:, 1], np.array(cells, float))
    table = read(frame.to_csv(index=False), columns=["on"])
    assert_array_equal(table.recording.readings[:, 0], np.array(cells, float))


@pytest.mark.parametrize("start", [datetime(2025, 3, 17, 9), timedelta(hours=2)])
def test_a_workbook_keeps_parts_of_a_millisecond(read, tmp_path, start):
    rows = [[start + timedelta(microseconds=400 * n), a] for n, a in enumerate(A.tolist())]
    table = read(workbook(tmp_path / "a.xlsx", ["Time", "a"], rows))
    assert len(table.recording) == ROWS
    assert_allclose(table.time.spacing, 4e-4, rtol=0.01)


def test_months_survive_parquet_in_another_process(tmp_path):
    pytest.importorskip("pyarrow")
    months = pd.period_range("2020-01", periods=ROWS + 6, freq="M").delete(range(10, 16))
    pd.DataFrame({"a": A}, months).to_parquet(tmp_path / "a.parquet")
    program = (
        f"import sys; sys.path = {sys.path}; from obslearn.tables.loading import *; "
        "print(len(place_tables('a.parquet', ObservationsSection()).recording))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert int(printed) == ROWS + 6


@pytest.mark.parametrize("kind", ["duration[s]", "duration[ns]", "timestamp[s]"])
def test_times_in_arrow_types_go_on_ahead(read, kind):
    pytest.importorskip("pyarrow")
    times = pd.Series(STEPS, dtype="int64[pyarrow]").astype(f"{kind}[pyarrow]")
    given = read(pd.DataFrame({"t": times, "a": A}), ahead=2).time.given
    assert given[-1] - given[0] == (ROWS + 1) * (given[1] - given[0])


def test_columns_say_in_which_order_an_array_holds_the_sensors(read):
    expected = read(READINGS, columns=["left", "right"]).expected()
    table = read(READINGS[:, ::-1], expected=expected, columns=["right", "left"])
    assert_array_equal(table.recording.readings, READINGS)
    reader = RowReader(ObservationsSection(columns=["right", "left"]), Driving(), expected)
    assert_array_equal(reader.read(READINGS[0, ::-1]).readings, READINGS[0])


def test_a_late_row_does_not_set_the_clock_back():
    reader = RowReader(ObservationsSection(time="t"), Driving(), Expected(("a",), True, 1.0, False))
    position, counts = Position(), []
    for time in (20, 21, 2, 22, 23, 26):
        steps, position = reader.steps_to(reader.read({"t": time, "a": 1}), position)
        counts.append(len(steps))
    assert counts == [1, 1, 1, 1, 1, 3]


def test_a_turned_table_has_no_total_and_no_label_in_place_of_a_reading(read):
    text = across("t", 600 * STEPS) + sensors() + across("Total", A + B)
    assert read(text).sensor_names == ("a", "b")
    assert read(text, columns=["total"]).sensor_names == ("Total",)
    for cell in ("", "n/a", "about 0"):
        with pytest.raises(InputError, match="column 2, line 't'"):
            read(text.replace("t,0,", f"t,{cell},"))
    assert_array_equal(read(across("", 600 * STEPS) + sensors("", "")).recording.readings, READINGS)


def test_a_long_tables_sensor_is_one_in_any_spelling(read):
    text = "t,sensor,value\n" + down("{t},Höhe,{a}\n{t},load,{b}")
    for spelling in ("HÖHE", "Ho\N{COMBINING DIAERESIS}he"):
        table = read(text.replace("Höhe", spelling, 3))
        assert table.sensor_names == ("Höhe", "load")
        assert_array_equal(table.recording.readings, READINGS)
    assert read(text.replace("load", "HÖHE")).sensor_names == ("Höhe", "HÖHE")
    assert any("misspelt: 'lod'" in note for note in read(text.replace("load", "lod", 1)).notes)


def test_a_first_column_that_rises_in_stairs_is_noted(read):
    assert "'T' for readings" in read(pd.DataFrame({"T": STEPS // 3, "a": A})).notes[-1]


def test_one_short_line_does_not_make_a_flag_a_unit(read):
    table = read("t a flag\n" + down("{t} {a} A") + "28800 A\n")
    assert_array_equal(table.recording.readings[:ROWS, 0], A)


@pytest.mark.parametrize("second", ["{t},b,{b} %", "{t}.5,b,{b} °C", "{t},b,{b}"])
def test_a_long_table_may_have_units_in_its_cells(read, second):
    table = read("t,sensor,value\n" + down("{t},a,{a} °C\n" + second))
    assert table.sensor_names == ("a", "b")
    assert_array_equal(table.recording.readings, READINGS)


def test_the_time_of_short_recordings_is_no_sensor(read):
    block = down("{t},{a}", STEPS[:4])
    table = read("t,a\n" + "\n".join([block] * 8))
    assert (table.sensor_names, table.recording.starts) == (("a",), tuple(range(0, 32, 4)))
    with pytest.raises(InputError, match=r"line 6.*out of order"):
        read("t,a\n" + block * 8)
