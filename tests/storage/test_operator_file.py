"""data/operator_v1.npz was written by release 0.1.0 and must never be written again."""

from pathlib import Path

import numpy as np
import pytest

import obslearn

VERSION_1 = Path(__file__).parent / "data" / "operator_v1.npz"
SETTINGS = {"system": "lorenz63", "dt": 0.05, "substeps": 5, "names": ["x", "y", "z"]}
STATES = np.array([[1.0, 2.0, 20.0], [-9.0, -12.0, 25.0], [12.0, 10.0, 35.0]])


def test_version_1_still_gives_the_sensors_that_it_was_learned_from():
    operator = obslearn.load_operator(VERSION_1, obslearn.Problem(**SETTINGS))
    x, y, z = STATES.T
    true_readings = np.stack([10 * np.tanh(x / 10), y - 6, z**2 / 25], axis=1)
    np.testing.assert_allclose(operator(STATES), true_readings, atol=0.5)
    np.testing.assert_allclose(
        operator(STATES[1]), [-7.20382628, -18.0191601, 25.13434532], rtol=1e-7
    )
    np.testing.assert_allclose(operator.noise_std, [0.5, 1, 1], rtol=0.05)
    assert operator.sensor_names == ("y1", "y2", "y3")
    assert "ridges" in {str(array) for array in np.load(VERSION_1).values()}


def changed(tmp_path, **changes):
    arrays = dict(np.load(VERSION_1)) | changes
    np.savez(tmp_path / "changed.npz", **{k: v for k, v in arrays.items() if v is not None})
    return tmp_path / "changed.npz"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 4}, "format version 4.*upgrade"),
        ({"format_version": None}, "damaged.*format_version"),
        ({"sensor_noise_std": [1, -1, 1]}, "damaged.*noise"),
        ({"sensor_noise_std": [1, 1]}, "damaged.*shape"),
        ({"members": 10**9}, "damaged.*members"),
        ({"operator/gain": [1.0, 1.0, 1.0]}, "damaged.*does not give the readings"),
        ({"state_names": np.array([{}])}, "damaged.*pickle"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, changes, message):
    with pytest.raises(obslearn.InputError, match=rf"changed\.npz.*{message}"):
        obslearn.load_operator(changed(tmp_path, **changes))


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    content, path = VERSION_1.read_bytes(), tmp_path / "operator.npz"
    expected, refused = obslearn.load_operator(VERSION_1)(STATES), 0
    for place in range(0, len(content), 211):
        flipped = content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :]
        for damaged in (content[:place], flipped):
            path.write_bytes(damaged)
            try:
                np.testing.assert_array_equal(obslearn.load_operator(path)(STATES), expected)
            except obslearn.InputError:
                refused += 1
    assert refused > len(content) // 211


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"system": "lorenz96", "names": None, "size": 8}, "3 components.*the problem has 8"),
        ({"names": ["z", "y", "x"]}, "but the problem has 3"),
        ({"columns": ["y1", "y2", "y4"]}, "observations.columns lists"),
        ({"dt": 0.1}, "system noise for dt = 0.05"),
    ],
)
def test_another_problem_is_refused(changes, message):
    with pytest.raises(obslearn.InputError, match=message):
        obslearn.load_operator(VERSION_1, obslearn.Problem(**SETTINGS | changes))


def test_times_are_read_on_the_clock_of_the_fit():
    problem, operator = obslearn.Problem(**SETTINGS, time=1), obslearn.load_operator(VERSION_1)
    readings = operator(np.tile(STATES, (10, 1)))
    every_second_row = np.column_stack([0.1 * np.arange(30), readings])
    assert "skip 29 rows" in str(obslearn.filter(problem, every_second_row, operator))
    with pytest.raises(obslearn.InputError, match="same unit of time"):
        obslearn.filter(problem, every_second_row * [500, 1, 1, 1], operator)


def test_a_guess_that_is_a_function_must_be_handed_in_unchanged(tmp_path):
    def problem(guess):
        return obslearn.Problem(**SETTINGS, noise_std=0.1, first_guess=guess)

    path = tmp_path / "operator.npz"
    obslearn.Operator.from_first_guess(problem(np.sin), [1, 1, 1]).save(path)
    assert (obslearn.load_operator(path, problem(np.sin))(STATES) == np.sin(STATES)).all()
    with pytest.raises(obslearn.InputError, match="cos, which has changed"):
        obslearn.load_operator(path, problem(np.cos))
    with pytest.raises(obslearn.InputError, match="a file holds no code"):
        obslearn.load_operator(path)
