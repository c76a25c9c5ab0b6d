"""The pendulum of docs/equations.md, as text, in SciPy's form and as a NumPy function."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import obslearn
from obslearn.problem.importers.text import USUAL

PAGE = (Path(__file__).parents[2] / "docs" / "equations.md").read_text("utf-8")
TRUTH = {"gravity": 9.81, "damping": 0.2}


def block(language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))


def test_three_ways_to_state_one_system_give_the_same_fit(tmp_path):
    (tmp_path / "model.py").write_text(block("python"))
    exec(block("python"), functions := {})
    times = 0.05 * np.arange(1, 201)
    path = solve_ivp(
        functions["ode"], (0, 10), [1.3, 0], "DOP853", times, args=TRUTH.values(), rtol=1e-9
    )
    readings = 1.4 * path.y[0] + 2.5 + np.random.default_rng(0).normal(0, 0.02, 200)
    fits = []
    for key in ("equations", "ode", "tendency"):
        text = block("yaml").replace("state:", "state:\n  names: [angle, speed]")
        if key != "equations":
            text = re.sub(r"equations:\n(    .*\n)+", f"{key}: model.py:{key}\n", text)
        (tmp_path / "problem.yaml").write_text(text)
        problem = obslearn.load_problem(tmp_path / "problem.yaml")
        fits.append(obslearn.fit(problem, {"potentiometer": readings}))
    for name, truth in TRUTH.items():
        first, *others = (fit.summary["parameters"][name] for fit in fits)
        assert abs(first["value"] - truth) < 4 * first["std"] < 0.2 * truth
        assert [one["value"] for one in others] == pytest.approx([first["value"]] * 2, rel=1e-6)
    for fit in fits[1:]:
        np.testing.assert_allclose(fit.mean, fits[0].mean, atol=1e-5)


def test_the_page_lists_functions_that_exist():
    rows = PAGE.partition("| Limits and rounding")[2].partition("\n\n")[0]
    assert {*re.findall(r"`(\w+)`", rows)} <= USUAL.keys()
