"""An operator with every part of format 3: stored, damaged, and run at another dt.

data/v3/ holds it as it was first stored, and must never be written again.
"""

from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import obslearn
from obslearn.api.operator import calibration_of
from obslearn.api.problem import definition_of
from obslearn.model.biases import Biases
from obslearn.model.imperfections import Correction, Jumps, Pushes
from obslearn.model.operators.responses import Responses
from obslearn.model.parameters import Constant
from obslearn.model.posterior import numbers_of, with_values
from obslearn.model.sensors.lags import Lags

V3 = Path(__file__).parent / "data" / "v3"
KEYS = {
    "equations": {"x": "v", "v": "heat - spring * x - v"},
    "parameters": {"spring": 2},
    "inputs": ["heat"],
    "dt": 0.1,
    "noise_std": 0.01,
    "initial_mean": 0,
    "initial_std": 0.5,
    "sensors": {
        "force": {"response": "gain * spring * x", "parameters": {"gain": 1}, "noise_std": 0.1},
        "speed": {"response": {"v": 1}, "noise_std": 0.1, "limits": [None, 0.3]},
    },
}
PROBLEM = obslearn.Problem(**KEYS)
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "heat": np.sin(np.arange(40) / 5),
        "force": RNG.normal(0, 0.3, 40),
        "speed": RNG.normal(0, 0.2, 40),
    }
)


@pytest.fixture(scope="module")
def operator():
    """Its learned term is heat / 2 - |x|, for v."""
    stated = calibration_of(obslearn.Operator.from_first_guess(PROBLEM))
    term = Responses(
        np.array([[[0, 0, 0, 0.5]]]),
        np.array([[[1.0, 1, 0, 0]]]),
        np.array([[[-1.0, 0, -1]]]),
        np.array([[1.0, 0, 0, 0]]),
        np.array([0]),
        np.array([], int),
    )
    constants = (
        Constant("spring", 3, 0, std=0.3, varies=True, spread=0.2, interval=(2.5, np.inf)),
        Constant("gain", 1.5, sensor=0, std=0.1, prior=(1, 1), is_logarithmic=False),
    )
    model = replace(
        with_values(stated.model(definition_of(PROBLEM)), constants),
        biases=Biases(
            np.array([0, 1]), *np.array([[1, 1], [0, 0], [1, 0.9], [0.01, 0.02], [0, 0.05]])
        ),
        shared_noise=np.array([[0.05, -0.03]]),
        lags=Lags(np.array([2.0, 0]), np.array([0, 1.5]), np.array([0, 2])),
        correction=Correction(np.array([1]), term),
        pushes=Pushes(np.array([1]), np.array([0.1]), np.array([20.0])),
        jumps=Jumps(np.array([0.02]), np.array([0, 0.3])),
    )
    numbers = numbers_of(model)
    errors = 0.03 * np.random.default_rng(1).normal(size=(3, len(numbers))) * (numbers != 0)
    return obslearn.Operator(
        replace(stated.with_model(replace(model, errors=errors)), input_names=("heat",))
    )


@pytest.fixture(scope="module")
def arrays(operator, tmp_path_factory):
    operator.save(path := tmp_path_factory.mktemp("v3") / "operator.npz")
    return dict(np.load(path))


def loaded(tmp_path, arrays):
    np.savez(tmp_path / "changed.npz", **{k: v for k, v in arrays.items() if v is not None})
    return obslearn.load_operator(tmp_path / "changed.npz", PROBLEM)


def test_it_comes_back_whole(operator, arrays, tmp_path):
    again = loaded(tmp_path, arrays)
    before, after = (obslearn.filter(PROBLEM, TABLE, one) for one in (operator, again))
    assert before.summary == after.summary
    assert (before.mean == after.mean).all()
    assert (before.std == after.std).all()
    np.testing.assert_allclose(again([2, 1]), [1.5 * 3 * 2, 1])
    summary = after.summary
    assert summary["parameters"]["spring"]["interval"] == [2.5, None]
    assert summary["sensors"]["speed"]["delay"]["value"] == pytest.approx(0.15)
    assert summary["correction"]["v"]["reads"] == ["x", "heat"]
    assert summary["pushes"] == {"v": {"std": 0.1, "lifetime": 20}}
    assert summary["jumps"] == {"rate": 0.02, "std": {"v": 0.3}}
    assert summary["shared_noise"] == [{"force": 0.05, "speed": -0.03}]
    assert again.noise_std[0] == pytest.approx(np.hypot(0.1, 0.05))


def test_the_first_file_of_this_format_gives_the_same_states():
    result = obslearn.filter(PROBLEM, TABLE, obslearn.load_operator(V3, PROBLEM))
    expected = np.load(V3 / "expected.npz")
    assert np.abs((result.mean - expected["mean"]) / expected["std"]).mean() < 0.1
    np.testing.assert_allclose(result.std, expected["std"], rtol=0.05)
    np.testing.assert_allclose(result.forecast_std, expected["forecast_std"], rtol=0.05)


def test_the_correction_is_a_function_of_states_and_inputs(operator):
    terms = operator.correction([[-2, 5], [0.5, 5]], heat=[1, 4])
    np.testing.assert_allclose(terms, [[0, -1.5], [0, 1.5]])
    assert operator.correction(np.zeros((0, 2)), heat=1).shape == (0, 2)
    with pytest.raises(obslearn.InputError, match="the correction reads 'heat'"):
        operator.correction([0, 0])
    assert obslearn.Operator.from_first_guess(PROBLEM).correction([1, 2]).tolist() == [0, 0]


def test_an_array_that_is_lost_or_cut_short_is_refused(arrays, tmp_path):
    for name, array in arrays.items():
        has_fixed_length = array.ndim and array.size and not name.endswith("curves")
        for damaged in (None, *([array[..., :-1]] if has_fixed_length else [])):
            with pytest.raises(obslearn.InputError, match=r"changed\.npz|Problem\("):
                loaded(tmp_path, arrays | {name: damaged})
                pytest.fail(name)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("errors", np.nan),
        ("limits", 0),
        ("scheme", -1),
        ("shared_noise", np.inf),
        ("lags/time_constants", -1),
        ("lags/dead_times", 0),
        ("lags/cells", 10**6),
        ("correction/components", 2),
        ("correction/function/targets", 1),
        ("pushes/components", -1),
        ("pushes/lifetimes", 0),
        ("jumps/rate", 1),
        ("jumps/sizes", -1),
        ("constant_ranges", 9),
        ("constant_spreads", -1),
        ("constant_priors", -1),
    ],
)
def test_an_impossible_value_is_refused(arrays, tmp_path, name, value):
    with pytest.raises(obslearn.InputError, match=r"changed\.npz is damaged"):
        loaded(tmp_path, arrays | {name: np.full_like(arrays[name], value)})


def test_a_lag_that_was_not_learned_with_is_refused(operator):
    def with_lag(lag):
        sensors = KEYS["sensors"] | {"f*": {"lag": lag}}
        return obslearn.OnlineFilter(obslearn.Problem(**KEYS | {"sensors": sensors}), operator)

    with_lag(0.2)
    with pytest.raises(obslearn.InputError, match=r"not learned with the lag .* for 'force'"):
        with_lag(0.3)


def test_another_dt_keeps_every_pace_in_model_time(operator):
    other = definition_of(obslearn.Problem(**KEYS | {"dt": 0.3}))
    model = calibration_of(operator).model(other)
    np.testing.assert_allclose(model.biases.memory, [1, 0.9**3])
    three_steps = np.sqrt([3, 1 + 0.9**2 + 0.9**4])
    np.testing.assert_allclose(model.biases.noise_std, [0.01, 0.02] * three_steps)
    np.testing.assert_allclose(astuple(model.lags)[:2], [[2 / 3, 0], [0, 0.5]])
    np.testing.assert_allclose(model.pushes.lifetimes, 20 / 3)
    np.testing.assert_allclose(model.jumps.rate, 1 - 0.98**3)
