"""Writers of the formats, and the one way in which these tests read them."""

import numpy as np
import pytest
from scipy.io import savemat

from obslearn.tables.loading import place_tables
from obslearn.tables.options import Driving, ObservationsSection


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def place():
    def place(data, inputs=(), **keys):
        driving = Driving({name: name for name in inputs})
        return place_tables(data, ObservationsSection(**keys), driving)

    return place


@pytest.fixture(params=["6", "7", "7.3"])
def save_matlab(request):
    """A dict is a structure, a list a cell, and a tuple of dicts an array of structures."""

    def save(variables):
        if request.param == "7.3":
            save_version_7_3("a.mat", variables)
        else:
            savemat("a.mat", for_scipy(variables), do_compression=request.param == "7")
        return "a.mat"

    return save


def for_scipy(value):
    if isinstance(value, dict):
        return {name: for_scipy(part) for name, part in value.items()}
    if not isinstance(value, list | tuple):
        return value
    is_cell = isinstance(value, list)
    array = np.empty(len(value), object if is_cell else [(name, object) for name in value[0]])
    for place, item in enumerate(value):
        array[place] = for_scipy(item) if is_cell else tuple(for_scipy(item).values())
    return array


def save_version_7_3(path, variables):
    h5py = pytest.importorskip("h5py")

    def links(items):
        refs = file.require_group("#refs#")
        return np.array([[write(refs, str(len(refs)), item).ref] for item in items], h5py.ref_dtype)

    def structure(parent, name, fields):
        """HDF5 sorts the fields by the alphabet, and MATLAB notes their order beside them."""
        group, letters = parent.create_group(name), np.empty(len(fields), object)
        for place, field in enumerate(fields):
            letters[place] = np.frombuffer(field.encode(), "S1")
        group.attrs.create("MATLAB_fields", letters, dtype=h5py.vlen_dtype(np.dtype("S1")))
        return group

    def write(parent, name, value):
        if isinstance(value, dict):
            item, kind = structure(parent, name, value), "struct"
            for key, part in value.items():
                write(item, key, part)
        elif isinstance(value, tuple):
            item, kind = structure(parent, name, value[0]), "struct"
            for key in value[0]:
                item[key] = links([entry[key] for entry in value])
        elif isinstance(value, list):
            item, kind = parent.create_dataset(name, data=links(value)), "cell"
        elif isinstance(value, str):
            codes = np.frombuffer(value.encode("utf-16-le"), "<u2")
            item, kind = parent.create_dataset(name, data=codes[:, None]), "char"
        else:
            item, kind = parent.create_dataset(name, data=np.atleast_2d(value).T), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512, track_order=True) as file:
        for name, value in variables.items():
            write(file, name, value)
    with open(path, "r+b") as file:  # noqa: PTH123
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
