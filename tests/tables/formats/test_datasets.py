import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from obslearn.support.errors import InputError

xr = pytest.importorskip("xarray")
h5py = pytest.importorskip("h5py")

VALUES = np.random.default_rng(0).normal(size=(30, 2))
HOURS = np.datetime64("2024-01-31", "ns") + np.arange(30) * np.timedelta64(1, "h")


@pytest.fixture(params=["in memory", "scipy", "h5netcdf"])
def given(request):
    def given(dataset, **options):
        if request.param == "in memory":
            return dataset
        dataset.to_netcdf("a.nc", engine=request.param, **options)
        return "a.nc"

    return given


def test_variables_along_the_time_are_sensors_and_gaps_are_kept(place, given):
    dataset = xr.Dataset(
        {"a": ("when", VALUES[:, 0]), "b": ("when", VALUES[:, 1]), "depth": ("z", [1.0, 2])},
        {"when": HOURS, "lat": 51.0},
    ).drop_isel(when=[7])
    table, expected = place(given(dataset)), VALUES.copy()
    expected[7] = np.nan
    assert (table.sensor_names, table.time.spacing) == (("a", "b"), 3600)
    assert_array_equal(table.recording.readings, expected)
    assert "'depth', 'lat'" in " ".join(table.notes)


def test_a_coordinate_names_the_columns_whichever_way_they_lie(place, given):
    array = xr.DataArray(VALUES.T, {"station": ["north", "south"], "time": HOURS}, name="level")
    table = place(given(array))
    assert table.sensor_names == ("north", "south")
    assert_array_equal(table.recording.readings, VALUES)
    assert_array_equal(
        place(given(array), columns=["level_south"]).recording.readings, VALUES[:, 1:]
    )


def test_a_dimension_may_hold_recordings(place, given):
    dataset = xr.Dataset({"y": (("t", "run"), VALUES), "mass": ("run", [1.0, 2])}, {"t": range(30)})
    assert place(given(dataset)).sensor_names == ("y_1", "y_2")
    table = place(given(dataset), recording="run", inputs=["mass"])
    assert (table.sensor_names, table.recording.starts) == (("y",), (0, 30))
    assert_array_equal(table.recording.readings[:, 0], VALUES.T.ravel())
    assert table.recording.inputs.ravel().tolist() == [1] * 30 + [2] * 30


def test_packed_values_and_fill_values_are_decoded(place):
    dataset = xr.Dataset(
        {"a": ("time", [1.5, np.nan, 2.5]), "b": ("time", [1, 2, 9.969209968386869e36])},
        {"time": ("time", [0, 30, 60], {"units": "days since 2000-1-1", "calendar": "360_day"})},
    )
    packed = {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -99}
    dataset.to_netcdf("a.nc", engine="h5netcdf", encoding={"a": packed})
    assert_array_equal(place("a.nc").recording.readings, [[1.5, 1], [np.nan, 2], [2.5, np.nan]])


def test_an_array_without_coordinates_is_read_as_numpy_would(place):
    table = place([xr.DataArray(VALUES), xr.DataArray(VALUES[:1])])
    assert (table.has_names, table.recording.starts) == (False, (0, 30))
    assert_array_equal(table.recording.readings[:30], VALUES)


def test_a_plain_hdf5_file(place):
    with h5py.File("a.h5", "w") as file:
        file["log/t"], file["log/y"], file["log/note"] = np.arange(30.0), VALUES, "text"
    assert_array_equal(place("a.h5").recording.readings, VALUES)


@pytest.mark.parametrize("is_netcdf", [False, True])
def test_a_small_file_that_stands_for_a_huge_table_is_refused(place, is_netcdf):
    with h5py.File("a.nc", "w") as file:
        dataset = file.create_dataset("time", (10**11,), float, chunks=(1000,))
        if is_netcdf:
            dataset.make_scale()
            dataset.attrs["_Netcdf4Dimid"] = 0
    with pytest.raises(InputError, match="the limit"):
        place("a.nc")


def test_no_other_file_is_read(place):
    VALUES.tofile("other.bin")
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("y", (30,), float, external=[("other.bin", 0, 240)])
    with pytest.raises(InputError, match="'y' lies in another file"):
        place("a.h5")


@pytest.mark.parametrize("module", ["h5py", "xarray", "h5netcdf"])
def test_the_message_names_the_missing_extra(place, monkeypatch, module):
    xr.Dataset({"a": ("t", VALUES[:, 0])}).to_netcdf("a.nc", engine="h5netcdf")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r'a\.nc .* pip install "obslearn\[netcdf\]"'):
        place("a.nc")


def test_soft_links_are_followed_where_they_are_the_only_name_that_is_read(place):
    with h5py.File("a.h5", "w") as file:
        file["raw/clock"], file["raw/ch0"], file["data/flow"] = np.arange(30) / 4, *VALUES.T
        for name, target in {"time": "/raw/clock", "temp": "/raw/ch0", "up": "/data"}.items():
            file[f"data/{name}"] = h5py.SoftLink(target)
        file["data/lost"], file["data/loop"] = h5py.SoftLink("/none"), h5py.SoftLink("/data/loop")
    table = place("a.h5", sheet="data")
    assert (table.sensor_names, table.time.spacing) == (("flow", "temp"), 0.25)
    assert_array_equal(table.recording.readings, VALUES[:, ::-1])
    assert place("a.h5").sensor_names == ("flow", "ch0")
