"""data/v2/ holds an operator with every part of format 2, and must never be written again."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import obslearn

V2 = Path(__file__).parent / "data" / "v2"
ARRAYS, EXPECTED = dict(np.load(V2 / "operator.npz")), np.load(V2 / "expected.npz")
TABLE = pd.read_csv(V2 / "readings.csv")


@pytest.fixture(scope="module")
def problem():
    return obslearn.load_problem(V2 / "problem.yaml")


def test_it_opens_whole_and_gives_the_same_states(problem, tmp_path):
    kinds = {str(array) for name, array in ARRAYS.items() if name.endswith("kind")}
    assert kinds >= {"responses", "stated", "of_state", "reading_kinds", "wander", "uncertainty"}
    opened = obslearn.load_operator(V2, problem)
    opened.save(tmp_path / "again.npz")
    for operator in (opened, obslearn.load_operator(tmp_path / "again.npz", problem)):
        readings = operator(EXPECTED["truth"], current=TABLE.current)
        np.testing.assert_allclose(readings, EXPECTED["readings"], rtol=1e-9)
        np.testing.assert_allclose(operator.noise_std, EXPECTED["noise_std"], rtol=1e-9)
        result = obslearn.filter(problem, TABLE, operator)
        assert np.abs((result.mean - EXPECTED["mean"]) / EXPECTED["std"]).mean() < 0.2
        assert np.mean(result.std / EXPECTED["std"]) == pytest.approx(1, abs=0.03)
        assert np.abs(result.mean - EXPECTED["truth"]).mean() < 0.08
        assert result.summary["parameters"]["kept"]["value"] == pytest.approx(0.9029, abs=1e-4)


def load_changed(problem, tmp_path, name, array):
    arrays = {key: value for key, value in (ARRAYS | {name: array}).items() if value is not None}
    np.savez(tmp_path / "changed.npz", **arrays)
    return obslearn.load_operator(tmp_path / "changed.npz", problem)


@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_that_is_lost_or_cut_short_is_refused(problem, tmp_path, name):
    array = ARRAYS[name]
    has_fixed_length = array.ndim and not name.endswith("curves")
    for damaged in (None, *([array[..., :-1]] if has_fixed_length else [])):
        with pytest.raises(obslearn.InputError, match=r"changed\.npz|problem\.yaml"):
            load_changed(problem, tmp_path, name, damaged)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("kinds/kind", "wander"),
        ("kinds/powers", 3),
        ("kinds/periods", -1),
        ("wander/sensors", 9),
        ("wander/memory", 1.5),
        ("wander/noise_std", np.nan),
        ("uncertainty/floor", -1),
        ("constant_values", np.inf),
        ("constant_stds", -1),
        ("constant_sensors", 9),
        ("operator/terms/0/targets", 9),
        ("operator/terms/0/exponential", -1),
        ("operator/terms/2/sensor", -1),
    ],
)
def test_an_impossible_value_is_refused(problem, tmp_path, name, value):
    with pytest.raises(obslearn.InputError, match=r"changed\.npz is damaged"):
        load_changed(problem, tmp_path, name, np.full_like(ARRAYS[name], value))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("+ resistance * current", "- resistance * current", "model.py:meter, which has changed"),
        ("resistance", "ohms", "learned values of 'resistance'"),
        ("kept", "share", "learned values of 'kept'"),
        ("inputs: [current]", "inputs: [heat, current]", "learned with the inputs 'current'"),
    ],
)
def test_a_problem_that_has_changed_is_refused(tmp_path, old, new, message):
    for name in ("problem.yaml", "model.py"):
        (tmp_path / name).write_text((V2 / name).read_text().replace(old, new))
    with pytest.raises(obslearn.InputError, match=message):
        obslearn.load_operator(V2, obslearn.load_problem(tmp_path / "problem.yaml"))
    with pytest.raises(obslearn.InputError, match="a file holds no code"):
        obslearn.load_operator(V2)
