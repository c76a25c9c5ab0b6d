"""Equations as text and in SciPy's form."""

import math
import pickle
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import obslearn
from obslearn.api.problem import definition_of
from obslearn.model.dynamics.compiled_step import CompiledStep
from obslearn.model.expressions.graph import variables
from obslearn.model.expressions.program import Program
from obslearn.model.recording import Drive
from obslearn.problem.importers.text import DEEPEST, LONGEST_TEXT, formula
from obslearn.support.errors import InputError

NAMES = {"x": 0.7, "y": -1.3, "rate": 2.0}
START = {"dt": 0.1, "initial_mean": [1, 0], "initial_std": 0.1}


def random_text(rng, depth):
    if depth == 0:
        return rng.choice([*NAMES, "2.", ".5", "1e-1", "0", "pi"])
    forms = (
        "{} + {}|{} - {}|{} * {}|{} / {}|-{}|({})|{}**2|abs({})**-{}|sin({})|atan2({}, 1 + {})|"
        "max({}, {}, {})|({} < {})|({} <= {} < {})|({} if {} > 0 else {})|({} > 0 and not {} > 1)"
    )
    return rng.choice(forms.split("|")).format(*(random_text(rng, depth - 1) for _ in range(3)))


def test_random_texts_mean_what_they_mean_in_python():
    rng, compared = np.random.default_rng(0), 0
    leaves = dict(zip(NAMES, variables(0, 3), strict=True))
    for _ in range(300):
        text = random_text(rng, 3)
        try:
            expected = float(eval(text, vars(math) | NAMES))
        except (ArithmeticError, TypeError):
            continue
        program = Program([[formula(text.replace("**", rng.choice(["^", "**"])), leaves)]], 3)
        found = program(np.array([*NAMES.values()])[:, None]).item()
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12), text
        compared += 1
    assert compared > 200


def test_any_text_is_a_value_or_is_refused_with_its_column():
    rng = np.random.default_rng(0)
    pieces = [
        *"xy01.e+-*/^%(),<>=!&|[]'\"\\\n\0 ²٣é_",
        "if",
        " else ",
        "not ",
        "min(",
        "1e999",
        "**",
    ]
    refused = 0
    for _ in range(4000):
        text = list(random_text(rng, 1))
        for _ in range(rng.integers(1, 4)):
            place = rng.integers(len(text) + 1)
            text[place : place + rng.integers(2)] = [pieces[rng.integers(len(pieces))]]
        try:
            assert isinstance(formula("".join(text), NAMES), float)
        except InputError as error:
            refused += bool(re.match(r"in column \d+ of", str(error))) or pytest.fail(str(error))
    assert 2000 < refused < 4000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-rte * x", r"column 2 .*'rte' is unknown. Did you mean 'rate'"),
        ("sine(x)", "Did you mean 'sin'"),
        ("2 x", "column 3 .*To multiply"),
        ("rate(x + y)", "To multiply"),
        ("np.exp(x)", "bare"),
        ("__import__('os')", "no function"),
        ("0,5 * x", "decimal point"),
        ("exp(x, y)", "takes 1 argument, not 2"),
        ("(x + y", r"column 7 .*expected '\)'"),
        ("", "found the end"),
        ("x * t", "observations.time"),
        ("(" * 5000 + "x" + ")" * 5000, f"more than {DEEPEST} deep"),
        ("-" * 5000 + "x", f"more than {DEEPEST} deep"),
        ("x+" * LONGEST_TEXT + "x", "the limit is 100,000"),
    ],
    ids=lambda value: value[:12],
)
def test_a_mistake_is_refused_under_its_key(text, words):
    keys = START | {"parameters": {"rate": 1}}
    with pytest.raises(InputError, match=rf"equations\.y\).*{words}"):
        obslearn.Problem(equations={"x": "y", "y": text}, **keys)
    with pytest.raises(InputError, match=rf"sensors\.a\.response\).*{words}"):
        obslearn.Problem(equations={"x": "y", "y": 0}, sensors={"a": {"response": text}}, **keys)


def test_printed_signs_mean_what_they_show():
    assert formula("\u2013rate \u00d7 3 \u2212 1e\u22121 \u00b7 8 \u00f7 2", NAMES) == -6.4


def test_a_long_sum_is_no_deep_one():
    problem = obslearn.Problem(equations={"x": "+".join(["x * y"] * 3000), "y": 0}, **START)
    function = definition_of(pickle.loads(pickle.dumps(problem))).system.advance.function
    assert function(np.array([[2.0], [0.5]])).ravel().tolist() == [3000, 0]


def forced(t, y, push, k):
    force = math.sin(t) if y[0] > -5 else 0
    return [y[1], force + push - k * y[0]]


def untraceable(t, y, push, k):
    return forced(t, np.fft.irfft(np.fft.rfft(y)), push, k)


FORMS = {
    "text": {"equations": {"x": "v", "v": "sin(t) + push - k * x"}},
    "ode": {"ode": forced, "size": 2},
    "looped": {"ode": untraceable, "size": 2},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("before", [0.0, 0.5], ids=["later step", "first step"])
@pytest.mark.parametrize("by_numpy", [False, True])
def test_the_model_s_time_runs_within_a_step_while_inputs_hold(form, before, by_numpy, monkeypatch):
    if by_numpy:
        monkeypatch.setattr(CompiledStep, "__call__", lambda *_: None)
    keys = {"parameters": {"k": 2}, "inputs": ["push"], "time": "hours", "time_scale": 3}
    system = definition_of(obslearn.Problem(**FORMS[form], **keys, **START, substeps=4)).system
    assert system.advance.function.is_traced == (form != "looped")
    moved = system.step(np.array([[1.0], [0.0]]), Drive(15, [0.3, before], [9, 0.5]))
    exact = solve_ivp(forced, (0, 1.5), [1, 0], args=(0.3, 2), rtol=1e-10, atol=1e-10).y[:, -1]
    np.testing.assert_allclose(moved[:, 0], exact, atol=1e-6)


@pytest.mark.parametrize(
    ("ode", "words"),
    [
        (lambda y, t: -y, "time must come first"),
        (lambda y: -y, "the time and one state"),
        (lambda t, y: -y * (t == 0), "observations.time"),
        (lambda t, y, k: -y, "also needs 'k'"),
        (lambda t, y: [y[0]], "did not return 2 numbers"),
        (lambda t, y: y[2], r"IndexError.*f\(t, y, \.\.\.\)"),
    ],
)
def test_a_mistake_in_scipy_s_form_is_named(ode, words):
    def step():
        system = definition_of(obslearn.Problem(ode=ode, size=2, **START)).system
        system.step(np.ones((2, 3)), None)

    with pytest.raises(InputError, match=words):
        step()


def test_responses_share_the_constants_of_the_equations(tmp_path):
    problem = obslearn.Problem(
        tendency=lambda x, k: -k * x,
        parameters={"k": 2, "volume": 4},
        names=["x", "y"],
        noise_std=0.1,
        sensors={
            "a": {"response": "gain * x / volume + k", "parameters": {"gain": 3}},
            "b": {"response": lambda x, volume, k=10: k * x[:, 1] / volume},
        },
        **START,
    )
    shared = [one.response.shared for one in definition_of(problem).stated(("a", "b"))]
    assert shared == [("k", "volume"), ("volume",)]
    obslearn.Operator.from_first_guess(problem, [1, 1]).save(tmp_path / "operator.npz")
    operator = obslearn.load_operator(tmp_path / "operator.npz", problem)
    assert operator([8, 2]).tolist() == [8, 5]
