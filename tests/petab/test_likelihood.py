"""The likelihood of PEtab problems at their nominal values, against solutions in closed form."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats

import obslearn

pytestmark = pytest.mark.xdist_group("petab")

PARAMETERS = "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate"
MEASUREMENTS = "observableId|simulationConditionId|time|measurement"


def at_nominal(path):
    problem, tables = obslearn.load_petab(path)
    return obslearn.filter(problem, tables, obslearn.Operator.from_first_guess(problem))


def level(time, start=2.0, inflow=0.0, clearance=0.5):
    return inflow / clearance + (start - inflow / clearance) * np.exp(-clearance * time)


def assert_gives(path, measured, simulated, std=0.1):
    expected = stats.norm.logpdf(measured, simulated, std).sum()
    assert at_nominal(path).log_likelihood == pytest.approx(expected, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_random_conditions_overrides_and_replicates(petab, seed):
    rng, named = np.random.default_rng(seed), {"p": 0.8, "q": 1.7, "r": 0.3}

    def drawn(*others):
        cell = rng.choice([*named, *others, *map(str, rng.uniform(0.2, 2, 2).round(2))])
        return cell, named.get(cell) or float(cell)

    conditions = {f"c{number}": (drawn("NaN"), drawn("NaN")) for number in range(4)}
    rows, simulated, stds = [], [], []
    for _ in range(30):
        name, before = rng.choice([*conditions]), rng.choice(["", "c0", "c1"])
        time, (gain, offset, std) = rng.choice([0, 0.5, 3, np.inf]), (drawn() for _ in range(3))
        (_, start), (_, inflow) = conditions[name]
        if np.isnan(start):
            start = np.nan_to_num(conditions[before][1][1]) / 0.5 if before else 2
        rows.append(f"level|{name}|{time}|1.5|{before}|{gain[0]};{offset[0]}|{std[0]}")
        simulated.append(gain[1] * level(time, start, np.nan_to_num(inflow)) + offset[1])
        stds.append(std[1] * gain[1])
    gain, offset = (f"observableParameter{n}_level" for n in (1, 2))
    more = "preequilibrationConditionId|observableParameters|noiseParameters"
    path = petab(
        parameter=f"{PARAMETERS}\np|log|0.1|9|0.8|1\nq|lin|0|9|1.7|1\nr|lin|||0.3|0",
        observable="observableId|observableFormula|noiseFormula\n"
        f"level|{gain} * drug + {offset}|noiseParameter1_level * {gain}",
        condition="conditionId|drug|inflow\n"
        + "\n".join(f"{name}|{a[0]}|{b[0]}" for name, (a, b) in conditions.items()),
        measurement="\n".join([f"{MEASUREMENTS}|{more}", *rows]),
    )
    assert_gives(path, 1.5, simulated, stds)


@pytest.mark.parametrize("law", ["normal", "laplace"])
@pytest.mark.parametrize("scale", ["lin", "log", "log10"])
def test_each_law_of_noise_even_for_a_reading_that_is_far_out(petab, law, scale):
    columns = "observableId|observableFormula|noiseFormula|observableTransformation"
    path = petab(
        observable=f"{columns}|noiseDistribution\nlevel|drug|0.1 * drug|{scale}|{law}",
        measurement=f"{MEASUREMENTS}\nlevel|plain|1|1.2\nlevel|plain|2|9",
    )
    measured, simulated = np.array([1.2, 9]), level(np.array([1, 2]))
    transform = {"lin": np.asarray, "log": np.log, "log10": np.log10}[scale]
    slopes = (transform(measured + 1e-7) - transform(measured)) / 1e-7
    family = stats.norm if law == "normal" else stats.laplace
    densities = family.logpdf(transform(measured), transform(simulated), 0.1 * simulated)
    expected = np.sum(densities + np.log(slopes))
    assert at_nominal(path).log_likelihood == pytest.approx(expected, rel=1e-5)


def test_periods_of_version_two_follow_each_other(petab):
    path = petab(
        2,
        parameter="parameterId|nominalValue|estimate\nbolus|3|false",
        condition="""conditionId|targetId|targetValue
            drip|inflow|1
            stop|inflow|0
            shot|drug|drug + bolus * inflow""",
        experiment="experimentId|time|conditionId\ne|-inf|drip\ne|5|\ne|6|stop\ne|6|shot",
        observable="observableId|observableFormula|noiseFormula\nlevel|drug + time|0.1",
        measurement="observableId|experimentId|time|measurement\n"
        "level|e|5.5|7\nlevel|e|6|11\nlevel|e|8|10\nlevel||1|2",
    )
    assert_gives(path, [7, 11, 10, 2], [2 + 5.5, 5 + 6, level(2, 5) + 8, level(1) + 1])


def test_a_short_pulse_between_two_measurements_is_not_missed(petab):
    model = {
        "species": {"drug": 0},
        "parameters": {"clearance": 0, "onset": 0},
        "reactions": ["-> drug: piecewise(100, time >= onset && time < onset + 0.01, 0)"],
    }
    path = petab(
        model=model,
        condition="conditionId|onset\nearly|3\nlate|70",
        measurement=f"{MEASUREMENTS}\nlevel|early|50|1.1\nlevel|late|50|0.1\nlevel|late|99|0.9",
    )
    assert_gives(path, [1.1, 0.1, 0.9], [1, 0, 1])


def test_a_jump_whose_time_no_row_marks_is_crossed(petab):
    model = {
        "species": {"drug": 0},
        "parameters": {"clearance": 0},
        "reactions": ["-> drug: piecewise(1e4, time^2 > 0.25, 0)"],
    }
    path = petab(model=model, measurement=f"{MEASUREMENTS}\nlevel|plain|1|5000.1")
    assert_gives(path, 5000.1, 5000)


def test_a_slow_steady_state_is_reached_and_a_missing_one_is_an_error(petab):
    tables = {
        "condition": "conditionId|inflow\nplain|1e-6",
        "measurement": f"{MEASUREMENTS}\nlevel|plain|inf|1.1",
    }
    assert_gives(petab(parameter=f"{PARAMETERS}\nclearance|lin|||1e-6|0", **tables), 1.1, 1)
    with pytest.raises(obslearn.InputError, match=r"'plain' has no likelihood.*steady state"):
        at_nominal(petab(parameter=f"{PARAMETERS}\nclearance|lin|||0|0", **tables))


def test_a_formula_need_be_defined_only_where_it_is_measured(petab):
    columns = "observableId|observableFormula|noiseFormula"
    assert_gives(petab(observable=f"{columns}\nlevel|drug / time|0.1 / time"), 1.2, level(1))
    with pytest.raises(obslearn.InputError, match="no likelihood"):
        at_nominal(petab(observable=f"{columns}\nlevel|drug|sqrt(drug - 2)"))


def test_a_missing_nominal_value_is_the_middle_of_the_bounds_and_is_mentioned(petab):
    path = petab(parameter=f"{PARAMETERS}\nclearance|log10|0.01|4||1")
    assert_gives(path, 1.2, level(1, clearance=0.2))
    assert "the middle of the bounds is used for 'clearance'" in str(at_nominal(path))


def test_readings_may_be_left_out_but_rows_may_not(petab):
    problem, (table,) = obslearn.load_petab(
        petab(measurement=f"{MEASUREMENTS}\nlevel|plain|1|1.2\nlevel|plain|2|9")
    )
    operator = obslearn.Operator.from_first_guess(problem)
    result = obslearn.filter(problem, table.replace({"level": {9: np.nan}}), operator)
    assert result.log_likelihood == pytest.approx(stats.norm.logpdf(1.2, level(1), 0.1), abs=1e-5)
    np.testing.assert_allclose(result.states["drug"], level(result.states["time"]), rtol=1e-6)
    for wrong, words in ((table[1:], "set it to NaN"), ("own.csv", "dynamics.sbml")):
        with pytest.raises(obslearn.InputError, match=words):
            obslearn.filter(problem, wrong, operator)
    with pytest.raises(obslearn.InputError, match="not supported online"):
        obslearn.OnlineFilter(problem, operator)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("measurements.tsv", "level\t", "levl\t", "line 2, column 'observableId': 'levl' is unk"),
        ("measurements.tsv", "plain", "other", "column 'simulationConditionId'"),
        ("measurements.tsv", "1.2", "1,2", "expected a number; found '1,2'"),
        ("measurements.tsv", "\t1\t", "\t-1\t", "before the experiment's start"),
        ("measurements.tsv", "\t", ",", "separated by tabs"),
        ("measurements.tsv", "1.2", "1.2\t3", "more cells"),
        ("observables.tsv", "drug", "drugs", "'drugs' is unknown. Did you mean 'drug'"),
        ("observables.tsv", "drug", "drug +", "is not a formula"),
        ("observables.tsv", "drug", "__import__('os')", "is not a formula"),
        ("observables.tsv", "drug", "observableParameter2_level", "numbered from 1"),
        ("observables.tsv", "0.1", "noiseParameter1_level", "0 values, for 1 placeholder"),
        ("observables.tsv", "Formula\n", "Formula\tnoisedistribution\n", "other letter case"),
        ("parameters.tsv", "0.01", "1000", "above the upper bound"),
        ("parameters.tsv", "0.01", "-1", "must be positive"),
        ("parameters.tsv", "log10", "ln", "column 'parameterScale'"),
        ("conditions.tsv", "Id\nplain", "Id\tclearance\nplain\t1", "in the parameter table too"),
        ("conditions.tsv", "Id\nplain", "Id\tinflw\nplain\t1", "Did you mean 'inflow'"),
        ("conditions.tsv", "Id\nplain", "Id\tinflow\nplain\tinflow", "from itself"),
        ("problem.yaml", "- model.xml", "- model.xml\n  - model.xml", "several models"),
        ("problem.yaml", "model.xml", "https://example.invalid/model.xml", "is an address"),
        ("problem.yaml", "format_version: 1", "format_version: 3", "only versions 1 and 2"),
        ("problem.yaml", "problems:", "extensions: {own: {version: '1'}}\nproblems:", "extensions"),
        ("problem.yaml", "sbml_files", "smbl_files", "'sbml_files' is a required"),
        ("problem.yaml", "conditions.tsv", "absent.tsv", "no such file"),
    ],
)
def test_a_fault_is_named_with_its_place(petab, file, old, new, words):
    path = petab()
    path.with_name(file).write_text(path.with_name(file).read_text().replace(old, new))
    with pytest.raises(obslearn.InputError, match=re.escape(words)):
        obslearn.load_petab(path)


SUITE = os.environ.get("PETAB_TEST_SUITE")


@pytest.mark.skipif(not SUITE, reason="PETAB_TEST_SUITE names no copy of PEtab's test suite")
def test_the_formats_own_cases_are_right_or_in_version_two_refused_by_name():
    solutions = [path for path in Path(SUITE).rglob("_*_solution.yaml") if "pysb" not in path.parts]
    assert solutions
    for file in solutions:
        solution, path = yaml.safe_load(file.read_text()), Path(str(file).replace("_solution", ""))
        try:
            found = at_nominal(path).log_likelihood
        except obslearn.InputError as error:
            assert "not supported" in str(error) and "format_version: 2" in path.read_text()
        else:
            assert found == pytest.approx(solution["llh"], abs=solution["tol_llh"]), path
