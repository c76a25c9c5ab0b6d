"""Priors, lists, doses, the start and real sensors: what each key becomes, and what is refused."""

from math import inf, log

import numpy as np
import pandas as pd
import pytest

import obslearn
from obslearn.api.problem import definition_of
from obslearn.model.dynamics.constants import with_constants
from obslearn.problem.schema import as_written

FILE = """\
dynamics:
  equations: {gut: -ka * gut, plasma: ka * gut - ke * plasma}
  parameters: {ka: 1, ke: 0.1, baseline: 2}
  dt: 0.5
  DYNAMICS
state:
  initial_std: 1
  STATE
sensors:
  level: {SENSOR}
"""
KEYS = {
    "equations": {"gut": "-ka * gut", "plasma": "ka * gut - ke * plasma"},
    "parameters": {"ka": 1, "ke": 0.1, "baseline": 2},
    "dt": 0.5,
    "initial_mean": 0,
    "initial_std": 1,
}
RING = {"system": "lorenz96", "size": 40, "dt": 0.05, "first_guess": "identity"}


def defined(**keys):
    return definition_of(obslearn.Problem(**KEYS | keys))


@pytest.mark.parametrize(
    ("part", "text", "message"),
    [
        ("DYNAMICS", "learn: {ka: {range: [0, 2], prior: {mean: 3, std: 1}}}", "ka.prior: .*range"),
        ("DYNAMICS", "learn: {ka: {prior: {median: -1, factor: 2}}}", "ka.prior: .*one sign"),
        ("DYNAMICS", "learn: {ka: {prior: {median: 1, factor: 1}}}", "prior.factor: .*than 1"),
        ("DYNAMICS", "learn: {ka: {prior: {mean: 1, std: 0}}}", "prior.std: .*than 0"),
        ("DYNAMICS", "learn: {ka: {prior: {mean: 1, factor: 2}}}", "ka.prior: give median and"),
        ("DYNAMICS", "learn: {ka: {prior: {mean: [1, 2], std: 1}}}", "one number for mean"),
        ("DYNAMICS", "learn: {ka: {prior: {meen: 1, std: 1}}}", "Did you mean 'mean'"),
        ("DYNAMICS", "learn: {ka: {median: 1}}", "ka.median: .*belongs in a prior"),
        ("DYNAMICS", "learn: {ka: {vary: true}}", "ka.vary: unknown key.*'varies'"),
        ("DYNAMICS", "learn: {ka: {varies: 0.3}}", "ka.varies: "),
        ("DYNAMICS", "impulses: {dose: gut}", "impulses.dose: 'dose' is no component"),
        ("DYNAMICS", "impulses: [gut]", "impulses: "),
        ("DYNAMICS", "correct: [plsma]", "correct.plsma: .*Did you mean 'plasma'"),
        ("DYNAMICS", "correct: {gut: [ka]}", "correct.gut: 'ka' is no component or input"),
        ("DYNAMICS", "correct: true", "correct: should be a list of components"),
        ("STATE", "initial_mean: [0, basline]", "initial_mean: .*Did you mean 'baseline'"),
        ("STATE", "initial_mean: [0, 2 * ka]", "initial_mean: "),
        ("STATE", "initial_time: first", "initial_time: should be first_row"),
        ("STATE", "initial_time: .inf", "initial_time: should be first_row"),
        ("SENSOR", "lag: -1", "level.lag: .*not negative"),
        ("SENSOR", "delay: soon", "level.delay: .*true, to learn it"),
        ("SENSOR", "limits: [2, 1]", "level.limits: the lowest"),
        ("SENSOR", "limits: [0, 1], period: 360", "level.limits: .*wrap around"),
        ("SENSOR", "shape: rising", "level.shape: .*'monotone'"),
    ],
)
def test_a_fault_is_named_with_its_key_and_its_line(tmp_path, part, text, message):
    parts = {"DYNAMICS": "", "STATE": "initial_mean: 0", "SENSOR": ""} | {part: text}
    content = FILE
    for name, own in parts.items():
        content = content.replace(name, own)
    (tmp_path / "problem.yaml").write_text(content)
    line = {"DYNAMICS": 5, "STATE": 8, "SENSOR": 10}[part]
    with pytest.raises(obslearn.InputError, match=rf"problem\.yaml, line {line}: .*{message}"):
        definition_of(obslearn.load_problem(tmp_path / "problem.yaml")).knowledge(("level",))


def test_priors_lie_on_the_scale_that_they_name():
    learn = {
        "ka": {"range": [0, None], "prior": {"mean": 1.5, "std": 0.2}, "varies": True},
        "ke": {"prior": {"median": 0.2, "factor": 3}},
        "baseline": [None, 4],
    }
    definition = defined(learn=learn)
    ka, ke, baseline = definition.constants
    assert (ka.by_logarithm, ka.prior, ka.low, ka.varies) == (False, (1.5, 0.2), 0, True)
    assert (ke.by_logarithm, ke.prior, ke.low) == (True, (log(0.2), log(3)), 0)
    assert (baseline.prior, baseline.low, baseline.high) == (None, -inf, 4)
    assert defined(learn=as_written(definition.keys.dynamics.learn)).constants[1] == ke


def test_a_list_is_learned_number_by_number():
    def step(x, rates, mixing):
        return rates * x @ mixing

    parameters = {"rates": np.array([0.9, 0.8]), "mixing": np.eye(2)}
    learn = {"rates": {"prior": {"mean": [1, 0.5], "std": 0.1}}, "mixing": None}
    keys = {"equations": None, "step": step, "size": 2}
    constants = defined(**keys, parameters=parameters, learn=learn).constants
    assert [(c.name, c.value, c.prior) for c in constants[:4]] == [
        ("rates[0]", 0.9, (1, 0.1)),
        ("rates[1]", 0.8, (0.5, 0.1)),
        ("mixing[0,0]", 1, None),
        ("mixing[0,1]", 0, None),
    ]


@pytest.mark.parametrize(
    "dynamics",
    [
        {"equations": None, "step": lambda x: x, "size": 3},
        {"equations": None, "system": "lorenz63"},
        {"equations": {"a": "0", "b": "0", "c": "0"}},
    ],
)
def test_a_constant_may_serve_the_start_alone(dynamics):
    keys = {"parameters": {"first": 2}, "initial_mean": [1, "first", "first"], "learn": ["first"]}
    system = with_constants(defined(**dynamics, **keys).system, {"first": 5})
    assert system.initial_mean.tolist() == [1, 5, 5]
    assert np.isfinite(system.step(np.ones((3, 2)), None)).all()


def test_times_of_sensors_are_counted_in_dt():
    sensors = {"*": {"lag": True, "shape": "monotone"}, "b": {"lag": False, "delay": 2}}
    first, second = defined(sensors=sensors).stated(("a", "b"))
    assert (first.lag, first.delay, first.monotone) == (None, 0, True)
    assert (second.lag, second.delay) == (0, 4)


def test_a_learned_term_may_read_inputs_and_doses():
    keys = {"inputs": ["heat"], "impulses": {"gut": "dose", "plasma": "dose"}}
    definition = defined(**keys, correct=["gut", {"plasma": ["dose", "gut"]}])
    assert definition.knowledge(("a",)).corrected == ((0, None), (1, (0, 3)))
    assert definition.system.impulses == ((0, 1), (1, 1))
    assert definition.driving.is_impulse.tolist() == [False, True]


def test_varies_needs_recordings_that_differ():
    problem = obslearn.Problem(**KEYS, learn={"ka": {"varies": True}})
    table = pd.DataFrame({"level": np.sin(np.arange(9.0))})
    for tables in (table, [table, table]):
        with pytest.raises(obslearn.InputError, match=r"learn\.ka\.varies\): it needs several"):
            obslearn.fit(problem, tables)


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"correct": ["x1"]}, "correct"),
        ({"learn": {"forcing": {"varies": True}}}, r"learn\.forcing\.varies"),
        ({"initial_mean": "forcing"}, "initial_mean"),
        ({"initial_std": 0, "noise_std": 0}, "initial_std"),
        ({"sensors": {"*": {"lag": True}}}, r"sensors\.\*\.lag"),
        ({"sensors": {"*": {"delay": 0.1}}}, r"sensors\.\*\.delay"),
        ({"sensors": {"*": {"shape": "monotone"}}}, r"sensors\.\*\.shape"),
    ],
)
def test_a_grid_and_the_published_method_refuse_by_name(keys, name):
    problem = obslearn.Problem(**RING | keys)
    tables = list(np.random.default_rng(0).normal(size=(2, 80, 40)))
    with pytest.raises(obslearn.InputError, match=rf"\({name}\): .* not supported on a grid"):
        obslearn.fit(problem, tables)
    with pytest.raises(obslearn.InputError, match=rf"\({name}\): the method akita"):
        obslearn.fit(problem, tables[0], method="akita")


def test_a_grid_takes_priors_doses_a_start_and_limits():
    keys = {"learn": {"forcing": {"prior": {"mean": 8, "std": 1}}}, "impulses": {"x3": "kick"}}
    keys |= {"initial_time": "first_row", "sensors": {"*": {"limits": [0, None]}}}
    definition = definition_of(obslearn.Problem(**RING | keys))
    assert definition.knowledge(tuple(f"s{place}" for place in range(40))).grid
