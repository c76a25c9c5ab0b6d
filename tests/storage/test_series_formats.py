import sys

import numpy as np
import pandas as pd
import pytest

import obslearn

xr = pytest.importorskip("xarray")
pytest.importorskip("pyarrow")

READERS = {
    "s.parquet": pd.read_parquet,
    "s.nc": lambda path: xr.load_dataset(path).to_dataframe().reset_index(),
    "s.npz": lambda path: pd.DataFrame(dict(np.load(path))),
    "s.csv.gz": lambda path: pd.read_csv(path, parse_dates=["when"]),
}
WHEN = pd.to_datetime(["2024-03-01 10:00", "2024-03-01 10:01", "2024-03-01 10:03"])


@pytest.fixture(scope="module")
def told():
    problem = obslearn.Problem(
        system="lorenz63",
        dt=0.01,
        noise_std=0.1,
        names=["file", "y", "m/s"],
        first_guess="identity",
    )
    return problem, obslearn.Operator.from_first_guess(problem, [1, 1, 1])


def filtered(told, recordings=1, when=WHEN):
    table = pd.DataFrame({"when": when, "a": [1, 3, 2], "b": [2, 1, 2], "c": [20, 22, 21]})
    return obslearn.filter(told[0], [table] * recordings, told[1])


@pytest.mark.parametrize("recordings", [1, 2])
@pytest.mark.parametrize("name", READERS)
def test_other_libraries_read_the_same_states(told, tmp_path, name, recordings):
    result = filtered(told, recordings)
    result.to_file(tmp_path / name)
    found = READERS[name](tmp_path / name).rename(columns={"m_s": "m/s", "m_s_std": "m/s_std"})
    assert list(found["when"]) == list(WHEN) * recordings
    numbers = result.states.drop(columns="when")
    tolerance = 1e-9 if name.endswith("gz") else 0
    np.testing.assert_allclose(found[numbers.columns], numbers, rtol=tolerance)


@pytest.mark.parametrize("name", list(READERS)[:3])
def test_whole_nanoseconds_keep_every_digit(told, tmp_path, name):
    ticks = [1700000000123456789 + step * 1_000_000 for step in range(3)]
    rows = "".join(f"{tick},1,{n % 2},20\n" for n, tick in enumerate(ticks))
    (tmp_path / "a.csv").write_text("time,a,b,c\n" + rows)
    obslearn.filter(told[0], tmp_path / "a.csv", told[1]).to_file(tmp_path / name)
    assert READERS[name](tmp_path / name)["time"].tolist() == ticks


def test_parquet_keeps_a_time_zone(told, tmp_path):
    filtered(told, when=WHEN.tz_localize("Asia/Tokyo")).to_file(tmp_path / "s.parquet")
    assert str(pd.read_parquet(tmp_path / "s.parquet")["when"][2]) == "2024-03-01 10:03:00+09:00"


def test_nothing_is_written_over_an_operator_or_without_the_extra(told, tmp_path, monkeypatch):
    told[1].save(tmp_path / "operator.npz")
    with pytest.raises(obslearn.InputError, match="is an operator"):
        filtered(told).to_file(tmp_path / "operator.npz")
    monkeypatch.setitem(sys.modules, "h5netcdf", None)
    with pytest.raises(obslearn.InputError, match=r"obslearn\[netcdf\]"):
        filtered(told).to_file(tmp_path / "s.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["operator.npz"]


@pytest.mark.parametrize("name", READERS)
def test_a_write_that_fails_is_reported_and_leaves_nothing(told, tmp_path, name):
    resource = pytest.importorskip("resource")
    result, limits = filtered(told), resource.getrlimit(resource.RLIMIT_FSIZE)
    result.to_file(tmp_path / name)  # Whatever it imports is compiled now.
    (tmp_path / name).unlink()
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        with pytest.raises(obslearn.InputError, match="File too large"):
            result.to_file(tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())
