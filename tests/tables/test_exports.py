"""The forms that instruments write give the readings that went into them, with a note."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from obslearn import InputError
from obslearn.tables.loading import place_tables
from obslearn.tables.options import Driving, ObservationsSection

ROWS = 120
READINGS = np.random.default_rng(0).normal([20, 5], 1, (ROWS, 2)).round(2)
START = datetime(2024, 1, 31, 20)


def lines(form, rows=range(ROWS), minutes=10):
    """`n` is the row from 0, `d` its date, `t` its time in seconds, `a` and `b` its readings."""
    return "".join(
        form.format(
            n=n,
            d=START + timedelta(minutes=minutes * n),
            t=n / 30,
            ms=1200 + 500 * n + (7 * n * n) % 3,
            second=n // 2,
            whole=1700000000 + n // 4,
            part=n % 4 * 250_000_000,
            a=READINGS[n, 0],
            b=READINGS[n, 1],
        )
        + "\n"
        for n in rows
    )


def interrupted(form, between):
    return lines(form, range(50)) + between + lines(form, range(50, ROWS))


@pytest.fixture
def read(tmp_path):
    def read(text, driving=Driving(), **section):  # noqa: B008
        (tmp_path / "log.txt").write_text(text, encoding="utf-8")
        return place_tables(tmp_path / "log.txt", ObservationsSection(**section), driving)

    return read


BLOCKS = "Rig\t\nSeparator\tTab\n***End***\t\n\t\n"
SEGMENT = "Channels\t2\t\t\nUnit\tV\tN\t\nX0\t0.0\t0.0\t\nDelta_X\t0.01\t0.01\t\n***End***\t\t\t\n"
SEGMENT += "X_Value\ta\tb\tComment\n"
FLUX = (
    "#group,false,false,true,false,false,true,true\n,result,table,_start,_time,_value,_field,host\n"
)
SETTINGS = ["Record Length,120", "Sample Interval,0.033", "Source,CH1", "Units,V"] + [","] * (
    ROWS - 4
)

# The text, the name of the time, and words from a note.
EXPORTS = {
    "names, units and methods under a title as wide": (
        '"TOA5","Site","CR6","10"\n"TIMESTAMP","RECORD","a","b"\n"TS","RN","Volts","C"\n'
        '"","","Min","Smp"\n' + lines('"{d}",{n},{a},{b}'),
        "TIMESTAMP",
        "but for the names on line 2",
    ),
    "a line of widths, a station and flags": (
        "# gauge\nagency\tsite_no\tdatetime\ttz_cd\ta\ta_cd\tb\n5s\t15s\t20d\t6s\t14n\t10s\t14n\n"
        + lines("XY\t00123\t{d:%Y-%m-%d %H:%M}\tEST\t{a}\tA\t{b}"),
        "datetime",
        "'site_no'",
    ),
    "events in columns of their own": (
        '"Title: pond"\n"#","Date Time, GMT+01:00","a","b","Button","Stopped"\n'
        + interrupted("{n},{d:%m/%d/%y %I:%M:%S %p},{a},{b},,", "50,02/01/24 04:10:41 AM,,,Yes,\n"),
        "Date Time, GMT+01:00",
        "on line 53: 'Yes'",
    ),
    "an event in a sensor's column": (
        "time,a,b\n" + interrupted("{d},{a},{b}", "2024-02-01 04:13:00,door opened,\n"),
        "time",
        "'door opened'",
    ),
    "an event in a short row": (
        "time,a,b\n" + interrupted("{d},{a},{b}", "2024-02-01 04:13:00,battery low\n"),
        "time",
        "battery low",
    ),
    "a bare time between the rows": (
        "time,a,b\n" + interrupted("{d},{a},{b}", "2024-02-01 04:13:00,,\n"),
        "time",
        "a time and no reading, on line 52",
    ),
    "blocks of details, and a column that the rows omit": (
        BLOCKS + SEGMENT + lines("{t:.4f}\t{a}\t{b}"),
        "X_Value",
        "'Comment'",
    ),
    "an empty clock, in two segments": (
        BLOCKS + SEGMENT + interrupted("\t{a}\t{b}", "\t\n" + SEGMENT),
        "X_Value",
        "steps of 0.01",
    ),
    "a clock before each sensor": (
        "X_Value\ta\tX_Value\tb\n" + lines("{t:.6f}\t{a}\t{t:.6f}\t{b}"),
        "X_Value",
        "clocks or counters",
    ),
    "settings in the header's last columns": (
        "X,a,b,Start,Increment,\nSequence,Volt,Volt,-1e-3,2e-6\n" + lines("{n},{a},{b},"),
        "X",
        "'Start', 'Increment'",
    ),
    "a date in five columns": (
        "#YY  MM DD hh mm  a  b\n#yr  mo dy hr mn  degC  m/s\n"
        + lines("{d:%Y %m %d %H %M} {a} {b}"),
        "YY MM DD hh mm",
        "as the time",
    ),
    "a day of the year": (
        "Year,DOY,HHMM,a,b\n" + lines("{d:%Y,%j,%H%M},{a},{b}"),
        "Year DOY HHMM",
        "as the time",
    ),
    "a date as a number": (
        "YYYYMMDD,HH,MI,a,b\n" + lines("{d:%Y%m%d,%H,%M},{a},{b}"),
        "YYYYMMDD HH MI",
        "as the time",
    ),
    "a date, an hour and a minute": (
        "Datum;Stunde;Minute;a;b\n" + lines("{d:%d.%m.%Y;%H;%M};{a};{b}"),
        "Datum Stunde Minute",
        "as the time",
    ),
    "seconds and nanoseconds": (
        "stamp.secs,stamp.nsecs,a,b\n"
        + lines("{whole},{part},{a},{b}"),
        "stamp.secs stamp.nsecs",
        "as the time",
    ),
    "a jittery clock without a clock's name": ("tk,a,b\n" + lines("{ms},{a},{b}"), "tk", "sensor"),
    "a counter before a jittery clock": ("n,tk,a,b\n" + lines("{n},{ms},{a},{b}"), "tk", "'n'"),
    "a rounded clock in the last column": ("a,b,pts\n" + lines("{a},{b},{t:.3f}"), "pts", "sensor"),
    "a rounded clock beside the time": (
        "t,a,b,pts\n" + lines("{t},{a},{b},{t:.3f}"),
        "t",
        "clocks or counters: 'pts'",
    ),
    "one clock in two units": (
        "Time (s),a,Time (ms),b\n" + lines("{n},{a},{n}000,{b}"),
        "Time (s)",
        "clocks or counters: 'Time (ms)'",
    ),
    "a cycler's clocks and counters": (
        "Data_Point,Test_Time(s),Date_Time,Step_Time(s),Step_Index,a,b\n"
        + lines("{n},{ms},{d},{ms},1,{a},{b}"),
        "Date_Time",
        "'Test_Time(s)', 'Step_Time(s)', 'Step_Index'",
    ),
    "a banner, a message and an unfinished line": (
        "ets Jun 8 2016\nBaud: 9600\nmillis,a,b\n"
        + interrupted("{ms},{a},{b}", "Sensor not ready, retry 1\n")
        + "61200,2",
        "millis",
        "1 unfinished line",
    ),
    "zero bytes": (
        "t\ta\tb\n\0s\tmV\tmV\n\0" + interrupted("{n}\t{a}\t{b}", "\0" * 512),
        "t",
        "514 NUL bytes",
    ),
    "a terminal's stamps": (
        "20:00:00.000 -> a,b\n" + lines("{d:%H:%M:%S}.013 -> {a},{b}"),
        "time stamp",
        "as the time",
    ),
    "labels": ("Baud: 9600\n" + lines("millis:{ms},a:{a},b:{b}"), "millis", "Baud"),
    "labels, a line each": (lines("[{d}] a = {a} *C\n[{d}] b = {b} hPa"), "time stamp", ""),
    "lines of JSON": (lines('{{"time": "{d}", "a": {a}, "b": {b}}}'), "time", "as the time"),
    "a repeated header": ("t,a,b\n" + interrupted("{n},{a},{b}", "t,a,b\n"), "t", "repeated"),
    "a footer": (
        "t,a,b\n" + lines("{n},{a},{b}") + "\nMean,20.1,5.2\nMax,22,7\nEnd of data\n",
        "t",
        "2 rows of",
    ),
    "details in a table of their own": (
        "Rate,Bits,Gain\n100,16,2\nt,a,b\n" + lines("{n},{a},{b}"),
        "t",
        "names on line 3",
    ),
    "a sensor after the other": (
        "entity_id,state,last_changed\n" + lines("a,{a},{d}Z") + lines("b,{b},{d}.002Z"),
        "last_changed",
        "share a row",
    ),
    "a row for each sensor in turn": (
        "Zeit;Fühler;Messung\n" + lines("{n};a;{a}\n{n};b;{b}").replace(".", ","),
        "Zeit",
        "observations.recording",
    ),
    "an annotated long table": (
        FLUX + lines(",,0,2024-01-01T00:00:00Z,{d},{a},a,x") + "\n" + FLUX
        + lines(",,1,2024-01-01T00:00:00Z,{d},{b},b,x"),
        "_time",
        "Left out 'result', 'table', '_start', 'host'",
    ),
    "decimal commas under a quoted header": (
        '"Time (s)";"a";"b"\n' + lines("{t:.6E};{a:.4E};{b:.4E}").replace(".", ","),
        "Time (s)",
        "as the time",
    ),
    "a month's name between commas": ("time,a,b\n" + lines("{d:%d-%b-%Y %X},{a},{b}"), "time", ""),
    "a short year first": ("time,a,b\n" + lines("{d:%y-%m-%d %H:%M},{a},{b}"), "time", ""),
}  # fmt: skip


@pytest.mark.parametrize("form", EXPORTS)
def test_exports_give_their_readings(read, form):
    text, time, note = EXPORTS[form]
    table = read(text)
    assert (table.sensor_names, table.time.name) == (("a", "b"), time)
    np.testing.assert_array_equal(table.recording.readings, READINGS)
    assert note in "\n".join(table.notes)


@pytest.mark.parametrize(
    "text",
    [
        lines("{d:%Y %m %d %H %M} 0 {a} {b}"),
        lines("{d:%Y,%j,%H%M},{a},{b}"),
        "2\t4.5\n" + lines("{ms}\t{a}\t{b}"),
        lines("12:00:{second:02}.000 -> {ms},{a},{b}"),
        "".join(f"{own},," + lines("{t:.5f},{a},{b},", [n]) for n, own in enumerate(SETTINGS)),
    ],
    ids=["date in six columns", "day of year", "cut first line", "rough stamps", "settings beside"],
)  # fmt: skip
def test_exports_without_a_header(read, text):
    table = read(text)
    assert table.time
    np.testing.assert_array_equal(table.recording.readings, READINGS)


def test_names_that_come_twice_take_on_their_groups_title(read):
    table = read(",mass_A,,mass_B,\nt,x,y,x,y\n" + lines("{t},{a},{b},{b},{a}"))
    assert table.sensor_names == ("mass_A x", "mass_A y", "mass_B x", "mass_B y")


@pytest.mark.parametrize("columns", [None, ["a", "b"]])
def test_the_newest_row_may_come_first(read, columns):
    rows = [n for n in range(ROWS) if not 30 <= n < 35][::-1]
    text = "#YY MM DD hh mm a b\n" + lines("{d:%Y %m %d %H %M} {a} {b}", rows)
    table = read(text, columns=columns)
    assert table.steps.tolist() == rows
    np.testing.assert_array_equal(table.per_row(table.recording.readings), READINGS[rows])
    assert "newest row" in "".join(table.notes)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("t,a,b,t,a,b", [1, 2]),
        ("Run 1: t,Run 1: a,Run 1: b,Latest: t,Latest: a,Latest: b", ["Run 1", "Latest"]),
        ("t Run #1,a Run #1,b Run #1,t Run #2,a Run #2,b Run #2", ["Run #1", "Run #2"]),
        ("cold,,,warm,,\nt,a,b,t,a,b", ["cold", "warm"]),
        ("t1,a1,b1,t2,a2,b2", [1, 2]),
    ],
)
def test_runs_side_by_side_are_recordings(read, header, labels):
    text = header + "\n" + lines("{t:.3f},{a},{b},{t:.3f},{b},{a}", range(70))
    table = read(text + lines("{t:.3f},{a},{b},,,", range(70, ROWS)))
    assert (table.sensor_names, table.recording.starts) == (("a", "b"), (0, ROWS))
    assert [label.name for label in table.labels] == labels
    np.testing.assert_array_equal(table.recording.readings, [*READINGS, *READINGS[:70, ::-1]])


@pytest.mark.parametrize(("header", "columns"), [("t,a,t,b", None), ("t1,a1,t2,a2", ["a1", "a2"])])
def test_sensors_with_a_clock_each_share_their_rows(read, header, columns):
    rows = (f"{n},{n % 3}," + (f"{2 * n},{n % 5}" if n < 10 else ",") for n in range(20))
    readings = read("\n".join([header, *rows]), columns=columns).recording.readings
    np.testing.assert_array_equal(readings[:, 0], np.arange(20) % 3)
    np.testing.assert_array_equal(readings[::2, 1], np.arange(10) % 5)
    assert np.isnan(readings[1::2, 1]).all()


def test_a_long_table_may_hold_inputs_switches_and_outages(read):
    text = "entity_id,state,last_changed\n" + lines("a,{a},{d}\npump,{b},{d}\ndoor,open,{d}")
    table = read(text.replace(f"a,{READINGS[0, 0]}", "a,unavailable", 1), Driving({"u": "pump"}))
    np.testing.assert_array_equal(table.recording.readings[:, 0], [np.nan, *READINGS[1:, 0]])
    np.testing.assert_array_equal(table.recording.inputs[:, 0], READINGS[:, 1])
    assert table.sensor_names == ("a",)


def test_a_column_that_may_name_runs_or_sensors_is_asked_about(read):
    text = "run,t,y\n" + lines("a,{n},{a}") + lines("b,{n},{b}")
    with pytest.raises(InputError, match=r"'run'.*observations\.recording.*observations\.columns"):
        read(text)
    assert read(text, recording="run").recording.starts == (0, ROWS)
    np.testing.assert_array_equal(read(text, columns=["a", "b"]).recording.readings, READINGS)


def test_several_columns_may_name_a_long_tables_sensors_or_hold_its_readings(read):
    rows = "{n},in,rh,{a}\n{n},in,temp,{b}\n{n},out,rh,{b}"
    assert read("t,room,field,value\n" + lines(rows)).sensor_names == ("in rh", "in temp", "out rh")
    table = read("t,sensor_id,a,b\n" + lines("{n},1,{a},{b}\n{n},2,{b},{a}"))
    assert table.sensor_names[1:3] == ("sensor_id 1 b", "sensor_id 2 a")
    np.testing.assert_array_equal(table.recording.readings[:, 2:], READINGS[:, ::-1])


def test_an_outage_with_a_remark_keeps_its_row(read):
    table = read("t,a,note\n" + lines("{n},{a},") + f"{ROWS},,offline\n")
    assert len(table.steps) == ROWS + 1


def test_a_column_of_states_does_not_make_a_table_long(read):
    text = (
        "t,name,value\n" + lines("{n},rest,{a}", range(50)) + lines("{n},load,{a}", range(50, 99))
    )
    assert read(text).sensor_names == ("value",)


@pytest.mark.parametrize(
    "rising",
    [
        20 + 60 * (1 - np.exp(-np.arange(ROWS) / 200)),
        np.cumsum(1 + 0.03 * np.sin(np.arange(ROWS) / 9)),
        np.cumsum(np.random.default_rng(1).poisson(6, ROWS) + 1.0),
        np.cumsum(np.random.default_rng(1).uniform(0.5, 1.5, ROWS)),
    ],
    ids=["heating curve", "charge", "total of counts", "total"],
)
@pytest.mark.parametrize("form", ["{1},{2}", "{2},{1}", "{0},{1},{2}"])
def test_a_sensor_that_merely_rises_stays_one(read, rising, form):
    rows = zip(["t", *range(ROWS)], ["q", *rising.round(4)], ["a", *READINGS[:, 0]], strict=True)
    assert sorted(read("\n".join(form.format(*row) for row in rows)).sensor_names) == ["a", "q"]


def test_a_ramp_that_passes_for_a_clock_is_named_and_can_be_claimed(read):
    text = "t,a,q\n" + lines("{n},{a},{n}.5")
    assert "'q'. To keep a sensor, list all in observations.columns." in read(text).notes[-1]
    assert read(text, columns=["a", "q"]).sensor_names == ("a", "q")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,a,b\n" + interrupted("{n},{a},{b}", "t,b,a\n"), "line 52.*header of another table"),
        ("a,b\n" + interrupted("{a},{b}", "lost,lost\n"), "line 52: 'lost'.*observations.missing"),
        ("t,a,b\n" + interrupted("{n},{a},{b}", "50,1\n"), "line 52: 2 cells"),
        ("t,sensor,value\n" + lines("{n},a,{a}\n{n},b,{b}") + "7,b,1\n", "another reading at the"),
        ("tk,a\n" + lines("{ms},{a}") + lines("{ms},{a}"), "out of order.*'tk' is no clock"),
        ("time,a\n" + lines("{whole},{a}"), "line 3.*repeated.*observations.columns"),
    ],
    ids=range(6),
)
def test_what_cannot_be_known_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
