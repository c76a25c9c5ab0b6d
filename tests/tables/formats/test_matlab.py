import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from obslearn.support.errors import InputError
from obslearn.tables.formats.matlab_check import check_matlab

TIMES = np.arange(40) / 4
VALUES = np.random.default_rng(0).normal(size=(40, 3))
A, B, C = VALUES.T
FROM_MATLAB = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"

# What is saved, the keys, and the names that VALUES gets.
LAYOUTS = {
    "vectors": ({"t": TIMES, "a": A, "b": B[:, None], "c": C, "fs": 4.0}, {}, "a b c"),
    "a structure": ({"log": {"Time": TIMES, "a": A, "in": {"b": B, "c": C}}}, {}, "a b c"),
    "full names": (
        {"log": {"t": TIMES, "a": A, "b": B, "c": C}},
        {"columns": ["log.a", "b", "c"], "time": "log.t"},
        "log.a b c",
    ),
    "a matrix": ({"t": TIMES, "y": VALUES, "info": "a note"}, {}, "y_1 y_2 y_3"),
    "a lying matrix": ({"t": TIMES, "y": VALUES.T}, {}, "y_1 y_2 y_3"),
    "named by the problem": (
        {"t": TIMES, "y": VALUES},
        {"columns": [*"abc"], "time": "t"},
        "a b c",
    ),
    "with a header": ({"t": TIMES, "data": VALUES, "colheaders": [*"abc"]}, {}, "a b c"),
    "a structure for each row": (
        {"s": tuple({"t": t, "y": row} for t, row in zip(TIMES, VALUES, strict=True))},
        {},
        "y_1 y_2 y_3",
    ),
    "signals that share a clock": (
        {"out": {"time": TIMES, "s": tuple({"v": v, "label": "x"} for v in VALUES.T)}},
        {},
        "s(1).v s(2).v s(3).v",
    ),
    "two rates": (
        {"fast": {"t": TIMES, "y": VALUES}, "slow": {"t": TIMES[::2], "z": A[::2]}},
        {"sheet": "fast"},
        "y_1 y_2 y_3",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_same_table(place, save_matlab, layout):
    variables, keys, names = LAYOUTS[layout]
    table = place(save_matlab(variables), **keys)
    assert table.sensor_names == tuple(names.split())
    assert_array_equal(table.recording.readings, VALUES)
    assert table.time.spacing == 0.25


def test_a_lone_matrix_is_an_array_and_what_is_left_out_is_noted(place, save_matlab):
    table = place(save_matlab({"y": VALUES, "fs": 4.0, "gains": np.ones(3)}), columns=[3, 1])
    assert not table.has_names
    assert_array_equal(table.recording.readings, VALUES[:, [2, 0]])
    assert "'fs' (4), 'gains' (3 values)" in " ".join(table.notes)


def test_a_clock_settles_which_way_a_wide_matrix_lies(place, save_matlab):
    wide = np.random.default_rng(1).normal(size=(50, 40))
    table = place(save_matlab({"x": np.arange(50.0), "t": TIMES, "u": wide}))
    assert_array_equal(table.recording.readings, wide.T)


def test_dates_in_a_cell_are_the_time(place, save_matlab):
    dates = [f"2024-03-01 10:{minute:02}:00" for minute in range(40)]
    table = place(save_matlab({"m": {"stamp": dates, "a": A}}))
    assert (table.sensor_names, table.time.spacing) == (("a",), 60)


def test_cells_and_arrays_of_structures_are_recordings(place, save_matlab):
    times, values = [TIMES[:25], TIMES[:15]], [VALUES[:25].T, VALUES[25:].T]
    runs = tuple({"t": times[n], "y": values[n], "mass": n + 1.0} for n in (0, 1))
    for variables in ({"t": times, "y": values, "mass": np.array([1.0, 2])}, {"runs": runs}):
        table = place(save_matlab(variables), inputs=["mass"])
        assert table.recording.starts == (0, 25)
        assert_array_equal(table.recording.readings, VALUES)
        assert table.recording.inputs.ravel().tolist() == [1] * 25 + [2] * 15
    assert table.labels[1].source == "a.mat, runs(2)"


def test_pieces_whose_clock_runs_on_are_one_recording(place, save_matlab):
    file = save_matlab({"t": [TIMES[:25], TIMES[25:]], "y": [A[:25], A[25:]]})
    assert place(file).recording.starts == (0,)
    assert_array_equal(place(file).recording.readings[:, 0], A)
    assert place(file, recording="y", columns=[2]).recording.starts == (0, 25)


def test_trials_with_one_clock_are_recordings_if_the_problem_says_so(place, save_matlab):
    table = place(save_matlab({"t": TIMES, "y": [A, B, C]}), recording="y")
    assert table.recording.starts == (0, 40, 80)
    assert_array_equal(table.recording.readings[:, 0], VALUES.T.ravel())


@pytest.mark.parametrize(
    ("variables", "keys", "message"),
    [
        ({"a": A, "b": B[:30]}, {}, "40 rows in 'a'; 30 rows in 'b'"),
        ({"one": {"y": A}, "two": {"y": B}}, {}, "same fields: 'one.y', 'two.y'"),
        ({"t": TIMES, "y": VALUES}, {"columns": ["y"]}, "from y_1 to y_3"),
        ({"gain": 2.0}, {}, r"no series of readings. It holds 'gain' \(2\)"),
        ({"a": A, "z": A + 1j}, {"columns": ["z"]}, "complex numbers"),
        ({"meas": {"a": A}}, {"sheet": "mess"}, "Did you mean 'meas'"),
    ],
)
def test_what_is_ambiguous_is_refused(place, save_matlab, variables, keys, message):
    with pytest.raises(InputError, match=message):
        place(save_matlab(variables), **keys)


def test_a_rare_repeated_time_is_a_replicate(place):
    times, values = np.arange(200.0), np.sin(np.arange(200))
    scipy.io.savemat("a.mat", {"t": np.insert(times, 50, 50), "y": np.insert(values, 50, 9)})
    table = place("a.mat")
    assert_array_equal(table.recording.readings[:, 0], np.insert(values, 50, 9))
    assert table.recording.intervals[50:53].tolist() == [1, 0, 1]
    assert any("replicates" in note and "row 52" in note for note in table.notes)
    scipy.io.savemat("a.mat", {"t": times // 2, "y": np.sin(times / 9)})
    with pytest.raises(InputError, match=r"repeated.*too coarse"):
        place("a.mat")


def test_version_4(place):
    scipy.io.savemat("a.mat", {"t": TIMES, "y": VALUES}, format="4")
    assert_array_equal(place("a.mat").recording.readings, VALUES)


@pytest.mark.skipif(not FROM_MATLAB.exists(), reason="SciPy is installed without its tests")
def test_files_that_matlab_itself_wrote(place):
    for path in FROM_MATLAB.glob("test*_[67].*.mat"):
        if "hdf5" not in path.name:
            check_matlab(path)
    pytest.importorskip("h5py")
    angles = np.arange(9) * np.pi / 4
    for name in ("testdouble_7.4_GLNX86", "testdouble_6.1_SOL2", "testhdf5_7.4_GLNX86"):
        table = place(FROM_MATLAB / f"{name}.mat", columns=["testdouble"])
        assert table.recording.readings[:, 0] == pytest.approx(angles)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def promising(kind, *parts):
    """A variable of a billion values that holds none."""
    flags, shape = struct.pack("<II", kind, 0), struct.pack("<ii", 10**9, 1)
    return element(14, element(6, flags) + element(5, shape) + element(1, b"x") + b"".join(parts))


@pytest.mark.parametrize(
    "variable",
    [
        promising(1),
        promising(2, element(5, struct.pack("<i", 8)), element(1, b"")),
        promising(4, element(16, b"")),
        element(15, zlib.compress(struct.pack("<II", 14, 2**32 - 8))),
    ],
    ids=["cell", "structure", "text", "compressed"],
)
def test_a_promised_size_is_refused_before_the_memory_is_spent(place, variable):
    Path("a.mat").write_bytes(HEADER + variable)
    tracemalloc.start()
    with pytest.raises(InputError, match=r"the limit|promise"):
        place("a.mat")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


def test_text_without_a_shape_is_refused_since_scipy_would_crash(place):
    parts = element(6, struct.pack("<II", 4, 0)), element(5, b""), element(1, b"x")
    Path("a.mat").write_bytes(HEADER + element(14, b"".join(parts) + element(16, b"abc")))
    with pytest.raises(InputError, match="promise"):
        place("a.mat")


def test_fields_keep_the_order_in_which_they_were_made(place, save_matlab):
    table = place(save_matlab({"log": {"t": TIMES, "zeta": A, "alpha": 2 * A}}))
    assert table.sensor_names == ("zeta", "alpha")
    assert_array_equal(table.recording.readings[:, 0], A)
