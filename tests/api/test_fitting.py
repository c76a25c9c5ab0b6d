import csv
import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import obslearn

pytestmark = pytest.mark.xdist_group("api")


def rmse(mean, truth):
    return np.sqrt(np.mean((mean - truth) ** 2))


def test_a_fit_filters_new_rows_almost_as_well_as_the_oracle(problem, twin, run, oracle):
    states, readings = (series[1500:] for series in twin)
    learned, told = (obslearn.filter(problem, readings, h) for h in (run.operator, oracle))
    assert run.tracking is learned.tracking is True
    assert rmse(learned.mean, states) < 1.08 * rmse(told.mean, states)
    np.testing.assert_allclose(run.operator.noise_std, 0.5, rtol=0.15)


def test_results_do_not_depend_on_units(problem, frame, run):
    gain, offset = np.array([1e3, 1e-4, 1, 1e6, 1e-9]), np.array([1e5, 1e-3, 0, 0, 0])
    rescaled = obslearn.fit(problem, frame[:1500] * gain + offset)
    assert rmse(rescaled.mean, run.mean) < 0.02
    np.testing.assert_allclose(rescaled.operator.noise_std / gain, run.operator.noise_std, 0.01)


NAMES = ["=cmd|' /C calc'!A0", "<script>alert(1)</script>", "$\\frac{$", "温度", "e"]


@pytest.fixture(scope="module")
def faulty_run(frame, tmp_path_factory):
    table = frame[:1500].set_axis(NAMES, axis=1)
    table["dead"], table["noise"] = 3.0, np.random.default_rng(0).normal(size=1500)
    table.loc[[400, 900], "e"] = 1e6
    table.insert(0, "@time", np.arange(1500) / 20)
    problem = obslearn.Problem(
        system="lorenz96",
        names=["+a", "b;=1", "<i>", "-d", "e"],
        dt=0.05,
        noise_std=0.3,
        time="@time",
        first_guess=np.eye(5)[[0, 1, 2, 3, 4, 0, 1]],
    )
    run, folder = obslearn.fit(problem, table), tmp_path_factory.mktemp("faulty")
    run.save(folder)
    return run, folder


def test_bad_sensors_are_named_and_do_not_spoil_the_fit(faulty_run, run, twin):
    faulty, folder = faulty_run
    assert rmse(faulty.mean, twin[0][:1500]) < 1.05 * rmse(run.mean, twin[0][:1500])
    summary = json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)
    assert summary["tracking"] is True
    assert (summary["dead_sensors"], summary["noise_std"]["dead"]) == (["dead"], None)
    assert summary["uninformative_sensors"] == ["noise"]
    assert summary["wild_readings"]["e"] == {"count": 2, "first_rows": [401, 901]}
    for words in ("ignored: 'dead'", "state in: 'noise'", "2 of 'e' (rows 401, 901)"):
        assert words in str(faulty)


def test_names_stay_text_in_the_table(faulty_run):
    with (faulty_run[1] / "states.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header[:7] == ["'@time", "'+a", "b;'=1", "<i>", "'-d", "e", "'+a_std"]
    np.testing.assert_allclose(np.array(rows, float), faulty_run[0].states, rtol=1e-9)


def test_the_report_is_self_contained_and_shows_names_as_text(faulty_run):
    tags, links, texts = [], [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append(tag)
            links.extend(value for name, value in attributes if name in ("src", "href"))

        def handle_data(self, data):
            texts.append(data)

    Page().feed((faulty_run[1] / "report.html").read_text("utf-8"))
    assert not {"script", "i", "link"} & set(tags)
    # A state is drawn whole and lately. A sensor has two forecasts, two of residuals, a response.
    assert len(links) == 2 * 5 + 5 * 6 + 2
    assert all(link.startswith("data:image/svg+xml") for link in links)
    assert {*NAMES, "<i>"} <= set(texts)
    assert texts.index("The filter is tracking the data.") < texts.index("States")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def folder(run, tmp_path, monkeypatch):
    """An earlier run and a file of the user's. A second save would give other bytes."""
    monkeypatch.setattr("obslearn.report.page.render", lambda *_: "first")
    run.save(tmp_path / "run")
    (tmp_path / "run" / "notes.txt").write_text("mine")
    monkeypatch.setattr("obslearn.report.page.render", lambda *_: "second")
    return tmp_path / "run"


def test_a_second_fit_replaces_only_its_own_files(run, folder):
    run.save(folder)
    files = contents(folder)
    assert set(files) == {"states.csv", "operator.npz", "summary.json", "report.html", "notes.txt"}
    assert (files["report.html"], files["notes.txt"]) == (b"second", b"mine")


@pytest.mark.parametrize("name", ["states.csv", "summary.json", "report.html", "operator.npz"])
def test_a_file_that_is_not_its_own_is_never_overwritten(run, folder, name):
    (folder / name).write_text("{}")
    before = contents(folder)
    with pytest.raises(obslearn.InputError, match=f"{name} would be overwritten"):
        run.save(folder)
    assert contents(folder) == before


def test_an_interrupted_save_leaves_the_earlier_run(run, folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = contents(folder)
    monkeypatch.setattr("obslearn.report.page.render", interrupt)
    for target in (folder, folder.with_name("new")):
        with pytest.raises(KeyboardInterrupt):
            run.save(target)
    assert contents(folder) == before
    assert list(folder.parent.iterdir()) == [folder]


@pytest.mark.parametrize("failing", [2, 6])
def test_a_file_that_cannot_be_moved_leaves_the_earlier_run(run, folder, monkeypatch, failing):
    before, rename, calls = contents(folder), Path.rename, iter(range(100))

    def locked(source, target):
        if next(calls) == failing:
            raise PermissionError(13, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", locked)
    with pytest.raises(obslearn.InputError, match="cannot be written: in use"):
        run.save(folder)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda x: x[:, 7], "at step 1.*<lambda> raised IndexError.*try"),
        (lambda x: x.T, r"at step 1.*<lambda> returned shape.*try np\.stack"),
        (lambda x: None, "at step 1.*<lambda> returned NoneType"),
        (lambda x: 10 * x**3, r"at step \d+.*<lambda> blew up.*Try"),
    ],
)
def test_a_faulty_function_is_named_with_its_step(twin, step, message):
    problem = obslearn.Problem(step=step, size=5, initial_mean=2, initial_std=4, noise_std=0.1)
    with pytest.raises(obslearn.InputError, match=message):
        obslearn.fit(problem, twin[1])


def test_bad_arguments_are_refused(problem, twin):
    readings = twin[1]
    for call, message in [
        (lambda: obslearn.fit(problem, np.ones((100, 5))), "empty or constant"),
        (lambda: obslearn.fit(problem, np.tile(readings, (2, 1)).T), "transposed"),
        (lambda: obslearn.fit(problem, readings[None]), "expected shape"),
        (lambda: obslearn.fit(problem, pd.DataFrame()), "is empty"),
        (lambda: obslearn.fit(problem, readings, members=10**7), "limit of 10,000"),
        (lambda: obslearn.fit(problem, readings, seed=-1), "seed"),
        (lambda: obslearn.fit(problem, readings, method="EM"), "em or akita"),
        (lambda: obslearn.fit("problem.yaml", readings), "load_problem"),
        (lambda: obslearn.Problem(system="lorenz63", dt=0), r"Problem\(dt\): should be greater"),
    ]:
        with pytest.raises(obslearn.InputError, match=message):
            call()
