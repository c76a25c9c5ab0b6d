"""Every ordinary form of a table gives the numbers of the clean one, or names what is wrong."""

import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from obslearn import InputError
from obslearn.support import limits
from obslearn.tables.loading import place_tables
from obslearn.tables.options import ObservationsSection

CLEAN = "t,a,p\n0.5,1.5,101325.25\n1,-2.25,\n1.5,0.001,99000\n2.5,7,100100.5\n"
VALUES = [[1.5, 101325.25], [-2.25, np.nan], [0.001, 99000], [np.nan, np.nan], [7, 100100.5]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",\n", ",NaN\n").replace(",", "   ")


@pytest.fixture
def read(tmp_path):
    def read(content, **section):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return place_tables(path, ObservationsSection(**section))

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


CELLS = [
    ["t", "a", "p"],
    [0.5, 1.5, 101325.25],
    [1, -2.25],
    [1.5, 0.001, 99000],
    [2.5, 7, 100100.5],
]
FORMS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": SPACED,
    "tabs and spaces": SPACED.replace("   ", "\t", 5),
    "space after comma": CLEAN.replace(",", ", "),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": SPACED.replace(".", ","),
    "decimal commas in quotes": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands commas": CLEAN.replace("101325.25", '"101,325.25"').replace("99000", '"99,000"'),
    "thousands points": EUROPEAN.replace("101325", "101.325").replace("99000", "99.000"),
    "thousands spaces": EUROPEAN.replace("101325", "101\xa0325"),
    "declared separator": "sep=;\n" + EUROPEAN,
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "title": "Run 4, on the bench, 2024\n\n" + CLEAN,
    "padded title": "Run 4,,\n,,\n" + CLEAN,
    "export details": "Rate,100\nDate,2024-01-05\nGains,2,3\n6000\n" + CLEAN,
    "comments": '# 12" pipe, left\n% second\n' + CLEAN.replace("\n1.5", "\n# restart, 1\n1.5"),
    "commented header": "# " + SPACED,
    "commented header with commas": "# made by savetxt\n# " + CLEAN,
    "units row": CLEAN.replace("p\n", "p\ns,V,Pa\n"),
    "units row of dashes": CLEAN.replace("p\n", "p\n-,-,-\n"),
    "group names": "clock,sensors,sensors\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n") + ",,\n,,\n",
    "row of separators": CLEAN.replace("\n1.5", "\n,,\n1.5"),
    "NA": CLEAN.replace(",\n", ",NA\n"),
    "#N/A": CLEAN.replace(",\n", ",#N/A\n"),
    "other spellings": CLEAN.replace("0.001", "1.0D-3").replace("-2", "\N{MINUS SIGN}2"),
    "Windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": ("Messung bei 20 °C\n" + EUROPEAN).encode("cp1252"),
    "pandas index": pd.read_csv(io.StringIO(CLEAN)).to_csv(),
    "R row names": '"t" "a" "p"\n"1" 0.5 1.5 101325.25\n"2" 1 -2.25 NA\n"3" 1.5 0.001 99000\n'
    '"4" 2.5 7 100100.5\n',
    "column of remarks": CLEAN.replace("\n", ",all is well\n").replace("all is well", "note", 1),
    "workbook": workbook(Data=CELLS),
    "workbook with margins": workbook(
        Cover=[["About"]], Data=[["Title"], [], *([None, *row] for row in CELLS)]
    ),
}


@pytest.mark.parametrize("time", [None, "t"])
@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_give_the_clean_numbers(read, form, time):
    placed = read(FORMS[form], time=time)
    np.testing.assert_array_equal(placed.recording.readings, VALUES)
    assert placed.sensor_names == ("a", "p")
    assert placed.time.cells.tolist() == [0.5, 1, 1.5, 2.5]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    values=arrays(
        float,
        st.tuples(st.integers(2, 6), st.integers(2, 4)),
        elements=st.floats(-1e6, 1e6) | st.just(np.nan),
    ),
    style=st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), (" ", ".")]),
    header=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_pandas_writes_is_read_back(tmp_path_factory, values, style, header, encoding):
    values[-1] = 0.25
    path = tmp_path_factory.getbasetemp() / "written.csv"
    frame = pd.DataFrame(values).add_prefix("sensor")
    separator, decimal = style
    frame.to_csv(
        path,
        sep=separator,
        decimal=decimal,
        header=header,
        index=False,
        encoding=encoding,
        na_rep="NA",
    )
    np.testing.assert_array_equal(
        place_tables(path, ObservationsSection()).recording.readings, values
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1174,1226\n1175,1220\n", [[1174, 1226], [1175, 1220]]),
        ("100 200 300\n400 500 100\n", [[100, 200, 300], [400, 500, 100]]),
        ("a\n1.5\nNaN\n2\n", [[1.5], [np.nan], [2]]),
        ('a\n1.5\n""\n2\n', [[1.5], [np.nan], [2]]),
        ("\n\n\n1.5\n2\n\n", [[1.5], [2]]),
        ("a\n1,5\n-0,25\n3\n", [[1.5], [-0.25], [3]]),
        ("a,b\n-0,5\n1,07\n", [[0, 5], [1, 7]]),
        ("a;b\n20,125;21,250\n20,375;21,500\n", [[20.125, 21.25], [20.375, 21.5]]),
        ("0,1\n0.5,1.5\n2.5,3\n", [[0.5, 1.5], [2.5, 3]]),
        (",0,1\n0,0.5,1.5\n1,2.5,3\n", [[0.5, 1.5], [2.5, 3]]),
        ("0,1\n5,1\n", [[0, 1], [5, 1]]),
        ("time,450,550\n0.1,2.5,3\n0.2,1.5,4\n", [[2.5, 3], [1.5, 4]]),
        ("a,b\n,\n1,\n,\n3,4\n,\n", [[np.nan] * 2, [1, np.nan], [np.nan] * 2, [3, 4]]),
        ("nan,nan\n,2.5\n3,4\n", [[np.nan] * 2, [np.nan, 2.5], [3, 4]]),
        ("a,b\n#N/A,2\n3,inf\n", [[np.nan, 2], [3, np.nan]]),
        ("T,p\n20.1,3\n20.4,2\n21,5\n", [[20.1, 3], [20.4, 2], [21, 5]]),
        ("a [V] b [Pa]\n1.5 2\n3 4\n", [[1.5, 2], [3, 4]]),
        ('"Flow\n(l/s)",b\n1.5,2\n', [[1.5, 2]]),
    ],
)
def test_tables_that_are_easy_to_misread(read, content, expected):
    np.testing.assert_array_equal(read(content).recording.readings, expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no row of numbers"),
        ("a,b\n1,2\n3,oops\n4,5\n", r"line 3, column 'b': 'oops' is not a number"),
        ("a,b\nabout 1.5,2\n3,4\n4,5\n", r"line 2, column 'a'"),
        ("a,b\n1.5,2\nrestart,restart\n3,4\n5,6\n", "line 3"),
        ("a,b\n1.5 V,2\n3,4\n", r"line 2, column 'a': '1.5 V'"),
        ("a,b\n1_0,2\n3,4\n", "'1_0' is not a number"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n9,1,2\n", "line 3: 2 cells where the other rows have 3"),
        ("a,b,c\n4,5\n6,7,8\n9,1,2\n", "line 2: 2 cells"),
        ("a,b\n1,2,3\n6,7\n9,1\n", "line 2: 3 cells"),
        ("a,b,c\n1.5,2\n3,4\n", "the header has 3 names, but the rows have 2"),
        ("a,b\n1,5,2,25\n3,5,4,75\n", "decimal commas"),
        ("1,5,2,05\n3,04,4,75\n", "decimal commas"),
        ("a\n1,5\n2,25\n", "decimal commas"),
        ("a;b\n1,5;2\n2.5;3\n", r"line 3, column 'a': '2.5' does not have the decimal mark"),
        ("a\tb\n1,234\t2\n987\t3\n", "'1,234' may have decimals or thousands"),
        ("a;b\n1.234;2\n987;3\n", "'1.234' may have decimals or thousands"),
        ("a\n1\n\n5\n2\n", "line 3: in a table of one column"),
        ("450,550,650\n" + "1.5,2.5,3.5\n" * 12, "line 1: these whole numbers may be names"),
        ("a,a\n1,2\n", "several columns named 'a'"),
        ('a,b\n"1,2\n' + "3,4\n" * 20, "line 2: a quotation mark is never closed"),
        (",".join(["1"] * 100_002), "more than 100,000 columns"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), r"old \.xls"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"\x93NUMPY\x01", "damaged"),
        (FORMS["workbook"][:900], "cannot be read as an .xlsx"),
        (workbook(One=CELLS, Two=CELLS), "observations.sheet"),
        (workbook(Data=[["a", "b"], [1, "=A2*2"]]), "cell B2: the formula has never been"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(content)


def test_settings_settle_what_is_ambiguous(read):
    assert read("a\tb\n1,234\t2\n987\t3\n", decimal=",").recording.readings[0, 0] == 1.234
    assert read("a\tb\n1,234\t2\n987\t3\n", decimal=".").recording.readings[0, 0] == 1234
    assert read("450,550\n1.5,2\n", columns=["550"]).recording.readings.tolist() == [[2]]
    assert read("a\n1,5\n2,25\n", decimal=",").recording.readings.tolist() == [[1.5], [2.25]]
    assert read(workbook(One=CELLS, Two=[["b"], [3]]), sheet="Two").sensor_names == ("b",)
    np.testing.assert_array_equal(
        read("a\n-999\n2\n", missing=-999).recording.readings, [[np.nan], [2]]
    )


def test_a_decimal_mark_that_first_shows_late_is_read(read):
    values = read("a;b\n" + "1;2\n3;1\n" * 30_000 + "1,5;2\n").recording.readings
    assert values.shape == (60_001, 2)
    assert values[-1, 0] == 1.5


@pytest.mark.parametrize(
    ("name", "page"), [("Höhe", "cp1252"), ("Давление", "cp1251"), ("温度", "gbk")]
)
def test_the_names_asked_for_decide_the_code_page(read, name, page):
    placed = read(f"b;{name}\n1;2,5\n".encode(page), columns=[name])
    assert (placed.sensor_names, placed.recording.readings.tolist()) == ((name,), [[2.5]])


def test_columns_are_chosen_by_name_or_position(read):
    assert read(CLEAN, columns=["P", 2], time=1).sensor_names == ("p", "a")
    np.testing.assert_array_equal(read(CLEAN.partition("\n")[2], time=1).recording.readings, VALUES)
    for section, message in [
        ({"columns": ["pp"]}, "no column 'pp'.*Did you mean 'p'"),
        ({"columns": [4]}, "no column 4"),
        ({"columns": ["a", 2]}, "more than once"),
        ({"columns": ["t"], "time": "t"}, "both the time and a sensor"),
    ]:
        with pytest.raises(InputError, match=message):
            read(CLEAN, **section)
    with pytest.raises(InputError, match="has no header"):
        read("1,2\n3,4\n", columns=["a"])


def test_npy_files_are_read_and_never_unpickled(tmp_path):
    np.save(path := tmp_path / "table.npy", np.array(VALUES))
    np.testing.assert_array_equal(
        place_tables(path, ObservationsSection()).recording.readings, VALUES
    )
    np.save(path, np.array([{}, {}]))
    with pytest.raises(InputError, match="no array of numbers"):
        place_tables(path, ObservationsSection())


def test_a_table_beyond_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="more than 3 rows"):
        read(CLEAN)


def timed(times):
    return "when;a\n" + "".join(f"{time};{row % 3}\n" for row, time in enumerate(times))


STEPS = [0, 1, 2, 3, 6, 7, 8, 9]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%d %H:%M:%S,%f",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M %p",
        "%d/%m/%y %H:%M",
        "%d-%b-%Y %H:%M:%S",
        "%b %d, %Y %H:%M",
        "%a %b %d %H:%M:%S %Y",
        "%Y%m%d%H%M",
        "%H:%M:%S",
        "%H:%M",
        "%I:%M:%S %p",
    ],
)
def test_dates_across_midnight_with_skipped_rows(read, form):
    dates = [datetime(2024, 2, 1, 22) + step * timedelta(minutes=30) for step in STEPS]
    placed = read(timed(date.strftime(form) for date in dates), time="when")
    assert (placed.steps.tolist(), placed.time.spacing) == (STEPS, 1800)


@pytest.mark.parametrize(
    ("times", "steps"),
    [
        ([f"{step / 30:.2f}" for step in range(60) if step != 7], [*range(7), *range(8, 60)]),
        (np.arange(50) + 0.01 * np.sin(np.arange(50)), list(range(50))),
        ([1.7e9 + 0.01 * step for step in STEPS], STEPS),
        ([0, 2, 4, 5, 6, 8, 10, 11], [0, 2, 4, 5, 6, 8, 10, 11]),
        ([20240130, 20240131, 20240201, 20240203], [0, 1, 2, 4]),
        (["2023-11-30", "2023-12-31", "2024-01-31", "2024-03-31"], [0, 1, 2, 4]),
        (["2023-11", "2023-12", "2024-02"], [0, 1, 3]),
        (["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00", "2024-03-31T04:00+02:00"], [0, 1, 2]),
        (["00:59.5", "01:00.0", "01:01.0"], [0, 1, 3]),
    ],
)
def test_regular_times(read, times, steps):
    assert read(timed(times), time="when").steps.tolist() == steps


def test_a_date_and_a_time_of_day_in_two_columns_are_one_time(read):
    for separator in "; ":
        text = "Date;Time;a\n31.01.2024;23:00;1\n01.02.2024;00:00;2\n01.02.2024;02:00;3\n"
        placed = read(text.replace(";", separator))
        assert (placed.steps.tolist(), placed.sensor_names) == ([0, 1, 3], ("a",))
    moments = [datetime(2024, 1, 31, 23) + timedelta(hours=step) for step in (0, 1, 3)]
    rows = [[moment.date(), moment.time(), 1.5] for moment in moments]
    assert read(workbook(Data=[["Date", "Time", "a"], *rows])).steps.tolist() == [0, 1, 3]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, 1, 3, 2, 4], "line 5.*out of order"),
        ([*range(20), 19.5, *range(20, 40)], "line 22.*uneven"),
        ([0, 1, 2, 2.5, 3, 4, 5, 6], "line 5.*uneven"),
        ([0, 3, 6, 10, 12, 15, 18], "line 5.*uneven"),
        ([*range(20), *np.arange(20.3, 40)], "line 22.*uneven"),
        ([0, 1, 2, 1e9], "line 5.*limit"),
        ([0, 1, "", 3], "line 4.*missing"),
        (["2024-01-01", "2024-01-02", "2024-13-45"], "line 4.*unreadable"),
        (["2024-01-02", "2024-01-02", "2024-01-02"], "line 3.*repeated"),
    ],
)
def test_irregular_times_name_the_row(read, times, message):
    with pytest.raises(InputError, match=message):
        read(timed(times), time="when")


def test_a_time_that_runs_backwards_does_not_pass_for_a_sensor(read):
    placed = read(timed(range(20, 0, -1)).replace("when", "t"))
    assert (placed.sensor_names, placed.steps.tolist()) == (("a",), list(range(19, -1, -1)))


def test_frames_keep_their_time():
    dates = pd.Timestamp("2024-01-01", tz="Europe/Paris") + pd.to_timedelta([0, 1, 3], "h")
    frame = pd.DataFrame({"a": pd.array([1, None, 3], "Int64"), "b": ["1.5", None, "2"]}, dates)
    expected = [[1, 1.5], [np.nan, np.nan], [np.nan, np.nan], [3, 2]]
    for table in (frame, frame.reset_index(names="when"), frame.tz_localize(None)):
        np.testing.assert_array_equal(
            place_tables(table, ObservationsSection()).recording.readings, expected
        )
