"""Tables in random mixes of forms read back the same; damaged ones give a result or a cause."""

import random
import warnings
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pytest

from obslearn import InputError
from obslearn.tables.loading import place_tables
from obslearn.tables.options import ObservationsSection
from obslearn.tables.text import gathering

DATES = [
    "%Y-%m-%dT%H:%M:%SZ",
    "%y-%m-%d %H:%M",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%y %I:%M:%S %p",
    "%d-%b-%Y %H:%M:%S",
]
# Names, and the cells at a step and its date.
CLOCKS = [
    (["t"], lambda step, _: [f"{step / 4:.2f}"]),
    (["pts"], lambda step, _: [f"{step / 30:.3f}"]),
    (["millis"], lambda step, _: [str(900 + 200 * step + step * step % 5)]),
    (["tk"], lambda step, _: [str(900 + 200 * step + step * step % 5)]),
    (["stamp"], lambda step, _: [str(1700000000123456789 + 999 * step)]),
    (["Date", "Time"], lambda _, date: [f"{date:%d/%m/%Y}", f"{date:%H:%M}"]),
    (["YY", "MM", "DD", "hh", "mm"], lambda _, date: f"{date:%Y %m %d %H %M}".split()),
    *((["when"], lambda _, date, form=form: [date.strftime(form)]) for form in DATES),
]


@dataclass
class Case:
    content: bytes
    names: tuple[str, ...]
    readings: np.ndarray
    missing: list


def random_case(seed, rows=None):
    """Each feature is drawn by itself, so that they meet in every combination."""
    draw, rng = random.Random(seed), np.random.default_rng(seed)
    separator = draw.choice([",", ",", ";", "\t", " ", "|"])
    mark = "," if separator in ";\t" and draw.random() < 0.4 else "."
    names = tuple(draw.sample(["coil", "load", "flow_in", "p1", "Höhe"], draw.randint(1, 3)))
    steps = list(range(rows or draw.randint(40, 70)))
    readings = (draw.choice([0, 20]) + 3 * rng.standard_normal((len(steps), len(names)))).round(2)
    readings[1:-1][rng.random((len(steps) - 2, len(names))) < draw.choice([0, 0.05])] = np.nan
    if draw.random() < 0.4:
        readings[20:24], steps[20:24] = np.nan, []
    marker = draw.choice(["NaN", "MM", "#REF!", "-999", "Ice", *[""] * (separator != " ")])
    clock_names, clock = draw.choice(CLOCKS)
    is_long = len(names) > 1 and draw.random() < 0.25
    has_counter, has_flag = (not is_long and draw.random() < 0.25 for _ in range(2))
    if clock_names[0] not in ("pts", "tk", "stamp") and draw.random() < 0.25:
        steps.reverse()

    def number(value):
        return marker if np.isnan(value) else f"{value:.2f}".replace(".", mark)

    def time(step):
        cells = clock(step, datetime(2024, 1, 31, 20) + timedelta(minutes=10 * step))
        return [cell.replace(".", mark) if cell.count(".") == 1 else cell for cell in cells]

    if is_long:
        header = [*clock_names, "sensor", "value"]
        body = [
            [*time(step), name, number(readings[step, place])]
            for step in steps
            for place, name in enumerate(names)
        ]
        if draw.random() < 0.5:
            body.sort(key=lambda cells: names.index(cells[-2]))
    else:
        header = ["record"] * has_counter + [*clock_names, *names] + ["flag"] * has_flag
        body = [
            [str(row)] * has_counter
            + time(step)
            + [*map(number, readings[step])]
            + ["A"] * has_flag
            for row, step in enumerate(steps)
        ]
    units = [draw.choice(["V", "m/s", "degC", "14n", "[Pa]"]) for _ in header]
    units = [[unit.strip("[]") for unit in units] if separator == " " else units]
    above = [["Logger 7 export"], ["Rate", "100"], ["Started", "2024-01-31"], [], ["# a remark"]]
    between = [["# restart"], ["Battery low"], header, []]
    for cells in draw.sample(between, draw.choice([0, 0, 1, 2])):
        body.insert(draw.randrange(5, len(body)), cells)
    footer = draw.choice([[], [], [["End of data"]], [[], ["Rows", "70"]]])
    table = [
        *draw.sample(above, draw.randint(0, 3)),
        header,
        *units * draw.randint(0, 1),
        *body,
        *footer,
    ]
    quote = '"' if separator != " " and draw.random() < 0.2 else ""
    ending = separator * (separator != " " and draw.random() < 0.2) + draw.choice(["\n", "\r\n"])
    text = "".join(separator.join(quote + c + quote for c in cells) + ending for cells in table)
    content = text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return Case(content, names, readings, [-999, "Ice"])


def read(path, content, **section):
    path.write_bytes(content)
    return place_tables(path, ObservationsSection(**section))


def outcome(path, content, **section):
    try:
        with warnings.catch_warnings(action="error"):
            table = read(path, content, **section)
    except InputError as error:
        return str(error)
    times = table.time and table.time.written.tolist()
    numbers = table.recording.readings.tobytes(), table.row_numbers.tolist()
    return table.sensor_names, times, numbers, table.notes


def assert_reads_back(path, seed):
    case = random_case(seed)
    table = read(path, case.content, missing=case.missing)
    assert table.sensor_names == case.names, seed
    np.testing.assert_array_equal(table.recording.readings, case.readings, f"seed {seed}")


def test_random_mixes_of_forms_read_back_the_same(tmp_path, seeds):
    for seed in seeds(150):
        assert_reads_back(tmp_path / "table.txt", seed)


def test_a_count_in_the_footer_is_no_time(tmp_path):
    rows = "".join(f"{n},{n / 4},{n * n % 7}.5,A,\n" for n in range(40))
    table = read(tmp_path / "table.txt", f"record,t,coil,flag,\n{rows}\nRows,70,\n".encode())
    assert len(table.recording) == 40
    assert any("'Rows,70'" in note for note in table.notes)


def test_a_number_in_the_title_does_not_join_a_date_to_its_reading(tmp_path):
    rows = "".join(f"24-01-31 20:{n:02} {n * n % 7}.25\n" for n in range(20))
    rows += "24-01-31 20:20 -999\n"  # As one cell, it would be a time in some zone.
    table = read(tmp_path / "table.txt", f"Rate 100\nwhen load\n{rows}".encode())
    assert table.sensor_names == ("load",)
    np.testing.assert_array_equal(table.recording.readings[:3, 0], [0.25, 1.25, 4.25])


def test_damage_gives_a_result_or_names_the_file(tmp_path, seeds, damaged):
    for seed in seeds(150):
        found = outcome(tmp_path / "table.txt", damaged(random_case(seed).content, seed))
        assert isinstance(found, tuple) or "table.txt" in found, seed


@pytest.mark.parametrize("is_damaged", [False, True])
def test_reading_in_bulk_changes_nothing(tmp_path, monkeypatch, seeds, damaged, is_damaged):
    in_bulk, read_block = [], gathering.read_block

    def watched(*arguments):
        in_bulk.append((block := read_block(*arguments)) is not None)
        return block

    monkeypatch.setattr(gathering, "read_block", watched)
    for seed in seeds(15):
        content = random_case(seed, rows=900).content
        cut = len(content) * 3 // 4
        content = content[:cut] + damaged(content[cut:], seed) if is_damaged else content
        found = []
        for size in (2**12, 2**30):
            monkeypatch.setattr(gathering, "CHARACTERS_AT_ONCE", size)
            found.append(outcome(tmp_path / "table.txt", content, missing=[-999, "Ice"]))
        assert found[0] == found[1], seed
    assert sum(in_bulk) > len(in_bulk) / 4


def test_reading_in_bulk_loses_no_digit(tmp_path, monkeypatch):
    monkeypatch.setattr(gathering, "CHARACTERS_AT_ONCE", 2**15)
    values = np.random.default_rng(0).lognormal(0, 20, (3000, 2))
    content = "".join(f"{a!r},{b!r}\n" for a, b in values.tolist()).encode()
    np.testing.assert_array_equal(read(tmp_path / "table.txt", content).recording.readings, values)
