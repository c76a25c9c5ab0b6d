"""Fits of PEtab problems, against optima that are found in other ways."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import obslearn
from obslearn.cli.commands import app

pytestmark = pytest.mark.xdist_group("petab")

PARAMETERS = "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate"
MEASUREMENTS = "observableId|simulationConditionId|time|measurement"
TIMES, NOISE = np.linspace(0.3, 6, 20), np.random.default_rng(0).normal(size=20)


def measurements(values):
    return "\n".join([MEASUREMENTS, *map("level|plain|{}|{}".format, TIMES, values)])


@pytest.fixture
def blot(petab):
    """The logarithm of its readings lies on a line, so regression gives the optimum."""
    return petab(
        parameter=f"{PARAMETERS}\nclearance|lin|0.01|5|3|1\ngain|log10|1e-3|1e3||1\n"
        "sigma|log|1e-4|10|1|1\ninflow|lin|||0|0",
        observable="observableId|observableFormula|noiseFormula|observableTransformation\n"
        "level|gain * drug|sigma|log",
        measurement=measurements(14 * np.exp(-0.4 * TIMES + 0.1 * NOISE)),
    )


def test_the_optimum_its_errors_and_its_likelihood_are_those_of_regression(blot):
    problem, tables = obslearn.load_petab(blot)
    fit, logs = obslearn.fit(problem, tables, starts=3), np.log(14) - 0.4 * TIMES + 0.1 * NOISE
    line = stats.linregress(TIMES, logs)
    sigma, found = np.std(logs - line.slope * TIMES), fit.summary["parameters"]
    expected = {"clearance": -line.slope, "gain": np.exp(line.intercept) / 2, "sigma": sigma}
    assert {name: one["value"] for name, one in found.items()} == pytest.approx(expected, rel=2e-3)
    assert found["clearance"]["std"] == pytest.approx(line.stderr * (18 / 20) ** 0.5, rel=0.01)
    assert fit.draws(4000)["clearance"].std() == pytest.approx(found["clearance"]["std"], rel=0.05)
    top = -10 * np.log(2 * np.pi * np.e * sigma**2) - logs.sum()
    assert fit.log_likelihood == pytest.approx(top, abs=1e-3)
    assert fit.summary["log_posterior"] == pytest.approx(top, abs=1e-3)
    middle = np.cov(TIMES, bias=True) ** -1 * (TIMES - TIMES.mean()) ** 2
    bars = sigma * np.sqrt(1 + (1 + middle) / 20)
    np.testing.assert_allclose(fit.forecast_std[1:, 0], bars, rtol=0.01)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:petab")
def test_the_command_writes_a_run_that_petab_and_filter_read_back(blot, tmp_path):
    from petab.v1 import Problem, calculate_llh, get_simulation_df

    def command(*arguments):
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)

    for _ in range(2):
        done = command("fit", blot, "--out", run := tmp_path / "run", "--starts", 2)
    assert done.exit_code == 0 and "of 2 independent starts reached the best" in done.output
    top = pytest.approx(json.loads((run / "summary.json").read_text())["log_likelihood"], abs=1e-4)
    assert "log10(level)" in (run / "report.html").read_text()
    problem, tables = pickle.loads(pickle.dumps(obslearn.load_petab(blot)))
    operator = obslearn.load_operator(run, problem)
    assert obslearn.filter(problem, tables, operator).log_likelihood == top
    refused = command("fit", blot, "--out", blot.parent)
    assert refused.exit_code == 2 and "parameters.tsv would be overwritten" in refused.output
    with pytest.raises(obslearn.InputError, match="names its own tables"):
        obslearn.load_problem(blot)

    (run / "parameters.tsv").replace(blot.with_name("parameters.tsv"))
    theirs, simulations = Problem.from_yaml(blot), get_simulation_df(run / "simulations.tsv")
    tables = theirs.measurement_df, simulations, theirs.observable_df, theirs.parameter_df
    assert calculate_llh(*tables) == top


def test_simulations_keep_the_order_of_the_measurements(petab, tmp_path):
    rows = [("twice", "b", 2), ("level", "a", 3), ("level", "b", 1), ("twice", "a", 0)] * 2
    path = petab(
        observable="observableId|observableFormula|noiseFormula\nlevel|drug|1\ntwice|2 * drug|1",
        condition="conditionId|drug\na|1\nb|3",
        measurement="\n".join([MEASUREMENTS, *("{}|{}|{}|1".format(*row) for row in rows)]),
    )
    problem, tables = obslearn.load_petab(path)
    (fit := obslearn.fit(problem, tables[:1], starts=1)).save(tmp_path / "run")
    rate = fit.summary["parameters"]["clearance"]["value"]
    expected = np.array([6, 1, 3, 2] * 2) * np.exp([-rate * time for *_, time in rows])
    found = pd.read_csv(tmp_path / "run" / "simulations.tsv", sep="\t")
    np.testing.assert_allclose(found["simulation"], expected, rtol=1e-5)


def test_steady_states_can_be_plotted_and_a_parameter_without_effect_is_open(petab, tmp_path):
    path = petab(
        parameter=f"{PARAMETERS}\nclearance|log|0.01|9|1|1\nidle|log|1e-12|1e12|1|1",
        condition="conditionId|inflow\nlow|1\nhigh|3",
        measurement=f"{MEASUREMENTS}|preequilibrationConditionId\n"
        "level|high|inf|6|low\nlevel|high|0|2|low\nlevel|low|inf|2|",
    )
    fit = obslearn.fit(*obslearn.load_petab(path), starts=1)
    assert fit.summary["parameters"]["clearance"]["value"] == pytest.approx(0.5, rel=1e-3)
    assert fit.summary["parameters"]["idle"]["interval"] == [None, None]
    assert np.isfinite(fit.plot().axes[0].dataLim.bounds).all()
    fit.save(tmp_path / "run")
    assert pd.read_csv(tmp_path / "run" / "states.csv")["time"][:3].tolist() == [-np.inf, 0, np.inf]
    assert "the last is the steady state" in (tmp_path / "run" / "report.html").read_text()


def test_many_starts_find_a_frequency_that_one_misses_and_jobs_change_nothing(petab):
    path = petab(
        model={"parameters": {"x": 1, "v": 0, "w": 1}, "rates": {"x": "v", "v": "-w^2 * x"}},
        parameter=f"{PARAMETERS}\nw|lin|0.5|8|1|1",
        observable="observableId|observableFormula|noiseFormula\nlevel|x|0.1",
        measurement=measurements(np.cos(5 * TIMES) + 0.1 * NOISE),
    )
    problem, told = obslearn.load_petab(path), []
    one, many = obslearn.fit(*problem, starts=1), obslearn.fit(*problem, progress=told.append)
    assert abs(one.summary["parameters"]["w"]["value"] - 5) > 1 and "higher optimum" in str(one)
    assert many.summary["parameters"]["w"]["value"] == pytest.approx(5, abs=0.03)
    starts = many.summary["starts"]
    is_best = np.array(starts["log_posteriors"]) > many.log_likelihood - 0.5
    assert 0 < starts["reached_best"] == is_best.sum() < starts["count"] == len(is_best)
    assert any("start 21 of" in line for line in told)
    assert obslearn.fit(*problem, jobs=2).summary == many.summary


@pytest.mark.parametrize(
    ("kind", "numbers", "log_density"),
    [
        ("normal", "1;0.1", stats.norm(1, 0.1).logpdf),
        ("laplace", "1;0.2", stats.laplace(1, 0.2).logpdf),
        ("laplace", "0.5;0.01", stats.laplace(0.5, 0.01).logpdf),
        ("logNormal", "0;0.5", stats.lognorm(0.5).logpdf),
        ("logLaplace", "0;0.5", stats.loglaplace(2).logpdf),
        ("parameterScaleNormal", "0;0.2", lambda x: stats.norm(0, 0.2).logpdf(np.log10(x))),
        ("parameterScaleUniform", "-0.3;1", lambda x: stats.uniform(-0.3, 1.3).logpdf(np.log10(x))),
    ],
)
def test_a_prior_moves_the_optimum_as_its_density_says(petab, kind, numbers, log_density):
    values = 2 * np.exp(-0.3 * TIMES)
    path = petab(
        parameter=f"{PARAMETERS}|objectivePriorType|objectivePriorParameters\n"
        f"clearance|log10|0.01|100|2|1|{kind}|{numbers}",
        observable="observableId|observableFormula|noiseFormula\nlevel|drug|1",
        measurement=measurements(values),
    )

    def likelihood(rate):
        return stats.norm.logpdf(values, 2 * np.exp(-rate * TIMES)).sum()

    (best,) = optimize.brute(
        lambda rate: -likelihood(rate) - log_density(rate[0]), [(0.2, 1.2)], Ns=400, finish=None
    ).reshape(1)
    fit = obslearn.fit(*obslearn.load_petab(path), starts=1)
    found = fit.summary["parameters"]["clearance"]["value"]
    assert found == pytest.approx(best, abs=0.006)
    assert fit.log_likelihood == pytest.approx(likelihood(found), abs=1e-4)


def test_starts_come_from_the_tables_own_law(petab):
    path = petab(
        model={"parameters": {"x": 0, "a": 1}, "rates": {"x": "a^2"}},
        parameter=f"{PARAMETERS}|initializationPriorType|initializationPriorParameters\n"
        "a|lin|-9|0.5|0.4|1|uniform|0.1;0.5",
        observable="observableId|observableFormula|noiseFormula\nlevel|x|0.1",
    )
    fit = obslearn.fit(*obslearn.load_petab(path), starts=8)
    assert fit.summary["parameters"]["a"]["value"] == pytest.approx(0.5)
    assert fit.summary["parameters"]["a"]["interval"][1] is None
