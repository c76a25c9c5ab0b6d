"""Compressed text, ZIP archives, .npz, Parquet, and tables that come through a pipe."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from obslearn.support.errors import InputError

TEXT = b"t;a;b\r\n0;1,5;2\r\n1;0,5;7\r\n3;2,5;4\r\n"
READINGS = [[1.5, 2], [0.5, 7], [np.nan, np.nan], [2.5, 4]]
COLUMNS = {"t": [0, 1, 3], "a": [1.5, 0.5, 2.5], "b": [2, 7, 4]}


def zipped(content, **others):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, data in {
            "log/a.csv": content,
            "README.txt": "",
            "__MACOSX/._a": "",
            **others,
        }.items():
            file.writestr(name, data)
    return archive.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped, lambda b: zipped(gzip.compress(b))]


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_text_is_read_and_its_faults_are_reported_under_its_name(place, pack):
    Path("log").write_bytes(pack(TEXT))
    assert_array_equal(place("log").recording.readings, READINGS)
    assert place("log").source in ("log", "log, log/a.csv")
    Path("log").write_bytes(pack(TEXT.replace(b"0,5", b"0,5x")))
    with pytest.raises(InputError, match=r"^log, (log/a.csv, )?line 3"):
        place("log")
    Path("log").write_bytes(pack(TEXT)[:-9])
    with pytest.raises(InputError, match=r"^log cannot be read"):
        place("log")


@pytest.mark.parametrize("pack", PACKERS)
def test_the_limit_holds_for_what_a_file_unpacks_to(place, pack, monkeypatch):
    monkeypatch.setattr("obslearn.support.paths.MOST_BYTES", 10_000)
    Path("log").write_bytes(pack(b"a\n" + b"1\n" * 10_000))
    with pytest.raises(InputError, match=r"^log.* unpacks to more than"):
        place("log")


def test_sheet_chooses_among_the_tables_of_an_archive(place):
    Path("a.zip").write_bytes(zipped(b"x\n1\n", **{"b.csv": TEXT}))
    with pytest.raises(
        InputError, match=r"'log/a\.csv', 'b\.csv'\. Name one in observations\.sheet"
    ):
        place("a.zip")
    assert_array_equal(place("a.zip", sheet="b.csv").recording.readings, READINGS)


def test_a_pipe_goes_by_its_own_name(place, monkeypatch):
    reading, writing = os.pipe()
    os.write(writing, TEXT.replace(b"0,5", b"0,5x"))
    os.close(writing)
    with pytest.raises(InputError, match=rf"^/dev/fd/{reading}, line 3"):
        place(f"/dev/fd/{reading}")
    os.close(reading)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT))))
    table = place("-")
    assert table.source == "standard input"
    assert_array_equal(table.recording.readings, READINGS)


@pytest.mark.parametrize("start", ["PAR1,PAR2", "PAR1\tPAR2", "MATLAB,b", "CDF,b", "BZh9,b"])
def test_text_that_starts_like_a_format_is_text(place, start):
    Path("a.csv").write_text(f"{start}\n1,2\n5,3\n".replace(",", "\t" if "\t" in start else ","))
    assert_array_equal(place("a.csv").recording.readings, [[1, 2], [5, 3]])


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(place, save, monkeypatch, tmp_path):
    save("a.npz", **COLUMNS, rate=1.0)
    save("b.npz", log=pd.DataFrame(COLUMNS).to_records(index=False))
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("a.npz", "~/b.npz"):
        assert place(name).sensor_names == ("a", "b")
        assert_array_equal(place(name).recording.readings, READINGS)


@pytest.mark.parametrize("name", ["a.npz", "a.parquet"])
def test_missing_is_compared_in_the_files_own_precision(place, name):
    frame = pd.DataFrame({"a": np.array([1.5, -999.9, 0.5], np.float32)})
    frame.to_parquet(name) if name == "a.parquet" else np.savez(name, a=frame["a"])
    assert_array_equal(place(name, missing=-999.9).recording.readings, [[1.5], [np.nan], [0.5]])


class LeavesATrace:
    def __reduce__(self):
        return os.mkdir, ("trace",)


def test_a_pickle_in_an_npz_is_never_run(place):
    np.savez("a.npz", **COLUMNS, extra=np.array([LeavesATrace()] * 3))
    assert "'extra' (pickled Python objects" in " ".join(place("a.npz").notes)
    with pytest.raises(InputError, match="could run code"):
        place("a.npz", columns=["extra"])
    assert not Path("trace").exists()


def test_an_npz_that_promises_more_than_it_holds_is_refused(place):
    with zipfile.ZipFile("a.npz", "w") as archive, archive.open("y.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**10,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="shorter than its shape"):
        place("a.npz")


def test_parquet_keeps_its_index_and_opens_structures(place, monkeypatch):
    pytest.importorskip("pyarrow")
    days = pd.Timestamp("2024-02-28", tz="UTC") + pd.to_timedelta(COLUMNS["t"], "D")
    inner = [{"b": value} for value in COLUMNS["b"]]
    frame = pd.DataFrame({"a": COLUMNS["a"], "s": inner, "raw": [[1, 2]] * 3, "who": "me"}, days)
    frame.to_parquet("a.parquet")
    table = place("a.parquet")
    assert (table.sensor_names, table.time.spacing) == (("a", "s.b"), 86_400)
    assert_array_equal(table.recording.readings, READINGS)
    assert "lists: 'raw'" in " ".join(table.notes)
    monkeypatch.setattr("obslearn.support.limits.MOST_ROWS", 2)
    monkeypatch.setattr("pyarrow.parquet.ParquetFile.read", None)
    with pytest.raises(InputError, match="more than 2 rows"):
        place("a.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"obslearn\[parquet\]"):
        place("a.parquet")
