"""`dynamics.sbml`, against solutions in closed form."""

import math
import pickle
import re
import sys

import libsbml
import numpy as np
import pandas as pd
import pytest

import obslearn
from obslearn.problem.importers.petab.formulas import parsed
from obslearn.problem.importers.sbml.reading import read_sbml

pytestmark = pytest.mark.xdist_group("petab")

T = np.array([0.5, 1, 1.5, 2])
DECAY = {"species": {"A": 3}, "parameters": {"k": 0.7}, "reactions": ["A -> : cell * k * A"]}


def states(path, table=None, **keys):
    first = read_sbml(path).components[0]
    sensors = {"y": {"response": {first: 1}, "noise_std": 1}}
    keys = {"dt": 0.5, "time": "hours", "time_scale": 1, "noise_std": 0, "sensors": sensors} | keys
    problem = pickle.loads(pickle.dumps(obslearn.Problem(sbml=path, **keys)))
    table = pd.DataFrame({"hours": T, "y": np.nan, **(table or {})})
    return obslearn.filter(problem, table, obslearn.Operator.from_first_guess(problem)).states


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)])
def test_reactions_change_amounts_in_each_compartment(sbml, level):
    def edit(model):
        model.getSpecies("B").setCompartment("nucleus")
        model.getSpecies("C").setHasOnlySubstanceUnits(True)
        model.getSpecies("A").setInitialAmount(6)
        model.getSpecies("fuel").setBoundaryCondition(True)

    path = sbml(
        compartments={"cell": 2, "nucleus": 0.25},
        species={"A": 0, "B": 0, "C": 1, "fuel": 2},
        parameters={"k": 0.35},
        reactions=["A + fuel -> 3 B + C: cell * k * A * fuel"],
        level=level,
        edit=edit,
    )
    found, used = states(path), 6 * (1 - np.exp(-0.7 * T))
    expected = {"A": (6 - used) / 2, "B": 3 * used / 0.25, "C": 2 + used}
    np.testing.assert_allclose(found[[*expected]], pd.DataFrame(expected), rtol=1e-4)
    assert "fuel" not in found


def test_rules_functions_assignments_and_pieces_in_time(sbml):
    path = sbml(
        species={"A": 0},
        parameters={"half_life": 1, "k": 0, "supply": 0, "area": 0},
        functions={"rate_of": "lambda(span, ln(2) / span)"},
        initial={"k": "rate_of(half_life)", "A": "10 * k"},
        assigned={"supply": "piecewise(0, time < 1, 4 * (time - 1))"},
        rates={"area": "supply"},
        reactions=["A -> : k * A"],
    )
    found = states(path, parameters={"half_life": 2})
    np.testing.assert_allclose(found["A"], 5 * np.log(2) * 0.5 ** (T / 2), rtol=1e-5)
    np.testing.assert_allclose(found["area"], 2 * np.maximum(T - 1, 0) ** 2, atol=1e-5)


@pytest.mark.parametrize("growth", [{"rates": {"cell": "1"}}, {"assigned": {"cell": "1 + time"}}])
def test_a_growing_compartment_dilutes_its_species(sbml, growth):
    path = sbml(species={"A": 3}, reactions=["A -> : A"], **growth)
    np.testing.assert_allclose(states(path)["A_amount"], 3 / (1 + T), rtol=1e-4)


def test_local_parameters_hide_others_and_can_be_set(sbml):
    def edit(model):
        own = model.getReaction(0).getKineticLaw().createLocalParameter()
        own.setId("k")
        own.setValue(0.2)
        model.getReaction(0).getReactant(0).setId("share")
        model.setConversionFactor("k")

    path = sbml(**DECAY, edit=edit)
    np.testing.assert_allclose(states(path)["A"], 3 * np.exp(-0.7 * 0.2 * T), rtol=1e-5)
    found = states(path, parameters={"R1.k": 0.5, "share": 2})
    np.testing.assert_allclose(found["A"], 3 * np.exp(-0.7 * T), rtol=1e-4)


def test_a_constant_may_be_an_input_and_the_start_may_be_replaced(sbml):
    keys = {"inputs": ["k"], "initial_mean": [1], "initial_std": 0, "initial_time": "first_row"}
    found = states(sbml(**DECAY), {"k": [1, 0, 2, 0]}, **keys)
    np.testing.assert_allclose(found["A"], np.exp([0, -0.5, -0.5, -1.5]), rtol=1e-4)


def test_a_fit_learns_constants_the_start_and_an_unknown_sensor(sbml):
    path = sbml(
        species={"A": 0, "B": 0},
        parameters={"k": 0.3, "dose": 1.5},
        initial={"A": "2 * dose"},
        reactions=["A -> B: k * A"],
    )
    problem = path.with_name("problem.yaml")
    problem.write_text(
        "dynamics: {sbml: model.xml, dt: 0.2, time_scale: 1, noise_std: 0, learn: [k, dose]}\n"
        "observations: {time: t}\nsensors: {assay: {response: A}, blot: {reads: [B]}}"
    )
    t, noise = 0.2 * np.arange(40), np.random.default_rng(0).normal(0, 0.03, (2, 40))
    left = 4 * np.exp(-0.5 * t)
    table = pd.DataFrame({"t": t, "assay": left + noise[0], "blot": 9 - 2 * left + noise[1]})
    fit = obslearn.fit(obslearn.load_problem(problem), table)
    for name, truth in {"k": 0.5, "dose": 2}.items():
        found = fit.summary["parameters"][name]
        assert abs(found["value"] - truth) < 4 * found["std"] < 0.1
    assert fit.operator([2, 2])[1] == pytest.approx(5, abs=0.1)


X, Y = 0.6, 2.5
MEANINGS = {
    "-x^2 + y / x / 2": -(X**2) + Y / X / 2,
    "log10(y) + ln(y) + sqrt(y) + exp(-x)": math.log10(Y) + math.log(Y) + Y**0.5 + math.exp(-X),
    "sec(x) + csch(x) + cot(x)": 1 / math.cos(X) + 1 / math.sinh(X) + 1 / math.tan(X),
    "arcsec(y) + arccoth(y) + arcsin(x)": math.acos(1 / Y) + math.atanh(1 / Y) + math.asin(X),
    "abs(x - y) + min(x, y) + 2 * max(x, y)": 3 * Y,
    "piecewise(1, x > 1, 2, x <= 0.6 && y != 2, 3)": 2,
    "piecewise(1, !(x < y) || y == 2, 3)": 3,
}
OF_SBML = {
    "log(2, y) + root(3, y) + pi + exponentiale": math.log2(Y) + Y ** (1 / 3) + math.pi + math.e,
    "floor(-y) + ceil(x) + rem(-7, y) + quotient(-7, y)": -6,
    "piecewise(1, xor(x < y, true) || 0 < y < x, 2)": 2,
    "avogadro / 1e23": 6.02214179,
    "+".join(["x"] * 1500): 1500 * X,
}


@pytest.mark.parametrize("text", MEANINGS | OF_SBML, ids=lambda text: text[:30])
def test_mathml_means_what_the_standard_says(sbml, text):
    network = read_sbml(sbml(parameters={"x": X, "y": Y, "z": 0}, assigned={"z": text}))
    assert network.at_start(lambda _: None)("z") == pytest.approx((MEANINGS | OF_SBML)[text])


@pytest.mark.parametrize(("text", "value"), [*MEANINGS.items(), ("log(y, 2)", math.log2(Y))])
def test_and_so_do_the_formulas_of_petab(text, value):
    assert parsed(text).at({"x": X, "y": Y}.get) == pytest.approx(value)


def with_math(create):
    return lambda model: getattr(model, create)().setMath(libsbml.parseL3Formula("A - 1"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"edit": lambda m: m.createEvent().setUseValuesFromTriggerTime(True)}, "events are not"),
        ({"edit": with_math("createAlgebraicRule")}, "algebraic rules are not"),
        ({"edit": with_math("createConstraint")}, "constraints are not"),
        ({"edit": lambda m: m.getReaction(0).setFast(True), "level": (3, 1)}, "fast reactions"),
        ({"edit": lambda m: m.getReaction(0).unsetKineticLaw()}, "'R1': it has no kinetic law"),
        ({"edit": lambda m: m.getParameter(0).unsetValue()}, "'k' has no value"),
        ({"reactions": ["A -> : delay(A, 1)"]}, "reaction 'R1': delays are not"),
        ({"reactions": ["A -> : rateOf(k)"]}, "'rateOf' is not supported"),
        ({"reactions": ["A -> : kk * A"]}, "'kk' is unknown. Did you mean 'k'"),
        ({"reactions": ["A -> Z: k"]}, "no species 'Z'"),
        ({"reactions": ["A -> : f(A)"], "functions": {"f": "lambda(x, f(x))"}}, "calls itself"),
        ({"initial": {"k": "A", "A": "k"}}, "defined by each other"),
        ({"rates": {"A": "1"}}, "both a rule and reactions change 'A'"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(sbml, changes, words):
    with pytest.raises(obslearn.InputError, match=rf"model\.xml.*{re.escape(words)}"):
        obslearn.Problem(sbml=sbml(**DECAY | changes), dt=1)


def test_a_required_package_is_refused_if_it_is_used(sbml):
    path, space = sbml(**DECAY, level=(3, 1)), "http://www.sbml.org/sbml/level3/version1"
    more = f'xmlns:comp="{space}/comp/version1" comp:required="true" level='
    path.write_text(path.read_text().replace("level=", more))
    assert read_sbml(path).states == ("A",)
    part = '<comp:submodel comp:id="inner" comp:modelRef="other"/>'
    parts = f"<comp:listOfSubmodels>{part}</comp:listOfSubmodels></model>"
    path.write_text(path.read_text().replace("</model>", parts))
    with pytest.raises(obslearn.InputError, match="package 'comp' is not supported"):
        read_sbml(path)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"parameters": {"kk": 1}}, "no such constant. Did you mean 'k'"),
        ({"parameters": {"k": [1, 2]}}, "a single number"),
        ({"learn": ["A"]}, "this is no constant"),
        ({"names": ["B"]}, "the model's are 'A'"),
        ({"sbml": "absent.xml"}, "no such file"),
        ({"sbml": __file__}, "not valid SBML"),
    ],
)
def test_keys_that_go_against_the_model_are_refused(sbml, keys, words):
    with pytest.raises(obslearn.InputError, match=words):
        obslearn.Problem(**{"sbml": sbml(**DECAY), "dt": 1} | keys)


def test_without_the_extra_the_message_says_what_to_install(sbml, petab, monkeypatch):
    path = petab()
    for module in ("libsbml", "petab.v1.yaml"):
        monkeypatch.setitem(sys.modules, module, None)
    for load in (lambda: obslearn.load_petab(path), lambda: read_sbml(path.with_name("model.xml"))):
        with pytest.raises(obslearn.InputError, match=re.escape('pip install "obslearn[petab]"')):
            load()
