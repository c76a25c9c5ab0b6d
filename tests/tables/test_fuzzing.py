"""Whatever our own parsers are given, they answer with a result or an InputError, and soon."""

import io
import random
import signal
import tracemalloc
import warnings
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

import numpy as np
import pytest
import scipy.io

from obslearn import InputError
from obslearn.problem.yaml_file import read_document
from obslearn.tables.columns.readings import Expected
from obslearn.tables.loading import place_tables
from obslearn.tables.options import Driving, ObservationsSection
from obslearn.tables.stream.row_reader import Position, RowReader

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer")

MOST_SECONDS = 20  # Of the processor: a guard against a hang, where an input takes milliseconds.
MOST_BYTES, BYTES_PER_CELL = 10**8, 100
ROWS = 45
# A header, and the form of a row.
SHAPES = [
    "t,a,b\n|{n},{a},{b}",
    "t;a;b\n|{n} s;{a} °C;<{n} mW",
    "|[{n}, {a}, {b}]",
    "|<{n},{a},{b}>",
    "t,a,MDV,a_quality\n|{n},{a},{odd},Bad",
    "t,sensor,value\n|{n},temp,{a}\n{n},load,{b}",
    "run,t,a\n|{odd},{n},{a}\n{odd},{n},{b}",
    "t1,x1,t2,x2\n|{n},{a},{n}.5,{b}",
    "t,x,t,y\n|{n},{a},{n}.5,{b}",
    "|{date:%H:%M:%S}.250 -> temp: {a}, rh={b}",
    '|{{"time": {n}, "a": {a}}}',
    "YY MM DD hh mm a\n|{date:%Y %m %d %H %M} {a}",
    "date,time,zone,a\n|{date:%d.%m.%Y,%H:%M},CET,{a}",
    "sec,nsec,a\n|1700000000,{n}000,{a}",
    "Delta_X,0.1\nX_Value,a\n|,{a}",
]
DATES = [
    "%Y-%m-%dT%H:%M:%S.%f+01:00",
    "%a %b %d %H:%M:%S UTC %Y",
    "%m/%d/%y %I:%M:%S %p",
    "%Y-%m-%d %H:%M Europe/Paris",
    "%Y%m%d%H%M",
    "%d %B %Y",
    "%Y-%m",
    "%H:%M:%S",
    "%dd %H:%M:%S",
    "%M:%S.%f",
]
PROBLEM = b"""\
dynamics: {tendency: "model.py:f", parameters: {k: 8/3, m: -1e-3}, dt: 0.1}
state: &state
  names: [x, NO]  # A remark.
  bounds: {x: [0, null]}
sensors:
  "*": *state
first_guess:
  - &row [1, 0.5]
  - *row
"""


@contextmanager
def bounded(seed):
    """The block adds the number of cells in its result to the list, since gaps take memory."""

    def stop(*_):
        pytest.fail(f"seed {seed} takes too long")

    cells, handler = [], signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)
    tracemalloc.start()
    try:
        with warnings.catch_warnings(action="error"), suppress(InputError):
            yield cells
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES + BYTES_PER_CELL * sum(cells)
    except Exception as error:
        error.add_note(f"seed {seed}")
        raise
    finally:
        tracemalloc.stop()
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)


def is_read(path, content, seed):
    """With some of the keys that change how a table is read."""
    draw = random.Random(seed)
    keys = draw.choice([{}, {}, {}, {"columns": ["a"]}, {"time": 1}, {"recording": 1}])
    driving = draw.choice([Driving(), Driving(), Driving(step=600.0, any_interval=True)])
    path.write_bytes(content)
    with bounded(seed) as cells:
        table = place_tables(path, ObservationsSection(**keys), driving, ahead=draw.choice([0, 2]))
        cells.append(table.recording.readings.size)
        assert not np.isinf(table.recording.readings).any()
        assert len(table.steps) == len(set(table.steps.tolist())) == len(table.row_numbers)
    return bool(cells)


def assert_both_happen(outcomes):
    assert 0.1 < np.mean(outcomes) < 0.95


def rows_of(form, step=timedelta(minutes=10)):
    start = datetime(2024, 10, 26, 22)
    return [
        form.format(n=n, odd=n % 2, a=f"{np.sin(n):.2f}", b=n * n % 7 / 4, date=start + n * step)
        for n in range(ROWS)
    ]


def text_of(seed):
    draw = random.Random(seed)
    header, form = draw.choice(SHAPES).split("|")
    text = header + "\n".join(rows_of(form)) + "\n"
    if draw.random() < 0.2:
        cells = [line.split(",") for line in text.splitlines()]
        text = "\n".join(map(",".join, zip(*cells, strict=False)))
    return (text * draw.choice([1, 1, 1, 2])).encode()


def dates_of(seed):
    draw = random.Random(seed)
    step = timedelta(seconds=draw.choice([0.25, 60, 1800, 86_400, 31 * 86_400]))
    return rows_of("{date:" + draw.choice(DATES) + "}", step)


def test_text(tmp_path, seeds, damaged):
    path = tmp_path / "log.txt"
    assert_both_happen([is_read(path, damaged(text_of(s), s), s) for s in seeds(40)])


def test_dates(tmp_path, seeds, damaged):
    def content(seed):
        cells = [date.encode() for date in dates_of(seed)[: 2 + seed % 9]]
        for row in range(len(cells)) if seed % 3 else [-1]:  # The same damage keeps their form.
            cells[row] = damaged(cells[row], seed)
        return b"when;a\n" + b"".join(b"%s;%d.5\n" % (c, n % 3) for n, c in enumerate(cells))

    assert_both_happen([is_read(tmp_path / "log.txt", content(s), s) for s in seeds(60)])


def test_rows_of_the_online_filter(seeds, damaged):
    outcomes = []
    for seed in seeds(100):
        driving = Driving(step=600.0, any_interval=True) if seed % 2 else Driving()
        expected = Expected(("a",), True, 1800.0, is_dated=seed % 5 > 0)
        reader, position = RowReader(ObservationsSection(time="t"), driving, expected), Position()
        times = dates_of(seed) if expected.is_dated else rows_of("{n}800")
        with bounded(seed) as cells:
            for number, time in enumerate(times[:4]):
                row = {"t": time, "a": "<1,5", "MDV": "0"}
                if number == seed % 4:
                    key = random.Random(seed).choice(list(row))
                    row[key] = damaged(row[key].encode(), seed).decode(errors="replace")
                steps, position = reader.steps_to(reader.read(row), position)
                cells.append(len(steps))
        outcomes.append(len(cells) == 4)
    assert_both_happen(outcomes)


@pytest.mark.parametrize("ending", ["mat", "v4.mat", "npy"])
def test_binary_files(tmp_path, seeds, ending):
    plain = {"t": np.arange(12.0), "a": np.sin(np.arange(12))}
    if ending == "npy":
        np.save(whole := io.BytesIO(), np.rec.fromarrays(plain.values(), names=list(plain)))
    elif ending == "v4.mat":
        scipy.io.savemat(whole := io.BytesIO(), plain, format="4")
    else:
        others = {"note": "x", "c": np.array([1, "b"], object), "s": scipy.sparse.eye(2).tocsc()}
        scipy.io.savemat(whole := io.BytesIO(), {"log": plain | others})
    outcomes = []
    for seed in seeds(80):
        draw, content = random.Random(seed), bytearray(whole.getvalue())
        for _ in range(draw.choice([1, 1, 2, 6])):
            new = draw.choice([draw.randrange(20), draw.randrange(256), 255])
            content[draw.randrange(len(content))] = new
        outcomes.append(is_read(tmp_path / f"log.{ending}", content, seed))
    assert_both_happen(outcomes)


def test_problem_files(tmp_path, seeds, damaged):
    outcomes = []
    for seed in seeds(100):
        (tmp_path / "problem.yaml").write_bytes(damaged(PROBLEM, seed))
        with bounded(seed) as cells:
            cells.append(len(read_document(tmp_path / "problem.yaml")[0]))
        outcomes.append(bool(cells))
    assert_both_happen(outcomes)


@pytest.mark.parametrize("piece", "9\t")
def test_a_long_run_of_one_character_takes_no_time_by_its_square(tmp_path, piece):
    (path := tmp_path / "file").write_text(f"a: 1{piece * 200_000}!\n")
    with bounded(0):
        read_document(path)
    assert not is_read(path, path.read_bytes(), 0)


@pytest.mark.parametrize(
    "content",
    [
        b"\x93NUMPY\2\0\0\0\0\x7f{}",
        bytes(16) + b"\0\0\0\x7fname",
        b"t,1e308,-1e308,1,2,3\n",
    ],
    ids=["npy", "mat", "text"],
)
def test_what_longer_runs_have_found(tmp_path, content):
    (path := tmp_path / "log.mat").write_bytes(content)
    with bounded(0):
        place_tables(path, ObservationsSection())
