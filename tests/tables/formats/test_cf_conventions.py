"""Packed and invalid values are read as the netCDF library reads them."""

import itertools
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

netCDF4 = pytest.importorskip("netCDF4")
xr = pytest.importorskip("xarray")
h5py = pytest.importorskip("h5py")

ROWS, WRITTEN = 24, 20
PACKINGS = [
    {},
    {"scale_factor": np.float32(0.01), "add_offset": np.float32(20)},
    {"scale_factor": -0.5},
    {"add_offset": 273.15},
]
RULES = [
    {},
    {"_FillValue": 7},
    {"missing_value": [3, 5]},
    {"valid_range": [2, 15]},
    {"valid_min": 4, "_FillValue": 9, "missing_value": 11},
    {"valid_max": 12},
]


def write(kinds, form="NETCDF4", rules=RULES, **always):
    """Every combination as a variable, of which the last rows are never written."""
    raw = np.random.default_rng(0).permutation(WRITTEN) - 3 * bool(always)
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        file.createDimension("time", ROWS)
        file.createVariable("time", "f8", "time")[:] = np.arange(ROWS)
        for number, (kind, packing, own) in enumerate(itertools.product(kinds, PACKINGS, rules)):
            typed = {name: np.array(value).astype(kind) for name, value in own.items()}
            fill = typed.pop("_FillValue", None)
            variable = file.createVariable(f"v{number}", kind, "time", fill_value=fill)
            variable[:WRITTEN] = raw.astype(kind)
            variable.setncatts(packing | typed | always)


def by_the_library():
    with netCDF4.Dataset("a.nc") as file:
        columns = [variable[:] for name, variable in file.variables.items() if name != "time"]
    return np.stack([np.ma.filled(column.astype(float), np.nan) for column in columns], axis=1)


def readings(place, data):
    with netCDF4.Dataset("a.nc") as file:
        names = list(file.variables)[1:]
    return place(data, columns=names, time="time").recording.readings


@pytest.mark.parametrize(
    ("form", "kinds"),
    [("NETCDF3_CLASSIC", "i1 i2 i4 f4 f8"), ("NETCDF4", "u1 u2 u4 i8 f4")],
)
def test_files_and_datasets_give_what_the_library_gives(place, form, kinds):
    write(kinds.split(), form)
    expected = by_the_library()
    assert np.isnan(expected[WRITTEN:, len(PACKINGS) * len(RULES) :]).all()  # But for bytes.
    assert_array_equal(readings(place, "a.nc"), expected)
    for options in ({}, {"mask_and_scale": False}):
        with warnings.catch_warnings(action="ignore"):  # On several markers in one variable.
            dataset = xr.load_dataset("a.nc", **options)
        assert_allclose(readings(place, dataset), expected, rtol=1e-6)


def test_signed_types_may_stand_for_unsigned_ones(place):
    rules = [{"_FillValue": -1}, {"_FillValue": 0, "valid_range": [1, -3]}]
    write(["i1", "i2"], "NETCDF3_CLASSIC", rules, _Unsigned="true")
    assert_array_equal(readings(place, "a.nc"), by_the_library())
    assert_allclose(readings(place, xr.load_dataset("a.nc")), by_the_library(), rtol=1e-6)


def test_a_plain_hdf5_file_follows_the_same_attributes(place):
    write(["i2", "f4"])
    with h5py.File("a.nc") as source, h5py.File("a.h5", "w") as file:
        for name, dataset in source.items():
            file[name] = dataset[:WRITTEN]
            for key in {key for entry in (*PACKINGS, *RULES) for key in entry} & {*dataset.attrs}:
                file[name].attrs[key] = dataset.attrs[key]
    assert_array_equal(readings(place, "a.h5"), by_the_library()[:WRITTEN])


@pytest.mark.parametrize("limits", [[19.5, 20.5], [19.0, 21.0], [-60.0, 60.0]])
def test_a_range_in_floats_counts_packed_or_unpacked_as_it_fits(place, limits):
    with h5py.File("a.h5", "w") as file:
        file["y"] = np.array([0, 50, -999, -50, 999], "i2")
        file["y"].attrs.update(scale_factor=0.01, add_offset=20.0, valid_range=limits)
    assert_allclose(place("a.h5").recording.readings[:, 0], [20, 20.5, np.nan, 19.5, np.nan])


def test_arithmetic_ends_a_range(place):
    write(["f8"], rules=[{"valid_max": 30}])
    doubled = xr.load_dataset("a.nc")["v0"][:WRITTEN] * 10
    doubled.attrs["valid_max"] = 30
    assert place(doubled).recording.readings.max() == 190


def write_times(count, calendar):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("time", 8)
        time = file.createVariable("time", "i4", "time")
        time.setncatts({"units": "days since 2024-02-25", "calendar": calendar})
        time[:count] = np.arange(count)
        file.createVariable("y", "f4", "time")[:count] = np.cos(np.arange(count))


def test_records_that_were_never_written_are_passed_over(place):
    write_times(6, "standard")
    table = place("a.nc")
    assert table.time.written.tolist()[-1].startswith("2024-03-01")
    assert (len(table.recording), table.time.spacing) == (6, 86_400)


@pytest.mark.parametrize("has_cftime", [True, False])
def test_a_calendar_without_leap_days_has_no_gap(place, monkeypatch, has_cftime):
    write_times(8, "noleap")
    sources = ["a.nc", xr.load_dataset("a.nc")]
    if not has_cftime:
        monkeypatch.setitem(sys.modules, "cftime", None)
    for source in sources[: 1 + has_cftime]:
        assert place(source).time.written.tolist() == list(range(8))
