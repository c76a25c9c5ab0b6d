import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from obslearn import InputError
from obslearn.problem.definition import define
from obslearn.problem.yaml_file import read_document

PROBLEM = """\
dynamics:
  tendency: model.py:tendency
  parameters: {stiffness: 8/2}
  dt: 1e-1
  substeps: 4
  noise_std: [1e-3, 2E-3]
state:
  names: [y, NO]
  initial_mean: 010
  initial_std: 1
first_guess: [[1, 0], [0.5, 1], [0, 1]]
"""
MODEL = """\
import numpy as np
from spring_constants import MASS

def tendency(x, stiffness):
    return np.stack([x[:, 1], -stiffness / MASS * x[:, 0]], axis=1)

def scipy_style(t, x, stiffness):
    return x

def rolled(x, stiffness):
    return np.roll(x, 1)

def centred(x, stiffness):
    return x - x.max()
"""


@pytest.fixture
def load(tmp_path):
    def load(text=PROBLEM, model=MODEL, encoding="utf-8"):
        (tmp_path / "spring_constants.py").write_text("MASS = 1\n")
        (tmp_path / "model.py").write_bytes(model.encode(encoding))
        (tmp_path / "problem.yaml").write_bytes(text.encode(encoding))
        return define(*read_document(tmp_path / "problem.yaml"))

    return load


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PROBLEM, "utf-8"),
        (PROBLEM, "utf-8-sig"),
        (PROBLEM.replace("\n", "\r\n"), "utf-16"),
        ("# Feder, 20 °C\n" + PROBLEM, "cp1252"),
        (PROBLEM.replace(": ", ":\xa0"), "utf-8"),
        (PROBLEM.replace("dt: ", "dt:\t").replace("4\n", "4\t# per row\n"), "utf-8"),
        (PROBLEM.replace("model.py", ".\\model.py").replace("1e-1", '"0.1"'), "utf-8"),
        (f"```yaml\n---\n{PROBLEM}observations:\n```\n", "utf-8"),
    ],
    ids=range(8),
)
def test_forms_of_a_problem_give_the_system_that_scipy_integrates(load, text, encoding):
    problem = load(text, encoding=encoding)
    exact = solve_ivp(lambda _, x: [x[1], -4 * x[0]], (0, 0.1), [1, 2], rtol=1e-10).y[:, -1]
    np.testing.assert_allclose(problem.system.advance(np.array([[1.0], [2.0]]))[:, 0], exact, 1e-6)
    assert problem.names == ("y", "NO")
    assert problem.system.noise_std.tolist() == [0.001, 0.002]
    assert problem.system.initial_mean.tolist() == [10, 10]
    guess = problem.first_guess(("a", "b", "c"))
    assert guess(np.array([[2.0], [3.0]])).ravel().tolist() == [2, 4, 3]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "noise_std",
            "noise_sd",
            "line 6: dynamics.noise_sd: unknown key. Did you mean 'noise_std'",
        ),
        ("dynamics", "dynamic", "line 1: dynamic: unknown key. Did you mean 'dynamics'"),
        ("parameters", "params", "Did you mean 'parameters'"),
        ("first_guess", "  first_guess", "line 11: state.first_guess: unknown key. It belongs at"),
        ("1e-1", "0,1", "line 4: dynamics.dt: write 0,1 with a decimal point"),
        ("1e-1", "-1", "dynamics.dt: should be greater than 0"),
        ("1e-1", "true", "dynamics.dt: should be a number"),
        ("1e-1", "nan", "dynamics.dt: should be a finite number"),
        ("  dt: 1e-1\n", "", "dynamics.dt: missing"),
        ("substeps: 4", "dt: 4", "line 5: dynamics.dt: this key is given twice"),
        ("substeps: 4", "substeps: 1e9", "the limit is 10,000"),
        ("substeps: 4", "system: lorenz96", "not tendency and system"),
        ("  substeps", "\tsubsteps", "line 5: it is indented with a tab"),
        ("2E-3]", "2E-3", "not valid YAML"),
        ("2E-3]", "2, 3]", "line 6: dynamics.noise_std: expected one number, or one for each"),
        ("8/2", "4,5", "write numbers with a point"),
        ("8/2", "!!python/object/apply:os.getcwd []", "is not allowed"),
        ("stiffness", "stifness", "no parameter 'stifness'. Did you mean 'stiffness'"),
        ("{stiffness: 8/2}", "", "also needs 'stiffness'"),
        ("[y, NO]", "[y, y_std]", "'y_std' would name two columns"),
        ("  initial_std: 1\n", "", "state.initial_std: missing"),
        ("[0.5, 1]", "[0.5]", "line 11: first_guess: expected identity"),
        ("[[1, 0], [0.5, 1], [0, 1]]", "identiy", "expected identity"),
        ("py:tendency", "py:tendancy", "no function 'tendancy'. Did you mean 'tendency'"),
        ("model.py", "modle.py", "modle.py: there is no such file"),
        ("py:tendency", "py", "in the form model.py:name"),
        ("py:tendency", "py:scipy_style", "It is not handed the time"),
        ("py:tendency", "py:rolled", "model.py:rolled mixes the rows"),
        ("py:tendency", "py:centred", "model.py:centred mixes the rows"),
        (PROBLEM, "", "is empty"),
        (PROBLEM, "a,b\n1,2\n", "is not a problem file"),
        (PROBLEM, "dynamics: &a {parameters: *a}", "too many values"),
        (PROBLEM, "dynamics: {system: lorenz69, dt: 1}", "Did you mean 'lorenz"),
        (PROBLEM, "dynamics: {system: lorenz96, dt: 1}\nstate: {size: 3}", "at least 4"),
        (PROBLEM, "dynamics: {system: lorenz96, dt: 1}\nstate: {size: 1e9}", "limit is 100,000"),
        (PROBLEM, "dynamics: {system: lorenz63, dt: 1, parameters: {ro: 1}}", "Did you mean 'rho'"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes_name_file_place_and_cause(load, old, new, message):
    with pytest.raises(InputError, match=r"problem\.yaml.*" + re.escape(message)):
        load(PROBLEM.replace(old, new))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("x = 1\ndef f(:\n", "line 2: SyntaxError"),
        ("\n\nimport no_such_package\n", "line 3: ModuleNotFoundError"),
        ("raise SystemExit(0)\n", "line 1: SystemExit"),
    ],
)
def test_a_broken_model_file_names_its_line(load, model, message):
    with pytest.raises(InputError, match=r"model\.py, " + message):
        load(model=model)


def test_a_guess_for_other_sensors_is_refused(load):
    with pytest.raises(InputError, match="describes 3 sensors, but the table has 2"):
        load().first_guess(("a", "b"))


@pytest.mark.parametrize("text", ["1.5", "4 N/m"])
def test_a_number_that_is_written_as_text_is_named_by_its_key(load, text):
    function = load(PROBLEM.replace("8/2", f'"{text}"')).system.advance.function
    with pytest.raises(InputError, match=f"parameters.stiffness is '{text}', which is text"):
        function(np.ones((2, 3)))


def test_aliases_are_counted_before_any_is_written_out(load, monkeypatch):
    monkeypatch.setattr("obslearn.problem.yaml_file._value", None)
    levels = [f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]" for n in range(9)]
    with pytest.raises(InputError, match="line 10: a9: it holds too many values"):
        load("\n".join(["a0: &a0 [1, 1]", *levels]))
