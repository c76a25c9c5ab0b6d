"""The `sensors` section and `learn`, as a user may write them in a file."""

import numpy as np
import pytest

import obslearn

HEAD = """\
state: {names: [charge, lagged], initial_mean: 0, initial_std: 1}
observations: {columns: [voltage, "coil [mV]", pixel_1, pixel_2]}
first_guess: [[1, 0], [1, 0], [1, 0], [1, 0]]
dynamics:
  step: model.py:step
  inputs: [current]
  noise_std: 0.1
"""
MODEL = """\
def step(x, slow=0.9, label="a"):
    return slow * x

def line(x, gain=1, offset=0):
    return gain * x[:, 0] + offset

def ohmic(x, current, gain=1):
    return gain * current * x[:, 1]

def both(x):
    return x

def centred(x):
    return x[:, 0] - x[:, 0].max()
"""


@pytest.fixture
def operator(tmp_path):
    def operator(text):
        (tmp_path / "model.py").write_text(MODEL)
        (tmp_path / "problem.yaml").write_text(HEAD + text, "utf-8")
        problem = obslearn.load_problem(tmp_path / "problem.yaml")
        return obslearn.Operator.from_first_guess(problem, 1)

    return operator


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("voltge: {drift: true}", "no such sensor. Did you mean 'voltage'"),
        ("pixle_*: {drift: true}", "matches no sensor. Did you mean 'pixel_"),
        ("current: {drift: true}", "an input, not a sensor"),
        ("*: {drift: true}", r'quotes around a pattern.*"\*"'),
        ("noise: counts", "belongs in `sensors:` under a sensor's name"),
        ("- voltage", r"observations\.columns"),
        ("voltage: {read: [charge]}", "unknown key. Did you mean 'reads'"),
        ("voltage: {inputs: [current]}", "name it in reads"),
        ("voltage: {reads: [charge, curent]}", "reads: 'curent'.*Did you mean 'current'"),
        ("voltage: {reads: []}", "at least 1"),
        ("voltage: {shape: linear}", "should be 'affine'"),
        ("voltage: {noise: poisson}", "'gaussian', 'counts' or 'proportional'"),
        ("voltage: {noise_std: 0}", "greater than 0"),
        ("voltage: {period: -360}", "greater than 0"),
        ("voltage: {period: 360, noise: counts}", "need `noise: gaussian`"),
        ("voltage: {drift: 0.1}", "drift: should be a valid boolean"),
        ("voltage: {response: [lagged]}", "gains such as {charge: 1}"),
        ("voltage: {response: {laged: 1}}", "Did you mean 'lagged'"),
        ("voltage: {response: {lagged: 1,5}}", "with a point"),
        ("voltage: {response: {lagged: high}}", "should be a number"),
        ("voltage: {response: {lagged: 1}, reads: charge}", "'lagged', which reads leaves out"),
        ("voltage: {response: 'model.py:ohmic', reads: lagged}", "'current', which reads leaves"),
        ("voltage: {response: 'model.py:line', reads: lagged}", "'charge', which reads leaves"),
        ("voltage: {response: 'model.py:lien'}", "Did you mean 'line'"),
        ("voltage: {response: 'model.py:both'}", "returned shape"),
        ("voltage: {response: 'model.py:centred'}", "mixes the rows"),
        ("voltage: {response: 'model.py:line', parameters: {gian: 2}}", "Did you mean 'gain'"),
        ("voltage: {response: 'model.py:line', learn: ofset}", "Did you mean 'offset'"),
        ("voltage: {learn: [gain]}", "needs a response that is a function"),
    ],
)
def test_a_wrong_entry_is_named_with_its_line(operator, entry, message):
    with pytest.raises(obslearn.InputError, match=rf"problem\.yaml, line [89]: .*{message}"):
        operator(f"sensors:\n  {entry}\n")


@pytest.mark.parametrize(
    ("learn", "message"),
    [
        ("[slwo]", "Did you mean 'slow'"),
        ("{slow: [1, 2]}", "first value, 0.9, is outside"),
        ("[{slow: [1, 0]}]", "lowest value should come first"),
        ("{slow: 0.5}", r"\[lowest, highest\]"),
        ("[label]", "only a number or a list"),
        ("true", "a list of names"),
    ],
)
def test_a_wrong_constant_to_learn(operator, learn, message):
    with pytest.raises(obslearn.InputError, match=rf"line 8: dynamics\.learn.*{message}"):
        operator(f"  learn: {learn}\n")


def test_later_entries_override_key_by_key(operator):
    stated = operator("""\
sensors:
  "*":
    response: model.py:line
    parameters: {gain: 2, offset: 100}
    learn: [offset]
    noise_std: 0.5
  Voltage: {response: "model.py:ohmic"}
  coil [mV]: {response: {lagged: -1}}
  pixel_?: {parameters: {gain: 3}, noise_std: 0.25}
  pixel_2: {reads: charge}
  pixel_1:
""")
    np.testing.assert_allclose(stated([1, 10], current=4), [80, -10, 103, 1])
    assert stated.noise_std.tolist() == [0.5, 0.5, 0.25, 0.25]
