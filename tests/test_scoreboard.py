"""The scoreboard's own parts: its oracle, and how it judges a run."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module


def walk(module, **told):
    return module("accuracy.twin").Twin(
        equations=lambda x: 0.9 * x,
        initial_mean=[1],
        initial_std=[2],
        system_noise=[0.5],
        sensors=lambda x: 3 * x,
        sensor_noise=1,
        rows=12,
        told=told,
    )


def test_the_oracle_is_the_exact_posterior_mean_of_a_linear_system(module):
    twin = walk(module)
    (record,) = twin.simulate(0)
    lags = np.arange(1, 13)[:, None] - np.arange(13)
    loading = np.where(lags >= 0, 0.9**lags, 0) * [2, *[0.5] * 12]
    mean, covariance = 0.9 ** np.arange(1, 13), loading @ loading.T
    weights = np.linalg.solve(9 * covariance + np.eye(12), record.readings[:, 0] - 3 * mean)
    found = module("accuracy.oracle").smoothed(twin, record)
    np.testing.assert_allclose(found[:, 0], mean + 3 * covariance @ weights)


def test_a_case_with_an_unknown_key_is_reported_as_refused(module, monkeypatch, tmp_path, capsys):
    scoreboard, stored = module("scoreboard"), tmp_path / "stored.csv"
    monkeypatch.setitem(scoreboard.TWINS, "walk", walk(module, colour="red"))
    for first in ("0", "1"):
        assert not scoreboard.main(["walk", "--seeds", first, "2", f"--stored={stored}", "--store"])
    assert "2 of 2 refused: there is no key colour" in capsys.readouterr().out
    assert pd.read_csv(stored)["seed"].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({}, "as good"),
        ({"error": 1.0, "log_posterior": 50.0, "seconds": 1.0}, "as good"),
        ({"error": 1.5}, "WORSE: error"),
        ({"coverage": 0.8}, "WORSE: coverage"),
        ({"errors_off": 9.0}, "WORSE: constants"),
        ({"log_posterior": [10.0, 2.0]}, "WORSE: log-posterior"),
        ({"tracking": [1.0, 0.0]}, "WORSE: tracking"),
        ({"seconds": 9.0}, "WORSE: time"),
    ],
)
def test_each_kind_of_setback_is_named(module, change, word):
    score = module("accuracy.scores").Score(1.2, 0.94, 1.0, 1.0, 10.0, 1.0, 3.0)
    before = pd.DataFrame([score, score])
    text, is_good = module("scoreboard").line("case", before.assign(**change), before)
    assert text.endswith(f"| {word} |") and is_good is (word == "as good")
